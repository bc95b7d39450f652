"""How counts of items are spelt in 0/1 columns, so that each vector of counts is exactly one set.

An item that runs from `least` to `most` has columns worth 1, 2, 4, ... units, the last cut down so that
they sum to `most - least`. Its count is `least` plus the units taken. Every choice of columns is then a
count in range, so a relaxation loses nothing by ignoring that some counts have two spellings. Of those
two, the one without the last column is the right one.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .numbers import MAX_ITEMS, Array, integer_array, integer_type

Range: TypeAlias = tuple[int, int]  # the least and the most of an item
Pattern: TypeAlias = dict[int, bool]  # for some columns, whether they are taken
BINARY: Range = (0, 1)


def units_for(span: int) -> list[int]:
    """Return the fewest numbers whose subsets sum to each of 0 to `span`, and to nothing else."""
    powers = [1 << bit for bit in range(span.bit_length() - 1)]
    return [*powers, span - sum(powers)] if span else []


class Encoding:
    """Column j stands for `units[j]` of item `item_of[j]`.

    Column i is the first of item i, and the further columns follow, item by item. `ranges` has the items
    that do not run from 0 to 1. Where there is none, the encoding is `plain`: the columns are the items.
    """

    def __init__(self, items: int, ranges: Mapping[int, Range], most_columns: float = MAX_ITEMS) -> None:
        self.items = items
        self.ranges = {item: each for item, each in sorted(ranges.items()) if each != BINARY}
        self.plain = not self.ranges
        size = items + sum((most - least).bit_length() - 1 for least, most in self.ranges.values())
        if size > most_columns:
            raise ValueError(f"quantities need {size:,} variables, which is past the limit of {MAX_ITEMS:,}")
        self.item_of, self.units = list(range(items)), [1] * items
        self._columns: dict[int, list[int]] = {}
        for item, (least, most) in self.ranges.items():
            further = units_for(most - least)[1:]
            self._columns[item] = [item, *range(len(self), len(self) + len(further))]
            self.item_of += [item] * len(further)
            self.units += further

    def __len__(self) -> int:
        return len(self.units)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Encoding) and (self.items, self.ranges) == (other.items, other.ranges)

    def range(self, item: int) -> Range:
        return self.ranges.get(item, BINARY)

    def columns(self, item: int) -> list[int]:
        return self._columns.get(item) or [item]

    def spelling(self, item: int, count: int) -> Pattern | None:
        """Return how the item's columns spell `count`, or None if it is out of range."""
        least, most = self.range(item)
        if not least <= count <= most:
            return None
        *low, last = self.columns(item)
        needs_last = count - least >= 1 << len(low)
        rest = count - least - (self.units[last] if needs_last else 0)
        return {column: bool(rest >> bit & 1) for bit, column in enumerate(low)} | {last: needs_last}

    def spelt(self, counts: Mapping[int, int]) -> list[int] | None:
        """Return the columns of the set with these counts and none of the other items, if there is one."""
        if self.plain and set(counts.values()) <= {1}:
            return list(counts)
        columns = []
        for item in counts.keys() | self._shifted:
            if (pattern := self.spelling(item, counts.get(item, 0))) is None:
                return None
            columns += [column for column, taken in pattern.items() if taken]
        return columns

    def overlaps(self) -> Iterator[tuple[list[int], int, int]]:
        """Yield (low, last, floor): the column `last` is taken only with `floor` units or more of `low`."""
        for *low, last in self._columns.values():
            if floor := (1 << len(low)) - self.units[last]:
                yield low, last, floor

    def misspellings(self) -> Iterator[Pattern]:
        """Yield patterns such that a set is spelt wrongly exactly if it matches one."""
        for low, last, floor in self.overlaps():
            above = {last: True}
            for bit, column in reversed(list(enumerate(low))):
                if floor >> bit & 1:
                    yield above | {column: False}
                above[column] = bool(floor >> bit & 1)

    def gathered(self, order: Array, moved: Array) -> Array:
        """Return `order` with the columns that `moved` marks just above the first column of their item.

        Between an item's columns, a diagram must remember its count so far. If many items were open at
        once, those memories would multiply.
        """
        place = np.argsort(order)
        place = np.where(moved, place[self._arrays[1]], place)
        return np.lexsort((-np.arange(len(order)), place))

    def counts(self, columns: Array) -> Array:
        """Return the count of each item in the set that has these columns."""
        least, item_of, units = self._arrays
        counts = least.copy()
        np.add.at(counts, item_of[columns], units[columns])
        return counts

    @property
    def count_type(self) -> Any:
        """The smallest kind of dtype that holds every count."""
        return bool if self.plain else self._arrays[0].dtype

    @cached_property
    def _shifted(self) -> set[int]:
        """The items for which taking no column does not mean a count of 0."""
        return {item for item, (least, _) in self.ranges.items() if least}

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        dtype = integer_type(max((abs(end) for each in self.ranges.values() for end in each), default=1))
        least = np.array([self.range(item)[0] for item in range(self.items)], dtype=dtype)
        return least, np.array(self.item_of, dtype=np.intp), integer_array(self.units).astype(dtype)
