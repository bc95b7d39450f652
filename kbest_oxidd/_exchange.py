"""Families to and from other libraries' formats. OxiDD's importer aborts on bad files, and is not used."""

import os
from collections.abc import Iterable

import numpy as np

from . import _transfer
from ._family import Family
from ._problem import Problem
from .diagram.manager import variable_count
from .io import dddmp, graphillion
from .io.nodes import Nodes
from .model.items import Item
from .model.numbers import Array, ordered
from .search.budget import Budget
from .search.graph import reduced


def to_dddmp(family: Family, path: str | os.PathLike[str]) -> None:
    store, graph = family._store, family._graph
    used = graph.levels[::-1]
    support = [(store.variables[item], store.manager_levels[item]) for item in store.order[used].tolist()]
    nodes = Nodes(used.searchsorted(graph.level), graph.lo, graph.hi, graph.root)
    dddmp.write(path, nodes, support, variable_count(store.manager))


def from_dddmp(problem: Problem, path: str | os.PathLike[str]) -> Family:
    name = os.fsdecode(path)
    item_of = {variable: item for item, variable in enumerate(problem.variables)}
    try:
        nodes, variables = dddmp.read(name)
        if strays := [variable for variable in variables if variable not in item_of]:
            raise ValueError(f"it uses variable {strays[0]}, which is not one of the {len(item_of)} items")
    except ValueError as error:
        raise ValueError(f"cannot read {name}: {error}") from None
    return _family(problem, nodes, np.array([item_of[variable] for variable in variables], dtype=np.intp))


def to_graphillion(family: Family, universe: Iterable[Item] | None) -> str:
    items, graph = _universe(family.problem, universe), family._graph
    place = np.full(len(family.problem.names), -1)
    place[items] = np.arange(len(items))
    used = family._store.order[graph.levels]
    if (place[used] < 0).any():
        name = family.problem.names[used[place[used].argmin()]]
        raise ValueError(f"universe lacks the item {name!r}, which some sets have")
    levels = place[family._store.order]
    if (moved := _transfer.relabelled(graph, levels)) is None:
        # A manager made for the occasion, whose levels are the universe.
        scratch = Problem([0] * len(items))
        scratch._restore(np.arange(len(items)), None)
        store = scratch._store()
        moved = _transfer.read(store, _transfer.write(store, graph, Budget(), levels))
    return graphillion.dumps(Nodes(moved.level, moved.lo, moved.hi, moved.root))


def from_graphillion(problem: Problem, dump: str, universe: Iterable[Item] | None) -> Family:
    if not isinstance(dump, str):
        raise TypeError(
            f"dump must be the text that Graphillion's dumps() returns, not {type(dump).__name__}"
        )
    items = _universe(problem, universe)
    try:
        nodes = graphillion.loads(dump, len(items))
    except ValueError as error:
        raise ValueError(f"cannot read the Graphillion dump: {error}") from None
    return _family(problem, nodes, items)


def _universe(problem: Problem, universe: Iterable[Item] | None) -> Array:
    """Return the index of each item of the universe."""
    if universe is None:
        return np.arange(len(problem.names))
    places: dict[int, int] = {}
    for i, item in enumerate(ordered(universe, "universe")):
        if (first := places.setdefault(problem._items.index(item, f"universe[{i}]"), i)) != i:
            raise ValueError(f"universe[{i}] repeats universe[{first}]: {item!r}")
    return np.array(list(places), dtype=np.intp)


def _family(problem: Problem, nodes: Nodes, order: Array) -> Family:
    """Return the family of checked nodes whose level j is item order[j]."""
    store = problem._store()
    zdd, graph = _transfer.carry(store, reduced(*nodes, Budget()), order)
    return Family(problem, store, zdd, None, graph)
