"""The sheets of an xlsx workbook, which openpyxl reads a row at a time."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import iterparse

from .sheet import Merge, Sheet

# How xlsx writes a character that XML cannot hold, such as _x000D_ for a carriage return.
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
# Strict Open XML has namespaces of its own for the same elements, and openpyxl knows only the usual ones.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_CHUNK, _OVERLAP = 1 << 20, 64


def xlsx_sheets(content: bytes) -> Iterator[Sheet]:
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    reader = ExcelReader(_with_usual_namespaces(content), read_only=True, data_only=True)
    reader.read()
    paths = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}

    def rows(sheet: Any) -> Iterator[tuple[int, list[object]]]:
        sheet.reset_dimensions()  # some writers declare too small a range, which would drop rows
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [_unescaped(cell) if isinstance(cell, str) else cell for cell in row]

    def merges(path: str) -> Iterator[Merge]:
        # Reading a row at a time, openpyxl does not report them.
        for _, element in iterparse(reader.archive.open(path)):
            if element.tag.endswith("}mergeCell"):
                left, top, _, bottom = range_boundaries(element.get("ref"))
                if left and top and bottom:
                    yield Merge(left - 1, top, bottom)
            element.clear()

    for sheet in reader.wb.worksheets:
        visible = sheet.sheet_state == "visible"
        yield Sheet(sheet.title, visible, partial(rows, sheet), partial(merges, paths[sheet.title]))


def _with_usual_namespaces(content: bytes) -> io.BytesIO:
    """Return the workbook, packed again if it is Strict Open XML."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        names = source.namelist()
        if "_rels/.rels" not in names or not _STRICT.search(source.read("_rels/.rels")):
            return io.BytesIO(content)
        result = io.BytesIO()
        with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
            for name in names:
                with source.open(name) as old, target.open(name, "w") as new:
                    text = b""
                    while chunk := old.read(_CHUNK):
                        text = _STRICT.sub(_USUAL, text + chunk)
                        new.write(text[:-_OVERLAP])
                        text = text[-_OVERLAP:]  # it may end within a namespace
                    new.write(text)
    return result


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
