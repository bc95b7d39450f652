"""An item table: from rows of cells to values, weights, names and groups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...model.numbers import MAX_ITEMS, Exact
from ..instance import Instance, listing, quoted
from .cells import NumberColumn, is_number, read_columns
from .grid import Row, as_text
from .header import Header, Wanted, find_header
from .quantities import read_quantities
from .screening import screened
from .totals import item_rows, totals_label


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. `skip_rows` holds row numbers as messages give them."""

    wanted: Wanted
    decimal: str | None = None
    skip_rows: frozenset[int] = frozenset()
    skip_invalid: bool = False


def read_table(
    rows: Sequence[Row],
    options: TableOptions,
    *,
    separator: str | None = None,
    titled: bool = False,
    totals: bool = True,
) -> Instance:
    """Return the items, and the capacity if it is wanted and a column states it.

    `separator` is what cut the rows, if they were text. `titled` says that the first row is the header,
    and `totals` whether the format can hold totals.
    """
    unskipped = [row for row in rows if row.number not in options.skip_rows]
    header = find_header(unskipped, options.wanted, titled)
    notes = [*header.notes]
    body, unusable = _body(unskipped[header.position + 1 :], header, options, separator, totals, notes)

    # Where commas separate the cells, the point is the usual mark: 1.234 is a decimal and "1,234" is not.
    usual = "." if separator == "," else None
    columns = [_column(body, header, position) for position in header.summed()]
    # A row that is skipped as an item may still hold the capacity.
    stated = _capacity_column([row for row in rows if row.number > unskipped[header.position].number], header)
    table = read_columns([*columns, *stated], options.decimal, usual)
    capacities = _capacity(stated[0], table.pop(), notes) if stated else []

    names = _names(body, unusable, header)
    candidates = item_rows(body, table, names, notes) if totals else range(len(body))
    kept = [i for i in candidates if i not in unusable]
    quantities: dict[int, int | float] = {}
    if header.quantity is not None:
        stock = _column([body[i] for i in kept], header, header.quantity)
        counts = read_quantities(stock, columns, options.decimal, usual, options.skip_invalid, notes)
        quantities = {i: count for i, count in zip(kept, counts) if count is not None}
        kept = list(quantities)

    items = [body[i] for i in kept]
    instance = _instance(items, [[column[i] for i in kept] for column in table], options.wanted, header)
    instance.capacities, instance.quantities, instance.notes = capacities, list(quantities.values()), notes
    if names:
        instance.names = _distinct([names[i] for i in kept], instance.row_numbers, notes)
    for title, position in zip(options.wanted.groups, header.groups):
        instance.labels[title] = _labels(items, position, title, notes)
    return instance


def _body(
    rows: Sequence[Row],
    header: Header,
    options: TableOptions,
    separator: str | None,
    totals: bool,
    notes: list[str],
) -> tuple[list[Row], set[int]]:
    """Return the rows below the header that may be items, and the positions of the unusable among them."""
    if separator:
        _check_widths(rows, header, separator, notes)
    if totals:
        rows = _without_partial_totals(rows, header.summed(), notes)
    if not rows:
        raise ValueError("there are no items below the header")
    return screened(rows, header, options.skip_invalid, notes)


def _column(rows: Sequence[Row], header: Header, position: int) -> NumberColumn:
    numbers, cells = [row.number for row in rows], [row.cell(position) for row in rows]
    return NumberColumn(header.titles[position], numbers, cells)


def _names(body: Sequence[Row], unusable: set[int], header: Header) -> list[str] | None:
    """Return each row's name, or None if no column gives names."""
    usable = [row for i, row in enumerate(body) if i not in unusable]
    naming = header.names or _distinct_text_column(usable, header)
    return [" ".join(as_text(row.label(i)) for i in naming).strip() for row in body] if naming else None


def _instance(items: Sequence[Row], table: list[list[Exact]], wanted: Wanted, header: Header) -> Instance:
    """Return the items with their numbers. `table` has a list for each of the header's summed columns."""
    if len(items) > MAX_ITEMS:
        raise ValueError(f"the table is past the limit of {MAX_ITEMS:,} items")
    values, *others = table
    weights, amounts = others[: len(header.weights)], others[len(header.weights) :]
    numbers = [row.number for row in items]
    titles = [header.titles[column] for column in header.weights]
    sums = dict(zip(wanted.amounts, amounts))
    return Instance(values, weights, [], weight_titles=titles, amounts=sums, row_numbers=numbers)


def _labels(items: Sequence[Row], position: int, title: str, notes: list[str]) -> list[str]:
    if blank := [str(row.number) for row in items if row.label(position) == ""]:
        notes.append(
            f"column {quoted(title)} is empty in row {listing(blank, 5)}; such an item is in no group"
        )
    return [as_text(row.label(position)) for row in items]


def _capacity_column(rows: Sequence[Row], header: Header) -> list[NumberColumn]:
    """Return the filled cells of the one column that may state the capacity of the one weight, if any."""
    if len(header.capacities) != 1 or len(header.weights) != 1:
        return []
    (column,) = header.capacities
    filled = [row for row in rows if row.cell(column) != ""]
    return [_column(filled, header, column)._replace(remedy="give capacity=")] if filled else []


def _capacity(column: NumberColumn, numbers: list[Exact], notes: list[str]) -> list[Exact]:
    for index, number in enumerate(numbers):
        if number != numbers[0]:
            raise column.fault(index, "its numbers differ, so the table gives no capacity")
    # Under another title, or in every row, the number may as well be something about the items.
    if len(numbers) > 1 or "capacity" not in column.title.casefold():
        notes.append(
            f"column {quoted(column.title)} was taken as the capacity; capacity= confirms or changes it"
        )
    return numbers[:1]


def _check_widths(body: Sequence[Row], header: Header, separator: str, notes: list[str]) -> None:
    """A separator too many or too few shifts the cells after it into the wrong columns."""
    width = len(header.titles)
    titled = max(i for i, title in enumerate(header.titles) if title) + 1
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0] if body else width
    # Where the last column may be empty, a shifted row can spill nothing but an empty cell.
    may_hide = any(row.cell(titled - 1) == "" for row in body)
    for row in body:
        if len(row.cells) > width and (any(row.cells[titled:]) or (may_hide and len(row.cells) > usual)):
            raise ValueError(
                f"row {row.number} has {len(row.cells)} cells but the header has {width}; quote any cell "
                f"that holds {separator!r}, or leave the row out with skip_rows=[{row.number}]"
            )
    if short := [str(row.number) for row in body if len(row.cells) < titled]:
        notes.append(
            f"there are fewer cells than the header has in row {listing(short, 5)}; check the columns"
        )


def _without_partial_totals(body: Sequence[Row], used: list[int], notes: list[str]) -> list[Row]:
    """Leave out a last row that is called a total and sums only some columns, which no item could be."""
    if body and totals_label(body[-1]) and any(body[-1].cell(i) == "" for i in used):
        last = body[-1].number
        notes.append(f"row {last} is no item and was left out; skip_rows=[{last}] confirms it")
        return list(body[:-1])
    return list(body)


def _distinct_text_column(body: Sequence[Row], header: Header) -> list[int]:
    """Find names under an unusual title: the first column of text that tells all rows apart."""
    for column in range(len(header.titles)):
        cells = [row.label(column) for row in body]
        if all(isinstance(cell, str) and not is_number(cell) for cell in cells):
            filled = [cell for cell in cells if cell]
            if len(set(filled)) == len(filled) > len(cells) / 2:
                return [column]
    return []


def _distinct(names: list[str], rows: list[int], notes: list[str]) -> list[str]:
    """Call a nameless item by its row, and number the repeats of a name from 2."""
    if nameless := [str(row) for name, row in zip(names, rows) if not name]:
        notes.append(f"there is no name in row {listing(nameless, 5)}; such an item is called by its row")
    names = [name or f"row {row}" for name, row in zip(names, rows)]
    taken, result = set(names), []
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        taken.add(result[-1])
    if repeated := [quoted(name) for name, count in seen.items() if count > 1]:
        notes.append(
            f"repeated names were made distinct by adding (2), (3) and so on: {listing(repeated, 5)}"
        )
    return result
