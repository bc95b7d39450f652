"""The system that a round of the search starts from: tightened, cut, and narrowed by its threshold."""

import numpy as np

from ...effort import batches, settings
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from ..bounds.duals import Duals, restricted
from ..protocol import Unfit
from . import cuts
from .propagation import Propagator
from .system import System
from .tableaus import Relaxed

_ADVICE = "it has too many rows and columns for the library's own branch and bound"


class Root:
    """A `system` that allows every solution that scores `floor` or more. None scores above `top`."""

    def __init__(self, duals: Duals, floor: int, budget: Budget) -> None:
        assert duals.rows is not None
        self.floor, decided = floor, duals.decisions(floor)
        self._first_duals = duals
        rows = restricted(duals.rows, decided)
        entries = len(rows) * int(np.count_nonzero(decided == FREE))
        if entries > settings.current().most_dense_entries:
            raise Unfit(_ADVICE)
        budget.check(8 * entries)
        system = System.of(duals.scores, decided, rows)
        budget.check(60 * entries)
        system = cuts.tightened(system)
        budget.check(60 * entries)
        conflicts = cuts.Conflicts(system, budget)
        self.system, self._duals = _with_cuts(conflicts.merged(system, budget), conflicts, budget)
        bound = self._bounded(floor)[0]
        self.top = max(floor - 1, self.system.ceiling(max(bound, self.system.least_bound(floor) - 1)))

    def _bounded(self, floor: int) -> tuple[float, Array]:
        everything = np.full((1, len(self.system.levels)), FREE, dtype=np.int8)
        bounds, decisions = self.system.bounded(self._duals[None], everything, self.system.least_bound(floor))
        return bounds[0], decisions[0]

    def reduced_costs(self) -> Array:
        """Return about what deciding each column against the relaxation costs, in the system's scores."""
        return abs(self.system.scores - self._duals @ self.system.ranges.matrix)

    def narrowed(self, floor: int, budget: Budget) -> System:
        """Return a smaller system for a higher floor."""
        budget.check(60 * self.system.matrix.size)
        # The first duals lie amid the optimal ones, and so decide many columns that a vertex leaves free.
        own = self._bounded(floor)[1]
        decisions = np.where(own == FREE, self._first_duals.decisions(floor)[self.system.levels], own)[None]
        system = self.system.held_tight(self._duals, self.system.least_bound(floor))
        Propagator(system, budget).run(decisions, 2 * settings.current().propagation_passes, budget)
        budget.check(60 * system.matrix.size)
        return cuts.tightened(system.restricted(decisions[0]))


def _with_cuts(system: System, conflicts: cuts.Conflicts, budget: Budget) -> tuple[System, Array]:
    """Return the system with the cuts that lower its bound, and the dual of each of its ranges."""
    lp = Relaxed(system)
    if not lp.rows or not lp.columns:
        return system, np.zeros(lp.rows)
    sizes, rooms = cuts.knapsacks(system)
    weighted = sizes.max(axis=1) > 1
    highs, values = lp.highs(), []
    matrix, limits = np.zeros((0, lp.columns)), np.zeros(0)
    while highs.solve(budget):
        point = highs.solution()[0]
        values.append(point @ lp.scores)
        if batches.stops_cutting(values):
            break
        found = (
            conflicts.cuts(point, budget),
            cuts.cover_cuts(sizes[weighted], rooms[weighted], point, budget),
        )
        rows, row_limits = (np.concatenate(parts) for parts in zip(*found))
        if not len(rows):
            break
        highs.add_dense_rows(np.full(len(rows), -np.inf), row_limits, rows)
        matrix, limits = np.vstack((matrix, rows)), np.append(limits, row_limits)
    scaled = highs.solution()[1] * lp.unit
    kept = (scaled[lp.rows :] > 1e-9 * lp.unit) & batches.cuts_pay(values, system.ranges.matrix)
    # Duals by row, since a cut may pair up with a row and so change the ranges.
    by_row = np.append(np.zeros(len(system.limits)), scaled[lp.rows :][kept])
    duals = scaled[: lp.rows] / lp.row_units
    if len(limits) and not kept.any() and (highs := lp.highs()).solve(budget):
        duals = highs.solution()[1] * lp.unit / lp.row_units
    by_row[system.pairs[0]] = duals
    system = system.with_rows(
        np.vstack((system.matrix, matrix[kept])), np.append(system.limits, limits[kept])
    )
    first, second = system.pairs
    return system, by_row[first] - by_row[second] * (first != second)
