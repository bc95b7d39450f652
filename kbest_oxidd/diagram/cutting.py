"""Cut through the sets of one loss. At the first level where two differ, the one that takes is first."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array
from .arrays import indices
from .graph import BASE, EMPTY, Builder, Graph


class Layer(NamedTuple):
    """The consecutive `nodes` of a level. `links` has a row of their lo and one of their hi children."""

    level: int
    nodes: slice
    links: Array


class TieCut:
    """The sets under the node `outer` that are not under `inner`, in a ZDD that need not be reduced.

    `layers` go from the deepest up. `counts` has the number of sets under each of the first nodes. The
    others come in twos, and `ties` has how many more are under the first than under the second. A path from
    `inner` visits the same levels as it does from `outer`, for as long as it leads to any set.
    """

    def __init__(self, layers: Sequence[Layer], counts: Array, ties: Array, outer: int, inner: int) -> None:
        self._layers, self._counts, self._ties, self._roots = layers, counts, ties, (outer, inner)
        self._stops = [layer.nodes.stop for layer in layers]

    def _level(self, node: int) -> float:
        return self._layers[bisect_right(self._stops, node)].level if node > BASE else math.inf

    def _follow(self, outer: int, inner: int) -> list[tuple[int, int]]:
        """Return the two nodes after skipping, and those after taking."""
        _, nodes, links = self._layers[bisect_right(self._stops, outer)]
        inners = links[:, inner - nodes.start].tolist() if inner else (EMPTY, EMPTY)
        return list(zip(links[:, outer - nodes.start].tolist(), inners))

    def _count(self, outer: int, inner: int) -> int:
        if outer >= len(self._counts):
            return self._ties.item((outer - len(self._counts)) // 2)
        return self._counts.item(outer) - self._counts.item(inner)

    def before(self, taken: Sequence[int]) -> int:
        """Return how many ties come before the set of these ascending levels."""
        nodes, rank = self._roots, 0
        for wanted in (*taken, math.inf):
            while self._level(nodes[0]) < wanted:
                nodes, taking = self._follow(*nodes)
                rank += self._count(*taking)
            if self._level(nodes[0]) != wanted or wanted == math.inf:
                break
            nodes = self._follow(*nodes)[1]
        return rank

    def first(self, count: int, budget: Budget) -> Graph:
        """Return the graph of the sets under `inner` and of the first `count` ties, at least one."""
        # The branches that come before the last tie's path keep their ties, and those after it lose them.
        path: dict[float, tuple[int, int]] = {}  # by level: whether the path takes it, and the other branch
        nodes = self._roots
        while count < self._count(*nodes):
            skipping, taking = self._follow(*nodes)
            if count <= (taken := self._count(*taking)):
                path[self._level(nodes[0])], nodes = (1, skipping[1]), taking
            else:
                count -= taken
                path[self._level(nodes[0])], nodes = (0, taking[0]), skipping
        return self._graph(path, nodes[0], budget)

    def _graph(self, path: dict[float, tuple[int, int]], end: int, budget: Budget) -> Graph:
        """Return the reduced graph of a new path with its branches, which leads to the node `end`."""
        size = max(self._stops, default=BASE + 1)
        budget.check(5 * size)
        reached = np.zeros(size, dtype=bool)
        reached[[end, *(branch for _, branch in path.values())]] = True
        for _, nodes, links in reversed(self._layers):
            live = reached[nodes].nonzero()[0]
            budget.check(32 * len(live))
            reached[indices(links.take(live, axis=1))] = True
        builder, number = Builder(), np.zeros(size, dtype=np.int32)
        number[BASE], top = BASE, None
        for level, nodes, links in self._layers:
            live = reached[nodes].nonzero()[0]
            budget.check(100 * len(live))
            children = np.empty((2, len(live) + (level in path)), dtype=np.intp)
            children[:, : len(live)] = number.take(links.take(live, axis=1))
            if level in path:
                take, branch = path[level]
                children[take, -1] = number[end] if top is None else top
                children[1 - take, -1] = number[branch]
            made = builder.add(level, children[0], children[1])
            number[nodes][live] = made[: len(live)]
            if level in path:
                top = made[-1]
        return builder.finish(number[end] if top is None else top, budget)
