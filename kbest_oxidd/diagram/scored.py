"""A graph with scores: the exact value-to-go of each node, and what each edge loses against it."""

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .arrays import entry_bytes
from .graph import EMPTY, Graph


class Scored:
    """A graph that is not empty, whose sets score `offset` plus `scores[level]` for each level taken.

    A set's loss is `best` less its score, and is the sum of `lo_loss` or `hi_loss` (one entry a node)
    along its path. Every node has an edge without loss. An edge to EMPTY loses more than `spread`, the
    loss of the worst set.
    """

    def __init__(self, graph: Graph, scores: Array, offset: int, budget: Budget) -> None:
        self.graph, self.scores, self.offset = graph, scores, offset
        by_layer = scores[graph.levels].tolist()
        beyond = 2 * sum(map(abs, by_layer)) + 1
        dtype = integer_type(2 * beyond)
        budget.check(5 * len(graph) * entry_bytes(np.array([beyond], dtype)))
        best, worst, self.lo_loss, self.hi_loss = (np.zeros(len(graph), dtype) for _ in range(4))
        best[EMPTY], worst[EMPTY] = -beyond, beyond
        for (_, nodes), score in zip(graph.layers, by_layer):
            budget.check()
            lo, hi = graph.lo[nodes], graph.hi[nodes]
            skip, take = best[lo], best[hi] + score
            best[nodes] = here = np.maximum(skip, take)
            self.lo_loss[nodes], self.hi_loss[nodes] = here - skip, here - take
            worst[nodes] = np.minimum(worst[lo], worst[hi] + score)
        self.best = int(best[graph.root]) + offset
        self.spread = int(best[graph.root] - worst[graph.root])
