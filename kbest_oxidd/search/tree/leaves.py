"""The exact test of fully decided subproblems, against what the system rounds off or does not know."""

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array
from ..sweeps import Sweeper
from .pool import keys_of
from .system import System, is_exact


class Judge:
    def __init__(self, sweeper: Sweeper) -> None:
        self._sweeper, self._program = sweeper, sweeper.program
        self._rounded = [row for row in self._program.rows if not is_exact(row.coefficients)]

    def solutions(self, system: System, leaves: Array, floor: int, budget: Budget) -> list[tuple[bytes, int]]:
        """Return the key and the score of the solutions among `leaves` that score `floor` or more.

        `leaves` has a row of decisions for each set, and all of them meet the system.
        """
        scores = leaves @ self._program.scores[system.levels] + system.offset
        good = (scores >= floor).nonzero()[0]
        budget.check(2 * len(good) * len(system.decided))
        sets = (system.decided == 1)[None].repeat(len(good), axis=0)
        sets[:, system.levels] = leaves[good]
        meets = np.ones(len(good), dtype=bool)
        for columns, coefficients, limit in self._rounded:
            budget.check()
            meets &= sets[:, columns] @ coefficients <= limit
        sets = sets[:, : self._program.visible]
        meets[meets] = self._sweeper.accepts(sets[meets], budget)
        return list(zip(keys_of(sets[meets]), scores[good[meets]].tolist()))
