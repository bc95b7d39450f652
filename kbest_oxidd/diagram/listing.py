"""All sets of a small family at once, in the total order. A set costs a fifth of what it does in A*."""

from collections.abc import Iterator
from itertools import repeat
from typing import Literal

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array
from .graph import BASE, EMPTY, counts
from .scored import Scored

_BYTE_ORDER: Literal["little"] = "little"


def all_sets(scored: Scored, budget: Budget) -> tuple[list[int], Array]:
    """Return the scores and the masks that `best_first` yields, with each mask as a row of bytes.

    The paths are followed together, from one fork to the next.
    """
    graph, below = scored.graph, counts(scored.graph, budget)
    total = int(below[graph.root])
    budget.check((3 * len(graph) + 2 * total) * (60 + len(graph.layers) // 7))
    # For each node: the first fork from there on, or BASE, the mask of the way to it, and the node's own bit.
    words = len(graph.layers) // 64 + 1
    fork, (way, own) = np.arange(len(graph)), np.zeros((2, len(graph), words), np.uint64)
    for layer, (_, nodes) in enumerate(graph.layers):
        budget.check()
        sure = (graph.lo[nodes] == EMPTY).nonzero()[0] + nodes.start
        heads, own[nodes, layer // 64] = graph.hi.take(sure), 1 << layer % 64
        fork[sure], way[sure] = fork.take(heads), way[heads] | own[sure]
    children = np.array((graph.lo, graph.hi))
    forks, ways, passed = fork[children], way[children], below[graph.hi] * [[1], [0]]
    ways[1] |= own

    # A path's place is that of its first set by falling masks.
    at, mask = fork[[graph.root]], way[[graph.root]]
    loss, place = np.zeros(1, dtype=scored.losses.dtype), np.zeros(1, dtype=np.intp)
    masks, losses = np.empty((total, words), "<u8"), np.empty(total, dtype=loss.dtype)
    while len(at):
        budget.check()
        ended, going = (at == BASE).nonzero()[0], (at != BASE).nonzero()[0]
        masks[place[ended]], losses[place[ended]] = mask.take(ended, axis=0), loss[ended]
        at = at[going]
        mask, loss, place = (
            (so_far.take(going, axis=0) + step.take(at, axis=1)).reshape(-1, *so_far.shape[1:])
            for so_far, step in ((mask, ways), (loss, scored.losses), (place, passed))
        )
        at = forks.take(at, axis=1).ravel()
    order = losses.argsort(kind="stable")
    return list(map(scored.best.__sub__, losses[order].tolist())), masks.take(order, axis=0).view(np.uint8)


def masks_of(rows: Array) -> Iterator[int]:
    """Return the rows of `all_sets` as integers."""
    masks = rows.view(f"V{rows.shape[1]}").ravel().tolist()
    return map(int.from_bytes, masks, repeat(_BYTE_ORDER))
