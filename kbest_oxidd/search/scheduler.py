"""Lets the engines take turns: the trellis of the whole problem, the tree of subproblems, and a solver."""

import math
import time
from collections.abc import Sequence

import numpy as np

from ..effort import solvers, turns
from ..engines.cpsat.engine import Solver
from ..engines.pool import Pool
from ..engines.protocol import Proved, Request
from ..engines.tree.engine import Tree
from ..engines.tree.root import TooLarge
from ..engines.trellis.engine import Trellises
from ..engines.trellis.reach import implied_rows, narrow_windows
from ..limits.budget import Budget, OutOfTime, OutOfWork
from ..model.numbers import Array
from ..model.program import Row


class Explorer:
    """A problem with one row has only the trellis. The tree and the solver share the `pool`."""

    def __init__(self, whole: Trellises, pool: Pool) -> None:
        self.whole, self.pool, sweeper = whole, pool, pool.sweeper
        rows, program = whole.duals.rows or [], sweeper.program
        self._tree: Tree | None = None
        self._too_small: Budget | None = None  # the query in which the trellis did not fit
        self._turns: turns.Turns | None = None
        self._solver: Solver | None = None
        # A trellis cannot pick a best completion.
        self._only_splits = program.has_tails and not whole.is_empty
        if (len(rows) - program.unpriced >= turns.LEAST_ROWS or program.has_tails) and not whole.is_empty:
            self._turns = turns.Turns(_open_rows(rows, len(whole.duals.scores)), sweeper.has_automata)
            self._turns.has_narrow_sums = bool(narrow_windows(rows))
            self._solver = Solver(whole.duals, pool)
            self._shares = solvers.Shares(self._solver.has_logic, program.has_tails)

    def shed(self) -> None:
        """Let go of what can be made again. The tree has done so itself, before it gave up."""
        self.whole.shed()

    def take_over(self, ceiling: int, solutions: Array, budget: Budget) -> None:
        """Go on from a search of ours that stalled, with its bound and the solutions that are known."""
        self.pool.offer(solutions, budget)
        self.pool.lower_ceiling(ceiling)
        if self._solver is not None:
            self._shares.expect_a_stall()

    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved | None:
        """Give the next turn to the engine that is due. Return None if it brought no news."""
        if (solver := self._solver) is None or budget.is_impartial:
            return self._own_turn(request, budget)
        self._shares.note_known(request.known)
        is_ready = solver.is_ready(budget)
        is_alone = self._only_splits and self._turns is None
        is_due = is_ready and (
            is_alone or self._shares.is_due(solver.seconds, request.wanted - request.known)
        )
        started = time.perf_counter()
        try:
            if is_due:
                return solver.take_turn(request, 0, budget)
            with budget.attempt(seconds=self._shares.own_seconds if is_ready else math.inf):
                return self._own_turn(request, budget)
            self._shares.note_cut_short()
            return None
        finally:
            self._shares.note_turn(is_due, time.perf_counter() - started)

    def _own_turn(self, request: Request, budget: Budget) -> Proved | None:
        whole, before = self.whole, budget.work
        if (turn := self._turns) is None:
            if self._only_splits and budget.is_impartial:
                raise OutOfWork
            if self._only_splits:
                raise MemoryError("this model is too large to be split; the extra models has a solver for it")
            return whole.take_turn(request, 0, budget)
        if turn.takes_a_second_look(request.ceiling < whole.top) and not self._only_splits:
            self._look_for_narrow_sums(turn, budget)
        allowance = turn.tree_allowance(request.known, request.wanted)
        if budget is self._too_small or self._only_splits:
            allowance = turns.LONGEST_TURN
        if allowance > 0:
            return self._branch(turn, request, allowance, budget)
        try:
            proved = whole.take_turn(request, 0, budget)
        except MemoryError:  # a reason to split, and not to stop
            if budget.is_impartial:
                raise
            self._too_small = budget
            whole.shed()
            return None
        except OutOfTime:  # a trellis begins anew after a stop, and the tree does not
            turn.is_cramped = True
            raise
        finally:
            turn.note_trellis(budget.work - before)
        turn.is_cramped |= proved.cutoff is not None
        return proved

    def _branch(self, turn: turns.Turns, request: Request, allowance: float, budget: Budget) -> Proved | None:
        before = budget.work
        tree = self._tree = self._tree or Tree(self.whole.duals, self.pool)
        try:
            return tree.take_turn(request, allowance, budget)
        except TooLarge:
            self._turns = self._tree = None
        except MemoryError:
            self.whole.shed()
            tree.shed()
            if budget.is_impartial or not tree.takes_less():
                raise
        finally:
            turn.tree_work += budget.work - before
        return None

    def _look_for_narrow_sums(self, turn: turns.Turns, budget: Budget) -> None:
        duals = self.whole.duals
        if implied := implied_rows(duals.rows or [], len(duals.scores), budget):
            self.whole.shed()
            self.whole.duals, turn.has_narrow_sums = duals.with_rows(implied), True


def _open_rows(rows: Sequence[Row], levels: int) -> list[int]:
    """Return, for each level, the number of rows that are begun and not finished there."""
    firsts, lasts = (np.sort([end(row.columns.tolist()) for row in rows]) for end in (min, max))
    return (firsts.searchsorted(np.arange(levels), "right") - lasts.searchsorted(np.arange(levels))).tolist()
