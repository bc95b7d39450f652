"""Branch and bound in rounds: each finds every solution down to a floor, and the next goes lower.

The floor of a round may rise at any moment, and a round may be dropped, since both only ask less. The
ceiling falls only when a round has no subproblem left.
"""

from typing import NamedTuple

import numpy as np

from ...effort import batches, branches, floors
from ...limits.budget import Budget
from ...model.program import FREE
from ..prices import Prices
from ..sweeps import Sweeper
from ..trellis import Trellis
from .pool import Pool, keys_of
from .root import Root
from .walks import BatchWalk, LaneWalk, Walk


class _Round(NamedTuple):
    """A walk for the solutions that score `floor` or more.

    In a round for ties, the floor is the ceiling and `ties` is the walk. It goes in their order, so all
    that come before its top subproblem are in the pool.
    """

    walk: Walk
    floor: int
    ties: BatchWalk | None


class Tree:
    """Finds the best solutions of the sweeper's program, whose root has the `prices`."""

    def __init__(self, sweeper: Sweeper, prices: Prices) -> None:
        self._sweeper, self._prices, self._pool = sweeper, prices, Pool(sweeper)
        self._root: Root | None = None
        self._round: _Round | None = None
        self._ceiling = prices.top  # no solution outside the pool scores above it
        self._count = 0  # of the listed solutions above the ceiling
        self._costs, self._plan = branches.PseudoCosts(len(prices.scores)), floors.Plan()
        self._batching = batches.Batching(sweeper.has_machines, bool(sweeper.program.hidden))

    def explore(
        self, known: int, wanted: float, threshold: float, until: float, budget: Budget
    ) -> Trellis | None:
        """Work towards `wanted` solutions, or all that score `threshold`, when `known` are proved already.

        Return what is proved once that is worth ranking, or None when `budget.work` has reached `until`.
        """
        while budget.work < until:
            quota = floors.quota(max(known, self._count), wanted)
            if (round_ := self._round) is None:
                if self._ceiling < max(self._prices.bottom, threshold):
                    return self._proved(budget)
                self._begin(quota, wanted, threshold, budget)
            elif round_.walk.waiting and round_.floor <= self._ceiling:
                before = budget.work
                stepped = round_.walk.step(round_.floor, self._plan.probes, budget)
                self._plan.note(stepped, budget.work - before)
                if round_.ties is None:
                    self._steer(round_, quota, budget)
                elif self._has_enough_ties(round_.ties, quota):
                    return self._proved(budget)
            else:
                self._ceiling, self._round = min(self._ceiling, round_.floor - 1), None
                self._plan.end(self._ceiling + 1)
                self._count = len(self._pool.best_scores(self._ceiling + 1))
                levels = len(self._prices.scores)
                if not self._pool.is_listed or self._plan.worth_ranking(known, self._count, wanted, levels):
                    return self._proved(budget)
        return None

    def shed(self) -> None:
        """Let go of the tableaus of the waiting subproblems, and take fewer at a time from now on."""
        self._batching.shrink()
        if self._round is not None:
            self._round.walk.shed()

    @property
    def can_shed(self) -> bool:
        return self._batching.can_shrink

    def _begin(self, quota: int, wanted: float, threshold: float, budget: Budget) -> None:
        """Start the next round, unless its root shows that it has no solution."""
        root = self._root or self._rooted(self._ceiling, budget)
        scores, shift = self._pool.best_scores(self._ceiling + 1), root.system.shift
        first_gap = floors.first_gap(root.reduced_costs()) << shift
        aim = self._plan.next_floor(root.top, self._ceiling, scores, wanted, first_gap, 1 << shift)
        last = self._pool.score_of(quota, self._prices.bottom, budget)
        floor = min(int(max(aim, threshold, self._prices.bottom if last is None else last)), self._ceiling)
        if floor < root.floor:
            root = self._rooted(floor, budget)
        if floor <= root.top:
            self._start(root, floor, last is not None and last >= self._ceiling, budget)

    def _start(self, root: Root, floor: int, for_ties: bool, budget: Budget) -> None:
        system, pool = root.narrowed(floor, budget), self._pool
        may_use_lane = not for_ties and not self._sweeper.has_machines and not self._sweeper.program.hidden
        if self._plan.begin(floor, system.ranges.matrix if may_use_lane else None):
            self._round = _Round(LaneWalk(system, floor, pool, budget), floor, None)
        else:
            walk = BatchWalk(system, for_ties, pool, self._sweeper, self._costs, self._batching, budget)
            self._round = _Round(walk, floor, walk if for_ties else None)

    def _rooted(self, floor: int, budget: Budget) -> Root:
        prices = self._prices
        free = int(np.count_nonzero(prices.decisions(floor) == FREE))
        lowest = prices.threshold_freeing(
            floors.root_columns(free, len(prices.rows or ()), len(prices.scores))
        )
        root = Root(prices, max(min(floor, lowest), prices.bottom), budget)
        self._root, self._ceiling = root, min(self._ceiling, root.top)
        return root

    def _steer(self, round_: _Round, quota: int, budget: Budget) -> None:
        """Raise the floor if the pool has enough above it, or if the round turns out too long."""
        pool, plan, waiting = self._pool, self._plan, round_.walk.waiting
        if not waiting:
            return
        floor = plan.retreat(
            round_.floor, self._ceiling, (pool.size - self._count) / quota if pool.is_listed else 0
        )
        if (
            plan.looks_at_pool(pool.size, quota, pool.is_listed)
            and (last := pool.score_of(quota, floor, budget)) is not None
        ):
            # Countless ties are left to a round of their own, which finds only the first of them.
            floor = last + (pool.score_of(floors.most_with_ties(quota), last, budget) is not None)
        self._round = round_._replace(floor=floor)
        if floor <= self._ceiling and plan.starts_again(floor, self._ceiling, waiting):
            assert self._root is not None
            self._start(self._root, floor, False, budget)

    def _has_enough_ties(self, ties: BatchWalk, quota: int) -> bool:
        pool = self._pool
        if not ties.waiting or not self._plan.looks_at_ties(pool.size, quota, pool.is_listed):
            return False
        return pool.count_before(self._ceiling, keys_of(ties.first_open_set()[None])[0]) >= quota

    def _proved(self, budget: Budget) -> Trellis:
        ties = None if self._round is None else self._round.ties
        cutoff = ties.first_open_set().nonzero()[0].tolist() if ties is not None and ties.waiting else None
        ceiling = None if self._ceiling < self._prices.bottom else self._ceiling
        graph = self._pool.graph(self._ceiling + (cutoff is None), budget)
        self._plan.note_ranked()
        return Trellis(graph, np.zeros(0, dtype=np.intp), 0, ceiling, cutoff)
