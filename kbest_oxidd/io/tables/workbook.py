"""The cells of one sheet of a workbook.

openpyxl reads xlsx a row at a time, so a stray cell in a far corner costs nothing. Calamine, which holds a
sheet as one rectangle, reads xls and ods.
"""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import iterparse

from ..instance import pick
from .grid import MAX_CELLS, Row, collect

MAX_UNPACKED_BYTES = 512 << 20

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# How xlsx writes a character that XML cannot hold, such as _x000D_ for a carriage return.
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


class _Merge(NamedTuple):
    """A merged cell: its first column, counted from 0, and its first and last rows, counted from 1."""

    column: int
    top: int
    bottom: int


class _Sheet(NamedTuple):
    title: str
    visible: bool
    rows: Callable[[], Iterable[Sequence[object]]]
    merges: Callable[[], Iterable[_Merge]]


def is_workbook(content: bytes) -> bool:
    """Whether `content` begins as a zip archive, or as the container of old and encrypted workbooks."""
    return content.startswith((_ZIP, _COMPOUND))


def read_sheet(
    content: bytes, instance: str | int | None, has_header: Callable[[list[Row]], bool]
) -> list[Row]:
    """Return the rows of the sheet `instance`, which may be None if one visible sheet alone has a table."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
        sheets = _sheets(content)
        if instance is None:
            tops = [(each, collect(islice(_rows(each), 200))) for each in sheets if each.visible]
            likely = [each for each, top in tops if has_header(top)] or [each for each, top in tops if top]
            sheets = likely if len(likely) == 1 else sheets
        sheet = sheets[pick([sheet.title for sheet in sheets], instance, "sheet")]
        rows = collect(_rows(sheet))
        with _damage():
            _spread(rows, sheet.merges())
    return rows


def _sheets(content: bytes) -> list[_Sheet]:
    members = {}
    if content.startswith(_ZIP):
        with _damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {member.filename: member.file_size for member in archive.infolist()}
        if sum(members.values()) > MAX_UNPACKED_BYTES:
            raise ValueError(f"unpacked, the workbook is past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
    with _damage():
        return list(_xlsx_sheets(content) if "[Content_Types].xml" in members else _other_sheets(content))


def _xlsx_sheets(content: bytes) -> Iterator[_Sheet]:
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
    reader.read()
    paths = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}

    def rows(sheet: Any) -> Iterator[list[object]]:
        sheet.reset_dimensions()  # some writers declare too small a range, which would drop rows
        for row in sheet.iter_rows(values_only=True):
            yield [_unescaped(cell) if isinstance(cell, str) else cell for cell in row]

    def merges(path: str) -> Iterator[_Merge]:
        # Reading a row at a time, openpyxl does not report them.
        for _, element in iterparse(reader.archive.open(path)):
            if element.tag.endswith("}mergeCell"):
                left, top, _, bottom = range_boundaries(element.get("ref"))
                if left and top and bottom:
                    yield _Merge(left - 1, top, bottom)
            element.clear()

    for sheet in reader.wb.worksheets:
        visible = sheet.sheet_state == "visible"
        yield _Sheet(sheet.title, visible, partial(rows, sheet), partial(merges, paths[sheet.title]))


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _other_sheets(content: bytes) -> Iterator[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(title: str) -> Iterable[Sequence[object]]:
        sheet = book.get_sheet_by_name(title)
        if (sheet.total_height + 1) * (sheet.total_width + 1) > 2 * MAX_CELLS:
            raise OverflowError
        return sheet.to_python(skip_empty_area=False)

    def merges(title: str) -> Iterator[_Merge]:
        if content.startswith(_ZIP):  # calamine does not report those of ods
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                yield from _ods_merges(archive.open("content.xml"), title)
            return
        for (top, left), (bottom, _) in book.get_sheet_by_name(title).merged_cell_ranges or ():
            yield _Merge(left, top + 1, bottom + 1)

    for each in book.sheets_metadata:
        if each.typ == SheetTypeEnum.WorkSheet:
            visible = each.visible == SheetVisibleEnum.Visible
            yield _Sheet(each.name, visible, partial(rows, each.name), partial(merges, each.name))


def _ods_merges(xml: IO[bytes], title: str) -> Iterator[_Merge]:
    row, wanted = 1, False
    for event, element in iterparse(xml, ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            row, wanted = 1, element.get(f"{_ODS}name") == title
        elif event == "end" and element.tag == f"{_ODS}table-row":
            column = 0
            for cell in element if wanted else ():
                if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    yield _Merge(column, row, row + height - 1)
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            row += int(element.get(f"{_ODS}number-rows-repeated", 1))
            element.clear()


def _rows(sheet: _Sheet) -> Iterator[tuple[int, list[object]]]:
    with _damage():
        for number, row in enumerate(sheet.rows(), 1):
            cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in row]
            while cells and cells[-1] in (None, ""):  # a row may be formatted far past what it holds
                cells.pop()
            yield number, cells


def _spread(rows: list[Row], merges: Iterable[_Merge]) -> None:
    """Give the content of each merged cell, which its first row holds, to its other rows as a label."""
    numbers = [row.number for row in rows]
    for column, top, bottom in merges:
        first = bisect_left(numbers, top)
        if numbers[first : first + 1] == [top]:
            for i in range(first + 1, bisect_right(numbers, bottom)):
                rows[i] = rows[i]._replace(
                    merged={**(rows[i].merged or {}), column: rows[first].cell(column)}
                )


@contextmanager
def _damage() -> Iterator[None]:
    """A damaged workbook fails anywhere in zip, XML or the libraries' own code, with errors of any type."""
    try:
        yield
    except (MemoryError, ImportError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise ValueError(
            "this is not a readable xlsx workbook, nor xls or ods: it is damaged, has a password, is too "
            f"large or is of another kind; save it as xlsx or CSV ({type(error).__name__})"
        ) from None
