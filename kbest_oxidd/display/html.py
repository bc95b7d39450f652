"""A heading and a small table, for notebooks. No colour is set, so the page's theme holds."""

from collections.abc import Sequence
from html import escape


def card(
    title: str,
    facts: str,
    columns: Sequence[tuple[str, bool]],
    rows: Sequence[Sequence[str]],
    notes: Sequence[str],
) -> str:
    """Return the HTML of plain text. Each column is (heading, whether it holds numbers)."""

    def row(tag: str, cells: Sequence[str]) -> str:
        styled = (
            f'<{tag} style="text-align:{"right" if numeric else "left"}">{escape(cell)}</{tag}>'
            for cell, (_, numeric) in zip(cells, columns)
        )
        return f"<tr>{''.join(styled)}</tr>"

    head, body = row("th", [heading for heading, _ in columns]), "".join(row("td", cells) for cells in rows)
    parts = [
        f"<div><strong>{escape(title)}</strong>: {escape(facts)}</div>",
        f'<table style="margin:0.4em 0"><thead>{head}</thead><tbody>{body}</tbody></table>' if rows else "",
        *(f'<div style="font-size:0.9em;opacity:0.8">{escape(note)}</div>' for note in notes),
    ]
    # The classes keep MathJax from setting the text between two dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-wrap:break-word">{"".join(parts)}</div>'
    )
