"""Cut through the sets of one loss. At the first level where two differ, the one that takes is first."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array
from .graph import BASE, Builder, Graph


class Ties:
    """The sets under the node `outer` that are not under `inner`, in a ZDD that need not be reduced.

    `layers` has each level with its nodes, from the deepest up. `links` has a row of lo and one of hi
    children, and `counts` the number of sets under each node. A path from `inner` visits the same levels
    as it does from `outer`, for as long as it leads to any set.
    """

    def __init__(
        self, layers: Sequence[tuple[int, slice]], links: Array, counts: Array, outer: int, inner: int
    ) -> None:
        self._layers, self._links, self._counts, self._roots = layers, links, counts, (outer, inner)
        self._stops = [nodes.stop for _, nodes in layers]

    def _level(self, node: int) -> float:
        return self._layers[bisect_right(self._stops, node)][0] if node > BASE else math.inf

    def _follow(self, outer: int, inner: int, take: int) -> tuple[int, int]:
        return self._links.item(take, outer), self._links.item(take, inner)

    def _count(self, outer: int, inner: int) -> int:
        return self._counts.item(outer) - self._counts.item(inner)

    def before(self, taken: Sequence[int]) -> int:
        """Return how many ties come before the set of these ascending levels."""
        nodes, rank = self._roots, 0
        for wanted in (*taken, math.inf):
            while self._level(nodes[0]) < wanted:
                rank += self._count(*self._follow(*nodes, 1))
                nodes = self._follow(*nodes, 0)
            if self._level(nodes[0]) != wanted:
                break
            nodes = self._follow(*nodes, 1)
        return rank

    def first(self, count: int, budget: Budget) -> Graph:
        """Return the graph of the sets under `inner` and of the first `count` ties, at least one."""
        # The branches that come before the last tie's path keep their ties, and those after it lose them.
        path: dict[float, tuple[int, int]] = {}  # by level: whether the path takes it, and the other branch
        nodes = self._roots
        while count < self._count(*nodes):
            skipping, taking = self._follow(*nodes, 0), self._follow(*nodes, 1)
            if count <= self._count(*taking):
                path[self._level(nodes[0])], nodes = (1, skipping[1]), taking
            else:
                count -= self._count(*taking)
                path[self._level(nodes[0])], nodes = (0, taking[0]), skipping
        return self._graph(path, nodes[0], budget)

    def _graph(self, path: dict[float, tuple[int, int]], end: int, budget: Budget) -> Graph:
        """Return the reduced graph of a new path with its branches, which leads to the node `end`."""
        size = self._links.shape[1]
        budget.check(5 * size)
        reached = np.zeros(size, dtype=bool)
        reached[[end, *(branch for _, branch in path.values())]] = True
        steps = []
        for level, nodes in reversed(self._layers):
            live = reached[nodes].nonzero()[0]
            if len(live) or level in path:
                budget.check(32 * len(live))
                live += nodes.start
                reached[self._links[0].take(live)] = reached[self._links[1].take(live)] = True
                steps.append((level, nodes))
        builder, number = Builder(), np.zeros(size, dtype=np.int32)
        number[BASE], top = BASE, None
        for level, nodes in reversed(steps):
            live = reached[nodes].nonzero()[0]
            budget.check(100 * len(live))
            children = np.empty((2, len(live) + (level in path)), dtype=np.intp)
            children[:, : len(live)] = number.take(self._links[:, nodes].take(live, axis=1))
            if level in path:
                take, branch = path[level]
                children[take, -1], children[1 - take, -1] = (
                    number[end] if top is None else top,
                    number[branch],
                )
            made = builder.add(level, children[0], children[1])
            number[nodes][live] = made[: len(live)]
            if level in path:
                top = made[-1]
        return builder.finish(number[end] if top is None else top, budget)
