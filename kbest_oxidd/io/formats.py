"""Tell a file's format by its content, and hand it to the reader of that format."""

from functools import partial

from .instance import Instance, pick
from .models.benchmarks import read_benchmark
from .models.lp import is_lp, read_lp
from .models.mps import is_mps, read_mps
from .models.pabulib import is_pabulib, read_pabulib
from .tables.grid import from_text
from .tables.header import has_header
from .tables.table import TableOptions, read_table
from .tables.workbook import is_workbook, read_sheet
from .text import decode


def read_instance(
    content: bytes,
    options: TableOptions,
    *,
    instance: str | int | None,
    encoding: str | None,
    category_budgets: bool,
) -> Instance:
    """Return what the file holds. An option that its format has no use for is refused, not ignored."""
    notes: list[str] = []
    is_table = partial(has_header, wanted=options.wanted)
    workbook = is_workbook(content)
    text = "" if workbook else decode(content, encoding, options.wanted.titles(), notes)
    if is_pabulib(text):
        pick([""], instance)
        result = read_pabulib(text, options, category_budgets)
    elif category_budgets:
        raise ValueError("category_budgets=True is for Pabulib files, and this is not one")
    elif workbook:
        result = read_table(read_sheet(content, instance, is_table), options)
    elif read_model := read_mps if is_mps(text) else read_lp if is_lp(text) else None:
        pick([""], instance)
        _refuse_table_options(options, "a model file")
        result = read_model(text)
    elif benchmark := read_benchmark(text, instance):
        _refuse_table_options(options, "a benchmark file")
        result = benchmark
    else:
        pick([""], instance)
        rows, separator = from_text(text, is_table)
        if rows and all(len(row.cells) == 1 for row in rows) and not is_table(rows):
            raise ValueError(
                "this is neither a table, with a header row and cells parted by commas, semicolons or tabs, "
                "nor a benchmark file, which starts with its number of items"
            )
        result = read_table(rows, options, separator=separator)
    result.notes[:0] = notes
    return result


def _refuse_table_options(options: TableOptions, kind: str) -> None:
    if options.wanted.titles() or options.skip_rows or options.decimal == ",":
        raise ValueError(f"this is {kind}, and the options for a table's columns and rows do not apply")
