"""Names and counts as short, visible text."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

# Controls, line and paragraph separators, overrides of the writing direction, and what no encoding can hold.
_INVISIBLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

NO_SOLUTION = "the problem has no solution"
INEXACT = "inexact"  # the mark of whatever holds only to a tolerance
ONLY_TIES = (
    "No solution that is left is better than this candidate, and only the order of ties is unproved. "
    "A problem with tolerance=1e-6 takes ties in any order."
)
STOPPED = {
    "interrupted": "interrupted",
    "time_limit": "the time limit was reached",
    "memory_limit": "the memory limit was reached",
}


def label(name: object, width: int = 32) -> str:
    """Return one line for `name`, cut to `width` characters. It is not yet escaped for any markup."""
    text = str(name)
    if len(text) > width:
        text = text[: width - 1] + "…"
    return _INVISIBLE.sub(lambda found: ascii(found[0])[1:-1], text)


def count_text(count: int) -> str:
    """Return a count for people to read; Python refuses to print the longest integers."""
    return f"{count:,}" if count < 10**24 else f"about {Decimal(count):.3e}"


def number_text(number: int | float | None, options: str = ",") -> str:
    """Return a number for people to read. A float keeps 15 significant digits, since any more are noise."""
    if number is None:
        return "None"
    if not isinstance(number, float):
        return format(number, options)
    rounded = format(number, f"{options}.15g")
    return f"{rounded}.0" if rounded[-1].isdigit() and not {".", "e"} & set(rounded) else rounded


def counted(count: int, noun: str) -> str:
    return f"{count_text(count)} {noun}{'' if count == 1 else 's'}"


def aligned(
    heading: str, columns: Sequence[tuple[str, bool]], rows: Sequence[Sequence[str]], notes: Sequence[str]
) -> str:
    """Return a table as lines of text. Each column is (heading, whether it holds numbers)."""
    table = [[title for title, _ in columns], *rows] if rows else []
    widths = [max(map(_width, column)) for column in zip(*table)]

    def padded(cell: str, width: int, is_numeric: bool) -> str:
        padding = " " * (width - _width(cell))
        return padding + cell if is_numeric else cell + padding

    numeric = [is_numeric for _, is_numeric in columns]
    return "\n".join(
        [heading, *("  ".join(map(padded, row, widths, numeric)).rstrip() for row in table), *notes]
    )


def _width(text: str) -> int:
    """Return the columns that a terminal gives the text."""
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text if not unicodedata.combining(c)
    )
