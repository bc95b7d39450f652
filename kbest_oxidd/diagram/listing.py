"""All sets of a small family at once, in the total order. A set costs a fifth of what it does in A*."""

from collections.abc import Iterator

import numpy as np

from ..limits.budget import Budget
from .graph import BASE, EMPTY, counts
from .scored import Scored


def all_sets(scored: Scored, budget: Budget) -> Iterator[tuple[int, int]]:
    """Return what `best_first` yields. The paths are followed together, from one fork to the next."""
    graph, below = scored.graph, counts(scored.graph, budget)
    total = int(below[graph.root])
    budget.check((3 * len(graph) + 2 * total) * (60 + len(graph.layers) // 7))
    # For each node: the first fork from there on, or BASE, the mask of the way to it, and the node's own bit.
    fork, way, own = np.arange(len(graph)), np.zeros(len(graph), object), np.zeros(len(graph), object)
    for layer, (_, nodes) in enumerate(graph.layers):
        budget.check()
        sure = (graph.lo[nodes] == EMPTY).nonzero()[0] + nodes.start
        heads, own[nodes] = graph.hi.take(sure), 1 << layer
        fork[sure], way[sure] = fork.take(heads), way.take(heads) | own.take(sure)
    children = np.array((graph.lo, graph.hi))
    forks, ways, passed = fork[children], way[children], below[graph.hi] * [[1], [0]]
    ways[1] |= own

    # A path's place is that of its first set by falling masks.
    at, mask = fork[[graph.root]], way[[graph.root]]
    loss, place = np.zeros(1, dtype=scored.losses.dtype), np.zeros(1, dtype=np.intp)
    masks, losses = np.empty(total, dtype=object), np.empty(total, dtype=loss.dtype)
    while len(at):
        budget.check()
        ended, going = (at == BASE).nonzero()[0], (at != BASE).nonzero()[0]
        masks[place[ended]], losses[place[ended]] = mask[ended], loss[ended]
        at = at[going]
        mask, loss, place = (
            (so_far[going] + step.take(at, axis=1)).ravel()
            for so_far, step in ((mask, ways), (loss, scored.losses), (place, passed))
        )
        at = forks.take(at, axis=1).ravel()
    order = losses.argsort(kind="stable")
    return zip(map(scored.best.__sub__, losses[order].tolist()), masks[order].tolist())
