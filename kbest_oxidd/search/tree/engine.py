"""Branch and bound in rounds: each finds every solution down to a floor, and the next goes lower.

The floor of a round may rise at any moment, and a round may be dropped, since both only ask less. The
ceiling falls only when a round has no subproblem left.
"""

import math
from typing import NamedTuple

import numpy as np

from ...effort import batches, branches, floors, jobs, ways
from ...limits.budget import Budget
from ...model.program import FREE
from ..bounds.prices import Prices
from ..pool import Pool
from ..trellis.build import Trellis
from ..trellis.sweeps import Sweeper
from .blas import single_threaded
from .cuts import tightened
from .expansion import Expander
from .root import Root
from .sharing import SharedWalk
from .system import System
from .ties import Proof, Ties, common_decisions
from .walks import Batches, BatchWalk, LaneWalk, Stretch, SweepWalk, Walk


class _Round(NamedTuple):
    """A walk for the solutions that score `floor` or more."""

    walk: SharedWalk
    floor: int


class Tree:
    """Finds the best solutions of the sweeper's program, whose root has the `prices`."""

    def __init__(self, sweeper: Sweeper, prices: Prices) -> None:
        self._sweeper, self._prices, self._pool = sweeper, prices, Pool(sweeper)
        self._root: Root | None = None
        self._round: _Round | None = None
        self._proof = Proof(prices.top)
        self._costs, self._plan = branches.PseudoCosts(len(prices.scores)), floors.Plan()
        self._ways = ways.Ways(self._plan)
        self._ties: Ties | None = None
        self._batching = batches.Batching(bool(sweeper.program.hidden))
        self._reach, self._dealer = batches.SweepReach(), jobs.Dealer()

    def explore(
        self, known: int, wanted: float, threshold: float, until: float, budget: Budget
    ) -> Trellis | None:
        """Work towards `wanted` solutions, or all that score `threshold`, when `known` are proved already.

        Return what is proved once that is worth ranking, or None when `budget.work` has reached `until`.
        """
        self._batching.fit(budget.memory_limit or math.inf)
        try:
            with single_threaded():
                return self._explore(known, wanted, threshold, until, budget)
        except BaseException:
            if self._round is not None:
                self._round.walk.recall()
            if self._ties is not None:
                self._ties.recall()
            raise

    def _explore(
        self, known: int, wanted: float, threshold: float, until: float, budget: Budget
    ) -> Trellis | None:
        if self._proof.count > known + 1 and self._proof.count + 1 >= wanted:
            return self._proved(budget)  # a stop came between the proof and its ranking
        while budget.work < until:
            proof, round_, before = self._proof, self._round, budget.work
            quota = floors.quota(max(known, proof.count), wanted)
            if proof.ceiling < max(self._prices.bottom, threshold):
                return self._proved(budget)
            if self._ties is not None and self._ties.score == proof.ceiling:
                self._proof = self._ties.step(proof, quota, budget)
                self._plan.note(0, budget.work - before)
            elif round_ is None:
                self._begin(quota, wanted, threshold, budget)
            elif round_.walk.waiting and round_.floor <= proof.ceiling:
                split = round_.walk.step(round_.floor, quota, self._plan.probes, budget)
                self._plan.note(split, budget.work - before)
                self._steer(round_, quota, budget)
            else:
                if round_.floor <= proof.ceiling:
                    self._proof = Proof(round_.floor - 1, self._pool.count_from(round_.floor, budget))
                self._round = None
                round_.walk.recall()
                self._plan.end(self._proof.ceiling + 1)
            levels, is_listed = len(self._prices.scores), self._pool.is_listed
            if self._proof is not proof and self._plan.worth_ranking(
                known, self._proof.count, wanted, levels, is_listed
            ):
                return self._proved(budget)
        return None

    def shed(self) -> bool:
        """Let go of the tableaus of the waiting subproblems. Tell whether it is worth going on with less."""
        if self._round is not None:
            self._round.walk.shed()
        if self._ties is not None:
            self._ties.shed()
        return self._batching.shrink()

    def _begin(self, quota: int, wanted: float, threshold: float, budget: Budget) -> None:
        """Start the next round, or the walks over ties, unless the root shows that there is nothing there."""
        root = self._root or self._rooted(self._proof.ceiling, budget)
        ceiling, shift, self._ties = self._proof.ceiling, root.system.shift, None
        first_gap = floors.first_gap(root.reduced_costs()) << shift
        scores = self._pool.best_scores(ceiling + 1) if self._pool.is_listed else []
        aim = self._plan.next_floor(root.top, ceiling, scores, wanted, first_gap, 1 << shift)
        aim = floors.rounded_down(aim, ceiling, self._prices.bottom)
        enough = self._pool.score_of(quota, self._prices.bottom, budget)
        floor = min(int(max(aim, threshold, self._prices.bottom if enough is None else enough)), ceiling)
        if floor < root.floor:
            root = self._rooted(floor, budget)
        if floor > self._proof.ceiling:
            return
        if enough is not None and enough >= ceiling:
            shared = self._batches(root.narrowed(ceiling, budget), budget)
            if (common := common_decisions(shared.expander, ceiling, budget)) is not None:
                shared = self._batches(tightened(shared.expander.system.restricted(common)), budget)
            self._ties = Ties(ceiling, shared, self._dealer)
        else:
            self._round = self._descent(root, floor, quota, budget)

    def _descent(self, root: Root, floor: int, quota: int, budget: Budget) -> _Round:
        system, sweeper = root.narrowed(floor, budget), self._sweeper
        may_use_lane = not sweeper.has_machines and not sweeper.program.hidden
        way = self._ways.choose(system.ranges.matrix, may_use_lane, self._proof.count, quota)
        self._plan.begin(floor)
        walk: Walk
        if way == "lane":
            walk = LaneWalk(system, floor, self._pool, budget)
        elif way == "sweeps":
            walk = SweepWalk(self._batches(system, budget), self._reach)
        else:
            walk = BatchWalk(self._batches(system, budget), Stretch())
        return _Round(SharedWalk(walk, self._dealer), floor)

    def _batches(self, system: System, budget: Budget) -> Batches:
        self._batching.begin()
        visible = int(system.levels.searchsorted(self._sweeper.program.visible))
        expander = Expander(system, visible, self._costs, self._batching.finishing, budget)
        return Batches(expander, self._pool, self._batching)

    def _rooted(self, floor: int, budget: Budget) -> Root:
        prices = self._prices
        free = int(np.count_nonzero(prices.decisions(floor) == FREE))
        lowest = prices.threshold_freeing(
            floors.root_columns(free, len(prices.rows or ()), len(prices.scores))
        )
        root = Root(prices, max(min(floor, lowest), prices.bottom), budget)
        if root.top < self._proof.ceiling:
            self._proof = Proof(root.top, self._pool.count_from(root.top + 1, budget))
        self._root = root
        return root

    def _steer(self, round_: _Round, quota: int, budget: Budget) -> None:
        """Ask less of a round if the pool has enough already, or if the round turns out too long."""
        pool, plan, waiting, (ceiling, count, _) = self._pool, self._plan, round_.walk.waiting, self._proof
        if not waiting:
            return
        floor = plan.retreat(round_.floor, ceiling, (pool.size - count) / quota if pool.is_listed else 0)
        if plan.looks_at_pool(pool.size, quota, pool.is_listed):
            last = pool.score_of(quota, floor, budget)
            if last is not None:
                # Countless ties are left to walks of their own, which find only the first of them.
                floor = last + (pool.score_of(floors.most_with_ties(quota), last, budget) is not None)
        self._round = round_._replace(floor=floor)
        if floor <= ceiling and (
            self._ways.changes(pool.size - count, self._batching.is_mostly_rejected)
            or plan.starts_again(floor, ceiling, waiting)
        ):
            assert self._root is not None
            round_.walk.recall()
            self._round = self._descent(self._root, floor, quota, budget)

    def _proved(self, budget: Budget) -> Trellis:
        ceiling, _, last = self._proof
        graph = self._pool.graph(ceiling + (last is None), budget)
        cutoff = None if last is None else last.taken.nonzero()[0].tolist()
        self._plan.note_ranked()
        return Trellis(
            graph, np.zeros(0, dtype=np.intp), 0, None if ceiling < self._prices.bottom else ceiling, cutoff
        )
