"""Questions about all the sets of a graph, each answered in one or two passes over its layers."""

import random

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array
from .arrays import entry_bytes
from .graph import BASE, Graph, counts
from .ranking import Pairs
from .scored import Scored


def frequencies(graph: Graph, budget: Budget) -> dict[int, int]:
    """Return, for each level that the graph uses, the number of sets that take it."""
    below = counts(graph, budget)
    above = np.zeros_like(below)  # paths from the root; like every product here, at most the total
    above[graph.root] = 1
    result = {}
    for level, nodes in reversed(graph.layers):
        paths = above[nodes].copy()
        budget.check(3 * entry_bytes(paths) * len(paths))
        result[level] = int(paths.dot(below[graph.hi[nodes]]))
        for child in (graph.lo[nodes], graph.hi[nodes]):
            inner = child > BASE
            np.add.at(above, child[inner], paths[inner])
    return result


def histogram(scored: Scored, budget: Budget) -> list[tuple[int, int]]:
    """Return (score, number of sets), best first. Only the pairs that cross one level are held at a time."""
    pairs = Pairs(scored, scored.spread, budget)
    keys, paths = pairs.key(scored.graph.root, pairs.gap), np.ones(1, dtype=np.int64)
    for _, nodes in reversed(scored.graph.layers):
        keys, paths, _ = pairs.descend(keys, paths, nodes, budget)
    budget.check(300 * len(keys))
    worst = scored.best - scored.spread - (BASE << pairs.bits)
    return [(worst + key, count) for key, count in zip(keys[::-1].tolist(), paths[::-1].tolist())]


def sample(
    graph: Graph, scores: Array, n: int, generator: random.Random, budget: Budget
) -> list[tuple[int, int]]:
    """Return (score, mask) of `n` uniform draws: each is a random number below the count, read as a path."""
    below = counts(graph, budget)
    width = (len(graph.layers) + 7) // 8
    budget.check(n * (2 * width + 300))
    total = int(below[graph.root])
    numbers = np.array([generator.randrange(total) for _ in range(n)], dtype=below.dtype)
    at, sums = np.full(n, graph.root), np.zeros(n, dtype=scores.dtype)
    masks = np.zeros((n, width), dtype=np.uint8)
    for bit, (level, nodes) in reversed(list(enumerate(graph.layers))):
        budget.check()
        here = (at >= nodes.start).nonzero()[0]
        lo, hi = graph.lo[at[here]], graph.hi[at[here]]
        take = numbers[here] < below[hi]
        at[here] = np.where(take, hi, lo)
        numbers[here[~take]] -= below[hi[~take]]
        sums[here[take]] += scores[level]
        masks[here[take], bit // 8] |= 1 << bit % 8
    return [(score, int.from_bytes(mask.tobytes(), "little")) for score, mask in zip(sums.tolist(), masks)]
