"""The column that says how many of each item there are."""

import math
from collections.abc import Sequence

from ..instance import listing, quoted
from .cells import NumberColumn, read_columns, sign_of
from .grid import as_text

_ENDLESS = ("inf", "infinity", "infinite", "unlimited", "∞")
_ROWS_LISTED = 20


def read_quantities(
    column: NumberColumn,
    others: Sequence[NumberColumn],
    decimal: str | None,
    usual: str | None,
    skip_invalid: bool,
    notes: list[str],
) -> list[int | float | None]:
    """Return each cell's count, which may be infinite, or None for an unusable one that may be skipped.

    The `others` are the table's other columns of numbers, which may show its decimal mark.
    """
    counts: list[int | float | None] = [math.inf if _is_endless(cell) else None for cell in column.cells]
    places = [i for i, cell in enumerate(column.cells) if sign_of(cell) is not None]
    numeric = column._replace(rows=[column.rows[i] for i in places], cells=[column.cells[i] for i in places])
    for i, number in zip(places, read_columns([*others, numeric], decimal, usual)[-1]):
        counts[i] = number if isinstance(number, int) and number >= 0 else None
    if faulty := [i for i, count in enumerate(counts) if count is None]:
        cell, rows = column.cells[faulty[0]], listing((str(column.rows[i]) for i in faulty), _ROWS_LISTED)
        fault = "the cell is empty" if cell == "" else f"{quoted(cell)} cannot be used"
        fault += " (a quantity is a whole number from 0 up, or inf)"
        if len(faulty) == len(counts):
            raise column.fault(
                faulty[0], fault, "no row is usable, so check that quantity= is the right column"
            )
        if not skip_invalid and len(faulty) == 1:
            raise column.fault(faulty[0], fault)
        if not skip_invalid:
            remedy = f"correct rows {rows}, or leave them all out with skip_invalid=True"
            raise column.fault(faulty[0], fault, remedy)
        notes.append(f"rows with no usable quantity were left out: {rows}")
    return counts


def _is_endless(cell: object) -> bool:
    return as_text(cell).casefold() in _ENDLESS
