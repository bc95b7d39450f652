"""Subproblems with few rows, bounded in bulk by a shared bundle of duals.

A lane decides its columns in one fixed order, so a subproblem is no more than its sums. A few of them
get a relaxation of their own, and the duals that this gives bound all the others by one product of
matrices. That takes some ten times as many subproblems as `expansion` does, at a hundredth of the cost.
All sums are exact; see `system`.
"""

from typing import NamedTuple

import numpy as np

from ...effort import settings
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from .simplex import Solve
from .system import System
from .tableaus import Relaxed

_WORD = 52  # decisions in one float
_BLOCK = 2_048  # states in one product, so that it stays in the processor's cache
_MOST_DUALS = 16  # in a bundle; more prune few further subproblems, and each costs as much
_SOLVED, _TRIED = 96, 768  # the subproblems that give a revision its duals, and those that compare them


class _Bundle(NamedTuple):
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
        (bound,), (self._decided,) = system.bounded(duals, undecided, least)
        # A sample is solved to below the floor, since duals that barely prune one state prune few others.
        self._slack = 0.2 * max(bound - least, 0)
        free, matrix = (self._decided == FREE).nonzero()[0], system.ranges.matrix
        # The surest columns go first, so that the states multiply as late as possible.
        self._order = free[(-abs(system.whole_duals(duals)[2][0, free])).argsort(kind="stable")]
        self._sums, depths = len(matrix) + 1, np.arange(len(free))
        bits = np.zeros((-(-len(free) // _WORD), len(free)))
        bits[depths // _WORD, depths] = 2.0 ** (depths % _WORD)
        numbers = np.vstack((matrix, system.scores))
        self._steps = np.vstack((numbers[:, self._order], bits))
        self._start = np.append(numbers @ (self._decided == 1), np.zeros(len(bits)))[:, None]
        # A huge dual on one side of one range tests whether that side can still hold.
        self._sides = (
            np.vstack((np.eye(len(matrix)), -np.eye(len(matrix))[np.isfinite(system.ranges.low)])) * 1e60
        )
        self._bundles = {0: self._bundle(duals)}
        self._revisions = _Revisions()

    def first(self) -> Front:
        return Front(0, self._start)

    def _duals(self, decisions: Array, least: float, budget: Budget) -> Array:
        tableaus = self._lp.gathered([(self._tableau, np.zeros(len(decisions), dtype=np.intp))])
        return Solve(self._lp, tableaus, decisions, least, budget).duals()

    def _bundle(self, duals: Array, sides: bool = True) -> _Bundle:
        denominators, whole, reduced, constants = self._system.whole_duals(
            np.vstack((duals, self._sides if sides else self._sides[:0]))
        )
        reduced = reduced[:, self._order]
        gains = np.column_stack((np.maximum(reduced, 0), constants))
        to_come = gains[:, ::-1].cumsum(axis=1)[:, ::-1]
        return _Bundle(duals, np.column_stack((-whole, denominators)), denominators, reduced, to_come)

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
        bundle = self._bundles[max(at for at in self._bundles if at <= depth)]
        while depth < len(self._order) and 0 < states.shape[1] <= most_states:
            bundle = self._bundles.get(depth, bundle)
            if self._revisions.is_due(depth, states.shape[1]):
                bundle = self._bundles[depth] = self._revised(bundle, Front(depth, states), least, budget)
            budget.check(states.shape[1] * (3 * len(bundle.weights) + 4 * len(states)))
            depth, stepped = depth + 1, stepped + states.shape[1]
            skips, takes = np.empty((2, states.shape[1]))
            constants = (bundle.to_come[:, depth] - least * bundle.denominators)[:, None]
            for start in range(0, states.shape[1], _BLOCK):
                part = slice(start, start + _BLOCK)
                spare = bundle.weights @ states[: self._sums, part]
                spare += constants
                spare.min(axis=0, out=skips[part])
                spare += bundle.reduced[:, depth - 1, None]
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
        root = self._bundles[0]
        order = (root.weights[0] @ states[: self._sums]).argpartition(states.shape[1] // 2)
        halves = np.array_split(order, 2)
        fronts = tuple(Front(depth, states.take(half, axis=1)) for half in halves)
        return np.zeros((0, len(self._decided)), dtype=np.int8), fronts, stepped

    def _revised(self, bundle: _Bundle, front: Front, least: float, budget: Budget) -> _Bundle:
        """Return the duals that prune most of these subproblems, among the bundle's and those of a sample."""
        sample = front._replace(states=front.states[:, :: -(-front.size // _SOLVED)])
        fresh = self._duals(self.decisions(sample), least - self._slack, budget)
        offered = self._bundle(np.vstack((bundle.duals, fresh)), sides=False)
        states = front.states[: self._sums, :: -(-front.size // _TRIED)]
        budget.check(2 << 20)
        spare = (
            offered.weights @ states
            + (offered.to_come[:, front.depth + 1] - least * offered.denominators)[:, None]
        )
        pruned = np.concatenate((spare < 0, spare + offered.reduced[:, front.depth, None] < 0), axis=1)
        return self._bundle(offered.duals[_most_useful(pruned)])


def _most_useful(pruned: Array) -> list[int]:
    """Return the duals to keep, greedily, from a row for each that marks the subproblems that it prunes."""
    marks = [int.from_bytes(row, "little") for row in np.packbits(pruned, axis=1)]
    kept, left = [0], ~marks[0]
    counts = [(mark.bit_count(), i) for i, mark in enumerate(marks)]
    while len(kept) < _MOST_DUALS and (
        counts := [(count, i) for _, i in counts if (count := (marks[i] & left).bit_count())]
    ):
        kept.append(max(counts)[1])
        left &= ~marks[kept[-1]]
    return kept


class _Revisions:
    """A depth gets a new bundle once far more states have passed it than before, and there is time."""

    def __init__(self) -> None:
        self._passed: dict[int, int] = {}
        self._due: dict[int, int] = {}
        self._since = 0

    def is_due(self, depth: int, states: int) -> bool:
        passed = self._passed[depth] = self._passed.get(depth, 0) + states
        self._since += states
        tuning = settings.current()
        is_early = self._since < tuning.states_a_revision or passed < self._due.get(depth, 0)
        if is_early or 16 * states < tuning.front_states:
            return False
        self._due[depth], self._since = 8 * passed, 0
        return True
