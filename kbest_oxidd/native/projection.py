"""Write a graph into a store while leaving some of its levels out of every set."""

from collections.abc import Sequence

from oxidd.zbdd import ZBDDFunction

from ..diagram.graph import Graph
from ..limits.budget import Budget
from .store import Store

_CHUNK = 64


def write(store: Store, graph: Graph, columns: Sequence[int | None], budget: Budget) -> ZBDDFunction:
    """Return the handle of `graph`, whose level j is `store.variables[columns[j]]`, or is dropped if None."""
    handles = [store.empty, store.single(())]
    lo, hi = graph.lo.tolist(), graph.hi.tolist()

    def made(nodes: range, column: int | None) -> list[ZBDDFunction]:
        if column is None:
            return [handles[lo[node]] | handles[hi[node]] for node in nodes]
        return [handles[lo[node]] | handles[hi[node]].change(store.variables[column]) for node in nodes]

    for level, layer in graph.layers:
        for start in range(layer.start, layer.stop, _CHUNK):
            budget.check(100 * _CHUNK)
            store.tidy()
            handles += store.apply(made, range(start, min(start + _CHUNK, layer.stop)), columns[level])
    return handles[graph.root]
