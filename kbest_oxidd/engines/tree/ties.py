"""Finds the first of countless ties, without listing the others.

Two walks take turns. One branches in level order, and so meets the ties in their order. It is quick
where solutions are plentiful, but can take for ever to show that a part has none. The other proves a
stretch from the last tie that is proved to one that is known, and branches freely in between. The first
doubles the speed of a timetable or a roster where CP-SAT is not installed.
"""

from typing import NamedTuple

from ...effort import settings
from ...limits.budget import Budget
from ..pool import Incumbent, Proof
from .sharing import SharedWalk
from .walks import Batches, BatchWalk, Stretch

_SMALL_POOL = 20_000  # solutions, which take less time to sort than a step takes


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
        self._turns = _Turns()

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
            return self._all()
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
        if shared.waiting and pool.size <= self._turns.limit:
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
            self._all() if until is None else Proof(self.score, pool.count_before(until, budget) + 1, until)
        )

    def _all(self) -> Proof:
        return Proof(self.score - 1, self._pool.count_from(self.score))


class _Turns:
    """Which walk over ties works next, and how many known ties a stretch spans.

    A walk keeps the turn while it proves more. A stretch that turns up far more ties than were known in
    it is given up, and the next is shorter. If it cannot be shorter, ties are plentiful, which suits the
    walk in order.
    """

    def __init__(self) -> None:
        self.is_in_order, self._idle_work = False, 0
        self._length, self._looked_at = 1, 0
        self.limit = 0  # the size of the pool beyond which the stretch is given up

    def note(self, work: int, gains: bool) -> None:
        self._idle_work = 0 if gains else self._idle_work + work
        if self._idle_work > settings.current().tie_turn:
            self.is_in_order, self._idle_work = not self.is_in_order, 0

    def looks_at_pool(self, size: int) -> bool:
        """A small list is looked at after every step, and otherwise the pool must have grown."""
        if _SMALL_POOL <= size <= self._looked_at + (self._looked_at >> 4):
            return False
        self._looked_at = size
        return True

    def begin_stretch(self, proved: int, quota: int, pool_size: int) -> int:
        """Return the number of the solution at which the stretch ends."""
        self._length = max(min(self._length, quota - proved), 1)
        self.limit = pool_size + 6 * self._length + settings.current().stretch_slack
        return proved + self._length

    def end_stretch(self, overflowed: bool) -> None:
        if overflowed and self._length == 1:
            self.is_in_order, self._idle_work = True, 0
        self._length = max(self._length // 4, 1) if overflowed else 8 * self._length
