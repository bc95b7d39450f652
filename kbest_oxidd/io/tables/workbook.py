"""The cells of one sheet of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ..instance import pick
from .grid import Row, collect

MAX_UNPACKED_BYTES = 512 << 20


def is_workbook(content: bytes) -> bool:
    """Whether `content` begins as a zip archive, or as the container of old and encrypted workbooks."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(
    content: bytes, instance: str | int | None, has_header: Callable[[list[Row]], bool]
) -> list[Row]:
    """Return the rows of the sheet `instance`, which may be None if one visible sheet alone has a table."""
    with _damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        archive.getinfo("[Content_Types].xml")
    if unpacked > MAX_UNPACKED_BYTES:
        raise ValueError(f"unpacked, the workbook is past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")

    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
        with _damage():
            sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        if instance is None:
            visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
            likely = [sheet for sheet in visible if has_header(_top(sheet))] or list(filter(_top, visible))
            sheets = likely if len(likely) == 1 else sheets
        sheet = sheets[pick([sheet.title for sheet in sheets], instance, "sheet")]
        return collect(enumerate(_rows(sheet), 1))


def _top(sheet: Any) -> list[Row]:
    return collect(enumerate(islice(_rows(sheet), 200)))


def _rows(sheet: Any) -> Iterator[list[object]]:
    with _damage():
        sheet.reset_dimensions()  # some writers declare too small a range, which would drop rows
        for row in sheet.iter_rows(values_only=True):
            cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in row]
            while cells and cells[-1] is None:  # a row may be formatted far past what it holds
                cells.pop()
            yield cells


@contextmanager
def _damage() -> Iterator[None]:
    """A damaged workbook fails anywhere in zip, XML or openpyxl's own code, with errors of any type."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            "this is not a readable xlsx workbook: it is damaged, has a password, or is of another kind "
            f"such as xls or ods; save it as xlsx or CSV ({type(error).__name__})"
        ) from None
