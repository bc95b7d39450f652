"""The linear relaxation of a system, and its simplex tableaus.

This file and `simplex` work in floating point and only propose: duals, which `System.bounded` checks,
and points, which guide the branching. An error here can slow the search, but not change its answer.

The variables are the columns, then the sum of each range, then one that pads arrays and has no bounds.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array
from ..highs.calls import Lp
from .system import System


class Tableaus(NamedTuple):
    """A dense tableau for each of some subproblems. All arrays but `entries` have a row for each.

    Subproblem s gains `entries[starts[s] + i * strides[s] + j]` in `basic[s, i]` for a unit of
    `nonbasic[s, j]`. Tableaus differ in size, and what is read for the padding variable means nothing.
    """

    entries: Array
    starts: Array
    strides: Array
    objective: Array
    basic: Array
    basic_values: Array
    norms: Array  # the squared length of each row, over the variables that can move
    nonbasic: Array
    nonbasic_values: Array
    costs: Array  # what the objective gains for a unit of each nonbasic variable

    @property
    def size(self) -> int:
        """The mean number of entries."""
        return len(self.entries) // len(self.starts)


class Relaxed:
    """A system with its columns free to lie between 0 and 1, scaled so that no number is above 1."""

    def __init__(self, system: System) -> None:
        matrix, low, high = system.ranges
        self.rows, self.columns = matrix.shape
        self.padding = self.columns + self.rows
        self.row_units = np.maximum(abs(matrix).max(axis=1, initial=0), 1)
        self.unit = float(abs(system.scores).max(initial=1))
        self.matrix = matrix / self.row_units[:, None]
        self.low, self.high = low / self.row_units, high / self.row_units
        # Tiny, unrelated additions to the scores keep ties among reduced costs from stalling the method.
        # They are larger for the top levels, so that of tied solutions an early one tends to be found.
        places = np.arange(self.columns)
        noise = (1 - places / max(self.columns, 1)) ** 4 + 0.05 * (places**2 * 0.6180339887 % 1)
        noise *= 2e-2 / self.unit / max(self.columns, 1) + 1e-9
        self.scores = system.scores / self.unit + noise
        self.margin = 1.5 * float(abs(noise).sum()) + 1e-8  # how far below a bound to go before trusting it

    def bounds(self, decisions: Array) -> tuple[Array, Array]:
        """Return the lower and the upper bound of each variable, for each row of decisions."""
        low, high = np.empty((2, len(decisions), self.padding + 1))
        low[:, : self.columns], high[:, : self.columns] = decisions == 1, decisions != 0
        low[:, self.columns : -1], high[:, self.columns : -1] = self.low, self.high
        low[:, -1], high[:, -1] = -np.inf, np.inf
        return low, high

    def has_drifted(self, objective: Array, bounds: Array, least: float) -> Array:
        """Mark the subproblems whose tableaus promised a far lower bound than their duals proved."""
        return ~(bounds - objective <= 0.1 * (bounds - least) + 2 * self.margin * self.unit) | (
            objective < least - self.margin * self.unit
        )

    def highs(self) -> Lp:
        highs = Lp(-self.scores, np.ones(self.columns), dual_feasibility_tolerance=1e-9)
        highs.add_dense_rows(self.low, self.high, self.matrix)
        return highs

    def first_tableau(self, budget: Budget) -> Tableaus:
        """Return the tableau of HiGHS's optimum or, if it has none, that of the best set under no rows."""
        if self.rows and self.columns and (highs := self.highs()).solve(budget):
            budget.check(80 * self.matrix.size)
            with suppress(np.linalg.LinAlgError):
                return self._tableau(*highs.basis(), highs.solution()[0])
        none = np.zeros(0, dtype=np.intp)
        return self._tableau(none, none, (self.scores > 0).astype(float))

    def _tableau(self, basic_columns: Array, tight_rows: Array, point: Array) -> Tableaus:
        """Return the tableau of a basis, in which as many columns are basic as rows are tight."""
        loose_rows = np.delete(np.arange(self.rows), tight_rows)
        others = np.delete(np.arange(self.columns), basic_columns)
        tight = self.matrix[tight_rows]
        solved = np.linalg.solve(
            tight[:, basic_columns], np.concatenate((-tight[:, others], np.eye(len(tight))), axis=1)
        )
        rest = np.vstack((self.matrix[loose_rows], self.scores))
        derived = rest[:, basic_columns] @ solved
        derived[:, : len(others)] += rest[:, others]
        entries, costs = np.vstack((solved, derived[:-1])), derived[-1]
        values = np.concatenate((point[others], tight @ point))
        basic = np.concatenate((basic_columns, self.columns + loose_rows))
        nonbasic = np.concatenate((others, self.columns + tight_rows))
        norms = (entries**2).sum(axis=1)
        parts = 0, self.columns, costs @ values, basic, (entries @ values), norms, nonbasic, values, costs
        return Tableaus(np.append(entries, np.zeros(self.columns + 1)), *(np.array([part]) for part in parts))

    def gathered(self, sources: Sequence[tuple[Tableaus, Array]]) -> Tableaus:
        """Return the tableaus at some indices of each source. All but the entries are copies."""
        counts = [len(at) for _, at in sources]
        sizes = np.cumsum([0, *(len(source.entries) for source, _ in sources)])
        m = max(1, *(source.basic.shape[1] for source, _ in sources))
        n = max(1, *(source.nonbasic.shape[1] for source, _ in sources))
        if len(sources) == 1 and sources[0][0].basic.shape[1] and sources[0][0].nonbasic.shape[1]:
            ((source, at),) = sources
            return Tableaus(source.entries, *(part.take(at, axis=0) for part in source[1:]))
        count = sum(counts)
        result = Tableaus(
            entries=np.concatenate([*(source.entries for source, _ in sources), np.zeros(n)]),
            starts=np.zeros(count, dtype=np.intp),
            strides=np.zeros(count, dtype=np.intp),
            objective=np.zeros(count),
            basic=np.full((count, m), self.padding),
            basic_values=np.zeros((count, m)),
            norms=np.zeros((count, m)),
            nonbasic=np.full((count, n), self.padding),
            nonbasic_values=np.zeros((count, n)),
            costs=np.zeros((count, n)),
        )
        start = 0
        for source, at in sources:
            for whole, part in zip(result[1:], source[1:]):
                whole[(slice(start, start + len(at)), *map(slice, part.shape[1:]))] = part.take(at, axis=0)
            start += len(at)
        result.starts[:] += sizes[:-1].repeat(counts)
        return result
