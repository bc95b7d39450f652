"""Chooses the levels of a new manager for a problem whose ties may be countless.

If a short search in the usual order proves no solution, the columns that a known optimum takes go on top. The
first ties then agree with it on nearly all of them, and only a tiny subproblem is left. The order decides
which ties come first, so it must depend on the problem alone: both searches end by work, never by the clock,
and the optimum comes from HiGHS, which every install has.
"""

import math

import numpy as np

from ..effort import solvers, turns
from ..engines.bounds.duals import Duals
from ..engines.cpsat.engine import has_logic
from ..engines.highs import Mip
from ..engines.integers import IntegerModel, fits
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import Program, meeting
from .planner import Planner


class Opening:
    """What choosing the order has shown of `program`, whose columns are not yet in any manager's levels.

    No solution scores above `ceiling`, and `solutions` has a Boolean row for each that HiGHS found.
    """

    def __init__(self, program: Program) -> None:
        self._program, self.ceiling = program, program.ceiling
        self.solutions = np.zeros((0, len(program.scores)), dtype=bool)
        self.has_stalled = False
        self._quick: tuple[Array, Planner] | None = None

    def order(self, usual: Array, duals: Duals, budget: Budget) -> Array:
        """Return the visible columns from the top level down."""
        program = self._program
        if len(duals.rows or ()) < turns.LEAST_ROWS:
            return usual
        self.ceiling = min(self.ceiling, duals.top)
        is_logical = has_logic(program, duals)
        work = solvers.quick_work(is_logical, solvers.has_equal_costs(program.scores))
        if work is None or not fits(program):
            return usual
        if not self.has_stalled and self._gets_on(usual, duals, work, is_logical, budget):
            return usual
        self.has_stalled, self.solutions = True, self.solutions[:0]
        model = IntegerModel(program, duals.decided, False, budget)
        bound = self._propose(model, budget)
        if len(self.solutions) and 1 - 1e-6 < bound - (best := int(self.solutions[-1] @ program.scores)) < 2:
            # One step is in doubt, such as one bin less. HiGHS finds that far sooner if it must.
            model.require_score(best + 1)
            self._propose(model, budget)
        return _following(self.solutions[-1], usual, program) if len(self.solutions) else usual

    def _propose(self, model: IntegerModel, budget: Budget) -> float:
        """Keep the solutions that HiGHS finds, even if it is stopped. Return the bound that it believes."""
        mip = Mip(model, budget)
        try:
            mip.search(solvers.gives_up, budget)
        finally:
            proposals = mip.proposals()
            checked = proposals[meeting(self._program.rows, proposals, lambda: None)]
            self.solutions = np.concatenate((self.solutions, checked))
        return mip.bound

    def _gets_on(self, usual: Array, duals: Duals, work: int, is_logical: bool, budget: Budget) -> bool:
        """Tell whether a short search in the usual order gets somewhere. If so, a query may go on with it."""
        planner = Planner(self._program.reordered(usual), usual.tolist(), None, duals.reordered(usual))
        with budget.impartial(solvers.QUICK_MEMORY):
            _seek_a_solution(planner, work, budget)
            if not planner.prefix.count and solvers.are_scarce(len(planner.incumbents(solvers.SCARCE + 1))):
                _seek_a_solution(planner, 2 * work, budget)
        count, ceiling, _, _ = planner.prefix
        if not count and ceiling is not None:
            # Without logic, a bound that is falling and that no solution has reached is ordinary progress.
            has_reached = any(each.score == ceiling for each in planner.incumbents(1))
            if is_logical or has_reached or ceiling == duals.top:
                self.ceiling = min(self.ceiling, ceiling)
                return False
        self._quick = usual, planner
        return True

    def candidates(self, most: int) -> list[tuple[int, Array]]:
        """Return the score and the visible columns of the best solutions so far."""
        program = self._program
        distinct = {each[: program.visible].tobytes(): each for each in self.solutions[::-1]}
        found = [
            (int(each @ program.scores), each[: program.visible].nonzero()[0]) for each in distinct.values()
        ]
        return sorted(found, key=lambda each: -each[0])[:most]

    def begun(self, order: Array) -> Planner | None:
        """Hand over the search that was quick, if it has these levels."""
        quick, self._quick = self._quick, None
        return quick[1] if quick is not None and np.array_equal(quick[0], order) else None

    def tell(self, planner: Planner, order: Array, budget: Budget) -> None:
        """Give a new search in these levels what is known."""
        if self.has_stalled:
            columns = np.concatenate((order, np.arange(len(order), len(self._program.scores))))
            planner.start_from(self.ceiling, self.solutions[:, columns], budget)


def _seek_a_solution(planner: Planner, work: int, budget: Budget) -> None:
    with budget.attempt(work):
        while not planner.prefix.count and planner.prefix.ceiling is not None:
            planner.grow(solvers.QUICK_COUNT, -math.inf, budget)


def _following(optimum: Array, usual: Array, program: Program) -> Array:
    """Return the order with the optimum's columns on top.

    The lowest of those are the first to be left open, so they should be the easiest to change: the columns
    that score nothing, and below them the digits of counts, from the highest to the lowest.
    """
    units = np.zeros(len(program.scores), dtype=np.int64)
    for count in program.integers:
        units[list(count)] = list(count.values())
    taken, rest = usual[optimum[usual]], usual[~optimum[usual]]
    keys = -units[taken], units[taken] > 0, program.scores[taken] == 0
    return np.concatenate((taken[np.lexsort(keys)], rest))
