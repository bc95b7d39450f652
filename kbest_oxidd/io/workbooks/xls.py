"""The sheets of an xls workbook, of which xlrd keeps each row only as far as its last cell."""

import io
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from .sheet import Merge, Sheet


def xls_sheets(content: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),  # or it prints its remarks
        formatting_info=True,  # or it does not report merged cells
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # a flaw of some writers' containers, which Excel passes over
    )

    @lru_cache(maxsize=1)
    def load(index: int) -> Any:
        """Return a sheet that the book does not keep, so that only the last one stays in memory."""
        sheet = book.sheet_by_index(index)
        book.unload_sheet(index)
        return sheet

    def content_of(kind: int, stored: Any) -> object:
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(stored)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(stored, "#N/A")
        if kind == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                moment = xlrd.xldate_as_datetime(stored, book.datemode)
                return moment.time() if 0 <= stored < 1 else moment if stored % 1 else moment.date()
        return stored

    def rows(index: int) -> Iterator[tuple[int, list[object]]]:
        sheet = load(index)
        for row in range(sheet.nrows):
            yield row + 1, list(map(content_of, sheet.row_types(row), sheet.row_values(row)))

    def merges(index: int) -> list[Merge]:
        return [Merge(left, top + 1, bottom) for top, bottom, left, _ in load(index).merged_cells]

    for index, title in enumerate(book.sheet_names()):
        yield Sheet(title, load(index).visibility == 0, partial(rows, index), partial(merges, index))
