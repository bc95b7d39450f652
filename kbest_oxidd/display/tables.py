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


def most_rows(items: int) -> int:
    return _MOST_BYTES // (items + _ROW_BYTES)


def matrix(sets: Iterable[Array], rows: int, items: int) -> Array:
    """Return a Boolean row for each array of item indices."""
    Budget().check(rows * items)
    cells = np.zeros((rows, items), dtype=bool)
    for row, indices in zip(cells, sets):
        row[indices] = True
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
