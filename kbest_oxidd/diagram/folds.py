"""Questions about all the sets of a graph, each answered in one or two passes over its layers."""

import random
from collections.abc import Mapping, Sequence

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .arrays import entry_bytes
from .graph import BASE, Graph, counts
from .pairs import Pairs
from .scored import Scored

_MOST_CELLS = 1 << 22  # nodes times patterns, in one pass


def total(graph: Graph, budget: Budget) -> int:
    """Return the number of sets."""
    return int(counts(graph, budget)[graph.root])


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


def matching(graph: Graph, patterns: Sequence[Mapping[int, bool]], budget: Budget) -> list[int]:
    """Return, for each pattern, the number of sets that take and skip its levels as it says."""
    if not patterns:
        return []
    taking, everything = frequencies(graph, budget), total(graph, budget)
    result, unsettled = [], {}
    # Most levels are alike in all the sets, which settles most patterns without a pass of their own.
    for i, pattern in enumerate(patterns):
        agreeing = {
            at: taking.get(at, 0) if taken else everything - taking.get(at, 0)
            for at, taken in pattern.items()
        }
        result.append(min(agreeing.values(), default=everything))
        if result[i] and len(varying := [at for at, count in agreeing.items() if count < everything]) > 1:
            unsettled[i] = {at: pattern[at] for at in varying}
    places, step = list(unsettled), max(_MOST_CELLS // len(graph), 1)
    for some in (places[start : start + step] for start in range(0, len(places), step)):
        for i, count in zip(some, _matching(graph, [unsettled[i] for i in some], everything, budget)):
            result[i] = count
    return result


def _matching(graph: Graph, patterns: list[dict[int, bool]], most: int, budget: Budget) -> list[int]:
    """Count for all the patterns at once, one in each column. Their levels are ones that the graph uses."""
    budget.check(entry_bytes(np.array([most], integer_type(most))) * 4 * len(graph) * len(patterns))
    height = len(graph.layers) - graph.levels[::-1].searchsorted(graph.level)  # 0 for the terminals
    height_of = {level: j for j, (level, _) in enumerate(graph.layers, 1)}
    wanted, banned = np.zeros((2, len(height_of) + 1, len(patterns)), dtype=bool)
    for column, pattern in enumerate(patterns):
        for level, taken in pattern.items():
            (wanted if taken else banned)[height_of[level], column] = True
    # An edge must leave out no wanted level: neither its own, nor one that it passes over.
    owed = wanted.cumsum(axis=0)
    below = np.zeros((len(graph), len(patterns)), dtype=integer_type(most))
    below[BASE] = 1
    for j, (_, nodes) in enumerate(graph.layers, 1):
        budget.check()
        lo, hi = graph.lo[nodes], graph.hi[nodes]
        skips, takes = owed[height[lo]] == owed[j], (owed[height[hi]] == owed[j - 1]) & ~banned[j]
        below[nodes] = np.where(skips, below[lo], 0) + np.where(takes, below[hi], 0)
    return below[graph.root].tolist()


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
