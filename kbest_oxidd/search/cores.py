"""Shares a query's cores between its own thread and the solvers that work in the background.

The query's thread comes here at each look at its limits, whatever it is in the middle of, and waits here
while its core is a solver's. So no work is lost in a change of turns.
"""

import math
import time
from contextlib import AbstractContextManager
from functools import partial

from ..effort import settings, shares, turns
from ..engines.background import Background
from ..engines.choices import Choices
from ..engines.cpsat import calls as cpsat
from ..engines.cpsat.proposing import FirstSolution
from ..engines.exchange import Exchange
from ..engines.highs.engine import Highs
from ..engines.highs.neighbours import Neighbours
from ..engines.protocol import Unfit
from ..engines.scip import calls as scip
from ..engines.scip.engine import Scip
from ..engines.task import Task
from ..limits.budget import Budget
from ..limits.stops import Impasse
from ..limits.threads import end_all, let_go_of
from ..model.warnings import warn

_ADVICE = (
    "this search is still proving the exact order of its solutions. The solver HiGHS has found as many as "
    "were asked for, and a problem made with tolerance={} would accept them"
)
_OWN = None  # stands for the query's own thread among the solvers
_Weights = dict[Background | None, float]


class Cores:
    """Whoever has had the least time for its weight works next. The solvers know no levels, and no manager.

    `advice` has what the engines that gave up would tell the user.
    """

    def __init__(self, task: Task) -> None:
        self.choices, self.advice, self._task = Choices(task), list[str](), task
        self.exchange, self._pace = Exchange(self.choices), shares.Pace()
        self._solvers: list[Background] | None = None
        self._weights: _Weights = {}
        self._used: _Weights = {}  # the seconds that each has had, over its weight
        self._working: list[Background | None] = []
        self._since = self._gained_at = time.monotonic()
        self._known, self._is_resting = 0, False
        self._left_at = math.inf  # when the last turn ended

    @property
    def has_begun(self) -> bool:
        return self._solvers is not None

    def note(self, known: int) -> None:
        """Take note of how many solutions are proved."""
        if self._is_resting:  # the time between two queries is no stall
            self._gained_at, self._is_resting = self._gained_at + time.monotonic() - self._since, False
        if known > self._known:
            self._known, self._gained_at = known, time.monotonic()

    def _state(self) -> shares.State:
        choices, task = self.choices, self._task
        return shares.State(
            is_trusted=choices.is_trusted,
            wanted=choices.wanted,
            known=max(self._known, choices.proved),
            has_hints=bool(task.known.start),
            has_bound=choices.bound < math.inf,
            are_ahead=choices.are_ahead,
            stalled_seconds=time.monotonic() - self._gained_at,
            rows=len(task.model.rows),
            coefficients=len(task.model.rows.variables),
            levels=task.visible,
            pace=self._pace,
        )

    def calls_solvers(self, budget: Budget) -> bool:
        """A constraint of the user's own is only ever called on the user's thread, so it has no solvers."""
        return not self._task.own and shares.calls_solvers(self._state(), self.has_begun, budget.memory_limit)

    def shared(self, budget: Budget) -> AbstractContextManager[None]:
        """Run a block with the solvers beside it, if it takes long enough."""
        return budget.heeding(partial(self.tend, budget))

    def tend(self, budget: Budget, is_waiting: bool = False) -> None:
        """Return once the query's thread is due. One that `is_waiting` for a solver keeps its core."""
        if not self.calls_solvers(budget):
            self._let_work([], budget)
            return
        keeps_core = is_waiting or (budget.threads > 1 and not self.choices.is_trusted)
        with budget.heeding(None):
            self._choose(shares.own_weight(self._state()), keeps_core, budget)
            while _OWN not in self._working and self._working and not self.choices.is_enough.is_set():
                self._wait(budget)
                self._choose(shares.own_weight(self._state()), False, budget)
        self._advise(budget)

    def take_turn(self, budget: Budget) -> None:
        """Let the solvers work for a moment, in a task that no other engine can take."""
        can_prove = not self._task.own and not self._task.scale.is_exact
        if can_prove:
            self._choose(0, False, budget)
            can_prove = self.choices.is_trusted and any(each.proves for each in self._solvers or ())
        if not can_prove or not (self._working or self.exchange.has_news):
            raise Impasse("; ".join(["no engine can search this model", *self.advice]))
        started = time.monotonic()
        until = started + shares.news_seconds(
            started - max(self._left_at, budget.started), budget.seconds_left
        )
        try:
            self._wait(budget)
            while time.monotonic() < until and self._working and not self.choices.is_enough.is_set():
                self._choose(0, False, budget)
                self._wait(budget)
        finally:
            self._left_at = time.monotonic()
            budget.work += int((self._left_at - started) * turns.WORK_A_SECOND)

    def _able(self, budget: Budget) -> list[Background]:
        """Return the solvers, less any that has given up. Other errors of theirs are raised here."""
        if self._solvers is None:
            kinds: list[type[Background]] = []
            try:  # the query's own budget would count the work, on which the order of the levels depends
                self.exchange.prepare(Budget(budget.seconds_left))
                last, calls = (Scip, scip) if self._task.model.is_mixed else (FirstSolution, cpsat)
                kinds = [Highs, Neighbours, last] if calls.is_installed() else [Highs, Neighbours]
            except Unfit as unfit:
                self.advice += unfit.args
            chosen = [kind for kind in kinds if kind.name in settings.current().solvers] or kinds
            self._solvers = [kind(self.choices, self._pace) for kind in chosen]
        for each in self._solvers[:]:
            try:
                each.check()
            except (Unfit, MemoryError) as failure:
                if isinstance(failure, Unfit):
                    self.advice += failure.args
                elif self._task.model.is_mixed:
                    raise
                self._solvers.remove(each)
                self._pace.leave(each.name)
        return self._solvers

    def _choose(self, own_weight: float, keeps_core: bool, budget: Budget) -> None:
        """Choose who works for the next moment."""
        let_go_of(self.choices.lock)
        solvers, used, now = self._able(budget), self._used, time.monotonic()
        for each in self._working:
            used[each] = used.get(each, 0) + (now - self._since) / self._weights.get(each, 1)
        state, self._since = self._state(), now
        claims: _Weights = {**{each: each.weight(state) for each in solvers}, _OWN: own_weight}
        weights = {each: weight for each, weight in claims.items() if weight}
        level = min((used[each] for each in self._weights), default=0)
        for each in weights.keys() - self._weights.keys():  # time that was not wanted is not owed
            used[each] = max(used.get(each, 0), level)
        self._weights = weights

        def rank(each: Background | None) -> float:
            if each is _OWN and keeps_core:
                return -math.inf
            return (
                used[each]
                - shares.slice_seconds(now - budget.started) * (each in self._working) / weights[each]
            )

        due = sorted({*weights, *[_OWN] * keeps_core}, key=rank)[: budget.threads]
        # One that is slow to halt keeps its core until it has.
        late = [
            each
            for each in solvers
            if each.is_busy and each not in due and not (keeps_core and each.gate.is_open)
        ]
        self._let_work(due[: max(budget.threads - len(late), keeps_core)], budget)
        self._working += late

    def _let_work(self, chosen: list[Background | None], budget: Budget) -> None:
        for each in self._solvers or ():
            if each in chosen:
                each.go(budget)
            else:
                each.hold()
        self._working = chosen

    def _wait(self, budget: Budget) -> None:
        until = time.monotonic() + shares.slice_seconds(time.monotonic() - budget.started) / 2
        working = [each for each in self._working if each is not None]
        while not self.choices.is_enough.wait(shares.WAKING_SECONDS) and time.monotonic() < until:
            if not all(each.is_busy for each in working):
                break
        budget.poll()

    def _advise(self, budget: Budget) -> None:
        """Say, once for a problem, that a tolerance would end a search that has stalled."""
        known, has_stalled = self._task.known, self._state().stalled_seconds >= settings.current().patience
        is_due = known.advises and budget.takes_any_best and has_stalled
        if is_due and (tolerance := shares.advised(self.choices.tolerance_needed())) is not None:
            known.advises = False
            warn(_ADVICE.format(tolerance), RuntimeWarning)

    def rest(self, seconds: float) -> None:
        """Hold up the solvers. What they are in the middle of is given up after so many seconds."""
        let_go_of(self.choices.lock)
        if not self._is_resting:
            self._working, self._since, self._is_resting = [], time.monotonic(), True
        for each in self._solvers or ():
            each.hold(seconds)
        end_all([each.aside for each in self._solvers or () if each.aside is not None and not seconds])

    def shed(self) -> None:
        self.rest(0)
        for each in self._solvers or ():
            each.shed()
