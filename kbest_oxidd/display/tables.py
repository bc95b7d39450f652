"""Sets of items as NumPy and pandas tables."""

from collections.abc import Iterable, Sequence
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


def frame(cells: Array, values: Sequence[int | float], names: tuple[Any, ...]) -> "pandas.DataFrame":
    import pandas

    columns = pandas.Index(names, dtype=object, tupleize_cols=False)
    table = pandas.DataFrame(cells, columns=columns).rename_axis(index="rank")
    label = "value"
    while label in names:
        label += "_"
    table.insert(0, label, values)
    return table
