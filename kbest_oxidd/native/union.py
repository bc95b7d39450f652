"""Unite sets into a ZDD one at a time, rebuilding as little as possible."""

from collections.abc import Sequence
from functools import reduce

from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction

from .stack import fits_stack
from .store import Store

_MOST_KEPT = 1 << 13


class Uniter:
    """Adds sets that differ from the set `near` only at `levels`, which are listed from the deepest up.

    A set is given by its flips: bit j is set if it differs at levels[j]. Flipping a level rebuilds only
    the nodes above it, so the deepest goes first, and sets with the same deeper flips share that work.
    Above the highest level that `near` has among them, a flip makes just one node, and is not worth keeping.
    """

    def __init__(self, store: Store, near: Sequence[int], levels: Sequence[int]) -> None:
        self._store, self._near = store, store.single(near)
        self._variables = [store.variable_at[level] for level in levels]
        self._depth = len(store.variables)
        self._flipped = {0: self._near}
        self._until_tidy, taken = 0, set(near)
        self._kept = (1 << max((j + 1 for j, level in enumerate(levels) if level in taken), default=0)) - 1
        self._spelt: dict[int, tuple[int, ...]] = {}  # the variables of the other flips

    def unite(self, zdd: ZBDDFunction, flips: int) -> ZBDDFunction:
        if not self._until_tidy:
            self._until_tidy = 64
            if len(self._flipped) > _MOST_KEPT:
                self._flipped = {0: self._near}
            if len(self._spelt) > _MOST_KEPT:
                self._spelt = {}
            self._store.tidy()
        self._until_tidy -= 1
        if fits_stack(self._depth):
            try:
                return self._unite(zdd, flips)
            except DDMemoryError:
                pass
        return self._store.apply(self._unite_afresh, zdd, flips)

    def _unite_afresh(self, zdd: ZBDDFunction, flips: int) -> ZBDDFunction:
        self._flipped = {0: self._near}
        try:
            return self._unite(zdd, flips)
        finally:
            self._flipped = {0: self._near}

    def _unite(self, zdd: ZBDDFunction, flips: int) -> ZBDDFunction:
        deep = flips & self._kept
        if (one := self._flipped.get(deep)) is None:
            one = self._flip(deep)
        if (variables := self._spelt.get(flips ^ deep)) is None:
            variables = self._spell(flips ^ deep)
        return zdd | reduce(ZBDDFunction.change, variables, one)

    def _flip(self, flips: int) -> ZBDDFunction:
        flipped, missing = self._flipped, []
        while (one := flipped.get(flips)) is None:
            highest = flips.bit_length() - 1
            missing.append((flips, highest))
            flips ^= 1 << highest
        for flips, highest in reversed(missing):
            flipped[flips] = one = one.change(self._variables[highest])
        return one

    def _spell(self, flips: int) -> tuple[int, ...]:
        variables, left = [], flips
        while left:
            variables.append(self._variables[highest := left.bit_length() - 1])
            left ^= 1 << highest
        self._spelt[flips] = spelt = tuple(variables[::-1])
        return spelt
