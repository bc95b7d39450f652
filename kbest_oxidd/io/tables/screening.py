"""Find, all at once, the rows whose value or weights cannot be used."""

from collections.abc import Sequence

from ..instance import listing, quoted
from .cells import NumberColumn, is_number, sign_of, without_percent
from .grid import Row
from .header import Header

_ROWS_LISTED = 20


def screened(
    body: Sequence[Row], header: Header, skip_invalid: bool, notes: list[str]
) -> tuple[list[Row], set[int]]:
    """Return the rows with no percent signs, and the positions of those with no usable value or weight.

    Such a row is an error unless `skip_invalid`. It keeps its place, with 0 for what is no number, because
    a row of totals counts its other cells.
    """
    rows = [row._replace(cells=[*row.cells]) for row in body]
    faults: dict[int, tuple[int, str]] = {}
    for column in dict.fromkeys([header.value, *header.weights]):
        in_percent = _is_in_percent(rows, column)
        if in_percent:
            notes.append(f"column {quoted(header.titles[column])} is in percent, and 5% was read as 5")
        for position, row in enumerate(rows):
            if fault := _fault(row.cell(column), in_percent, column in header.weights):
                faults.setdefault(position, (column, fault))
                if sign_of(row.cell(column)) is None:
                    row.cells.extend([""] * (column + 1 - len(row.cells)))
                    row.cells[column] = 0
            elif in_percent:
                row.cells[column] = without_percent(row.cells[column]) or row.cells[column]
    if not faults:
        return rows, set()
    column, fault = faults[min(faults)]
    first = NumberColumn(header.titles[column], [rows[min(faults)].number], [])
    numbers = listing((str(rows[position].number) for position in sorted(faults)), _ROWS_LISTED)
    if len(faults) == len(rows) and (skip_invalid or len(rows) > 1):
        raise first.fault(
            0, fault, "no row is usable, so check that value= and weight= are the right columns"
        )
    if not skip_invalid and len(faults) == 1:
        raise first.fault(0, fault)
    if not skip_invalid:
        raise first.fault(
            0,
            f"{fault}; rows {numbers} have no usable value or weight",
            "correct them, or leave them all out with skip_invalid=True",
        )
    notes.append(f"rows with no usable value or weight were left out: {numbers}")
    return rows, set(faults)


def _is_in_percent(rows: Sequence[Row], column: int) -> bool:
    """Whether most of the column's numbers have a percent sign. A zero needs none."""
    cells = [row.cell(column) for row in rows]
    signed = sum(without_percent(cell) is not None for cell in cells)
    return signed > 0 and signed > sum(is_number(cell) and sign_of(cell) != 0 for cell in cells)


def _fault(cell: object, in_percent: bool, is_weight: bool) -> str | None:
    if isinstance(cell, str) and not cell:
        return "the cell is empty"
    bare = without_percent(cell) if in_percent else None
    sign = sign_of(bare or cell)
    if sign is None:
        return f"{quoted(cell)} is not a number"
    if in_percent and bare is None and sign:
        return f"{quoted(cell)} is not in percent like the rest of its column"
    return f"the weight {quoted(cell)} is negative" if is_weight and sign < 0 else None
