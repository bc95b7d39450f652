"""The growth of an inexact problem's ZDD, where a later step may add a better solution than an earlier one.

The planner's accepted solutions keep the promise of a tolerance, and so do the best few of them. The union of
two families that keep it does so too. So each step unites the best of the accepted ones that are new.
"""

import math
from contextlib import suppress
from typing import TypeVar

import numpy as np

from ..diagram.algebra import combined, joined, only_first, truncated, with_any_of
from ..diagram.folds import total
from ..diagram.graph import EMPTY, Graph
from ..diagram.ranking import Ranking
from ..diagram.scored import Scored
from ..effort import commits
from ..engines.known import MOST_KEPT, Candidate
from ..engines.pool import listed
from ..limits.budget import Budget, OutOfTime
from ..native import transfer
from .growth import Band, Committed, Growth, Run
from .planner import Prefix

T = TypeVar("T")


class TolerantGrowth(Growth[T]):
    """`earlier_tails` has one graph here, with each committed set once. So a value never changes."""

    _accepted: Prefix | None = None
    _united: tuple[object, int] | None = None  # the ranking whose first so many were last united in

    def arrays_of(self, zdd: object) -> Graph | None:
        return self.committed.graph if zdd == self.committed.zdd else None

    def with_tails(self) -> list[Graph]:
        return self.earlier_tails

    def resume(self, committed: Committed, valued: Graph | None, bound: int | None, is_sure: bool) -> bool:
        """Any order will do. The pool is told of the solutions, unless they may be too many to list."""
        self.committed, self.earlier_tails = committed, [] if valued is None else [valued]
        pool, budget = self.planner.pool, Budget()
        self.earlier_bounds = {committed.count: bound} if is_sure else {}
        if committed.count and (valued is not None or committed.count <= MOST_KEPT) and is_sure:
            pool.resume(listed(self._scored(self._valued(), budget), pool.task.visible), budget)
            pool.lower_ceiling(pool.bottom - 1 if bound is None else bound)
        return True

    def reach(self, count: float, threshold: float, method: str, budget: Budget) -> None:
        """Whoever asks for all the solutions down to a threshold gets them all, whatever the tolerance."""
        planner, self._run = self.planner, None
        planner.scale = planner.task.scale if count < math.inf else planner.task.scale.strict
        while self.committed.count < count:
            accepted = self._accepted = planner.accepted(budget)
            ready = int(min(count, accepted.count_from(threshold, budget)))
            if accepted.count >= count or accepted.covers(threshold):
                self._add(accepted, ready, count, budget)
                return
            self._unite_if_worthwhile(accepted, ready, count, method, budget)
            planner.grow(count, threshold, budget)

    def _unite_if_worthwhile(
        self, prefix: Prefix, known: int, wanted: float, method: str, budget: Budget
    ) -> None:
        if self._is_worth_uniting(prefix, known, wanted, budget):
            self._add(prefix, known, wanted, budget)

    def best_score(self, method: str, budget: Budget) -> int | None:
        return self.score_of(1, method, budget)

    def score_of(self, count: int, method: str, budget: Budget) -> int | None:
        """Return the score of solution number `count`, to the finest tolerance."""
        planner = self.planner
        planner.scale = planner.task.scale.strict
        while (accepted := planner.accepted(budget)).count < count and accepted.ceiling is not None:
            self._accepted = accepted
            self._unite_if_worthwhile(accepted, accepted.count, count, method, budget)
            planner.grow(count, -math.inf, budget)
        self._accepted = accepted
        return accepted.score_at(count - 1, budget) if accepted.count >= count else None

    def _graph(self) -> Graph:
        return self.committed.graph or transfer.read(self.store, self.committed.zdd)

    def _scored(self, graph: Graph, budget: Budget) -> Scored:
        return Scored(graph, self.planner.task.level_scores, 0, budget)

    def _valued(self) -> Graph:
        """Return a graph that has the committed sets with their tails, and may have others."""
        return self.earlier_tails[0] if self.earlier_tails else self._graph()

    def _new_in(self, graph: Graph, budget: Budget) -> Graph:
        """Return the sets of a graph with tails that are not committed."""
        return combined(graph, self._with_any_tail(), only_first, budget) if self.committed.count else graph

    def _with_any_tail(self) -> Graph:
        task = self.planner.task
        return with_any_of(self._graph(), np.arange(task.visible, len(task.level_scores)))

    def _with_old(self, new: Graph, budget: Budget) -> Graph:
        """Return some new sets together with the committed ones, whose values stay as they are."""
        if not self.committed.count:
            return new
        old = self._valued()
        old = combined(old, self._with_any_tail(), np.logical_and, budget) if self.earlier_tails else old
        return combined(old, new, np.logical_or, budget)

    def _add(self, prefix: Prefix, ready: int, wanted: float, budget: Budget) -> None:
        """Unite in the first `ready` of a prefix, or the best of them that make `wanted` solutions in all."""
        if not ready or self._united == (prefix.ranking, ready):
            return
        both, count, done, self._run = _first(prefix, ready, budget), ready, self.committed.count, None
        if done and combined(self._valued(), both, only_first, budget).root != EMPTY:  # which is rare
            new = self._new_in(both, budget)
            if (count := done + total(new, budget)) > wanted:
                scored, count, ready = self._scored(new, budget), int(wanted), 0
                new = Ranking(scored, scored.spread, budget).first(count - done, budget)
            both = self._with_old(new, budget)
        if count > done:
            task, scored = self.planner.task, self._scored(both, budget)
            graph = truncated(both, task.visible, budget) if task.has_tails else both
            zdd, self.earlier_tails = transfer.write(self.store, graph, budget), [both] * task.has_tails
            self.committed = Committed(zdd, count, scored.best, scored.best - scored.spread, graph)
            top = scored.best if prefix.ceiling is None else max(scored.best, prefix.ceiling)
            task.known.ceiling = min(task.known.ceiling, top)
        self._united = prefix.ranking, ready
        budget.report()

    def _next_band(self, budget: Budget) -> Band | None:
        planner, count = self.planner, self.committed.count
        planner.scale, stop = planner.task.scale, count + commits.run_length(count)
        while True:
            accepted = self._accepted = planner.accepted(budget)
            if accepted.count > count or (accepted.count and accepted.ceiling is None):
                new = self._new_in(_first(accepted, min(stop, accepted.count), budget), budget)
                if new.root != EMPTY:
                    if planner.task.has_tails:
                        self.earlier_tails = [self._with_old(new, budget)]
                    band = self._scored(new, budget)
                    return Band(band, total(new, budget), accepted.forced[:0], band)
            if accepted.ceiling is None:
                return None
            planner.grow(max(stop, 4 * count), -math.inf, budget)

    def _open(self, budget: Budget) -> Run[T] | None:
        run, (_, _, best, worst, _) = super()._open(budget), self.committed
        if run is None or best is None or worst is None:
            return run
        return ((_spanning(state, best, worst), solution) for state, solution in run)

    def bound(self) -> int | None:
        """The ceiling holds for all but the accepted solutions, of which some may not be committed."""
        prefix, (_, count, _, worst, _) = self.planner.prefix, self.committed
        accepted = self._accepted if self._accepted and self._accepted.count > prefix.count else prefix
        bound = accepted.ceiling
        if accepted.count and self._united != (accepted.ranking, accepted.count):
            left: int | None = accepted.score_at(0, Budget())
            with suppress(OutOfTime, MemoryError):  # a query that was told to stop must not linger here
                budget = Budget(time_limit=0.2)
                new = self._new_in(_first(accepted, min(count + 1, accepted.count), budget), budget)
                left = None if new.root == EMPTY else self._scored(new, budget).best
            bound = bound if left is None else left if bound is None else max(bound, left)
        for earlier in self.earlier_bounds.values():
            bound = None if bound is None or earlier is None else min(bound, earlier)
        scale = self.planner.task.scale
        if bound is None or worst is None or not scale.is_rounded or scale.strict.beats(bound, worst):
            return bound
        return min(bound, worst)  # what lies between them is noise

    def candidates(self, most: int) -> list[Candidate]:
        pool, (zdd, count, _, _, _) = self.planner.pool, self.committed
        bound = self.bound()
        passed = (
            pool.size
            if bound is None
            else pool.count_from(bound + self.planner.task.scale.strict.room(bound) + 1)
        )
        met = pool.solutions_after(passed, most + min(max(count - passed, 0), MOST_KEPT))
        return pool.candidates(
            [each for each in met if not self.store.contains(zdd, each.taken.nonzero()[0].tolist())][:most]
        )


def _spanning(state: Committed, best: int, worst: int) -> Committed:
    assert state.best is not None and state.worst is not None
    return state._replace(best=max(state.best, best), worst=min(state.worst, worst))


def _first(prefix: Prefix, count: int, budget: Budget) -> Graph:
    assert prefix.ranking is not None
    return joined(prefix.ranking.first(count, budget), prefix.forced, budget)
