"""Unite sets that become known one at a time, each made by flipping levels of one that is near."""

from collections.abc import Sequence

from oxidd.zbdd import ZBDDFunction

from .store import Store

_MOST_KEPT = 1 << 13


class Flipper:
    """Adds sets that differ from the set `near` only at `levels`, which are listed from the deepest up.

    A set is given by its flips: bit j is set if it differs at levels[j]. Flipping a level rebuilds only
    the nodes above it, so the deepest goes first, and sets with the same deeper flips share that work.
    """

    def __init__(self, store: Store, near: Sequence[int], levels: Sequence[int]) -> None:
        self._store, self._near = store, store.single(near)
        self._variables = [store.variable_at[level] for level in levels]
        self._flipped, self._unions = {0: self._near}, 0

    def unite(self, zdd: ZBDDFunction, flips: int) -> ZBDDFunction:
        if not self._unions % 64:
            self._store.tidy()
        self._unions += 1
        return self._store.apply(self._unite, zdd, flips)

    def _unite(self, zdd: ZBDDFunction, flips: int) -> ZBDDFunction:
        # Put back only on success, so that a full store is rid of them before the next try.
        flipped, self._flipped, missing = self._flipped, {0: self._near}, []
        while (one := flipped.get(flips)) is None:
            highest = flips.bit_length() - 1
            missing.append((flips, highest))
            flips ^= 1 << highest
        for flips, highest in reversed(missing):
            flipped[flips] = one = one.change(self._variables[highest])
        zdd |= one
        if len(flipped) <= _MOST_KEPT:
            self._flipped = flipped
        return zdd
