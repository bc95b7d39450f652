"""Commit what the planner finds to the manager, so that the ZDD is always the first so many solutions."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, repeat
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ..diagram.algebra import joined, truncated
from ..diagram.graph import Graph
from ..diagram.listing import all_sets, masks_of
from ..diagram.ranking import band_of
from ..diagram.scored import Scored
from ..diagram.stream import best_first, bits_of, first_mask, first_set_bytes
from ..effort import commits, gaps, settings, shares
from ..engines.known import Candidate
from ..limits.budget import Budget, OutOfTime
from ..model.numbers import Array
from ..native import transfer
from ..native.flips import Flipper
from ..native.store import Store, StoreFull
from ..native.union import Uniter
from .planner import Planner, Prefix

T = TypeVar("T")
# Given the item of each bit of a mask, and the items in every set: what makes a solution of (score, mask).
DecoderMaker = Callable[[Array, Array], Callable[[int, int], T]]


class Committed(NamedTuple):
    """The first `count` solutions, with their best and worst score. Replaced whole, or not at all."""

    zdd: ZBDDFunction
    count: int  # type: ignore[assignment]
    best: int | None = None
    worst: int | None = None
    graph: Graph | None = None  # the arrays of `zdd`, where they are at hand


class Band(NamedTuple):
    """The next `size` solutions, less their `forced` levels. They are a part of the graph `around`."""

    sets: Scored
    size: int
    forced: Array
    around: Scored


Run = Iterator[tuple[Committed, T]]  # the next solutions, each with the state that ends with it


class Growth(Generic[T]):
    """The state of one search. `committed` keeps the promise whatever line an exception leaves from.

    `planner` works in the levels of `store`.
    """

    def __init__(self, planner: Planner, store: Store, decoder: DecoderMaker[T]) -> None:
        self.planner, self.store, self._decoder = planner, store, decoder
        self.committed = Committed(self.store.empty, 0)
        self.earlier_bounds: dict[int, int | None] = {}  # by count, from the search that this one resumes
        self.earlier_tails: list[Graph] = []  # the sets of that search with their tails, if they have any
        self._run: Run[T] | None = None
        store.makers.add(self)

    def arrays_of(self, zdd: ZBDDFunction) -> Graph | None:
        """Return the graph of `zdd` if that is the committed ZDD, unless reading it back is quicker."""
        committed, prefix = self.committed, self.planner.prefix
        if zdd != committed.zdd or prefix.ranking is None or prefix.count < committed.count:
            return None
        if committed.graph is None and commits.cuts_sooner(prefix.ranking.size, self.store.size(zdd)):
            return self._first(prefix, committed.count, Budget())
        return committed.graph

    def _first(self, prefix: Prefix, count: int, budget: Budget) -> Graph:
        """Return the graph of the first so many solutions, as the ZDD has them."""
        assert prefix.ranking is not None
        graph = prefix.ranking.first(count, budget)
        if graph.layers and graph.layers[0][0] >= self.planner.task.visible:
            graph = truncated(graph, self.planner.task.visible, budget)
        return joined(graph, prefix.forced, budget)

    def with_tails(self) -> list[Graph]:
        """Return graphs that have the committed sets with their tails, among others."""
        ranking = self.planner.prefix.ranking
        if ranking is None or not self.planner.task.has_tails:
            return self.earlier_tails
        return [ranking.scored.graph, *self.earlier_tails]

    def bound(self) -> int | None:
        """Return a score that no solution outside the ZDD beats, or None if there is none."""
        prefix, committed = self.planner.prefix, self.committed
        if prefix.count > committed.count:
            with suppress(OutOfTime, MemoryError):  # a query that was told to stop must not linger here
                return prefix.score_at(committed.count, Budget(time_limit=0.2))
            return committed.worst if committed.count else prefix.score_at(0, Budget())
        if prefix.count < committed.count and committed.count in self.earlier_bounds:
            return self.earlier_bounds[committed.count]
        if prefix.ceiling is None or committed.worst is None:
            return prefix.ceiling
        return min(prefix.ceiling, committed.worst)

    def candidates(self, most: int) -> list[Candidate]:
        """Return the best solutions that have been met outside the ZDD."""
        return self.planner.pool.candidates(
            self.planner.incumbents(most, self.committed.count, self.committed.worst)
        )

    def reach(self, count: float, threshold: float, method: str, budget: Budget) -> None:
        """Commit up to `count` solutions that score `threshold` or more. This is the whole of a query."""
        planner = self.planner
        while self.committed.count < count:
            # The prefix of the order that is proved so far is united into the ZDD.
            prefix = planner.prefix
            has_more = prefix.count > self.committed.count
            proved = int(min(count, prefix.count_from(threshold, budget))) if has_more else 0
            is_enough = prefix.count >= count or prefix.covers(threshold)
            if is_enough or method == "stream":
                self._unite(prefix, proved, method, budget)
            else:
                self._unite_if_worthwhile(prefix, proved, count, method, budget)
            if is_enough:
                return
            # The engine that is due finds all solutions down to some point, and the best of them are ranked.
            wanted = min(count + 1, commits.planned_ahead(method, self.committed.count))
            if planner.search(wanted, threshold, budget):
                planner.rank(wanted, threshold, budget)

    def resume(self, committed: Committed, valued: Graph | None, bound: int | None, is_sure: bool) -> bool:
        """Go on from an earlier search, and tell whether its solutions are the first here too.

        `valued` has them with their tails. If it `is_sure`, it had the same order and the same constraints.
        """
        if committed.count and not is_sure:
            try:
                self.reach(committed.count, -math.inf, "bands", Budget())
            finally:
                self.planner.rest()
            if self.committed.zdd != committed.zdd:
                return False
        self.committed, self.earlier_tails = committed, [] if valued is None else [valued]
        if is_sure:
            self.earlier_bounds[committed.count] = bound
        return True

    def best_score(self, method: str, budget: Budget) -> int | None:
        """Return the score of the optimum, if there is one."""
        self.reach(1, -math.inf, method, budget)
        return self.committed.best

    def score_of(self, count: int, method: str, budget: Budget) -> int | None:
        """Return the score of solution number `count`, or None if there are fewer; commit on the way."""
        while (prefix := self.planner.prefix).count < count and prefix.ceiling is not None:
            self._unite_if_worthwhile(prefix, prefix.count, count, method, budget)
            self.planner.grow(count + 1, -math.inf, budget)
        return prefix.score_at(count - 1, budget) if prefix.count >= count else None

    def _unite(self, prefix: Prefix, count: int, method: str, budget: Budget) -> None:
        if commits.streams(method, count - self.committed.count):
            while self.committed.count < count:
                budget.check()
                self.step(budget)
        elif count > self.committed.count:
            self._commit_or_less(prefix, count, budget)

    def _unite_if_worthwhile(
        self, prefix: Prefix, known: int, wanted: float, method: str, budget: Budget
    ) -> None:
        """Commit `known` solutions on the way to `wanted`, if that is worth its cost."""
        if self._is_worth_uniting(prefix, known, wanted, budget):
            self._unite(prefix, known, commits.method_on_the_way(method, self.committed.count), budget)

    def _is_worth_uniting(self, prefix: Prefix, known: int, wanted: float, budget: Budget) -> bool:
        shown = self.committed.count
        if prefix.ranking is None or known <= shown:
            return False
        return (
            commits.streams("auto", known - shown)
            or gaps.is_limit_near(wanted, budget.seconds_left, budget.memory_limit)
            or commits.worth_showing(shown, known, wanted, prefix.ranking.size, budget.work)
        )

    def look_ahead(self, budget: Budget) -> None:
        """Spend a little to learn whether any solution is left, unless one is known."""
        prefix = self.planner.prefix
        if prefix.count == self.committed.count and not prefix.decides_rest:
            with suppress(OutOfTime, MemoryError), budget.attempt(commits.LOOK_AHEAD_WORK):
                self.planner.settle(budget)

    def _commit_or_less(self, prefix: Prefix, count: int, budget: Budget) -> None:
        """Commit a band. If the node store fills, commit a smaller one that fits, and then raise."""
        step, failure = count - self.committed.count, None
        while step:
            try:
                self._commit(prefix, self.committed.count + step, budget)
                break
            except StoreFull as full:
                failure = full.with_traceback(None)  # the traceback holds the half-made nodes alive
            step = commits.smaller_band(step)
            self.store.collect()
        if failure:
            raise failure

    def _commit(self, prefix: Prefix, count: int, budget: Budget) -> None:
        # The band is cut together with all before it, and so is its own union with the old ZDD.
        assert prefix.ranking is not None
        self._run = None
        graph = self._first(prefix, count, budget)
        best, worst = prefix.ranking.scored.best, prefix.score_at(count - 1, budget)
        self.committed = Committed(transfer.write(self.store, graph, budget), count, best, worst, graph)
        budget.report()

    def step(self, budget: Budget | None = None) -> T | None:
        """Unite the next solution in and return it, or None if there is none."""
        # Put back only on success: after an exception the run may be one set ahead of the ZDD.
        run, self._run = self._run, None
        while run is None or (step := next(run, None)) is None:
            if (run := self._open(budget or Budget())) is None:
                return None
        self.committed, solution = step
        self._run = run
        return solution

    def _next_band(self, budget: Budget) -> Band | None:
        count = self.committed.count
        stop = count + commits.run_length(count)
        while (prefix := self.planner.prefix).count <= count:
            if prefix.ceiling is None:
                return None
            self.planner.grow(max(stop, 4 * count), -math.inf, budget)
        assert prefix.ranking is not None
        stop = min(stop, prefix.count)
        return Band(
            band_of(prefix.ranking, count, stop, budget), stop - count, prefix.forced, prefix.ranking.scored
        )

    def _open(self, budget: Budget) -> Run[T] | None:
        try:
            if (found := self._next_band(budget)) is None:
                return None
        finally:
            self.planner.rest(shares.LINGER)
        (band, size, forced, scored), order, count = found, self.store.order, self.committed.count
        tail = int(np.count_nonzero(band.graph.levels >= len(order)))
        levels = band.graph.levels[tail:]
        decoder = self._decoder(order[levels], order[forced])
        if not tail and commits.lists_at_once(size, len(levels)):
            uniter = Uniter(self.store, levels, forced)
            return _listed(self.committed, scored.best, *all_sets(band, budget), uniter, decoder)
        budget.check(first_set_bytes(band))
        sets = ((score, mask >> tail) for score, mask in best_first(band))
        # The sets of any band are near the optimum, and share their deepest levels with it.
        # Without `assume_unique`, NumPy imports its masked arrays, which takes as long as a small query.
        in_best = np.isin(levels, scored.graph.levels[bits_of(first_mask(scored))], assume_unique=True)
        near = sum(1 << bit for bit in in_best.nonzero()[0].tolist())
        flipper = Flipper(self.store, [*levels[in_best].tolist(), *forced.tolist()], levels.tolist())
        return _searched(self.committed.zdd, count, scored.best, sets, near, flipper, decoder)


def _searched(
    zdd: ZBDDFunction,
    done: int,
    best: int,
    sets: Iterator[tuple[int, int]],
    near: int,
    flipper: Flipper,
    decoder: Callable[[int, int], T],
) -> Run[T]:
    """Return the run of `sets` from A*. The flipper counts its flips from the mask `near`."""
    for count, (score, mask) in enumerate(sets, done + 1):
        zdd = flipper.unite(zdd, mask ^ near)
        yield Committed(zdd, count, best, score), decoder(score, mask)


def _listed(
    start: Committed,
    best: int,
    scores: list[int],
    rows: Array,
    uniter: Uniter,
    decoder: Callable[[int, int], T],
) -> Run[T]:
    """Return the run of a band that is listed in arrays. Built-in iterators spare each set some calls."""
    unions = uniter.unions(start.zdd, rows, commits.batch_size(uniter.width), settings.current().burst)
    counts = range(start.count + 1, start.count + len(scores) + 1)
    fields = zip(chain.from_iterable(unions), counts, repeat(best), scores, repeat(None))
    return zip(map(tuple.__new__, repeat(Committed), fields), map(decoder, scores, masks_of(rows)))
