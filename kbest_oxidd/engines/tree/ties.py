"""Finds the first of countless ties, without listing the others.

Two walks take turns. One branches in level order, and so meets the ties in their order. It is quick
where solutions are plentiful, but can take for ever to show that a part has none. The other proves a
stretch from the last tie that is proved to one that is known, and branches freely in between. The first
doubles the speed of a timetable or a roster where CP-SAT is not installed.
"""

from typing import NamedTuple

from ...effort import stretches
from ...limits.budget import Budget
from ..pool import Incumbent, Proof
from .sharing import SharedWalk
from .walks import Batches, BatchWalk, Stretch


class _OpenStretch(NamedTuple):
    """A stretch that is being proved. It ends at the known solution `until`, which has this `number`."""

    walk: BatchWalk
    shared: SharedWalk
    number: int
    until: Incumbent | None


class TieSearch:
    """Proves the ties at one `score`, when all better solutions are in the pool."""

    def __init__(self, score: int, batches: Batches) -> None:
        self.score, self._batches, self._pool = score, batches, batches.pool
        self._in_order = BatchWalk(batches, Stretch(None, None, by_level=True))
        self._stretch: _OpenStretch | None = None
        self._turns = stretches.TieTurns()

    def recall(self) -> None:
        """Take back the subproblems that are with workers."""
        if self._stretch is not None:
            self._stretch.shared.recall()

    def shed(self) -> None:
        self.recall()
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
        self.recall()
        if proof.last is not None:  # another walk, or the solver, may have gone further
            walk.begin_after(proof.last.taken)
        if walk.waiting:
            walk.step(self.score, budget)
        if not walk.waiting:
            return self._all(budget)
        if not self._turns.looks_at_pool(pool.size):
            return None
        count = pool.count_before(Incumbent(self.score, walk.first_open_set()), budget)
        return (
            Proof(self.score, count, pool.solution(count, self.score, budget))
            if count > proof.count
            else None
        )

    def _step_in_stretch(self, proof: Proof, quota: int, budget: Budget) -> Proof | None:
        pool = self._pool
        if self._stretch is None:
            number = self._turns.begin_stretch(proof.count, quota, pool.size)
            until = pool.solution(number, self.score, budget)
            after, before = (None if each is None else each.taken for each in (proof.last, until))
            walk = BatchWalk(self._batches, Stretch(after, before, by_level=False))
            self._stretch = _OpenStretch(walk, SharedWalk(walk), number, until)
        walk, shared, number, until = self._stretch
        if shared.waiting:
            shared.step(self.score, quota, budget)
        if shared.waiting and not self._turns.overflows(pool.size):
            # Each tie that turns up brings the end nearer, which only asks less of the walk.
            if self._turns.looks_at_pool(pool.size) and (until := pool.solution(number, self.score, budget)):
                self._stretch = self._stretch._replace(until=until)
                walk.end_before(until.taken)
            return None
        self._stretch = None
        shared.recall()
        self._turns.end_stretch(overflowed=bool(shared.waiting))
        if shared.waiting:
            return None
        return (
            self._all(budget)
            if until is None
            else Proof(self.score, pool.count_before(until, budget) + 1, until)
        )

    def _all(self, budget: Budget) -> Proof:
        return Proof(self.score - 1, self._pool.count_from(self.score))
