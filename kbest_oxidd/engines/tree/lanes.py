"""Subproblems with few rows, bounded in bulk by a shared pool of duals.

A lane decides its columns in one fixed order, so a subproblem is no more than its sums. A few of them
get a relaxation of their own, and the duals that this gives bound all the others by one product of
matrices. That takes some ten times as many subproblems as `expansion` does, at a hundredth of the cost.
All sums are exact; see `system`.
"""

from typing import NamedTuple

import numpy as np

from ...effort import lanes, settings
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from .simplex import Solve
from .system import System
from .tableaus import Relaxed

_WORD = 52  # decisions in one float


class _Bounding(NamedTuple):
    """Bounds, one a row: `weights @ sums + to_come[:, depth]`, over `denominators`."""

    duals: Array
    weights: Array
    denominators: Array
    reduced: Array  # what taking the column at each depth adds to each bound
    to_come: Array


class Front(NamedTuple):
    """Subproblems of a lane whose first `depth` columns are decided.

    `states` has a column for each: the sum of each range, the score, and then the decisions as bits.
    """

    depth: int
    states: Array

    @property
    def size(self) -> int:
        return self.states.shape[1]

    def at(self, index: Array | slice) -> "Front":
        return Front(self.depth, self.states[:, index])


class Lane:
    """The subproblems of a system that agree with what its duals decide at the bound `least`."""

    def __init__(self, system: System, least: float, budget: Budget) -> None:
        self._system, self._lp = system, Relaxed(system)
        self._tableau = self._lp.first_tableau(budget)
        undecided = np.full((1, len(system.levels)), FREE, dtype=np.int8)
        duals = self._duals(undecided, least, budget)
        (bound,), (self._decided,) = system.priced(duals, undecided, least)
        self._slack = lanes.price_depth(bound - least)
        free, matrix = (self._decided == FREE).nonzero()[0], system.ranges.matrix
        # The surest columns go first, so that the states multiply as late as possible.
        self._order = free[(-abs(system.whole_duals(duals)[2][0, free])).argsort(kind="stable")]
        self._sums, depths = len(matrix) + 1, np.arange(len(free))
        bits = np.zeros((-(-len(free) // _WORD), len(free)))
        bits[depths // _WORD, depths] = 2.0 ** (depths % _WORD)
        numbers = np.vstack((matrix, system.scores))
        self._steps = np.vstack((numbers[:, self._order], bits))
        self._start = np.append(numbers @ (self._decided == 1), np.zeros(len(bits)))[:, None]
        # A dual beyond all measure on one side of one range is the test that it can still hold.
        self._sides = (
            np.vstack((np.eye(len(matrix)), -np.eye(len(matrix))[np.isfinite(system.ranges.low)])) * 1e60
        )
        self._pools = {0: self._bounding(duals)}
        self._revisions = lanes.Revisions()

    def first(self) -> Front:
        return Front(0, self._start)

    def _duals(self, decisions: Array, least: float, budget: Budget) -> Array:
        tableaus = self._lp.gathered([(self._tableau, np.zeros(len(decisions), dtype=np.intp))])
        return Solve(self._lp, tableaus, decisions, least, budget).duals()

    def _bounding(self, duals: Array, sides: bool = True) -> _Bounding:
        denominators, whole, reduced, constants = self._system.whole_duals(
            np.vstack((duals, self._sides if sides else self._sides[:0]))
        )
        reduced = reduced[:, self._order]
        gains = np.column_stack((np.maximum(reduced, 0), constants))
        to_come = gains[:, ::-1].cumsum(axis=1)[:, ::-1]
        return _Bounding(duals, np.column_stack((-whole, denominators)), denominators, reduced, to_come)

    def decisions(self, front: Front) -> Array:
        """Return a row of decisions, by the system's columns, for each subproblem."""
        depths = np.arange(front.depth)
        words = front.states[self._sums :].astype(np.int64)
        decisions = self._decided[None].repeat(front.size, axis=0)
        decisions[:, self._order[: front.depth]] = (words[depths // _WORD] >> (depths % _WORD)[:, None] & 1).T
        return decisions

    def advance(self, front: Front, least: float, budget: Budget) -> tuple[Array, tuple[Front, ...], int]:
        """Decide further columns. Return the sets that are then fully decided, and the open subproblems.

        Together they have every solution of `front` that reaches the bound `least`. Third comes the number
        of subproblems that this took.
        """
        (depth, states), stepped, most_states = front, 0, settings.current().front_states
        pool = self._pools[max(at for at in self._pools if at <= depth)]
        while depth < len(self._order) and 0 < states.shape[1] <= most_states:
            pool = self._pools.get(depth, pool)
            if self._revisions.is_due(depth, states.shape[1]):
                pool = self._pools[depth] = self._revised(pool, Front(depth, states), least, budget)
            budget.check(states.shape[1] * (lanes.BYTES_A_DUAL * len(pool.weights) + 4 * len(states)))
            depth, stepped = depth + 1, stepped + states.shape[1]
            skips, takes = np.empty((2, states.shape[1]))
            constants = (pool.to_come[:, depth] - least * pool.denominators)[:, None]
            for start in range(0, states.shape[1], lanes.BLOCK):
                part = slice(start, start + lanes.BLOCK)
                spare = pool.weights @ states[: self._sums, part]
                spare += constants
                spare.min(axis=0, out=skips[part])
                spare += pool.reduced[:, depth - 1, None]
                spare.min(axis=0, out=takes[part])
            skipping, taking = (skips >= 0).nonzero()[0], (takes >= 0).nonzero()[0]
            states = states.take(np.concatenate((skipping, taking)), axis=1)
            states[:, len(skipping) :] += self._steps[:, depth - 1, None]
        if depth == len(self._order) or not states.shape[1]:
            _, low, high = self._system.ranges
            sums = states[: len(low)].T
            holds = ((low <= sums) & (sums <= high)).all(axis=1)
            return self.decisions(Front(depth, states[:, holds])), (), stepped
        # The halves are parted by the root's bound, and the better one goes first.
        root = self._pools[0]
        order = (root.weights[0] @ states[: self._sums]).argpartition(states.shape[1] // 2)
        halves = np.array_split(order, 2)
        fronts = tuple(Front(depth, states.take(half, axis=1)) for half in halves)
        return np.zeros((0, len(self._decided)), dtype=np.int8), fronts, stepped

    def _revised(self, pool: _Bounding, front: Front, least: float, budget: Budget) -> _Bounding:
        """Return the duals that end most of these subproblems, among the pool's and those of a sample."""
        sample = front._replace(states=front.states[:, :: -(-front.size // lanes.PRICED)])
        fresh = self._duals(self.decisions(sample), least - self._slack, budget)
        offered = self._bounding(np.vstack((pool.duals, fresh)), sides=False)
        states = front.states[: self._sums, :: -(-front.size // lanes.TRIED)]
        budget.check(lanes.REVISION_BYTES)
        spare = (
            offered.weights @ states
            + (offered.to_come[:, front.depth + 1] - least * offered.denominators)[:, None]
        )
        ends = np.concatenate((spare < 0, spare + offered.reduced[:, front.depth, None] < 0), axis=1)
        return self._bounding(offered.duals[lanes.most_useful(ends)])
