"""Chooses the levels of a new manager for a problem whose ties may be countless.

If a short search in the usual order proves no solution, the columns that a known optimum takes go on top. The
first ties then agree with it on nearly all of them, and only a tiny subproblem is left. The order decides
which ties come first, so it must depend on the problem alone: both searches end by work, never by the clock,
and the optimum comes from HiGHS, which every install has.
"""

import math
from dataclasses import replace

import numpy as np

from ..effort import settings, solvers
from ..engines.cpsat.engine import has_logic
from ..engines.highs.proposing import Proposer
from ..engines.highs.solving import fits
from ..engines.known import Candidate
from ..engines.pool import Pool
from ..engines.task import Task
from ..limits.budget import Budget
from ..model.model import LinearRow, Model, unchecked
from ..model.numbers import Array
from .planner import Planner


class Opening:
    """What choosing the order has shown of `task`, whose levels are the columns of its encoding.

    No solution scores above `ceiling`.
    """

    def __init__(self, task: Task) -> None:
        self._task, self.ceiling, self.has_stalled = task, task.extremes[1], False
        self._points = np.zeros((0, len(task.model)), dtype=np.int64)  # the solutions that HiGHS has found
        self._quick: tuple[Array, Planner] | None = None

    def order(self, usual: Array, budget: Budget) -> Array:
        """Return the columns from the top level down."""
        task, model, duals = self._task, self._task.model, self._task.duals(budget)
        if duals.rows is None or duals.priced < settings.current().least_rows:
            return usual
        self.ceiling, is_logical = min(self.ceiling, duals.top), has_logic(task, budget)
        work = solvers.quick_work(is_logical, solvers.has_equal_costs(duals.scores))
        if work is None or not fits(model):
            return usual
        if not self.has_stalled and self._gets_on(usual, work, is_logical, budget):
            return usual
        self.has_stalled, self._points = True, self._points[:0]
        bound = self._propose(model, budget)
        if len(self._points) and 1 - 1e-6 < bound - (best := int(task.scores_of(self._points[-1]))) < 2:
            # One step is in doubt, such as one bin less. HiGHS finds that far sooner if it must.
            better = model.extended([LinearRow(model.gains, best + 1 - model.constant, None)])
            self._propose(replace(better, values=[0] * len(model)), budget)
        if not len(self._points):
            return usual
        return _following(task.sets_of(self._points[-1:], budget)[0][0], usual, task)

    def _propose(self, model: Model, budget: Budget) -> float:
        """Keep the solutions that HiGHS finds, even if it is stopped. Return the bound that it believes."""
        mip = Proposer(model, budget)
        try:
            mip.search(solvers.gives_up, budget)
        finally:
            proposals = mip.proposals()
            checked = proposals[self._task.checker.meets(proposals, unchecked)]
            self._points = np.concatenate((self._points, checked))
        return mip.bound

    def _gets_on(self, usual: Array, work: int, is_logical: bool, budget: Budget) -> bool:
        """Tell whether a short search in the usual order gets somewhere. If so, a query may go on with it."""
        planner = Planner(self._task.reordered(usual))
        with budget.impartial(solvers.QUICK_MEMORY):
            _seek_a_solution(planner, work, budget)
            if not planner.prefix.count and solvers.are_scarce(len(planner.incumbents(solvers.SCARCE + 1))):
                _seek_a_solution(planner, 2 * work, budget)
        count, ceiling, _, _ = planner.prefix
        if not count and ceiling is not None:
            # Without logic, a bound that is falling and that no solution has reached is ordinary progress.
            has_reached = any(each.score == ceiling for each in planner.incumbents(1))
            if is_logical or has_reached or ceiling == self._task.duals(budget).top:
                self.ceiling = min(self.ceiling, ceiling)
                return False
        self._quick = usual, planner
        return True

    def candidates(self, most: int) -> list[Candidate]:
        """Return the best solutions so far."""
        pool = Pool(self._task)
        if len(self._points):
            pool.offer(self._points, Budget())
        return pool.candidates(pool.solutions_after(0, most))

    def begun(self, order: Array) -> Planner | None:
        """Hand over the search that was quick, if it has these levels."""
        quick, self._quick = self._quick, None
        return quick[1] if quick is not None and np.array_equal(quick[0], order) else None

    def planner(self, task: Task, budget: Budget) -> Planner:
        """Return a new search of the task in other levels, which knows what is known here."""
        planner = Planner(task.changed(stalls=True) if self.has_stalled else task)
        if self.has_stalled:
            planner.pool.offer(self._points, budget)
            planner.pool.lower_ceiling(self.ceiling)
        return planner


def _seek_a_solution(planner: Planner, work: int, budget: Budget) -> None:
    with budget.attempt(work):
        while not planner.prefix.count and planner.prefix.ceiling is not None:
            planner.grow(solvers.QUICK_COUNT, -math.inf, budget)


def _following(optimum: Array, usual: Array, task: Task) -> Array:
    """Return the order with the optimum's columns on top.

    The lowest of those are the first to be left open, so they should be the easiest to change: the columns
    that score nothing, and below them the digits of counts, from the highest to the lowest.
    """
    digits, scores = task.digits, task.level_scores
    units = np.where(np.bincount(digits.item_of)[digits.item_of] > 1, digits.units_of, 0).astype(float)
    taken, rest = usual[optimum[usual]], usual[~optimum[usual]]
    keys = -units[taken], units[taken] > 0, scores[taken] == 0
    return np.concatenate((taken[np.lexsort(keys)], rest))
