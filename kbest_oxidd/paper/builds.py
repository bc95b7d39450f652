"""The two ways from the solutions of the paper's search to their ZDD.

A solution is a bit mask over the search's positions. The ZDD follows the manager's levels instead.
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ..diagram.graph import BASE, Builder, Graph
from ..diagram.stream import bits_of
from ..limits.budget import Budget
from ..model.numbers import Array
from ..native import transfer
from ..native.flips import Flipper
from ..native.store import Store
from .items import SortedItems


class Build(Protocol):
    def add(self, taken: int) -> None:
        """Take note of the next solution, wholly or not at all."""

    def finish(self, found: list[int], budget: Budget) -> tuple[ZBDDFunction | None, int]:
        """Return the ZDD of the first so many of `found`, and how many those are. None is no set at all."""


class UnionBuild:
    """Unites each solution in as it is found."""

    def __init__(self, items: SortedItems) -> None:
        self._items = items
        # The union, its count, the first solution, and what unites sets near it. Replaced in one assignment.
        self._state: tuple[ZBDDFunction, int, int, Flipper] | None = None

    @cached_property
    def _store(self) -> Store:
        return self._items.statement.store()

    @cached_property
    def _bit_at(self) -> list[int]:
        """For each position, its bit in a mask over the levels, counted from the deepest."""
        return (len(self._store.levels) - 1 - self._store.levels[self._items.indices]).tolist()

    def add(self, taken: int) -> None:
        store = self._store
        if self._state is None:
            near = store.levels[self._items.indices][bits_of(taken)].tolist()
            self._state = store.empty, 0, taken, Flipper(store, near, range(len(store.levels))[::-1])
        zdd, count, first, flipper = self._state
        flips, different = 0, taken ^ first
        while different:
            position = different.bit_length() - 1
            flips |= 1 << self._bit_at[position]
            different ^= 1 << position
        self._state = flipper.unite(zdd, flips), count + 1, first, flipper

    def finish(self, found: list[int], budget: Budget) -> tuple[ZBDDFunction | None, int]:
        return (None, 0) if self._state is None else self._state[:2]


class TreeBuild:
    """The paper's two phases: no ZDD exists until the search has stopped, and then the tree is reduced.

    A branch that reaches no solution ends in 0-terminals alone and would be reduced away, so the paths to
    the 1-terminals are all that is kept of the tree.
    """

    def __init__(self, items: SortedItems) -> None:
        self._items = items

    def add(self, taken: int) -> None:
        """The path is in the record of the run, and that is all the first phase needs."""

    def finish(self, found: list[int], budget: Budget) -> tuple[ZBDDFunction | None, int]:
        if not found:
            return None, 0
        store, count = self._items.statement.store(), len(found)
        positions = store.levels[self._items.indices].argsort().tolist()
        while count:
            try:
                graph = _reduced(_tree(found[:count], positions, budget), budget)
                return transfer.write(store, graph, budget), count
            except MemoryError:
                count //= 2
            store.collect()
        return store.empty, 0


def _tree(paths: list[int], positions: list[int], budget: Budget) -> list[Array]:
    """Return the binary tree of `paths` whose level j decides the bit positions[j].

    A level is a Boolean array of shape (nodes, 2): whether each node has a 0-child and a 1-child. Those
    children, row by row, are the nodes of the next level.
    """
    width = len(positions) // 8 + 1
    budget.check((2 * width + 100) * len(paths))
    packed = np.frombuffer(b"".join([path.to_bytes(width, "little") for path in paths]), dtype=np.uint8)
    tree, node = [], np.zeros(len(paths), dtype=np.intp)  # the node that each path has come to
    for position in positions:
        budget.check(40 * len(paths))
        edge = 2 * node + (packed[position // 8 :: width] >> position % 8 & 1)
        has_child = np.zeros(2 * int(node.max()) + 2, dtype=bool)
        has_child[edge] = True
        node = has_child.cumsum()[edge] - 1
        tree.append(has_child.reshape(-1, 2))
    return tree


def _reduced(tree: list[Array], budget: Budget) -> Graph:
    """Return the ZDD of a tree whose leaves are 1-terminals and whose missing children are 0-terminals."""
    builder, nodes = Builder(), np.array([BASE])
    for level, has_child in reversed(list(enumerate(tree))):
        budget.check(100 * len(has_child))
        children = np.zeros(has_child.shape, dtype=np.int64)
        children[has_child] = nodes
        nodes = builder.add(level, children[:, 0], children[:, 1])
    return builder.finish(nodes[0], budget)


BUILDS: dict[str, type[UnionBuild | TreeBuild]] = {"union": UnionBuild, "tree": TreeBuild}
