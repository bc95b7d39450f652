"""`Activities`: what a solution adds up to in each constraint of its problem."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from ...model.constraints import Choose, Linear, Rule, terms_of
from ...model.items import Items
from ...model.numbers import Exact, plain
from ...model.stated import ModelConstraints
from .origin import Origin


class Activities:
    """The sums among `constraints`. It holds none of the user's code, so it can be pickled.

    `has_weight` tells that the first constraint is the capacity of a knapsack. The problem sets `origin`,
    and, if it has hidden items, `owner`, which returns the problem for its solutions to be completed by.
    """

    origin = Origin()
    owner: Callable[[], Any] | None = None

    def __init__(
        self, items: Items, constraints: Sequence[Any], hidden: Sequence[int], has_weight: bool
    ) -> None:
        self.items, self._hidden, self.has_weight = items, frozenset(hidden), has_weight
        is_read = isinstance(constraints, ModelConstraints)  # those are made only if someone asks
        self._sums = (
            constraints if is_read else [each if isinstance(each, Rule) else None for each in constraints]
        )

    @cached_property
    def terms(self) -> list[dict[int, Exact] | None]:
        """The coefficients of each constraint by item; None if it is no sum, or depends on a hidden item."""
        sums = (each if isinstance(each, Linear | Choose) else None for each in self._sums)
        every = (None if each is None else terms_of(each, self.items, "a constraint") for each in sums)
        return [
            None if each is None or any(map(each.get, self._hidden.intersection(each))) else each
            for each in every
        ]

    @cached_property
    def _zeros(self) -> list[Exact]:
        """A 0 of each sum's own type, so that a sum of decimals is a float whichever items are chosen."""
        return [0 * next((a for a in (each or {}).values() if type(a) is not int), 0) for each in self.terms]

    def is_hidden(self, item: int) -> bool:
        return item in self._hidden

    def total(self, position: int, counts: Mapping[int, int]) -> int | float | None:
        """Return the sum of one constraint, for these counts by item."""
        if (terms := self.terms[position]) is None:
            return None
        shared = terms.keys() & counts.keys()
        return plain(sum((terms[item] * counts[item] for item in shared), self._zeros[position]))

    def totals(self, counts: Mapping[int, int]) -> tuple[int | float | None, ...]:
        return tuple(self.total(position, counts) for position in range(len(self._sums)))
