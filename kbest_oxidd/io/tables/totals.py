"""Tell the rows that sum up a table from its items."""

import re
from collections.abc import Sequence
from fractions import Fraction

from ...model.numbers import Exact
from .grid import Row

_TOTAL = (
    r"(?:grand |sub[ -]?)?totals?|sum|summe|gesamt(?:summe)?|zwischensumme|totale|totaal|somme|soma|suma"
    r"|razem|celkem|итого|всего|合計|小計|総計|計|合计|总计|합계"
)
_WHOLE_LABEL = re.compile(rf"\W*(?:{_TOTAL}|average|avg|mean|median|budget|capacity)\W*", re.IGNORECASE)
_WITHIN_LABEL = re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE)
# A sheet shows its cells rounded but sums them unrounded.
_TOLERANCE = Fraction(1, 200)


def totals_label(row: Row) -> str:
    """Return the row's first cell if it is nothing but a word like Total, else ""."""
    first = next(cell for cell in row.cells if not isinstance(cell, str) or cell)
    return first if isinstance(first, str) and _WHOLE_LABEL.fullmatch(first[:100]) else ""


def item_rows(
    rows: Sequence[Row], columns: list[list[Exact]], names: list[str] | None, notes: list[str]
) -> list[int]:
    """Return the positions of the rows that are items. `columns` and `names` hold one entry a row.

    A row that adds up and is called a total, or nothing at all, is left out. A row with only one of the two
    signs stays, and either way `notes` says so. A last row that is called just Total must add up.
    """
    kept: list[int] = []
    doubtful = []
    zero: list[Exact] = [0] * len(columns)
    whole, above, section = [sum(column) for column in columns], zero, zero
    for index, (row, numbers) in enumerate(zip(rows, zip(*columns))):
        texts = [cell[:100] for cell in row.cells if isinstance(cell, str)]
        name = names[index] if names else ""
        called = any(map(_WITHIN_LABEL.search, texts))
        label = name if _WHOLE_LABEL.fullmatch(name[:100]) else "" if name else totals_label(row)
        at_an_end = index in (0, len(rows) - 1)
        sums = [above, section] if index else [[total - own for total, own in zip(whole, numbers)]]
        nameless = names is not None and not name
        adds_up = (called or nameless or at_an_end) and any(_close(numbers, each) for each in sums)
        skip = f"skip_rows=[{row.number}]"
        if adds_up and (label or ((called or nameless) and len(kept if index else rows) > 1)):
            notes.append(f"row {row.number} is a totals row and was left out; {skip} confirms it")
            section = zero
            continue
        if label and index == len(rows) - 1:
            raise ValueError(
                f"row {row.number} is called {label!r} but is not the sum of the items above it; "
                f"leave it out with {skip}, or rename it if it is an item"
            )
        if label or (at_an_end and (called or (adds_up and len(rows) > 2))):
            doubtful.append(row.number)
        kept.append(index)
        above, section = ([total + own for total, own in zip(each, numbers)] for each in (above, section))
    notes += [
        f"row {number} looks like a totals row but was kept as an item; skip_rows=[{number}] leaves it out"
        for number in doubtful[:5]
    ]
    return kept


def _close(numbers: Sequence[Exact], sums: Sequence[Exact]) -> bool:
    return any(sums) and all(
        abs(Fraction(own - total)) <= _TOLERANCE * abs(Fraction(total)) for own, total in zip(numbers, sums)
    )
