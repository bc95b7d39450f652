"""Checks of what a user gives for an existing problem: one set of items, or a constraint of their own."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...model.constraints import Constraint, Rule
from ...model.domains import integer
from ..solution import Solution, counts_of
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


def own_items(statement: Statement) -> int:
    """Return how many items are the user's. The helpers that a reader added come after them."""
    return len(statement.items) - statement.activities.origin.helpers


def checked_constraints(constraints: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the arguments of `where`, unless they came as one list."""
    if any(isinstance(each, list | tuple) and not isinstance(each, Constraint) for each in constraints):
        raise TypeError("where takes each constraint as an argument of its own: write where(*constraints)")
    return constraints


def warn_of_order(statement: Statement, constraints: Iterable[Any], stacklevel: int) -> None:
    """Warn if a user's own constraint will get the items in an order that the user never chose."""
    has_own = not all(isinstance(each, Rule) for each in constraints)
    if statement.space.order_is_ours and has_own and (np.diff(statement.store().order) < 0).any():
        warnings.warn(
            "your own constraint will get the items in the order of the shared manager's levels, not in "
            "index order. If it depends on the order, make a new Problem without a shared manager",
            stacklevel=stacklevel + 1,
        )
