"""Finds the ties at one score in their order, by asking CP-SAT about regions of that order.

The sets that agree on the top levels follow each other. So the next ties lie in a region near the last one,
which is a small subproblem. When a region has no more, the next leaves twice as much open.
"""

from typing import NamedTuple

import numpy as np

from ...effort import settings, solvers
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from ..listed import keys_of
from ..pool import Pool
from .asking import Asker, WrongAnswer
from .calls import CpSat


class _Region(NamedTuple):
    """The ties at `score` that agree with the set `anchor` above the level `depth`.

    Every tie that comes before them is in the pool, and so is every tie up to the set `after`. Neither set
    need be a solution.
    """

    score: int
    anchor: Array
    depth: int
    after: Array | None

    def holds(self, taken: Array) -> bool:
        return bool((taken == self.anchor)[: self.depth].all())

    @property
    def last_set(self) -> Array:
        return self.anchor & (np.arange(len(self.anchor)) < self.depth)

    def widened(self) -> "_Region":
        """Return the region that leaves twice as many of the anchor's levels open."""
        taken = self.anchor.nonzero()[0]
        freed = len(taken) - int(taken.searchsorted(self.depth))
        kept = len(taken) - 2 * freed - settings.current().first_freed
        return self._replace(depth=int(taken[kept]) if kept > 0 else 0)


class Regions:
    """Proves the ties at the ceiling of a pool."""

    def __init__(self, asker: Asker, pool: Pool) -> None:
        self._asker, self._pool, self._narrowed = asker, pool, settings.current().narrowed_levels
        self._region: _Region | None = None
        ways = [solvers.ORDERING[name] for name in settings.current().tie_questions]
        self.portfolio = solvers.Portfolio(ways, solvers.first_seconds(len(pool.task.model)))

    def are_at(self, score: int) -> bool:
        return self._region is not None and self._region.score == score

    def begin(self) -> None:
        nothing = np.zeros(self._pool.task.visible, dtype=bool)
        self._region = _Region(self._pool.proof.ceiling, nothing, 0, None)

    def advance(self, needed: int, budget: Budget) -> None:
        """Prove up to `needed` more ties, or narrow down where the next one is."""
        region = self._region = self._next_region(budget)
        way, seconds = self.portfolio.way, self.portfolio.seconds
        search = self._search(region, way, budget)
        if way.manner == "narrow":
            answer = search.maximise_order(self._narrowed, seconds)
        elif way.manner == "ordered":
            answer = search.listing(needed, True, seconds)
        else:
            answer = search.listing(solvers.most_listed(needed), False, seconds)
        keys = keys_of(sets := self._asker.admit(answer, region.score, budget)[0])
        if not all(region.holds(each) for each in sets):
            raise WrongAnswer("one of its solutions breaks a constraint")
        if way.manner == "narrow" and answer.is_complete and keys and len(search.shown):
            depth = int(search.shown[: self._narrowed][-1]) + 1
            self._region = region._replace(anchor=sets[-1], depth=depth)
        elif answer.is_complete:
            self._pass(region, region.last_set, keys, budget)
            if region.last_set.any():
                self._region = region._replace(after=region.last_set).widened()
            else:
                self._pool.lower_ceiling(region.score - 1)
            if way.manner == "narrow":
                self.portfolio.restart()
        elif way.manner == "ordered" and keys:
            if keys != sorted(keys, reverse=True):
                raise WrongAnswer("it has listed ties out of their order")
            self._pass(region, sets[-1], keys, budget)
            self._region = region._replace(anchor=sets[-1], after=sets[-1])
            if len(keys) < needed and not answer.has_repeated:
                self.portfolio.lengthen()
        else:
            self.portfolio.note(has_gained=False)

    def _next_region(self, budget: Budget) -> _Region:
        """Return the region that has the next tie, as small as the known solutions allow."""
        score, count, last = self._pool.proof
        if not self.are_at(score):
            self.begin()
        region = self._region
        assert region is not None
        if last is not None and (region.after is None or region.after.tobytes() > last.taken.tobytes()):
            return _Region(score, last.taken, len(last.taken), last.taken).widened()  # the tree has gone on
        first = None if region.after is not None else self._pool.solution(count + 1, score, budget)
        if first is None or not region.holds(first.taken):
            return region
        # A tie that comes before a known one takes all that this takes, until this skips a free level.
        skips = ~first.taken & (self._asker.decisions(score)[: len(first.taken)] == FREE)
        skips[: region.depth] = False
        return region._replace(anchor=first.taken, depth=int(np.append(skips, True).argmax()))

    def _search(self, region: _Region, way: solvers.Way, budget: Budget) -> CpSat:
        decided = self._asker.decisions(region.score, region.anchor[: region.depth], budget)
        search = self._asker.search(decided, way, region.score + 1, budget)
        search.hold_score(region.score, region.score)
        if region.after is not None and region.holds(region.after):
            search.come_after(region.after, decided)
        return search

    def _pass(self, region: _Region, end: Array, keys: list[bytes], budget: Budget) -> None:
        """Record that the pool has every tie up to the set `end`, of which the solver has found `keys`."""
        pool = self._pool
        known = keys_of(pool.sets_between(region.score, region.score))
        (last,), passed = keys_of(end[None]), None if region.after is None else keys_of(region.after[None])[0]
        if {key for key in known if last <= key and (passed is None or key < passed)}.difference(keys):
            raise WrongAnswer("it has missed a known solution")
        count = pool.count_from(region.score + 1) + sum(last <= key for key in known)
        if count > pool.proof.count:
            pool.proof = pool.proof._replace(count=count, last=pool.solution(count, region.score, budget))
