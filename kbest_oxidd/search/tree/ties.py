"""Finds the first of countless ties, without listing the others.

Two walks take turns. One branches in level order, and so meets the ties in their order. It is quick
where solutions are plentiful, but can take for ever to show that a part has none. The other proves a
stretch from the last tie that is proved to one that is known, and branches freely in between.
"""

from typing import NamedTuple

import numpy as np

from ...effort import ties
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from .expansion import Expander, Manner
from .nodes import split_at
from .pool import Found, Pool
from .walks import Batches, BatchWalk, Stretch


class Proof(NamedTuple):
    """The first `count` solutions are in the pool.

    They are all that score above `ceiling` and, if there is a `last`, the ties at the ceiling up to it.
    """

    ceiling: int
    count: int = 0  # type: ignore[assignment]
    last: Found | None = None


class Ties:
    """Proves the ties at one `score`, when all better solutions are in the pool."""

    def __init__(self, score: int, batches: Batches, pool: Pool) -> None:
        self.score, self._batches, self._pool = score, batches, pool
        self._in_order = BatchWalk(batches, Stretch(None, None, by_level=True))
        self._stretch: tuple[BatchWalk, Found | None] | None = None  # with the tie that it ends at
        self._turns = ties.TieTurns()

    def shed(self) -> None:
        self._stretch = None
        self._in_order.shed()

    def step(self, proof: Proof, quota: int, budget: Budget) -> Proof:
        """Do some work, and return a proof that is at least as long."""
        before, in_order = budget.work, self._turns.is_in_order
        longer = (
            self._step_in_order(proof, budget) if in_order else self._step_in_stretch(proof, quota, budget)
        )
        gains = longer is not None and (longer.ceiling < proof.ceiling or longer.count > proof.count)
        self._turns.note(budget.work - before, gains)
        return longer if longer is not None and gains else proof

    def _step_in_order(self, proof: Proof, budget: Budget) -> Proof | None:
        walk, pool = self._in_order, self._pool
        if walk.waiting:
            walk.step(self.score, False, budget)
        if not walk.waiting:
            return self._all(budget)
        if not self._turns.looks_at_pool(pool.size, pool.is_listed):
            return None
        count = pool.count_before(Found(self.score, walk.first_open_set()), budget)
        return (
            Proof(self.score, count, pool.solution(count, self.score, budget))
            if count > proof.count
            else None
        )

    def _step_in_stretch(self, proof: Proof, quota: int, budget: Budget) -> Proof | None:
        pool = self._pool
        if self._stretch is None:
            until = pool.solution(
                self._turns.begin_stretch(proof.count, quota, pool.size), self.score, budget
            )
            after, before = (None if each is None else each.taken for each in (proof.last, until))
            self._stretch = BatchWalk(self._batches, Stretch(after, before, by_level=False)), until
        walk, until = self._stretch
        if walk.waiting:
            walk.step(self.score, False, budget)
        if walk.waiting and not self._turns.overflows(pool.size):
            return None
        self._stretch = None
        self._turns.end_stretch(overflowed=bool(walk.waiting))
        if walk.waiting:
            return None
        return (
            self._all(budget)
            if until is None
            else Proof(self.score, pool.count_before(until, budget) + 1, until)
        )

    def _all(self, budget: Budget) -> Proof:
        return Proof(self.score - 1, self._pool.count_from(self.score, budget))


def common_decisions(expander: Expander, score: int, budget: Budget) -> Array | None:
    """Return decisions that all ties at `score` share, if a short search shows any.

    The columns that decide the score are branched on until no bound is above it. What all those
    subproblems agree on need not be found out again under every choice of the top levels.
    """
    least, until = expander.system.least_bound(score), budget.work + ties.SHORT_SEARCH
    stack, settled = expander.first_stack(), []
    while stack:
        if budget.work > until:
            return None
        stack, batch = split_at(stack, ties.SHORT_SEARCH_BATCH)
        leaves, children = expander.expand(batch, least, Manner(), budget)
        settled.append(leaves)
        if children is not None:
            settled.append(children.decisions[children.bounds <= least])
            stack += tuple(each for each in [children.at(children.bounds > least)] if each.size)
    rows = np.concatenate(settled)
    common = np.where((rows == rows[0]).all(axis=0), rows[0], FREE).astype(np.int8)
    return None if (common == FREE).all() else common
