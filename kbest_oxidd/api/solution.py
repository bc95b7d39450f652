"""`Solution`: one set of items with its value."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..diagram.stream import bits_of
from ..model.encoding import Encoding
from ..model.numbers import Array
from ..model.program import Scale
from .inside.activities import Activities

_MOST_SHOWN = 20


class Decoder:
    """Turns (score, mask) into solutions. Bit j of a mask is `columns[j]`; all have the columns `sure`."""

    def __init__(
        self,
        columns: Array,
        sure: Array,
        names: tuple[Any, ...],
        scale: Scale,
        encoding: Encoding,
        activities: Activities,
    ) -> None:
        self._columns, self._sure = columns, sure
        self.names, self.scale, self.encoding, self.activities = names, scale, encoding, activities

    def __call__(self, score: int, mask: int) -> "Solution":
        return Solution(score, mask, self)

    def contents(self, mask: int) -> tuple[Array, Array | None]:
        """Return the indices of the items, and their counts unless every count is 1.

        Indices that come with counts ascend.
        """
        columns = np.concatenate((self._sure, self._columns[bits_of(mask)]))
        if self.encoding.plain:
            return columns, None
        counts = self.encoding.counts(columns)
        return counts.nonzero()[0], counts[counts != 0]


class Solution:
    """One set of items. Solutions come from searches and families.

    Iterating it gives the indices of its items, `len` counts them, and `in` takes an index or a name.

    >>> best = top_k(Knapsack([6, 5, 4], [3, 2, 2], 5, names=["tent", "stove", "lamp"]), 1)[0]
    >>> len(best), "tent" in best, 2 in best, best.weight, best.mask.tolist()
    (2, True, False, 5, [True, True, False])
    """

    __slots__ = ("_decoder", "_items", "_mask", "_score")

    def __init__(self, score: int, mask: int, decoder: Decoder) -> None:
        # The items are spelled out only when asked for: that may take longer than finding them.
        self._score, self._mask, self._decoder = score, mask, decoder
        self._items: tuple[int, ...] | None = None

    @property
    def value(self) -> int | float:
        """The sum of the values: an int for integer input, else the float nearest the exact sum."""
        return self._decoder.scale.value(self._score)

    @property
    def items(self) -> tuple[int, ...]:
        """The indices of the items, ascending. An item is here once, whatever its count."""
        if self._items is None:
            self._items = tuple(np.sort(contents_of(self)[0]).tolist())
        return self._items

    @property
    def names(self) -> tuple[Any, ...]:
        """The names of the items, in the order of `items`."""
        return tuple(map(self._decoder.names.__getitem__, self.items))

    @property
    def quantities(self) -> dict[Any, int]:
        """The count of each chosen item, by name. Without quantities, every count is 1."""
        return dict(zip(self.names, counts_of(self).values()))

    @property
    def totals(self) -> tuple[int | float | None, ...]:
        """The sum of each `Linear` and `Choose` of the problem, in the order of its constraints.

        Any other constraint has None, and so has a sum that depends on a hidden item.
        """
        return self._decoder.activities.totals(counts_of(self))

    @property
    def weight(self) -> int | float:
        """The sum of the weights, for a `Knapsack` and for what `where` makes of one."""
        activities = self._decoder.activities
        if not activities.has_weight or (weight := activities.total(0, counts_of(self))) is None:
            raise AttributeError(
                "only a solution of a Knapsack has a weight; totals has the sum of each constraint"
            )
        return weight

    @property
    def mask(self) -> Array:
        """A Boolean array that marks the chosen items, as in ``frame[solution.mask]``."""
        mask = np.zeros(len(self._decoder.names), dtype=bool)
        mask[contents_of(self)[0]] = True
        return mask

    def __len__(self) -> int:
        return len(self.items)

    def __bool__(self) -> bool:
        """The empty set is a solution too, so that ``if solution`` tells a solution from None."""
        return True

    def __contains__(self, item: object) -> bool:
        index = self._decoder.activities.items.named_index(item)
        return (item if index is None else index) in self.items

    def __iter__(self) -> Iterator[int]:
        return iter(self.items)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Solution):
            return NotImplemented
        return (self.value, counts_of(self)) == (other.value, counts_of(other))

    def __hash__(self) -> int:
        return hash((self.value, self.items))

    def __repr__(self) -> str:
        if self._decoder.encoding.plain:
            field, shown = ("names", self.names) if self.names != self.items else ("items", self.items)
            listed = repr(shown[:_MOST_SHOWN])
        else:
            field, listed = "quantities", repr(dict(islice(self.quantities.items(), _MOST_SHOWN)))
        if (rest := len(self.items) - _MOST_SHOWN) > 0:
            listed = f"{listed[:-1]}, ... {rest:,} more{listed[-1]}"
        return f"Solution(value={self.value!r}, {field}={listed})"


def contents_of(solution: Solution) -> tuple[Array, Array | None]:
    """Return what `Decoder.contents` does, which is quicker than `items` and `quantities`."""
    return solution._decoder.contents(solution._mask)


def counts_of(solution: Solution) -> dict[int, int]:
    """Return the count of each chosen item by ascending index."""
    indices, counts = (None, None) if solution._decoder.encoding.plain else contents_of(solution)
    if indices is None or counts is None:
        return dict.fromkeys(solution.items, 1)
    return dict(zip(indices.tolist(), counts.tolist()))
