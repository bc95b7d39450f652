"""Families to and from other libraries' formats. OxiDD's importer aborts on bad files, and is not used."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ...diagram.graph import reduced, renumbered
from ...io.diagrams import dddmp, graphillion
from ...io.diagrams.nodes import Nodes
from ...limits.budget import Budget
from ...model.items import Item, Items, listed_items
from ...model.numbers import Array
from ...native import transfer
from ...native.manager import variable_count
from .sets import Sets
from .space import Space
from .statement import Statement

_NO_COUNTS = "Graphillion's sets cannot hold quantities other than 0 and 1. Use save, to_pandas or to_dddmp"


def to_dddmp(sets: Sets, path: str | os.PathLike[str]) -> None:
    store, graph = sets.store, sets.graph
    used = graph.levels[::-1]
    support = [(store.variables[item], store.manager_levels[item]) for item in store.order[used].tolist()]
    nodes = Nodes(used.searchsorted(graph.level), graph.lo, graph.hi, graph.root)
    dddmp.write(path, nodes, support, variable_count(store.manager))


def from_dddmp(statement: Statement, path: str | os.PathLike[str], budget: Budget) -> Sets:
    name = os.fsdecode(path)
    item_of = {variable: column for column, variable in enumerate(statement.space.variables)}
    try:
        nodes, variables = dddmp.read(name, budget)
        if strays := [variable for variable in variables if variable not in item_of]:
            raise ValueError(f"it uses variable {strays[0]}, which is not one of the {len(item_of)} items")
    except ValueError as error:
        raise ValueError(f"cannot read {name}: {error}") from None
    columns = np.array([item_of[variable] for variable in variables], dtype=np.intp)
    return _sets(statement, nodes, columns, budget).checked(f"cannot read {name}")


def to_graphillion(sets: Sets, universe: Iterable[Item] | None) -> str:
    items, graph = _universe(sets.statement, universe), sets.graph
    place = np.full(len(sets.statement.encoding), -1)
    place[items] = np.arange(len(items))
    used = sets.store.order[graph.levels]
    if (used >= len(sets.statement.items)).any():
        raise ValueError(_NO_COUNTS)
    if (place[used] < 0).any():
        name = sets.statement.items.names[used[place[used].argmin()]]
        raise ValueError(f"universe lacks the item {name!r}, which some sets have")
    levels = place[sets.store.order]
    if (moved := transfer.relabelled(graph, levels)) is None:
        # A manager made for the occasion, whose levels are the universe.
        scratch = Space(Items(len(items), None), None, None, order_is_ours=True)
        store = scratch.store(lambda _: np.arange(len(items)), Budget())
        moved = transfer.read(store, transfer.write(store, graph, Budget(), levels))
    return graphillion.dumps(Nodes(moved.level, moved.lo, moved.hi, moved.root))


def from_graphillion(
    statement: Statement, dump: str, universe: Iterable[Item] | None, budget: Budget
) -> Sets:
    if not isinstance(dump, str):
        raise TypeError(
            f"dump must be the text that Graphillion's dumps() returns, not {type(dump).__name__}"
        )
    items = _universe(statement, universe)
    try:
        nodes = graphillion.loads(dump, len(items), budget)
    except ValueError as error:
        raise ValueError(f"cannot read the Graphillion dump: {error}") from None
    return _sets(statement, nodes, items, budget).checked("the Graphillion dump")


def _universe(statement: Statement, universe: Iterable[Item] | None) -> Array:
    """Return the index of each item of the universe."""
    if any(least for least, _ in statement.encoding.ranges.values()):
        raise ValueError(_NO_COUNTS)
    if universe is None:
        return np.arange(len(statement.items))
    places: dict[int, int] = {}
    names, edges = set(statement.items.names), _edges(statement.items)
    for i, item in enumerate(listed_items(universe, "universe")):
        name = item
        if (ends := _ends(item)) and not (_is_hashable(item) and item in names):
            name = edges.get(ends, edges.get(ends[::-1], ends))
        if (first := places.setdefault(statement.items.index(name, f"universe[{i}]"), i)) != i:
            raise ValueError(f"universe[{i}] repeats universe[{first}]: {item!r}")
    return np.array(list(places), dtype=np.intp)


def _ends(item: Any) -> tuple[Hashable, ...]:
    """Return the two vertices of an edge, which may have its weight after them. Anything else has none."""
    is_edge = isinstance(item, tuple) and len(item) in (2, 3) and _is_hashable(item[:2])
    return item[:2] if is_edge else ()


def _edges(items: Items) -> dict[tuple[Hashable, ...], Item]:
    """Return the names that are edges by their ends. Ends that several names share stand for themselves."""
    edges: dict[tuple[Hashable, ...], Item] = {}
    for name in items.names:
        if ends := _ends(name):
            edges[ends] = ends if ends in edges else name
    return edges


def _is_hashable(item: Any) -> bool:
    try:
        hash(item)
    except TypeError:
        return False
    return True


def _sets(statement: Statement, nodes: Nodes, order: Array, budget: Budget) -> Sets:
    """Return the family of checked nodes whose level j is column order[j]."""
    budget.check(60 * len(nodes.lo))
    graph = reduced(*nodes, budget)
    # A user's own constraint is promised the items in index order.
    with statement.space.following(None if statement.own else order):
        store = statement.store(budget)
    levels = store.levels[order]
    if (known := transfer.relabelled(graph, levels)) is not None:
        return Sets(statement, store, transfer.write(store, known, budget), None, known)
    # A node that is out of order costs a union of ever larger diagrams, so the limits are asked before each.
    layers: list[tuple[int, slice]] = []
    highest = len(store.variables)
    for level, layer in graph.layers:
        at, size = levels.item(level), layer.stop - layer.start
        budget.check(0 if at < highest else 200 * size)
        step = size if at < highest else 1
        layers += [(at, slice(start, start + step)) for start in range(layer.start, layer.stop, step)]
        highest = min(highest, at)
    zdd = store.write(layers, graph.lo, graph.hi, graph.root, budget.check)
    return Sets(statement, store, zdd, None, renumbered(*store.read(zdd, "the ZDD", budget.check)))
