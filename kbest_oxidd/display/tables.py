"""Sets of items as NumPy and pandas tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array

if TYPE_CHECKING:
    import pandas

_MOST_BYTES = 2_000_000_000
_ROW_BYTES = 400  # what listing a solution costs besides its cells


def most_rows(items: int, dtype: Any = bool) -> int:
    return _MOST_BYTES // (items * np.dtype(dtype).itemsize + _ROW_BYTES)


def matrix(sets: Iterable[tuple[Array, Array | None]], rows: int, items: int, dtype: Any) -> Array:
    """Return a row for each array of item indices, which comes with their counts unless all are 1."""
    Budget().check(rows * items * np.dtype(dtype).itemsize)
    cells = np.zeros((rows, items), dtype=dtype)
    for row, (indices, counts) in zip(cells, sets):
        row[indices] = True if counts is None else counts
    return cells


def frame(cells: Array, leading: Mapping[str, Sequence[Any]], names: tuple[Any, ...]) -> "pandas.DataFrame":
    """Return the `leading` columns, whose titles give way to the names, and then a column for each name."""
    import pandas

    table = pandas.DataFrame(cells, columns=_index(names)).rename_axis(index="rank")
    titles, taken = [], set(names)
    for title in leading:
        while title in taken:
            title += "_"
        titles.append(title)
    front = pandas.DataFrame(dict(zip(titles, leading.values())), index=table.index)
    return pandas.concat([front, table], axis=1).set_axis(_index((*titles, *names)), axis=1)


def by_item(columns: Mapping[str, Sequence[Any]], names: Sequence[Any]) -> "pandas.DataFrame":
    """Return a table with a row for each name."""
    import pandas

    return pandas.DataFrame(
        {title: _column(each) for title, each in columns.items()}, index=_index(names).rename("item")
    )


def _column(entries: Sequence[Any]) -> Any:
    """Keep integers that a float would round, or that are past its range, as they are."""
    wide = any(isinstance(entry, int) and abs(entry) > 1 << 53 for entry in entries)
    return np.array(entries, dtype=object) if wide else entries


def _index(names: Sequence[Any]) -> "pandas.Index":
    import pandas

    return pandas.Index(names, dtype=object, tupleize_cols=False)
