"""Trellises of the whole problem under one set of duals, each lower or wider than the last."""

import math
from collections.abc import Sequence

import numpy as np

from ...diagram.graph import EMPTY
from ...effort import rounds, turns
from ...limits.budget import Budget, OutOfTime
from ...limits.steps import Pausable
from ...model.program import Row
from ..pool import Pool
from ..protocol import Engine, Proved, Request
from ..task import Task
from .automata import best_sums
from .core import Core
from .dense import Dense, is_dense
from .reach import implied_rows, narrow_windows
from .sweeps import Sweeper


def trellis_for(pool: Pool, budget: Budget) -> Engine | None:
    """A trellis cannot pick a best completion, so it takes no task with tails."""
    if not pool.task.is_lowerable or pool.task.has_tails:
        return None
    engine = Trellises(pool.task, pool.pace, budget)
    pool.bound_by(engine.duals)
    pool.lower_ceiling(engine.top)
    return engine


def all_solutions(task: Task, width: int, budget: Budget) -> Proved:
    """Return a trellis of all the solutions, without their tails. It has a cutoff if the width runs out."""
    return Trellises(task, rounds.Pace(1), budget).trellis(-math.inf, width, budget)


def _open_rows(rows: Sequence[Row], levels: int) -> list[int]:
    """Return, for each level, the number of rows that are begun and not finished there."""
    firsts, lasts = (np.sort([end(row.columns.tolist()) for row in rows]) for end in (min, max))
    return (firsts.searchsorted(np.arange(levels), "right") - lasts.searchsorted(np.arange(levels))).tolist()


class Trellises(Engine):
    """Any threshold and any width give a true trellis, so the state here only steers the effort.

    No solution scores above `top`.
    """

    name = "trellis"

    def __init__(self, task: Task, pace: rounds.Pace, budget: Budget) -> None:
        self._sweeper = sweeper = Sweeper.of(task, budget)
        self.duals = duals = task.all_duals(budget)
        self._pace, self.top = pace, duals.top
        self._is_a_graph = task.is_a_graph(budget)
        if (within := task.within) is not None and not (task.has_tails or self._is_a_graph):
            self.top = min(duals.top, int(best_sums(within, duals.scores, budget)[within.root]))
        self._claims: turns.TrellisClaims | None = None
        self._is_cramped, self._last_work = False, 0
        self._core: Core | None = None
        self._paused: tuple[Core, int, Pausable[Proved]] | None = None  # with the width of the sweep
        # With more rows the subproblems make the progress, and a trellis should not outgrow a time limit.
        self._pauses = duals.priced <= 1 and not task.own
        self._overflowed = self._stays = False
        self._work = 0  # of the round so far, which may span several queries
        # These two serve a knapsack, once a round has found nothing: whether the cardinality bound is of
        # use, and the score of a good set after each such round.
        self._is_knapsack = np.count_nonzero(duals.multipliers) == 1 and not sweeper.has_automata
        self._counts: bool | None = None
        self._attained: list[int] = []

    def shed(self) -> None:
        """Let go of the tables and of a paused sweep, which can be made again."""
        self._core = self._paused = None

    def claim(self, request: Request, own: turns.Record, rest: turns.Record, budget: Budget) -> turns.Claim:
        rows, levels = self.duals.rows or [], len(self.duals.scores)
        claims = self._claims = self._claims or turns.TrellisClaims(
            _open_rows(rows, levels), self._sweeper.has_automata, bool(narrow_windows(rows))
        )
        is_time = claims.takes_a_second_look(own.work + rest.work, request.ceiling < self.top)
        if is_time and (implied := implied_rows(rows, levels, budget)):
            self.shed()
            self.duals, claims.has_narrow_sums = self.duals.with_rows(implied), True
        return claims.claim(request.known, request.wanted, self._last_work, self._is_cramped, own, rest)

    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved:
        """Return a trellis that goes down to the request's aim. One step makes it, whatever the allowance."""
        if self._is_a_graph and (within := self._sweeper.within) is not None:
            return Proved.none_above(None)._replace(graph=within)
        before = budget.work
        try:
            proved = self._next(request, budget)
        except OutOfTime:  # a trellis begins anew after a stop, and other engines do not
            self._is_cramped = True
            raise
        finally:
            self._last_work = budget.work - before
        self._is_cramped |= proved.cutoff is not None
        return proved

    def _next(self, request: Request, budget: Budget) -> Proved:
        wanted, threshold, ceiling = request.wanted, request.threshold, request.ceiling
        pace = self._pace
        lowest = aim = request.aim()
        if lowest is None and self._counts is None and self._attained:
            top = self.duals.counted_top(budget)
            self._counts = rounds.is_worth_counting(self.top, top, ceiling)
            if self._counts:
                self.top = top
                pace.restart()
                if top < ceiling:
                    return Proved.none_above(top)
        if lowest is None:
            lowest = rounds.lowered(self.top, ceiling, pace.stride.factor, self._attained)
            lowest = min(lowest, self.duals.threshold_freeing(rounds.first_core(wanted)))
        if self._overflowed:
            self._overflowed = False
            pace.widen(self._is_knapsack)
        # If it was width that ran out, the threshold stays, unless it is now known to be too low.
        if self._stays and self._core is not None and (aim is None or self._core.threshold > aim):
            lowest = min(self._core.threshold, ceiling)
        pace.aim_at(wanted)
        before = budget.work
        try:
            trellis = self.trellis(max(lowest, threshold), pace.width, budget, wanted)
        finally:
            self._work += budget.work - before
        work, self._work = self._work, 0
        pace.note_round(work, nothing_known=aim is None)
        self._overflowed = self._stays = trellis.cutoff is not None
        return trellis

    def trellis(self, threshold: float, width: int, budget: Budget, wanted: float = math.inf) -> Proved:
        """Return a trellis that goes down to `threshold`, or far enough to hold `wanted` solutions."""
        if self.duals.is_infeasible or self.top < self.duals.bottom:
            return Proved.none_above(None)
        lowest = int(max(threshold, self.duals.bottom))
        core, self._core = self._core, None
        if core is None or core.threshold != lowest:
            core = self._paused = None  # the old table goes before the new one comes
            core = self._sweeper.core(self.duals, lowest, budget)
        sweep = self._paused[2] if self._paused and self._paused[:2] == (core, width) else None
        self._paused = None
        if sweep is None and (trellis := self._dense(core, width, wanted, budget)) is not None:
            return trellis
        if threshold > -math.inf:
            self._core = core  # kept for a wider trellis, or for after a stop
            if sweep is None:
                self._prepare(core, budget)
        sweep = sweep or self._sweeper.sweep(core, width, budget)
        try:
            trellis = self._sweeper.trellis(sweep, budget)
        finally:
            if sweep.is_paused and core is self._core and self._pauses:
                self._paused = core, width, sweep
        if self._is_knapsack and trellis.graph.root == EMPTY:
            self._attained.append(core.attained())
        if trellis.cutoff is None:
            self._core = None
            if lowest == self.duals.bottom:
                return trellis._replace(ceiling=None)
        return trellis

    def _prepare(self, core: Core, budget: Budget) -> None:
        """Give a core the tables that bound its sweep."""
        if self._counts:
            core.count_items(self.duals.units, budget)
        core.extend_tables(self._pace.table_entries, budget)
        if self._is_knapsack and not core.surrogate.table.complete:
            core.count_items(self.duals.units, budget)

    def _dense(self, core: Core, width: int, wanted: float, budget: Budget) -> Proved | None:
        """Return the trellis of a core that is a knapsack of small capacity, unless the width runs out."""
        if self._sweeper.has_automata or self._sweeper.program.hidden or not is_dense(core):
            return None
        dense = Dense(core, budget)
        lowest = max(core.threshold, core.offset + dense.reached_by(wanted))
        if (graph := dense.graph(lowest - core.offset, width, budget)) is None:
            return None
        if graph.root == EMPTY:
            self._attained.append(core.offset + dense.best)
        ceiling = None if lowest <= self.duals.bottom else lowest - 1
        return Proved(graph, core.forced, core.offset, ceiling, None)
