"""The cells of one sheet of a workbook of any kind."""

import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from ..instance import pick
from ..tables.grid import MAX_CELL_LENGTH, MAX_CELLS, Row, collect
from .ods import ods_sheets
from .sheet import Merge, Sheet
from .xls import xls_sheets
from .xlsx import xlsx_sheets

MAX_UNPACKED_BYTES = 512 << 20

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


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
            merges = list(sheet.merges())
    _spread(rows, merges)
    return rows


def _sheets(content: bytes) -> list[Sheet]:
    read = xls_sheets
    if content.startswith(_ZIP):
        with _damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {member.filename: member.file_size for member in archive.infolist()}
        if sum(members.values()) > MAX_UNPACKED_BYTES:
            raise ValueError(f"unpacked, the workbook is past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        read = xlsx_sheets if "[Content_Types].xml" in members else ods_sheets
    with _damage():
        sheets = list(read(content))
    if not sheets:
        raise ValueError("the file has no sheet of cells; save the table as xlsx or CSV")
    return sheets


def _rows(sheet: Sheet) -> Iterator[tuple[int, list[object]]]:
    for number, row in _stored_rows(sheet):
        cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in row]
        while cells and cells[-1] in (None, ""):  # a row may be formatted far past what it holds
            cells.pop()
        if any(isinstance(cell, str) and len(cell) > MAX_CELL_LENGTH for cell in cells):
            raise ValueError(f"row {number} has a cell past the limit of {MAX_CELL_LENGTH:,} characters")
        yield number, cells


def _stored_rows(sheet: Sheet) -> Iterator[tuple[int, Iterable[object]]]:
    with _damage():
        yield from sheet.rows()


def _spread(rows: list[Row], merges: Iterable[Merge]) -> None:
    """Give the content of each merged cell, which its first row holds, to its other rows as a label."""
    numbers = [row.number for row in rows]
    spans = [
        (column, first, bisect_right(numbers, bottom))
        for column, top, bottom in merges
        if (first := bisect_left(numbers, top)) < len(numbers) and numbers[first] == top
    ]
    if sum(max(stop - first, 0) for _, first, stop in spans) > MAX_CELLS:
        raise ValueError(f"the merged cells are past the limit of {MAX_CELLS:,} cells")
    for column, first, stop in spans:
        for i in range(first + 1, stop):
            merged = rows[i].merged or {}
            merged[column] = rows[first].cell(column)
            rows[i] = rows[i]._replace(merged=merged)


@contextmanager
def _damage() -> Iterator[None]:
    """A damaged workbook fails anywhere in zip, XML or the libraries' own code, with errors of any type."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(
            "this is not a readable xlsx workbook, nor xls or ods: it is damaged, has a password or is of "
            f"another kind; save it as xlsx or CSV ({type(error).__name__})"
        ) from None
