"""Tell a file's format by its content, and hand it to the reader of that format."""

import re
from functools import partial

from .instance import Instance, pick, quoted
from .models.benchmarks import read_benchmark
from .models.finishing import ReadModel
from .models.lp import is_lp, read_lp
from .models.mps import is_mps, read_mps
from .models.pabulib import is_pabulib, read_pabulib
from .tables.grid import from_text
from .tables.header import has_header
from .tables.table import TableOptions, read_table
from .text import check_line_lengths, decode
from .workbooks.workbook import is_workbook, read_sheet

_KNOWN = (
    "the known layouts are an item table, with a header row and cells parted by commas, semicolons or tabs; "
    "an xlsx, xls or ods workbook; an MPS or LP model; a Pabulib file; and a benchmark file, which starts "
    "with its number of items"
)
# Formats that are not read, by how they begin.
_FOREIGN = {"JSON": r'\s*(?:\[\s*[\[{]|\{\s*"|\[[\s\d.,]*\]\s*$)', "XML or HTML": r"\s*<[?!a-zA-Z]"}


def read_instance(
    content: bytes,
    options: TableOptions,
    *,
    instance: str | int | None,
    encoding: str | None,
    category_budgets: bool,
    sub_budgets: bool = False,
) -> Instance | ReadModel:
    """Return what the file holds. An option that its format has no use for is refused, not ignored."""
    notes: list[str] = []
    is_table = partial(has_header, wanted=options.wanted)
    workbook = is_workbook(content)
    text = "" if workbook else decode(content, encoding, options.wanted.titles(), notes)
    read_model = read_mps if is_mps(text) else read_lp if is_lp(text) else None
    if read_model is not read_lp:  # which takes a word at a time, since a whole objective may be one line
        check_line_lengths(text)
    result: Instance | ReadModel
    if is_pabulib(text):
        pick([""], instance)
        result = read_pabulib(text, options, category_budgets, sub_budgets)
    elif category_budgets or sub_budgets:
        option = "category_budgets" if category_budgets else "sub_budgets"
        raise ValueError(f"{option}=True is for Pabulib files, and this is not one")
    elif workbook:
        result = read_table(read_sheet(content, instance, is_table), options)
    elif read_model:
        pick([""], instance)
        _refuse_table_options(options, "a model file")
        result = read_model(text)
    elif benchmark := read_benchmark(text, instance):
        _refuse_table_options(options, "a benchmark file")
        result = benchmark
    else:
        pick([""], instance)
        result = _read_delimited(text, options)
    result.notes[:0] = notes
    return result


def _read_delimited(text: str, options: TableOptions) -> Instance:
    is_table = partial(has_header, wanted=options.wanted)
    try:
        rows, separator = from_text(text, is_table)
        if rows and all(len(row.cells) == 1 for row in rows) and not is_table(rows):
            raise ValueError(
                f"this is neither a table nor a benchmark file: it starts {quoted(rows[0].cell(0))}; {_KNOWN}"
            )
        return read_table(rows, options, separator=separator)
    except ValueError:
        for kind, start in _FOREIGN.items():
            if re.match(start, text):
                raise ValueError(f"this looks like {kind}, which is not read; {_KNOWN}") from None
        raise


def _refuse_table_options(options: TableOptions, kind: str) -> None:
    if options.wanted.titles() or options.skip_rows or options.skip_invalid or options.decimal == ",":
        raise ValueError(f"this is {kind}, and the options for a table's columns and rows do not apply")
