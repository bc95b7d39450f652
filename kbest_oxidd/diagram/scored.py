"""A graph with scores: the exact value-to-go of each node, and what each edge loses against it."""

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .arrays import entry_bytes
from .graph import EMPTY, Graph


class Scored:
    """A graph that is not empty, whose sets score `offset` plus `scores[level]` for each level taken.

    A set's loss is `best` less its score, and is the sum of `losses` along its path: its rows
    `lo_loss` and `hi_loss` have one entry a node. Every node has an edge without loss. An edge to EMPTY
    loses more than `spread`, the loss of the worst set.
    """

    def __init__(self, graph: Graph, scores: Array, offset: int, budget: Budget) -> None:
        self.graph, self.scores, self.offset = graph, scores, offset
        by_layer = scores[graph.levels].tolist()
        beyond = 2 * sum(map(abs, by_layer)) + 1
        dtype = integer_type(2 * beyond)
        budget.check(8 * len(graph) * entry_bytes(np.array([beyond], dtype)))
        extremes = np.zeros((len(graph), 2), dtype)  # the best score under each node, and the worst negated
        extremes[EMPTY] = -beyond
        gains = np.array([(score, -score) for score in by_layer], dtype).reshape(-1, 2)
        for (_, nodes), gain in zip(graph.layers, gains):
            budget.check()
            take = extremes.take(graph.hi[nodes], axis=0)
            take += gain
            np.maximum(extremes.take(graph.lo[nodes], axis=0), take, out=extremes[nodes])
        best = extremes[:, 0].copy()
        self.losses = best - np.array((best.take(graph.lo), best.take(graph.hi)))
        self.losses[1, 2:] -= gains[:, 0].repeat([nodes.stop - nodes.start for _, nodes in graph.layers])
        self.losses[:, :2] = 0
        self.lo_loss, self.hi_loss = self.losses
        self.best = best.item(graph.root) + offset
        self.spread = sum(extremes[graph.root].tolist())
        self._reach: Array | None = None

    def reach(self, budget: Budget) -> Array:
        """Return the least that a path from the root to each node loses."""
        if self._reach is None:
            graph = self.graph
            budget.check(len(graph) * entry_bytes(self.losses))
            reach = np.full(len(graph), self.spread + 1, dtype=self.losses.dtype)
            reach[graph.root] = 0
            for _, nodes in reversed(graph.layers):
                budget.check()
                here = reach[nodes]
                np.minimum.at(reach, graph.lo[nodes], here + self.lo_loss[nodes])
                np.minimum.at(reach, graph.hi[nodes], here + self.hi_loss[nodes])
            self._reach = reach
        return self._reach
