"""`Tallies`: how the columns of a question add up to the counts of the items."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.encoding import Encoding, Pattern
from ...model.numbers import Array, integer_type


@dataclass(frozen=True, eq=False)
class Tallies:
    """Column j of a question is column `order[j]` of `encoding`. No solution has the columns not listed.

    `ends` has, for some items, a count that no solution exceeds.
    """

    encoding: Encoding
    order: Array
    ends: Mapping[int, int]

    @cached_property
    def _position(self) -> dict[int, int]:
        return {column: j for j, column in enumerate(self.order.tolist())}

    @cached_property
    def item_of(self) -> Array:
        """The item of each column."""
        return np.array(self.encoding.item_of, dtype=np.intp)[self.order]

    @cached_property
    def units_of(self) -> Array:
        """The units of each column, in a dtype that holds any distance."""
        return np.array(self.encoding.units, dtype=self.least.dtype)[self.order]

    @cached_property
    def least(self) -> Array:
        """The count of each item in the set that has no column."""
        least = [self.encoding.range(item)[0] for item in range(self.encoding.items)]
        return np.array(least, dtype=integer_type(2 * (sum(map(abs, least)) + sum(self.encoding.units))))

    def units(self, item: int) -> dict[int, int]:
        """Return the units of each of the item's columns."""
        columns = (column for column in self.encoding.columns(item) if column in self._position)
        return {self._position[column]: self.encoding.units[column] for column in columns}

    def most(self, item: int) -> int:
        room = int(self.least[item]) + sum(self.units(item).values())
        return min(room, self.ends.get(item, room))

    def absence(self, item: int) -> Pattern | None:
        """Return how a set without the item decides its columns, or None if every set has the item."""
        zero = self.encoding.spelling(item, 0)
        if zero is None or any(taken and column not in self._position for column, taken in zero.items()):
            return None
        return {self._position[column]: taken for column, taken in zero.items() if column in self._position}

    def counts(self, columns: Array) -> Array:
        """Return the count of each item in the set that has these columns."""
        counts = self.least.copy()
        np.add.at(counts, self.item_of[columns], self.units_of[columns])
        return counts
