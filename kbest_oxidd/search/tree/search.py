"""Branch and bound in rounds: each finds every solution down to a floor, and the next goes lower.

The invariant of a round: every solution that scores its `floor` or more is in the pool, or in one of
the subproblems on its stack. The floor may rise at any moment, since that only asks less. A step adds
to the pool first, and then replaces the round in one assignment, so an exception can leave from any line.
"""

import math
from typing import NamedTuple

import numpy as np

from ...effort import batches, branches, floors
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from ..prices import Prices
from ..sweeps import Sweeper
from ..trellis import Trellis
from .expansion import Expander, Manner
from .leaves import Judge
from .nodes import Nodes, Stack, split_at
from .pool import Pool, keys_of
from .root import Root


class _Round(NamedTuple):
    """With `in_order`, no solution scores above the floor but those in the pool, and the stack is in the
    order of ties. Then all ties before its top subproblem are in the pool too.
    """

    expander: Expander
    stack: Stack
    floor: int
    in_order: bool


class Tree:
    """Finds the best solutions of the sweeper's program, whose root has the `prices`."""

    def __init__(self, sweeper: Sweeper, prices: Prices) -> None:
        self._sweeper, self._prices, self._judge = sweeper, prices, Judge(sweeper)
        program = sweeper.program
        self._visible = program.visible
        self._pool = Pool(program.scores[: program.visible])
        self._root: Root | None = None
        self._round: _Round | None = None
        # No solution outside the pool scores above it. Below the lowest score of any set, none is left.
        self.ceiling = prices.top
        self._count = 0  # of the listed solutions above the ceiling
        self._costs = branches.PseudoCosts(len(program.scores))
        self._plan, self._batching = floors.Plan(), batches.Batching(sweeper.has_machines)

    def explore(
        self, known: int, wanted: float, threshold: float, until: float, budget: Budget
    ) -> Trellis | None:
        """Work towards `wanted` solutions, or all that score `threshold`, when `known` are proved already.

        Return what is proved once that is worth ranking, or None when `budget.work` has reached `until`.
        """
        while True:
            quota = floors.quota(max(known, self._count), wanted)
            if self._round is None:
                if self.ceiling < max(self._prices.bottom, threshold):
                    return self._proved(budget)
                self._begin(quota, wanted, threshold, budget)
            while self._round is not None and self._round.stack:
                if budget.work >= until:
                    return None
                self._step(self._round, budget)
                self._steer(quota, budget)
                if self._round.in_order and self._has_enough_ties(self._round, quota):
                    return self._proved(budget)
            if self._round is not None:
                self.ceiling = min(self.ceiling, self._round.floor - 1)
                self._round = None
                self._plan.end(self.ceiling + 1)
            self._count = count = len(self._pool.best_scores(self.ceiling + 1))
            if not self._pool.is_listed or self._plan.worth_ranking(
                known, count, wanted, len(self._prices.scores)
            ):
                return self._proved(budget)

    def shed(self) -> None:
        """Let go of the tableaus of the waiting subproblems, and take fewer at a time from now on."""
        self._batching.shrink()
        if (round_ := self._round) is not None:
            first = round_.expander.first_tableau
            stack = tuple(
                Nodes.plain(each.decisions.copy(), each.bounds.copy(), first) for each in round_.stack
            )
            self._round = round_._replace(stack=stack)

    @property
    def can_shed(self) -> bool:
        return self._batching.can_shrink

    def _begin(self, quota: int, wanted: float, threshold: float, budget: Budget) -> None:
        """Start the next round, unless its root shows that it has no solution."""
        prices, pool = self._prices, self._pool
        if self._root is None:
            self._root = self._rooted(self.ceiling, budget)
        last = pool.score_of(quota, prices.bottom, budget)
        scores = pool.best_scores(self.ceiling + 1)
        aim = self._plan.next_floor(self._root.top, self.ceiling, scores, wanted, self._first_gap(self._root))
        aim = min(aim, self.ceiling + 1 - (1 << self._root.system.shift))  # a finer step is lost in rounding
        floor = min(
            int(max(aim, threshold, prices.bottom, -math.inf if last is None else last)), self.ceiling
        )
        if floor < self._root.floor:
            self._root = self._rooted(floor, budget)
        if floor > self._root.top:
            self.ceiling = min(self.ceiling, self._root.top)
            return
        system = self._root.narrowed(floor, budget)
        expander = Expander(system, int(system.levels.searchsorted(self._visible)), self._costs, budget)
        decisions = np.full((1, len(system.levels)), FREE, dtype=np.int8)
        root = Nodes.plain(decisions, np.array([system.least_bound(math.inf)]), expander.first_tableau)
        self._plan.begin(floor)
        self._batching.begin()
        self._round = _Round(expander, (root,), floor, in_order=last is not None and last >= self.ceiling)

    def _rooted(self, floor: int, budget: Budget) -> Root:
        prices = self._prices
        assert prices.rows is not None
        free = int(np.count_nonzero(prices.decisions(floor) == FREE))
        lowest = prices.threshold_freeing(floors.root_columns(free, len(prices.rows), len(prices.scores)))
        root = Root(prices, max(min(floor, lowest), prices.bottom), budget)
        self.ceiling = min(self.ceiling, root.top)
        return root

    def _first_gap(self, root: Root) -> int:
        return int(floors.first_gap(root.reduced_costs())) << root.system.shift

    def _step(self, round_: _Round, budget: Budget) -> None:
        expander, stack, floor, in_order = round_
        before, system, batching = budget.work, expander.system, self._batching
        if batching.sweeps_next() and self._swept(round_, budget):
            return
        below, batch = split_at(
            stack, batching.size([(each.size, each.tableaus.size) for each in stack[-8:]], expander.variables)
        )
        taken = sum(each.size for each in batch)
        if expander.visible < len(system.levels):
            batch = tuple(left for each in batch if (left := self._unwitnessed(expander, each)).size)
        children, leaves, found = None, np.zeros(0), []
        if batch:
            manner = Manner(in_order, batching.visible_first, self._plan.probes(taken))
            leaves, children = expander.expand(batch, system.least_bound(floor), manner, budget)
        if len(leaves):
            found = self._judge.solutions(system, leaves, floor, budget)
            self._pool.listed.update(found)
        self._round = round_._replace(stack=below if children is None else (*below, children))
        self._plan.note(taken, budget.work - before)
        batching.note_batch(
            budget.work - before,
            len(leaves),
            [key for key, _ in found] if self._sweeper.program.hidden else len(found),
        )

    def _unwitnessed(self, expander: Expander, nodes: Nodes) -> Nodes:
        """Return the subproblems, less those that only ask for another way to complete a known solution."""
        decisions = nodes.decisions[:, : expander.visible]
        settled = (decisions != FREE).all(axis=1).nonzero()[0]
        keep = np.ones(nodes.size, dtype=bool)
        keep[settled] = [
            key not in self._pool.listed for key in keys_of(self._earliest(expander, decisions[settled]))
        ]
        return nodes.at(keep)

    def _earliest(self, expander: Expander, decisions: Array) -> Array:
        """Return the visible set of each subproblem that comes first among ties: it takes all it may."""
        system = expander.system
        sets = (system.decided[: self._visible] == 1)[None].repeat(len(decisions), axis=0)
        sets[:, system.levels[: expander.visible]] = decisions[:, : expander.visible] != 0
        return sets

    def _swept(self, round_: _Round, budget: Budget) -> bool:
        """Try to finish one subproblem in bulk, with prices of its own. Tell whether one was tried."""
        expander, stack, floor, in_order = round_
        before, system, batching = budget.work, expander.system, self._batching
        least, start = (
            system.least_bound(floor),
            len(split_at(stack, batches.NEAR_THE_TOP)[0]) - 1 if in_order else 0,
        )
        chosen, place, index = 0, 0, 0
        for i, nodes in enumerate(stack[max(start, 0) :], max(start, 0)):
            sizes = np.count_nonzero(nodes.decisions == FREE, axis=1)
            sizes *= (sizes <= batching.most_free) & (nodes.bounds >= least)
            if sizes.max() >= max(chosen, 1):
                chosen, place, index = int(sizes.max()), i, int(sizes.argmax())
        budget.check(sum(nodes.decisions.size for nodes in stack[max(start, 0) :]))
        count = None
        if chosen:
            decided = system.decided.copy()
            decided[system.levels] = stack[place].decisions[index]
            graph = self._sweeper.finished(decided, floor, batching.width, budget)
            if graph is not None:
                count = self._pool.add(graph, budget)
                left = stack[place].at(np.arange(stack[place].size) != index)
                self._round = round_._replace(
                    stack=(*stack[:place], *[left] * bool(left.size), *stack[place + 1 :])
                )
        self._plan.note(0, budget.work - before)
        batching.note_sweep(budget.work - before, chosen, count)
        return chosen > 0

    def _steer(self, quota: int, budget: Budget) -> None:
        """Raise the floor if the pool has enough above it, or if the round turns out too long."""
        round_, pool = self._round, self._pool
        assert round_ is not None
        if round_.in_order or not round_.stack:
            return
        floor = self._plan.retreat(round_.floor, self.ceiling, pool.size - self._count)
        if self._plan.looks_at_pool(pool.size, quota, pool.is_listed):
            last = pool.score_of(quota, floor, budget)
            if last is not None:
                # Countless ties are left to a round of their own, which finds only the first of them.
                floor = last + (pool.score_of(floors.most_with_ties(quota), last, budget) is not None)
        self._round = round_._replace(floor=floor)
        if floor > self.ceiling:
            self._round = round_._replace(floor=floor, stack=())

    def _cutoff(self, round_: _Round) -> Array:
        return self._earliest(round_.expander, round_.stack[-1].decisions[-1:])

    def _has_enough_ties(self, round_: _Round, quota: int) -> bool:
        if not round_.stack or not self._plan.looks_at_ties(self._pool.size, quota, self._pool.is_listed):
            return False
        count = self._pool.count_before(round_.floor, keys_of(self._cutoff(round_))[0])
        return count >= quota

    def _proved(self, budget: Budget) -> Trellis:
        round_, no_levels = self._round, np.zeros(0, dtype=np.intp)
        self._plan.note_ranked()
        if round_ is not None and round_.in_order and round_.stack:
            cutoff = self._cutoff(round_)[0].nonzero()[0].tolist()
            return Trellis(self._pool.graph(round_.floor, budget), no_levels, 0, round_.floor, cutoff)
        ceiling = None if self.ceiling < self._prices.bottom else self.ceiling
        return Trellis(self._pool.graph(self.ceiling, budget), no_levels, 0, ceiling, None)
