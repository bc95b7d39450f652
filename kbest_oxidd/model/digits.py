"""`Digits`: how the levels of a diagram add up to the counts of the decisions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .encoding import Encoding, Pattern
from .numbers import Array, integer_type


@dataclass(frozen=True, eq=False)
class Digits:
    """Level j is column `order[j]` of `encoding`. No solution has the columns that are not listed."""

    encoding: Encoding
    order: Array

    @cached_property
    def _position(self) -> dict[int, int]:
        return {column: j for j, column in enumerate(self.order.tolist())}

    @cached_property
    def item_of(self) -> Array:
        """The item of each level."""
        return np.array(self.encoding.item_of, dtype=np.intp)[self.order]

    @cached_property
    def units_of(self) -> Array:
        """The units of each level, in a dtype that holds any distance."""
        return np.array(self.encoding.units, dtype=self.least.dtype)[self.order]

    @cached_property
    def least(self) -> Array:
        """The count of each item in the set that has no level."""
        least = [0] * self.encoding.items
        for item, (floor, _) in self.encoding.ranges.items():
            least[item] = floor
        return np.array(least, dtype=integer_type(2 * (sum(map(abs, least)) + sum(self.encoding.units))))

    def units(self, item: int) -> dict[int, int]:
        """Return the units of each of the item's levels."""
        columns = (column for column in self.encoding.columns(item) if column in self._position)
        return {self._position[column]: self.encoding.units[column] for column in columns}

    def absence(self, item: int) -> Pattern | None:
        """Return how a set without the item decides its levels, or None if every set has the item."""
        zero = self.encoding.spelling(item, 0)
        if zero is None or any(taken and column not in self._position for column, taken in zero.items()):
            return None
        return {self._position[column]: taken for column, taken in zero.items() if column in self._position}

    def counts(self, levels: Array) -> Array:
        """Return the count of each item in the set that has these levels."""
        counts = self.least.copy()
        np.add.at(counts, self.item_of[levels], self.units_of[levels])
        return counts

    def spelt(self, counts: Array) -> tuple[Array, Array]:
        """Return the levels, as Booleans, for each row of counts in range. Mark the rows that fit them."""
        encoding = self.encoding
        sets = np.zeros((len(counts), len(encoding)), dtype=bool)
        sets[:, : encoding.items] = counts != 0
        for item, (least, _) in encoding.ranges.items():
            (*low, last), above = encoding.columns(item), counts[:, item] - least
            sets[:, last] = above >= 1 << len(low)  # a count takes its last column only where it must
            rest = np.where(sets[:, last], above.astype(object) - encoding.units[last], above)
            sets[:, low] = rest[:, None] >> np.arange(len(low)) & 1
        return sets[:, self.order], sets.sum(axis=1) == sets[:, self.order].sum(axis=1)
