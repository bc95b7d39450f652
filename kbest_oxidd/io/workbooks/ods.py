"""The sheets of an ods workbook.

The format writes equal cells and equal rows once, with a count. Libraries spell out the whole rectangle
before they can be asked its size, so the file is parsed here, and a row is spelled out only when it is read.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from ..tables.grid import MAX_COLUMNS
from .sheet import Merge, Sheet

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"urn:oasis:names:tc:opendocument:xmlns:{each}:1.0 " for each in ("office", "table", "text", "style")
)
_SHEET, _ROW = _TABLE + "table", _TABLE + "table-row"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_PARAGRAPHS = (_TEXT + "p", _TEXT + "h")
_SPACES = {_TEXT + each for each in ("p", "h", "s", "tab", "line-break")}
_TIME = re.compile(r"PT([0-9]+)H([0-9]+)M([0-9.]+)S")
_KIND_IN_CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
# An error as a cell shows it in any language, such as #DIV/0!, #NV or Err:502. A narrow column shows ###.
_ERROR = re.compile(r"#[^\s\d#.,+-]\S*|[^\W\d]+ ?: ?[57][0-9]{2}")


class _Run(NamedTuple):
    """Equal cells side by side, from the column `start` up to `stop`."""

    start: int
    stop: int
    content: object


@dataclass
class _Table:
    title: str
    visible: bool
    # The rows that hold anything: the numbers of equal rows, with their filled cells.
    filled: list[tuple[range, list[_Run]]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)

    def rows(self) -> Iterator[tuple[int, list[object]]]:
        for numbers, runs in self.filled:
            cells: list[object] = []
            for start, stop, content in runs:
                # One cell past the limit is enough for the row to be refused.
                cells += [""] * (min(start, MAX_COLUMNS) - len(cells))
                cells += [content] * (min(stop, MAX_COLUMNS + 1) - len(cells))
            for number in numbers:
                yield number, cells


def ods_sheets(content: bytes) -> Iterator[Sheet]:
    reader = _Reader()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as xml:
        parser.ParseFile(xml)
    for table in reader.tables:
        yield Sheet(table.title, table.visible, table.rows, table.merges.copy)


class _Reader:
    """Takes the elements of content.xml as they open and close, and keeps the cells that hold anything."""

    def __init__(self) -> None:
        self.tables: list[_Table] = []
        self._open: list[tuple[str, dict[str, str]]] = []
        self._hidden_styles: set[str | None] = set()
        self._row, self._column = 1, 0
        self._runs: list[_Run] = []
        self._texts: list[str] = []
        # How many elements are open around the current sheet and the current cell; 0 outside of one.
        self._sheet_depth = self._cell_depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        depth = len(self._open)
        parent, its_attributes = self._open[-1] if depth else ("", {})
        self._open.append((tag, attributes))
        if self._cell_depth:
            if tag in _SPACES:
                self.text(" ")
        elif tag in _CELLS and self._sheet_depth:
            self._cell_depth, self._texts = depth, []
        elif tag == _SHEET and parent == _OFFICE + "spreadsheet":
            visible = attributes.get(_TABLE + "style-name", "") not in self._hidden_styles
            self.tables.append(_Table(attributes.get(_TABLE + "name", ""), visible))
            self._sheet_depth, self._row = depth, 1
        elif tag == _STYLE + "table-properties" and attributes.get(_TABLE + "display") == "false":
            self._hidden_styles.add(its_attributes.get(_STYLE + "name"))

    def text(self, text: str) -> None:
        # Only the cell's own paragraphs count, and not those of a comment or a drawing in it.
        if 0 < self._cell_depth < len(self._open) - 1 and self._open[self._cell_depth + 1][0] in _PARAGRAPHS:
            self._texts.append(text)

    def end(self, tag: str) -> None:
        _, attributes = self._open.pop()
        if self._cell_depth:
            if len(self._open) == self._cell_depth:
                self._end_cell(attributes)
        elif tag == _ROW and self._sheet_depth:
            stop = self._row + _count(attributes, "number-rows-repeated")
            if self._runs:
                self.tables[-1].filled.append((range(self._row, stop), self._runs))
            self._row, self._column, self._runs = stop, 0, []
        elif len(self._open) == self._sheet_depth:
            self._sheet_depth = 0

    def _end_cell(self, attributes: dict[str, str]) -> None:
        stop = self._column + _count(attributes, "number-columns-repeated")
        if (content := _content(attributes, "".join(self._texts).strip())) != "":
            self._runs.append(_Run(self._column, stop, content))
        if (height := _count(attributes, "number-rows-spanned")) > 1:
            self.tables[-1].merges.append(Merge(self._column, self._row, self._row + height - 1))
        self._column, self._cell_depth = stop, 0


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(_TABLE + name, 1)), 1)


def _content(attributes: dict[str, str], shown: str) -> object:
    """Return what a cell stores. Its text is that as its format shows it, and counts only for a string."""
    if attributes.get(_KIND_IN_CALC) == "error":
        return shown if _ERROR.fullmatch(shown) else "#N/A"
    if _OFFICE + "value" in attributes and attributes.get(_OFFICE + "value-type") != "string":
        number = float(attributes[_OFFICE + "value"] or "nan")
        # The format has no type for an error, so writers store 0, and only the text tells.
        return shown if not abs(number) > 0 and _ERROR.fullmatch(shown) else number
    if shown.startswith("#") and _ERROR.fullmatch(shown):
        return shown
    if truth := attributes.get(_OFFICE + "boolean-value"):
        return truth.upper()
    if date := attributes.get(_OFFICE + "date-value"):
        return date.replace("T", " ")
    if time := attributes.get(_OFFICE + "time-value"):
        return _TIME.sub(r"\1:\2:\3", time)
    return attributes.get(_OFFICE + "string-value") or shown
