"""Move graphs between the search's arrays and a store."""

from collections.abc import Iterable

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ..diagram.graph import Graph, of_sets, renumbered
from ..limits.budget import Budget
from ..model.numbers import Array
from .store import Store


def read(store: Store, zdd: ZBDDFunction, what: str = "the ZDD") -> Graph:
    """Return the arrays of a handle. The search that streamed it can cut them sooner than they are read."""
    for maker in store.makers.copy():
        if (graph := maker.arrays_of(zdd)) is not None:
            return graph
    return renumbered(*store.read(zdd, what, Budget().check))


def write(store: Store, graph: Graph, budget: Budget, order: Array | None = None) -> ZBDDFunction:
    """Return the handle of `graph`, whose level j is item order[j]; by default, the store's own order."""
    store.tidy()
    layers = graph.layers
    if order is not None:
        layers = [(store.levels.item(order[level]), nodes) for level, nodes in layers]
    return store.write(layers, graph.lo, graph.hi, graph.root, budget.check)


def carry(store: Store, graph: Graph, order: Array) -> tuple[ZBDDFunction, Graph | None]:
    """Return the handle of `graph`, whose level j is item order[j], and its arrays if they still fit."""
    return write(store, graph, Budget(), order), relabelled(graph, store.levels[order])


def relabelled(graph: Graph, levels: Array) -> Graph | None:
    """Return the graph with its level j at levels[j], or None if that would change their order."""
    if (np.diff(levels[graph.levels]) > 0).any():
        return None
    level = graph.level.copy()
    level[2:] = levels[level[2:]]
    return Graph(level, graph.lo, graph.hi, graph.root)


def graph_of(store: Store, sets: Iterable[list[int]]) -> Graph:
    """Return the graph, in the store's levels, of sets of item indices."""
    return of_sets([np.unique(store.levels[items]) for items in sets], Budget())
