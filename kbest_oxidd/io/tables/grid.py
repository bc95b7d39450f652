"""Rows of cells, and how delimited text is cut into them."""

import csv
import io
import numbers
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ...model.numbers import MAX_ITEMS
from .cells import is_number

MAX_CELLS = 10_000_000
MAX_COLUMNS = 20_000
# The default of the csv module, whose setting belongs to the whole process.
MAX_CELL_LENGTH = 131_072
# Room for titles, a header and totals beside the items.
_MAX_ROWS = MAX_ITEMS + 1_000
# On a tie the comma loses, since it also appears inside numbers.
_SEPARATORS = "\t;,|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*(?=\n)', re.IGNORECASE)


class Row(NamedTuple):
    """A row's number as its user sees it, and its cells. Text is trimmed, and an empty cell is ""."""

    number: int
    cells: list[object]
    # By column, the content of each merged cell that reaches this row from above.
    merged: dict[int, object] | None = None

    def cell(self, column: int) -> object:
        return self.cells[column] if column < len(self.cells) else ""

    def label(self, column: int) -> object:
        """Return the cell as a name or a group. A merged number could be each row's or their sum."""
        return self.merged[column] if self.merged and column in self.merged else self.cell(column)


def as_text(cell: object) -> str:
    """Return a cell as a name: on one line, composed, and with 7.0 as 7."""
    if isinstance(cell, numbers.Real) and not isinstance(cell, numbers.Rational):
        return str(cell).removesuffix(".0")
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def collect(rows: Iterable[tuple[int, Sequence[object]]]) -> list[Row]:
    """Keep the rows that hold anything, within the limits."""
    kept, size = [], 0
    for number, raw in rows:
        if len(raw) > MAX_COLUMNS:
            raise ValueError(f"row {number} is past the limit of {MAX_COLUMNS:,} columns")
        cells = [cell.strip() if isinstance(cell, str) else "" if cell is None else cell for cell in raw]
        size += len(cells) or 1
        if not all(isinstance(cell, str) and not cell for cell in cells):
            kept.append(Row(number, cells))
        if len(kept) > _MAX_ROWS or size > MAX_CELLS:
            raise _too_large()
    return kept


def _too_large() -> ValueError:
    return ValueError(f"the table is past the limit of {MAX_ITEMS:,} items or {MAX_CELLS:,} cells")


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ITEMS or rows * columns > MAX_CELLS:
        raise _too_large()


def split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with the number of the line where it starts."""
    if '"' in text:
        text = _strictly_quoted(text, re.escape(separator))
    # Without strict, an unclosed quote would swallow the rows after it.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            fault = f"row {start} has a cell past the limit of {csv.field_size_limit():,} characters"
            if reader.line_num > start:
                fault += "; it runs over several lines, so a quotation mark may be unclosed"
            raise ValueError(fault) from None
        raise ValueError(f"row {start}: a quotation mark is unclosed or misplaced ({error})") from None


def _strictly_quoted(text: str, separator: str) -> str:
    """Mend two kinds of field that a strict reader refuses, and leave the inside of every field alone.

    One is padded after its closing quote. The other only begins with a quotation, as `"Green" corner` does.
    """
    plain = rf'[^"\n{separator}]*'
    field = rf'(?<![^\n{separator}]) *(?:("[^"]*(?:""[^"]*)*") *|((?:"{plain}"{plain})+))(?![^\n{separator}])'
    return re.sub(field, lambda found: found[1] or '"' + found[2].replace('"', '""') + '"', text)


def from_text(text: str, has_header: Callable[[list[Row]], bool]) -> tuple[list[Row], str]:
    """Return the rows of delimited text, and the separator that it turned out to use."""
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fit(text[: 1 << 16], each, has_header))
    if text.count(separator) > MAX_CELLS:  # before the reader builds a row of them
        raise _too_large()
    return collect(split(text, separator)), separator


def _fit(sample: str, separator: str, has_header: Callable[[list[Row]], bool]) -> tuple[bool, int]:
    """Score a separator by whether it reveals a header, then by how many rows it cuts to one width."""
    reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    rows = collect(enumerate(islice(reader, 200), 1))
    widths = Counter(len(row.cells) for row in rows)
    found = has_header(rows)
    # Decimal commas in a single column cut every row alike but the header, and so make no table.
    if found and all(len(row.cells) == 1 or all(map(is_number, row.cells)) for row in rows):
        return found, 0
    return found, max((count for width, count in widths.items() if width > 1), default=0)
