"""Find, all at once, the rows whose value or weights cannot be used."""

from collections.abc import Iterable, Sequence

from ..instance import listing, quoted
from .cells import NumberColumn, is_number, sign_of, without_percent
from .grid import Row
from .header import Header

_ROWS_LISTED = 20


def screened(
    body: Sequence[Row], header: Header, skip_invalid: bool, notes: list[str]
) -> tuple[list[Row], set[int]]:
    """Return the rows with no percent signs, and the positions of those with no usable value or weight.

    Such a row is an error unless `skip_invalid`, which also leaves out negative weights. It keeps its place,
    with 0 for what is no number, because a row of totals counts its other cells.
    """
    rows = [row._replace(cells=[*row.cells]) for row in body]
    faults: dict[int, tuple[int, str]] = {}
    for column in dict.fromkeys(header.summed()):
        in_percent = _is_in_percent(rows, column)
        if in_percent:
            notes.append(f"column {quoted(header.titles[column])} is in percent, and 5% was read as 5")
        for position, row in enumerate(rows):
            if fault := _fault(row.cell(column), in_percent):
                faults.setdefault(position, (column, fault))
                if sign_of(row.cell(column)) is None:
                    row.cells.extend([""] * (column + 1 - len(row.cells)))
                    row.cells[column] = 0
            elif in_percent:
                row.cells[column] = without_percent(row.cells[column]) or row.cells[column]
    negative = {
        position: (column, f"the weight {quoted(row.cell(column))} is negative")
        for column in header.weights
        for position, row in enumerate(rows)
        if position not in faults and sign_of(row.cell(column)) == -1
    }
    if skip_invalid:
        faults |= negative
    if faults and (not skip_invalid or len(faults) == len(rows)):
        raise _refusal(rows, header, faults, skip_invalid, has_negative=bool(negative))
    if faults:
        notes.append(f"rows with no usable value or weight were left out: {_numbers(rows, faults)}")
    elif negative:
        notes.append(
            f"a weight is negative in row {_numbers(rows, negative)}; such an item makes room for others"
        )
    return rows, set(faults)


def _refusal(
    rows: Sequence[Row],
    header: Header,
    faults: dict[int, tuple[int, str]],
    skip_invalid: bool,
    has_negative: bool,
) -> ValueError:
    """Describe the first of `faults`, which are columns and texts by position, and list the rest."""
    column, fault = faults[min(faults)]
    first = NumberColumn(header.titles[column], [rows[min(faults)].number], [])
    if len(faults) == len(rows) and (skip_invalid or len(rows) > 1):
        options = "value=, weight= and sum_at_least=" if header.amounts else "value= and weight="
        return first.fault(0, fault, f"no row is usable, so check that {options} are the right columns")
    if len(faults) == 1:
        return first.fault(0, fault)
    numbers = _numbers(rows, faults)
    option = "skip_invalid=True"
    if has_negative:  # that option would leave out those valid rows too
        option = f"skip_rows=[{numbers}]" if len(faults) <= _ROWS_LISTED else "skip_rows="
    return first.fault(
        0,
        f"{fault}; rows {numbers} have no usable value or weight",
        f"correct them, or leave them all out with {option}",
    )


def _numbers(rows: Sequence[Row], positions: Iterable[int]) -> str:
    return listing((str(rows[position].number) for position in sorted(positions)), _ROWS_LISTED)


def _is_in_percent(rows: Sequence[Row], column: int) -> bool:
    """Whether most of the column's numbers have a percent sign. A zero needs none."""
    cells = [row.cell(column) for row in rows]
    signed = sum(without_percent(cell) is not None for cell in cells)
    return signed > 0 and signed > sum(is_number(cell) and sign_of(cell) != 0 for cell in cells)


def _fault(cell: object, in_percent: bool) -> str | None:
    if isinstance(cell, str) and not cell:
        return "the cell is empty"
    bare = without_percent(cell) if in_percent else None
    sign = sign_of(bare or cell)
    if sign is None:
        return f"{quoted(cell)} is not a number"
    if in_percent and bare is None and sign:
        return f"{quoted(cell)} is not in percent like the rest of its column"
    return None
