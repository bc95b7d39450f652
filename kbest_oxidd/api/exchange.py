"""Families to and from other libraries' formats. OxiDD's importer aborts on bad files, and is not used."""

import os
from collections.abc import Iterable

import numpy as np

from ..diagram.graph import reduced
from ..io.diagrams import dddmp, graphillion
from ..io.diagrams.nodes import Nodes
from ..limits.budget import Budget
from ..model.items import Item, Items
from ..model.numbers import Array, ordered
from ..native import transfer
from ..native.manager import variable_count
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


def from_dddmp(statement: Statement, path: str | os.PathLike[str]) -> Sets:
    name = os.fsdecode(path)
    item_of = {variable: column for column, variable in enumerate(statement.space.variables)}
    try:
        nodes, variables = dddmp.read(name)
        if strays := [variable for variable in variables if variable not in item_of]:
            raise ValueError(f"it uses variable {strays[0]}, which is not one of the {len(item_of)} items")
    except ValueError as error:
        raise ValueError(f"cannot read {name}: {error}") from None
    columns = np.array([item_of[variable] for variable in variables], dtype=np.intp)
    return _sets(statement, nodes, columns).checked(f"cannot read {name}")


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


def from_graphillion(statement: Statement, dump: str, universe: Iterable[Item] | None) -> Sets:
    if not isinstance(dump, str):
        raise TypeError(
            f"dump must be the text that Graphillion's dumps() returns, not {type(dump).__name__}"
        )
    items = _universe(statement, universe)
    try:
        nodes = graphillion.loads(dump, len(items))
    except ValueError as error:
        raise ValueError(f"cannot read the Graphillion dump: {error}") from None
    return _sets(statement, nodes, items).checked("the Graphillion dump")


def _universe(statement: Statement, universe: Iterable[Item] | None) -> Array:
    """Return the index of each item of the universe."""
    if any(least for least, _ in statement.encoding.ranges.values()):
        raise ValueError(_NO_COUNTS)
    if universe is None:
        return np.arange(len(statement.items))
    places: dict[int, int] = {}
    for i, item in enumerate(ordered(universe, "universe")):
        if (first := places.setdefault(statement.items.index(item, f"universe[{i}]"), i)) != i:
            raise ValueError(f"universe[{i}] repeats universe[{first}]: {item!r}")
    return np.array(list(places), dtype=np.intp)


def _sets(statement: Statement, nodes: Nodes, order: Array) -> Sets:
    """Return the family of checked nodes whose level j is column order[j]."""
    store = statement.store()
    zdd, graph = transfer.carry(store, reduced(*nodes, Budget()), order)
    return Sets(statement, store, zdd, None, graph)
