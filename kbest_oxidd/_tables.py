"""Solutions as NumPy and pandas tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._extras import optional_packages
from ._solution import Solution
from .model.numbers import Array
from .search.budget import Budget

if TYPE_CHECKING:
    import pandas

_MOST_BYTES = 2_000_000_000
_ROW_BYTES = 400  # what listing a solution costs besides its cells


def most_rows(items: int) -> int:
    return _MOST_BYTES // (items + _ROW_BYTES)


def matrix(solutions: Sequence[Solution], items: int) -> Array:
    Budget().check(len(solutions) * items)
    cells = np.zeros((len(solutions), items), dtype=bool)
    for row, solution in zip(cells, solutions):
        row[solution._decoder.indices(solution._mask)] = True
    return cells


def frame(solutions: Sequence[Solution], names: tuple[Any, ...]) -> "pandas.DataFrame":
    with optional_packages():
        import pandas

    columns = pandas.Index(names, dtype=object, tupleize_cols=False)
    table = pandas.DataFrame(matrix(solutions, len(names)), columns=columns).rename_axis(index="rank")
    label = "value"
    while label in names:
        label += "_"
    table.insert(0, label, [solution.value for solution in solutions])
    return table
