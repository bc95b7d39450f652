"""`Sets`: the inside of a `Family`, which the rest of this folder works with."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ..diagram import algebra, folds
from ..diagram.graph import EMPTY, Graph, counts
from ..diagram.ranks import Ranks
from ..diagram.scored import Scored
from ..diagram.stream import best_first
from ..limits.budget import Budget
from ..limits.stops import Status
from ..model.items import Item
from ..model.numbers import Array
from ..native import transfer
from ..native.manager import checked_zdd, variable_count
from ..native.store import Store
from .solution import Decoder, Solution
from .statement import Statement


class Ending(NamedTuple):
    """How a query ended: its status, its best and worst score, and a score that no other solution beats.

    `in_search_order` is False once the sets were moved to another variable order or given their
    constraints anew. Resuming must then check them.
    """

    status: Status
    best: int | None
    worst: int | None
    bound: int | None
    in_search_order: bool = True


class Sets:
    """A ZDD over the items of `statement`, whose values rank it. Its arrays and count are made on demand.

    With no store and no handle, it is the empty result of a query that was stopped before it had a
    manager. Only the sets of a query have an `ending`.
    """

    def __init__(
        self,
        statement: Statement,
        store: Store | None,
        zdd: ZBDDFunction | None,
        count: int | None = None,
        graph: Graph | None = None,
        ending: Ending | None = None,
    ) -> None:
        self.statement, self._store, self._zdd = statement, store, zdd
        self._count, self.known_graph, self.ending = count, graph, ending

    @classmethod
    def of_graph(
        cls, statement: Statement, graph: Graph, count: int | None = None, ending: Ending | None = None
    ) -> "Sets":
        """Return the sets of a graph that is in the levels of the statement's store."""
        store = statement.store()
        return cls(statement, store, transfer.write(store, graph, Budget()), count, graph, ending)

    @classmethod
    def of(cls, statement: Statement, given: Any) -> "Sets":
        """Return a handle, the `Sets` of any manager, or listed sets of items, as sets of `statement`."""
        store = statement.store()
        if isinstance(given, Sets):
            if given.statement.items.names != statement.items.names:
                raise ValueError("the family is over other items: both need the same names in the same order")
            if given.store.manager == store.manager and given.store.variables == store.variables:
                zdd, known = (
                    given.zdd,
                    given.graph if np.array_equal(given.store.order, store.order) else None,
                )
            else:
                zdd, known = transfer.carry(store, given.graph, given.store.order)
            return cls(statement, store, zdd, given._count, known)
        if isinstance(given, Iterable) and not isinstance(given, str | bytes):
            listed = (statement.items.indices(each, f"sets[{i}]") for i, each in enumerate(given))
            return cls.of_graph(statement, transfer.graph_of(store, listed))
        zdd = checked_zdd(given, store.manager, "the ZDD")
        # Reading refuses a variable that is no item. Where there is none, it can wait.
        has_others = variable_count(store.manager) > len(store.variables)
        return cls(statement, store, zdd, None, transfer.read(store, zdd) if has_others else None)

    @cached_property
    def store(self) -> Store:
        return self._store or self.statement.store()

    @property
    def zdd(self) -> ZBDDFunction:
        return self.store.empty if self._zdd is None else self._zdd

    @property
    def graph(self) -> Graph:
        if self.known_graph is None:
            self.known_graph = transfer.read(self.store, self.zdd)
        return self.known_graph

    @property
    def count(self) -> int:
        if self._count is None:
            self._count = int(counts(self.graph, Budget())[self.graph.root])
        return self._count

    def __bool__(self) -> bool:
        return self.zdd != self.store.empty if self._count is None else self._count > 0

    def __iter__(self) -> Iterator[Solution]:
        return starmap(self.decoder(self.graph), best_first(self.scored)) if self else iter(())

    @property
    def level_scores(self) -> Array:
        return self.statement.program.scores[self.store.order]

    @cached_property
    def scored(self) -> Scored:
        return Scored(self.graph, self.level_scores, 0, Budget())

    @cached_property
    def ranks(self) -> Ranks:
        return Ranks(self.scored)

    @cached_property
    def _frequencies(self) -> dict[int, int]:
        return folds.frequencies(self.graph, Budget())

    def frequencies(self) -> list[int]:
        """Return, for each item, the number of sets that have it."""
        return [self._frequencies.get(level, 0) for level in self.store.levels.tolist()]

    @property
    def extremes(self) -> tuple[int | float | None, int | float | None]:
        """The best and the worst value."""
        if self.ending is not None:
            return self.value(self.ending.best), self.value(self.ending.worst)
        if not self:
            return None, None
        return self.value(self.scored.best), self.value(self.scored.best - self.scored.spread)

    def value(self, score: int | None) -> int | float | None:
        return None if score is None else self.statement.program.scale.value(score)

    def levels(self, items: Iterable[Item]) -> list[int]:
        """Return the ascending levels of items given by index or name."""
        return sorted(set(self.store.levels[self.statement.items.indices(items, "items")].tolist()))

    def decoder(self, graph: Graph) -> Decoder:
        """Return what makes solutions of masks over the layers of `graph`."""
        return self.statement.decoder(self.store.order[graph.levels], np.zeros(0, dtype=np.intp))

    def at(self, ranks: range) -> list[Solution]:
        """Return the solutions at ascending ranks."""
        runs = self.ranks.at(ranks, Budget()) if ranks else ()
        return [solution for graph, found in runs for solution in starmap(self.decoder(graph), found)]

    def derived(self, graph: Graph) -> "Sets":
        """Return the sets of another graph in the same levels."""
        return Sets(self.statement, self.store, transfer.write(self.store, graph, Budget()), None, graph)

    def combined(self, other: "Sets", keeps: algebra.Keeps) -> "Sets":
        return self.derived(algebra.combined(self.graph, other.graph, keeps, Budget()))

    def inside(self, other: "Sets") -> bool:
        return algebra.combined(self.graph, other.graph, algebra.only_first, Budget()).root == EMPTY

    def __reduce__(self) -> tuple[Any, ...]:
        return Sets.of_graph, (self.statement, self.graph, self._count, self.ending)
