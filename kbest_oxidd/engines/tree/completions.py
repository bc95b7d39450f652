"""Reads solutions off the relaxations, for problems in which only the best completion of a set counts."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.numbers import Array
from ...model.program import FREE
from .system import System


class Rounder:
    """Rounds points of a system. `integers` has, for each count, the units of the levels that spell it."""

    def __init__(self, system: System, integers: Sequence[Mapping[int, int]]) -> None:
        column_of = {level: column for column, level in enumerate(system.levels.tolist())}
        counts = [
            sorted(
                ((units, column_of[level]) for level, units in each.items() if level in column_of),
                reverse=True,
            )
            for each in integers
            if sum(each.values()) < 1 << 52
        ]
        # For each place from the largest: the counts that have a digit there, its units, and its column.
        self._places = [
            np.array([(i, *each[place]) for i, each in enumerate(counts) if place < len(each)]).T
            for place in range(max(map(len, counts), default=0))
        ]
        self._system, self._counts = system, len(counts)

    def solutions(self, decisions: Array, points: Array) -> Array:
        """Return those of the rounded points that meet the system.

        A count is rounded as a whole and spelt anew, since its digits can be fractions though it is none.
        """
        free = decisions == FREE
        sets, left = np.where(free, points > 0.5, decisions), np.full((len(free), self._counts), 0.5)
        for counts, units, columns in self._places:
            left[:, counts] += units * np.where(free[:, columns], points[:, columns], 0)
        for counts, units, columns in self._places:
            takes = free[:, columns] & (left[:, counts] >= units)
            sets[:, columns] = np.where(free[:, columns], takes, decisions[:, columns])
            left[:, counts] -= units * takes
        meets = (sets @ self._system.matrix.T <= self._system.limits).all(axis=1)
        return sets[meets].astype(decisions.dtype)
