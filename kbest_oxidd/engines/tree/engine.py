"""Branch and bound in rounds: each finds every solution down to a floor, and the next goes lower.

The floor of a round may rise at any moment, and a round may be dropped, since both only ask less. The
ceiling falls only when a round has no subproblem left.
"""

import math
from typing import NamedTuple

import numpy as np

from ...effort import batches, branches, floors
from ...limits.budget import Budget
from ...model.program import FREE
from ..pool import Pool
from ..protocol import Engine, Proved, Request
from .blas import single_threaded
from .completions import Rounder
from .expansion import Expander
from .root import Root
from .sharing import SharedWalk
from .system import System
from .ties import TieSearch
from .walks import Batches, BatchWalk, LaneWalk, Stretch, Walk


class _Round(NamedTuple):
    """A walk for the solutions that score `floor` or more."""

    walk: SharedWalk
    floor: int


def tree_for(pool: Pool, budget: Budget) -> Engine | None:
    return Tree(pool, budget) if pool.task.is_lowerable and pool.task.needs_branching(budget) else None


class Tree(Engine):
    """Finds the best solutions of the pool's task, in its program."""

    name = "tree"

    def __init__(self, pool: Pool, budget: Budget) -> None:
        self._pool, self._program = pool, pool.task.program(budget)
        self._duals = duals = pool.task.all_duals(budget)
        pool.bound_by(duals)
        self._root: Root | None = None
        self._round: _Round | None = None
        self._costs, self._floors = branches.PseudoCosts(len(duals.scores)), floors.Floors()
        self._ties: TieSearch | None = None
        self._batching = batches.Batching(bool(self._program.hidden))
        self._batching.visible_first = pool.task.has_tails  # a rounder completes them

    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved | None:
        """Step until what is proved is worth ranking, or the allowance is spent."""
        pool, until = self._pool, budget.work + allowance
        self._batching.fit(budget.memory_limit or math.inf)
        try:
            with single_threaded():
                while not pool.settles(request):
                    if budget.work >= until:
                        return None
                    proof = pool.proof
                    self._step(request, budget)
                    if pool.proof is not proof and self._hands_on(request, budget):
                        break
        except BaseException:
            self._recall()
            raise
        self._floors.note_ranked()
        return pool.proved(budget)

    def _hands_on(self, request: Request, budget: Budget) -> bool:
        """Tell whether to return a new proof now. An impartial search only looks for the first."""
        count, levels = self._pool.proof.count, len(self._duals.scores)
        return budget.is_impartial or self._floors.worth_ranking(request.known, count, request.wanted, levels)

    def _step(self, request: Request, budget: Budget) -> None:
        pool, round_, before = self._pool, self._round, budget.work
        proof = pool.proof
        if round_ is None:
            self._floors.fit(proof.count, budget.work_left)
        request = request._replace(wanted=self._floors.within_reach(proof.count, request.wanted))
        quota = self._batching.quota = floors.quota(max(request.known, proof.count), request.wanted)
        if self._ties is not None and self._ties.score == proof.ceiling:
            pool.proof = self._ties.step(proof, quota, budget)
            self._floors.note(0, budget.work - before)
        elif round_ is None:
            self._begin(quota, request, budget)
        elif round_.walk.waiting and round_.floor <= proof.ceiling:
            split = round_.walk.step(round_.floor, quota, budget)
            self._floors.note(split, budget.work - before)
            self._raise_floor(round_, quota, budget)
        else:
            pool.lower_ceiling(round_.floor - 1)
            self._round = None
            round_.walk.recall()
            self._floors.end(pool.proof.ceiling + 1)

    def _recall(self) -> None:
        """Take back the subproblems that are with workers."""
        if self._round is not None:
            self._round.walk.recall()
        if self._ties is not None:
            self._ties.recall()

    def shed(self) -> None:
        """Let go of the tableaus of the waiting subproblems."""
        if self._round is not None:
            self._round.walk.shed()
        if self._ties is not None:
            self._ties.shed()

    def takes_less(self) -> bool:
        """Make the steps smaller from now on, and tell whether that is still worth trying."""
        return self._batching.shrink()

    def _begin(self, quota: int, request: Request, budget: Budget) -> None:
        """Start the next round, or the walks over ties, unless the root shows that there is nothing there."""
        pool, bottom = self._pool, self._duals.bottom
        self._recall()
        root = self._root or self._rooted(pool.proof.ceiling, budget)
        ceiling, shift, self._ties = pool.proof.ceiling, root.system.shift, None
        first_gap = floors.first_gap(root.reduced_costs()) << shift
        scores = pool.scores_from(ceiling + 1)
        aim = self._floors.next_floor(
            root.top, ceiling, scores, request.wanted, first_gap, 1 << shift, budget.work_left
        )
        aim = floors.rounded_down(aim, ceiling, bottom)
        enough = pool.score_of(quota, bottom, budget)
        floor = min(int(max(aim, request.threshold, bottom if enough is None else enough)), ceiling)
        if floor < root.floor:
            root = self._rooted(floor, budget)
        if floor > pool.proof.ceiling:
            return
        if pool.proof.last is not None or (enough is not None and enough >= ceiling):
            self._ties = TieSearch(ceiling, self._batches(root.narrowed(ceiling, budget), budget))
        else:
            self._round = self._descent(root, floor, budget)

    def _descent(self, root: Root, floor: int, budget: Budget) -> _Round:
        system, is_bare = (
            root.narrowed(floor, budget),
            not (self._pool.task.has_automata or self._program.hidden),
        )
        self._floors.begin()
        walk: Walk
        if is_bare and batches.suits_a_lane(system.ranges.matrix):
            walk = LaneWalk(system, floor, self._pool, budget)
        else:
            walk = BatchWalk(self._batches(system, budget), Stretch())
        return _Round(SharedWalk(walk), floor)

    def _batches(self, system: System, budget: Budget) -> Batches:
        self._batching.begin()
        program = self._program
        visible = int(system.levels.searchsorted(program.visible))
        rounder = Rounder(system, program.columns.counts()) if self._batching.visible_first else None
        expander = Expander(system, visible, self._costs, self._batching.finishing, budget, rounder)
        return Batches(expander, self._pool, self._batching)

    def _rooted(self, floor: int, budget: Budget) -> Root:
        duals = self._duals
        free = int(np.count_nonzero(duals.decisions(floor) == FREE))
        lowest = duals.threshold_freeing(floors.root_columns(free, len(duals.rows or ()), len(duals.scores)))
        root = Root(duals, max(min(floor, lowest), duals.bottom), budget)
        self._pool.lower_ceiling(root.top)
        self._root = root
        return root

    def _raise_floor(self, round_: _Round, quota: int, budget: Budget) -> None:
        """Ask less of a round if the pool has enough already."""
        pool = self._pool
        if not round_.walk.waiting or not self._floors.looks_at_pool(pool.listed.added, quota):
            return
        budget.check(20 * pool.size)
        if len(scores := pool.scores_from(round_.floor)) >= quota:
            last = int(scores[quota - 1])
            # Countless ties are left to walks of their own, which find only the first of them.
            are_countless = np.count_nonzero(scores >= last) >= floors.most_with_ties(quota)
            self._round = round_._replace(floor=last + 1 if are_countless else last)
