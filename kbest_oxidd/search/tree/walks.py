"""Three ways to work through the subproblems of one round, behind one interface.

All keep the invariant: every solution of the system that reaches the floor is in the pool, or in a
subproblem on the stack. A step adds to the pool first, and then replaces the stack in one assignment,
so an exception may leave it from any line.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...effort import batches
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from ..sweeps import Sweeper
from .expansion import Expander, Manner
from .lanes import Front, Lane
from .nodes import Nodes, Stack, split_at
from .pool import Pool, keys_of
from .system import System


class Walk(Protocol):
    @property
    def waiting(self) -> int:
        """The number of open subproblems."""

    def step(self, floor: int, probing: bool, budget: Budget) -> int:
        """Work on some open subproblems, and return how many."""

    def shed(self) -> None:
        """Let go of what can be made again."""


class LaneWalk:
    """Depth first through the fronts of one lane."""

    def __init__(self, system: System, floor: int, pool: Pool, budget: Budget) -> None:
        self._system, self._pool = system, pool
        self._lane = Lane(system, system.least_bound(floor), budget)
        self._stack: tuple[Front, ...] = (self._lane.first(),)

    @property
    def waiting(self) -> int:
        return sum(front.size for front in self._stack)

    def step(self, floor: int, probing: bool, budget: Budget) -> int:
        leaves, fronts, stepped = self._lane.advance(self._stack[-1], self._system.least_bound(floor), budget)
        self._pool.admit(self._system, leaves, floor, budget)
        self._stack = (*self._stack[:-1], *fronts)
        return stepped

    def shed(self) -> None:
        """A lane holds nothing but its subproblems."""


class Batches(NamedTuple):
    """What the batch walks over one system share."""

    expander: Expander
    pool: Pool
    sweeper: Sweeper
    batching: batches.Batching


class Stretch(NamedTuple):
    """The ties `after` one solution and `before` another, each a Boolean by level. None is no end.

    With `by_level`, the stack of a walk stays in the order of ties, the first on top.
    """

    after: Array | None = None
    before: Array | None = None
    by_level: bool = False


class BatchWalk:
    """Depth first, in batches of subproblems that each get a relaxation of their own."""

    def __init__(self, shared: Batches, stretch: Stretch) -> None:
        self._expander, self._pool, self._sweeper, self._batching = shared
        self._system = system = self._expander.system
        self._visible, self._by_level = self._expander.visible, stretch.by_level
        self._least = -np.inf
        # Both ends are solutions, so they agree with the system outside its columns.
        self._ends = [None if end is None else end[system.levels[: self._visible]] for end in stretch[:2]]
        self._stack = self._expander.first_stack()

    @property
    def waiting(self) -> int:
        return sum(nodes.size for nodes in self._stack)

    def shed(self) -> None:
        self._stack = _without_tableaus(self._stack, self._expander)

    def step(self, floor: int, probing: bool, budget: Budget) -> int:
        batching, least = self._batching, self._system.least_bound(floor)
        if least > self._least:  # the floor has risen, which may end many that are waiting
            self._stack = tuple(
                left for nodes in self._stack if (left := nodes.at(nodes.bounds >= least)).size
            )
            self._least = least
        sizes = [(nodes.size, nodes.tableaus.size) for nodes in self._stack[-8:]]
        below, batch = split_at(self._stack, batching.size(sizes, self._expander.variables))
        taken = sum(nodes.size for nodes in batch)
        if batch := tuple(left for nodes in batch if (left := self._wanted(nodes)).size):
            guides = tuple(end for end in self._ends if end is not None)
            manner = Manner(self._by_level, guides, batching.visible_first, probing)
            leaves, children = self._expander.expand(batch, least, manner, budget)
            leaves = leaves[leaves @ self._system.scores >= least]
            found = self._pool.admit(self._system, leaves, floor, budget)
            below += () if children is None else (children,)
            batching.note(len(leaves), found)
        self._stack = below
        if sum(nodes.tableaus.entries.nbytes for nodes in below) > batching.most_bytes:
            half = len(below) // 2  # those at the bottom will wait longest
            self._stack = _without_tableaus(below[:half], self._expander) + below[half:]
        return taken

    def _wanted(self, nodes: Nodes) -> Nodes:
        """Return the subproblems, less those outside the stretch and those of a solution that is known."""
        head, keep = nodes.decisions[:, : self._visible], np.ones(nodes.size, dtype=bool)
        after, before = self._ends
        if after is not None:  # its last set must come after that one
            keep &= _differs_first_by(head == 1, after, taking=False)
        if before is not None:
            keep &= _differs_first_by(head != 0, before, taking=True)
        if self._visible < len(self._system.levels):
            settled = (head != FREE).all(axis=1).nonzero()[0]
            keys = keys_of(self._earliest(nodes.decisions[settled]))
            keep[settled] &= np.array([key not in self._pool.listed for key in keys], dtype=bool)
        return nodes if keep.all() else nodes.at(keep)

    def _earliest(self, decisions: Array) -> Array:
        """Return the visible set of each subproblem that comes first among ties: it takes all that it may."""
        return self._system.sets(decisions)[:, : self._sweeper.program.visible]

    def first_open_set(self) -> Array:
        return self._earliest(self._stack[-1].decisions[-1:])[0]


class SweepWalk:
    """Depth first, one subproblem at a time. One that is small enough is finished by a trellis of its own.

    States merge there and machines prune, so the cost does not follow the number of sets.
    """

    def __init__(self, shared: Batches, reach: batches.SweepReach) -> None:
        self._expander, self._pool, self._sweeper, self._batching = shared
        self._reach, self._stack = reach, self._expander.first_stack()

    @property
    def waiting(self) -> int:
        return sum(nodes.size for nodes in self._stack)

    def shed(self) -> None:
        self._stack = _without_tableaus(self._stack, self._expander)

    def step(self, floor: int, probing: bool, budget: Budget) -> int:
        below, (node,) = split_at(self._stack, 1)
        system = self._expander.system
        least, free = system.least_bound(floor), int(np.count_nonzero(node.decisions == FREE))
        # The relaxation comes first: it ends many subproblems for far less than a trellis costs.
        leaves, children = self._expander.expand((node,), least, Manner(in_two=True), budget)
        self._pool.admit(system, leaves, floor, budget)
        if children is not None and free <= self._reach.most_free:
            decided = system.decided.copy()
            decided[system.levels] = np.where(
                (children.decisions == children.decisions[0]).all(axis=0), children.decisions[0], FREE
            )
            graph = None
            with budget.attempt(batches.SWEEP_WORK):
                graph = self._sweeper.finished(decided, floor, self._batching.width, budget)
            self._reach.note(free, graph is not None)
            if graph is not None:
                self._pool.add(graph, floor, budget)
                children = None
        self._stack = below if children is None else (*below, children)
        return 1


def _without_tableaus(stack: Stack, expander: Expander) -> Stack:
    return tuple(
        Nodes.plain(each.decisions.copy(), each.bounds.copy(), expander.first_tableau) for each in stack
    )


def _differs_first_by(sets: Array, other: Array, taking: bool) -> Array:
    """Mark the Boolean rows that take, or skip, at the first place where they differ from `other`."""
    differences = np.column_stack((sets != other, np.ones(len(sets), dtype=bool)))
    return np.append(other, taking)[differences.argmax(axis=1)] != taking
