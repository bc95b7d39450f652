"""One set of items as a user gives it: a solution, a collection of items, or a mapping to counts."""

import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.domains import integer
from .solution import Solution, counts_of
from .statement import Statement


def counts_given(statement: Statement, given: Any, what: str) -> dict[int, int]:
    """Return the counts by item index. An item with a quantity counts as often as it is listed."""
    items, encoding = statement.items, statement.encoding
    if isinstance(given, Solution):
        return {items.index(item, what): count for item, count in counts_of(given).items()}
    indices = items.indices(given, what)
    if isinstance(given, Mapping):
        if not encoding.plain:
            if len(set(indices)) < len(indices):
                raise ValueError(f"{what}: an item is given twice, by its index and by its name")
            return {
                i: integer(count, f"{what}[{item!r}]") for i, (item, count) in zip(indices, given.items())
            }
        if not all(isinstance(count, int | float | np.generic) and count == 1 for count in given.values()):
            warnings.warn(
                f"{what}: this problem has no quantities, so a mapping is read as the set of its keys",
                stacklevel=4,
            )
    return {item: count if item in encoding.ranges else 1 for item, count in Counter(indices).items()}
