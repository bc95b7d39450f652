"""`Solution`: one set of items with its value."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..diagram.stream import bits_of
from ..model.numbers import Array
from ..model.program import Scale


class Decoder:
    """Turns (score, mask) into solutions. Bit j of a mask is item `items[j]`; all have the items `sure`."""

    def __init__(self, items: Array, sure: Array, names: tuple[Any, ...], scale: Scale) -> None:
        self._items, self._sure, self.names, self.scale = items, sure, names, scale

    def __call__(self, score: int, mask: int) -> "Solution":
        return Solution(score, mask, self)

    def indices(self, mask: int) -> Array:
        return np.concatenate((self._sure, self._items[bits_of(mask)]))


class Solution:
    """One set of items. Iterating it gives their indices. Solutions come from searches and families."""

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
        """The indices of the items, ascending."""
        if self._items is None:
            self._items = tuple(np.sort(self._decoder.indices(self._mask)).tolist())
        return self._items

    @property
    def names(self) -> tuple[Any, ...]:
        """The names of the items, in the order of `items`."""
        return tuple(map(self._decoder.names.__getitem__, self.items))

    def __iter__(self) -> Iterator[int]:
        return iter(self.items)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Solution):
            return NotImplemented
        return (self.value, self.items) == (other.value, other.items)

    def __hash__(self) -> int:
        return hash((self.value, self.items))

    def __repr__(self) -> str:
        named = self.names != self.items
        shown = self.names if named else self.items
        listed = (
            repr(shown) if len(shown) <= 20 else f"{repr(shown[:20])[:-1]}, ... {len(shown) - 20:,} more)"
        )
        return f"Solution(value={self.value!r}, {'names' if named else 'items'}={listed})"


def indices_of(solution: Solution) -> Array:
    """Return the indices of a solution's items in any order, which is quicker than `items`."""
    return solution._decoder.indices(solution._mask)
