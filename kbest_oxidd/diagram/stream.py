"""A* over a scored graph: its sets, one at a time, in the total order.

The heuristic is the exact value-to-go, so each step of the search ends in the next set. Following
Eppstein ("Finding the k shortest paths", 1998), a set is the best path but for a few sidetracks, and
the sidetracks that are open from a node form a persistent heap that it shares with its best child.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Any

import numpy as np

from ..model.numbers import Array
from .graph import BASE, EMPTY
from .scored import Scored

# (sidetrack, left heap, right heap) or None, where a sidetrack is (loss, tie rank, its layer, its head).
_Heap = tuple[tuple[int, int, int, int], Any, Any] | None


def _pushed(heap: _Heap, sidetrack: tuple[int, int, int, int]) -> _Heap:
    """Return a heap with one more sidetrack. Swapping the halves keeps it balanced."""
    if heap is None:
        return sidetrack, None, None
    top, left, right = heap
    if sidetrack < top:
        top, sidetrack = sidetrack, top
    return top, _pushed(right, sidetrack), left


def first_set_bytes(scored: Scored) -> int:
    """Return what `best_first` may allocate before it first yields: a mask and a heap for each layer."""
    layers = len(scored.graph.layers)
    return layers * (layers // 15 + 64 * layers.bit_length())


def first_mask(scored: Scored) -> int:
    """Return the mask that `best_first` yields first."""
    graph, mask = scored.graph, 0
    node = graph.root
    for layer, (_, nodes) in reversed(list(enumerate(graph.layers))):
        if node >= nodes.start:
            takes = not scored.hi_loss.item(node)
            mask, node = mask | takes << layer, (graph.hi if takes else graph.lo).item(node)
    return mask


def best_first(scored: Scored) -> Iterator[tuple[int, int]]:
    """Yield (score, mask) for every set. Bit j of a mask stands for layer j, counted from the deepest.

    So among equal scores the total order is that of falling masks.
    """
    graph = scored.graph
    layer_of = {level: j for j, (level, _) in enumerate(graph.layers)}
    level, lo, hi = graph.level.item, graph.lo.item, graph.hi.item
    lo_loss, hi_loss = scored.lo_loss.item, scored.hi_loss.item
    known: dict[int, tuple[int, _Heap]] = {BASE: (0, None)}

    def complete(node: int) -> tuple[int, _Heap]:
        """Return the mask of the first path from `node`, and the sidetracks along it."""
        walked = []
        while node not in known:
            loss = hi_loss(node)
            walked.append((node, loss))
            node = lo(node) if loss else hi(node)
        mask, heap = known[node]
        for node, loss in reversed(walked):
            layer = layer_of[level(node)]
            # Among equal losses, taking comes first, the higher the sooner; then skipping, the deeper.
            if loss:
                heap = _pushed(heap, (loss, -1 - layer, layer, hi(node)))
            else:
                mask |= 1 << layer
                if (head := lo(node)) != EMPTY:
                    heap = _pushed(heap, (lo_loss(node), layer, layer, head))
            known[node] = mask, heap
        return mask, heap

    # An entry stands for all sets that leave an earlier set by one sidetrack: (loss, -prefix, the heap
    # with that sidetrack on top, the earlier set's loss and mask). No prefix extends another.
    queue: list[tuple[int, int, Any, int, int]] = []

    def offer(heap: Any, loss: int, mask: int) -> None:
        extra, _, layer, _ = heap[0]
        heappush(queue, (loss + extra, -((mask >> layer ^ 1) << layer), heap, loss, mask))

    best, loss = scored.best, 0
    mask, heap = complete(graph.root)
    while True:
        yield best - loss, mask
        if heap:
            offer(heap, loss, mask)
        if not queue:
            return
        loss, prefix, (sidetrack, left, right), earlier_loss, earlier_mask = heappop(queue)
        if left:
            offer(left, earlier_loss, earlier_mask)
            if right:
                offer(right, earlier_loss, earlier_mask)
        mask, heap = known.get(sidetrack[3]) or complete(sidetrack[3])
        mask -= prefix


def bits_of(mask: int) -> Array:
    """Return the positions of the set bits, ascending."""
    packed = np.frombuffer(mask.to_bytes((mask.bit_length() + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(packed, bitorder="little").nonzero()[0]
