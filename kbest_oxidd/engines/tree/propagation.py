"""Decide what single rows force, for a batch of subproblems at a time. All sums are exact; see `system`."""

from typing import NamedTuple

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from .system import System

_ROW_KEY = 2.0**35  # more than any coefficient
_MOST_STEPS = 128  # for one row; a room between two steps bars only what the larger does


class Propagated(NamedTuple):
    """For each subproblem: whether it may have a solution, and what has become of each range."""

    alive: Array
    idle: Array  # the free columns cannot break it
    spent: Array  # it has no free column


class Propagator:
    """The room of a range's high side is that side less the least that it can still sum to.

    A free column whose coefficient is larger than the room must take the value that keeps the sum low.
    The low side is alike.
    """

    def __init__(self, system: System, budget: Budget) -> None:
        matrix, low, high = system.ranges
        budget.check(40 * matrix.size)
        sizes = abs(matrix)
        # Sums below 2**24 are exact in the shorter type, which is twice as quick.
        self._type = np.float32 if sizes.sum(axis=1).max(initial=0) < 1 << 22 else np.float64
        self._matrix, self._sizes = matrix.T.astype(self._type), sizes.T.astype(self._type)
        self._low, self._high = low.astype(self._type), high.astype(self._type)
        unit = sizes.max(axis=1, initial=0) <= 1
        self._unit = (matrix * unit[:, None]).astype(np.float32) if unit.any() else None

        # For each side of the other ranges and some amounts of room: what that or less bars, as bits.
        self._highs, self._lows = (~unit).nonzero()[0], (~unit & np.isfinite(low)).nonzero()[0]
        keys, barred = [], []
        for place, row in enumerate((*matrix[self._highs], *-matrix[self._lows])):
            steps = np.array(sorted(set(abs(row[row != 0]).tolist()))) - 1
            steps = np.append(steps[:: len(steps) // _MOST_STEPS + 1], _ROW_KEY - 1)
            budget.check(3 * len(steps) * len(row))
            keys.append(place * _ROW_KEY + steps)
            barred.append(np.packbits(np.append(row, -row) > steps[:, None], axis=1))
        if keys:
            self._keys, bits = np.concatenate(keys), np.concatenate(barred)
            self._barred = np.pad(bits, ((0, 0), (0, -bits.shape[1] % 8))).view(np.uint64)

    def run(self, decisions: Array, passes: int, budget: Budget) -> Propagated:
        """Decide more in place, for at most so many passes. A set with no free column is tested in full."""
        at, part, shape = np.arange(len(decisions)), decisions, (len(decisions), len(self._low))
        result = Propagated(np.ones(len(decisions), dtype=bool), *np.empty((2, *shape), dtype=bool))
        for turn in range(passes + 1):
            budget.check()
            free = part == FREE
            spread = free.astype(self._type) @ self._sizes
            # Twice the middle of the sums that can still be made, where a free column counts a half.
            middle = (2 * part + 3 * free.view(np.int8)).astype(self._type) @ self._matrix
            least = (middle - spread) / 2
            above, below = self._high - least, least + spread - self._low
            room = np.minimum(above, below)
            result.alive[at] = holds = ~(room < 0).any(axis=1)
            result.idle[at], result.spent[at] = spread <= room, spread == 0
            if turn == passes:
                break
            not_1, not_0 = self._bars(above, below, decisions.shape[1])
            # Should both values be barred, the one that is chosen is found to break a row in the next pass.
            step = ((not_1 | not_0) & free).view(np.int8) + (not_0 & free).view(np.int8)
            changed = (step.any(axis=1) & holds).nonzero()[0]
            if not len(changed):
                break
            at, part = at[changed], part[changed] + step[changed]
            decisions[at] = part
        return result

    def _bars(self, above: Array, below: Array, n: int) -> tuple[Array, Array]:
        """Mark, for each subproblem, columns that cannot be 1, and columns that cannot be 0."""
        not_1, not_0 = np.zeros((2, len(above), n), dtype=bool)
        if self._unit is not None:
            # Pushes in both ways may cancel. That only leaves a hopeless subproblem to its relaxation.
            full = (above == 0).view(np.int8) - (below == 0).view(np.int8)
            pushes = full.astype(np.float32) @ self._unit
            not_1, not_0 = pushes > 0, pushes < 0
        if len(self._highs):
            rooms = (
                np.concatenate((above.T[self._highs], below.T[self._lows]))
                .astype(float)
                .clip(0, _ROW_KEY - 1)
            )
            places = self._keys.searchsorted(rooms + _ROW_KEY * np.arange(len(rooms))[:, None])
            bits = np.bitwise_or.reduce(self._barred.take(places, axis=0))
            barred = np.unpackbits(bits.view(np.uint8), axis=1, count=2 * n).view(bool)
            not_1, not_0 = not_1 | barred[:, :n], not_0 | barred[:, n:]
        return not_1, not_0
