"""Decide what single rows force, for a batch of subproblems at a time. All sums are exact; see `system`."""

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from .system import System

_ROW_KEY = 2.0**35  # more than any room in a row


class Propagator:
    """A row's room is its limit less the least that it can still sum to.

    A free column whose coefficient is larger than the room must take the value that keeps the sum low.
    """

    def __init__(self, system: System) -> None:
        matrix, n = system.matrix, len(system.levels)
        self._system, sizes = system, abs(matrix)
        exact_type = np.float32 if sizes.sum(axis=1).max(initial=0) < 1 << 22 else np.float64
        self._signed = bool((matrix < 0).any())
        # What each column takes of each row's room by being 1, and then by being 0.
        uses = np.concatenate((np.maximum(matrix, 0), np.maximum(-matrix, 0)), axis=1)
        self._uses = uses.T[: 2 * n if self._signed else n].astype(exact_type)
        self._room = (system.limits + uses[:, n:].sum(axis=1)).astype(exact_type)
        self._sizes = sizes[system.pairs[0]].T.astype(exact_type)

        unit = sizes.max(axis=1, initial=0) <= 1
        self._unit, self._weighted = unit.nonzero()[0], (~unit).nonzero()[0]
        self._unit_uses = self._uses.T[unit].astype(np.float32)
        # For each weighted row and each size of coefficient, the values that a smaller room bars, as bits.
        keys, barred = [], []
        for place, row in enumerate(self._uses.T[~unit]):
            steps = np.unique(np.append(row, 0))
            keys.append(place * _ROW_KEY + steps.astype(float))
            barred.append(np.packbits(row > steps[:, None], axis=1))
        if keys:
            self._keys, bits = np.concatenate(keys), np.concatenate(barred)
            self._barred = np.pad(bits, ((0, 0), (0, -bits.shape[1] % 8))).view(np.uint64)

    def run(self, decisions: Array, passes: int, budget: Budget) -> tuple[Array, Array]:
        """Decide more in place. Return which subproblems may have a solution, and the room of each row."""
        n, at = decisions.shape[1], np.arange(len(decisions))
        alive, rooms = np.ones(len(decisions), dtype=bool), np.empty((0, 0))
        part = decisions
        for turn in range(passes + 1):
            budget.check()
            values = np.concatenate((part == 1, part == 0), axis=1) if self._signed else part == 1
            room = self._room - values.astype(self._uses.dtype) @ self._uses
            if turn:
                rooms[at] = room
            else:
                rooms = room
            alive[at] = holds = room.min(axis=1, initial=0) >= 0
            if turn == passes:
                break
            barred, free = self._bars(room), part == FREE
            # Should both values be barred, the one that is chosen is found to break a row in the next pass.
            step = (barred[:, :n] & free).view(np.int8)
            if self._signed:
                step |= (barred[:, n:] & free & ~barred[:, :n]).view(np.int8) << 1
            changed = (step.any(axis=1) & holds).nonzero()[0]
            if not len(changed):
                break
            at, part = at[changed], part[changed] + step[changed]
            decisions[at] = part
        return alive, rooms

    def _bars(self, room: Array) -> Array:
        """Mark, for each subproblem, the columns that cannot be 1, and then those that cannot be 0."""
        barred = np.zeros((len(room), len(self._uses)), dtype=bool)
        if len(self._unit):
            barred = (room.take(self._unit, axis=1) == 0).astype(np.float32) @ self._unit_uses > 0
        if len(self._weighted):
            keys = np.maximum(room.T[self._weighted], 0) + _ROW_KEY * np.arange(len(self._weighted))[:, None]
            bits = np.bitwise_or.reduce(self._barred.take(self._keys.searchsorted(keys, "right") - 1, axis=0))
            barred |= np.unpackbits(bits.view(np.uint8), axis=1, count=len(self._uses)).view(bool)
        return barred

    def idle_ranges(self, decisions: Array, rooms: Array) -> tuple[Array, Array]:
        """Mark the ranges that the free columns cannot break, and those that have no free column."""
        first, second = self._system.pairs
        spread = (decisions == FREE).astype(self._sizes.dtype) @ self._sizes
        return spread <= np.minimum(rooms.take(first, axis=1), rooms.take(second, axis=1)), spread == 0
