"""Two ways to work through the subproblems of one round, behind one interface.

Both keep the invariant: every solution of the system that reaches the floor is in the pool, or in a
subproblem on the stack. A step adds to the pool first, and then replaces the stack in one assignment,
so an exception may leave it from any line.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from ...effort import batches
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from ..pool import Pool
from .expansion import Expander, Manner
from .lanes import Lane
from .nodes import Stack, Subproblems, split_at
from .system import System


class Walk:
    """`stack` holds the open subproblems in portions, each with a `size`. The last is next."""

    def __init__(self, pool: Pool, stack: tuple[Any, ...]) -> None:
        self.pool, self.stack = pool, stack

    @property
    def waiting(self) -> int:
        return sum(each.size for each in self.stack)

    def step(self, floor: int, budget: Budget) -> int:
        """Work on some open subproblems. Return how many were split, as a measure of the tree."""
        raise NotImplementedError

    def shed(self) -> None:
        """Let go of what can be made again."""

    def detached(self, stack: tuple[Any, ...]) -> "Walk":
        """Return a walk over some of the subproblems, with a pool of its own, to be pickled for a worker."""
        other = copy.copy(self)
        other.pool, other.stack = self.pool.detached(), stack
        return other

    def absorb(self, other: Any, budget: Budget) -> None:
        """Take over the solutions of a detached walk, and what it has learnt."""
        self.pool.absorb(other.pool, budget)


class LaneWalk(Walk):
    """Depth first through the fronts of one lane."""

    def __init__(self, system: System, floor: int, pool: Pool, budget: Budget) -> None:
        self._system, self._lane = system, Lane(system, system.least_bound(floor), budget)
        super().__init__(pool, (self._lane.first(),))

    def step(self, floor: int, budget: Budget) -> int:
        leaves, fronts, stepped = self._lane.advance(self.stack[-1], self._system.least_bound(floor), budget)
        self.pool.admit(self._system, leaves, floor, budget)
        self.stack = (*self.stack[:-1], *fronts)
        return stepped

    def absorb(self, other: "LaneWalk", budget: Budget) -> None:
        super().absorb(other, budget)
        self._lane = other._lane


class Batches(NamedTuple):
    """What the batch walks over one system share."""

    expander: Expander
    pool: Pool
    batching: batches.Batching


class Stretch(NamedTuple):
    """The ties `after` one solution and `before` another, each a Boolean by level. None is no end.

    With `by_level`, the stack of a walk stays in the order of ties, the first on top.
    """

    after: Array | None = None
    before: Array | None = None
    by_level: bool = False


class BatchWalk(Walk):
    """Depth first, in batches of subproblems that each get a relaxation of their own."""

    def __init__(self, shared: Batches, stretch: Stretch) -> None:
        self._expander, self._batching = shared.expander, shared.batching
        self._system, self._visible = shared.expander.system, shared.expander.visible
        super().__init__(shared.pool, self._expander.first_stack())
        self._by_level, self._least = stretch.by_level, -np.inf
        self._ends = [self._by_column(end) for end in stretch[:2]]

    def shed(self) -> None:
        self.stack = self._without_tableaus(self.stack)

    def _without_tableaus(self, stack: Stack) -> Stack:
        if not stack:
            return ()
        decisions, bounds = (np.concatenate(parts) for parts in zip(*(each[:2] for each in stack)))
        return (Subproblems.plain(decisions, bounds, self._expander.first_tableau),)

    def absorb(self, other: "BatchWalk", budget: Budget) -> None:
        super().absorb(other, budget)
        self._expander.costs.adopt(other._expander.costs)
        self._batching.adopt(other._batching)
        other.stack = self._without_tableaus(other.stack)

    def begin_after(self, tie: Array) -> None:
        """Shorten the stretch at its start."""
        self._ends[0] = self._by_column(tie)

    def end_before(self, tie: Array) -> None:
        """Shorten the stretch at its end."""
        self._ends[1] = self._by_column(tie)

    def _by_column(self, end: Array | None) -> Array | None:
        # An end is a solution, so it agrees with the system outside its columns.
        return None if end is None else end[self._system.levels[: self._visible]]

    def step(self, floor: int, budget: Budget) -> int:
        batching, least = self._batching, self._system.least_bound(floor)
        if least > self._least:  # the floor has risen, which may prune many that are waiting
            self.stack = tuple(left for nodes in self.stack if (left := nodes.at(nodes.bounds >= least)).size)
            self._least = least
        sizes = [(nodes.size, nodes.tableaus.size) for nodes in self.stack[-8:]]
        below, batch = split_at(self.stack, batching.size(sizes, self._expander.variables))
        survivors = 0
        if batch := tuple(left for nodes in batch if (left := self._wanted(nodes)).size):
            guides = tuple(end for end in self._ends if end is not None)
            manner = Manner(self._by_level, guides, batching.visible_first)
            leaves, children = self._expander.expand(batch, least, manner, budget)
            found = self.pool.admit(self._system, leaves, floor, budget)
            if children is not None:
                below, survivors = (*below, children), len(children.tableaus.starts)
            batching.note(sum(nodes.size for nodes in batch), found)
        self.stack = below
        if sum(nodes.tableaus.entries.nbytes for nodes in below) > batching.most_bytes:
            half = len(below) // 2  # those at the bottom will wait longest
            self.stack = self._without_tableaus(below[:half]) + below[half:]
        return survivors

    def _wanted(self, nodes: Subproblems) -> Subproblems:
        """Return the subproblems, less those outside the stretch and those of a solution that is known."""
        head, keep = nodes.decisions[:, : self._visible], np.ones(nodes.size, dtype=bool)
        after, before = self._ends
        if after is not None:  # its last set must come after that one
            keep &= _differs_first_by(head == 1, after, taking=False)
        if before is not None:
            keep &= _differs_first_by(head != 0, before, taking=True)
        if self._visible < len(self._system.levels):
            settled = (head != FREE).all(axis=1).nonzero()[0]
            known = self.pool.scores_of(self._earliest(nodes.decisions[settled]))
            if self.pool.task.has_tails:  # a better completion may still be found
                bounds = map(self._system.ceiling, nodes.bounds[settled].tolist())
                keep[settled] &= np.array([bound > score for bound, score in zip(bounds, known)], dtype=bool)
            else:
                keep[settled] &= known == -math.inf
        return nodes if keep.all() else nodes.at(keep)

    def _earliest(self, decisions: Array) -> Array:
        """Return the visible set of each subproblem that comes first among ties: it takes all that it may."""
        return self._system.sets(decisions)[:, : self.pool.task.visible]

    def first_open_set(self) -> Array:
        return self._earliest(self.stack[-1].decisions[-1:])[0]


def _differs_first_by(sets: Array, other: Array, taking: bool) -> Array:
    """Mark the Boolean rows that take, or skip, at the first place where they differ from `other`."""
    differences = np.column_stack((sets != other, np.ones(len(sets), dtype=bool)))
    return np.append(other, taking)[differences.argmax(axis=1)] != taking
