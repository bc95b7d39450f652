"""`Sets`: the inside of a `Family`, which the rest of this folder works with."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ...diagram import algebra, folds
from ...diagram.graph import EMPTY, Graph, counts
from ...diagram.ranks import Ranks
from ...diagram.scored import Scored
from ...diagram.stream import best_first
from ...limits.budget import Budget
from ...limits.stops import Status
from ...model.numbers import Array
from ...native import transfer
from ...native.manager import checked_zdd, variable_count
from ...native.store import Store
from ..solution import Solution
from .counts import Counted
from .given import counts_given
from .statement import Statement
from .tails import tail_of, with_tails


class Ending(NamedTuple):
    """How a query ended: its status, its best and worst score, and a score that no other solution beats.

    `in_search_order` is False once the sets were moved to another variable order or given their
    constraints anew. Resuming must then check them. `candidates` are those of a query that was stopped.
    """

    status: Status
    best: int | None
    worst: int | None
    bound: int | None
    in_search_order: bool = True
    candidates: tuple[Solution, ...] = ()


class Sets:
    """A ZDD over the items of `statement`, whose values rank it. Its arrays and count are made on demand.

    With no store and no handle, it is the empty result of a query that was stopped before it had a
    manager. Only the sets of a query have an `ending`. Where sets have tails, those of the `valued` graphs
    need no search.
    """

    def __init__(
        self,
        statement: Statement,
        store: Store | None,
        zdd: ZBDDFunction | None,
        count: int | None = None,
        graph: Graph | None = None,
        ending: Ending | None = None,
        valued: Sequence[Graph] = (),
    ) -> None:
        self.valued = valued
        self.statement, self._store, self._zdd = statement, store, zdd
        self._count, self.known_graph, self.ending = count, graph, ending

    @classmethod
    def of_graph(
        cls,
        statement: Statement,
        graph: Graph,
        count: int | None = None,
        ending: Ending | None = None,
        valued: Sequence[Graph] = (),
    ) -> "Sets":
        """Return the sets of a graph that is in the levels of the statement's store."""
        store = statement.store()
        return cls(statement, store, transfer.write(store, graph, Budget()), count, graph, ending, valued)

    @classmethod
    def of(cls, statement: Statement, given: Any) -> "Sets":
        """Return a handle, the `Sets` of any manager, or listed sets of items, as sets of `statement`."""
        store = statement.store()
        if isinstance(given, Sets):
            sets, whole = given.carried_to(statement)
            if not whole:
                raise ValueError(
                    "the family has sets that this problem's variables cannot hold: they have an item that "
                    "is hidden here, or a count outside its quantity. Start from the problem that allows the "
                    "most"
                )
            return sets
        if isinstance(given, Iterable) and not isinstance(given, str | bytes):
            listed = (_spelt(statement, each, f"sets[{i}]") for i, each in enumerate(given))
            return cls.of_graph(statement, transfer.graph_of(store, listed)).checked("sets")
        zdd = checked_zdd(given, store.manager, "the ZDD")
        # Reading refuses a variable that is no item. Where there is none, it can wait.
        has_others = variable_count(store.manager) > len(store.variables)
        return cls(statement, store, zdd, None, transfer.read(store, zdd) if has_others else None).checked(
            "the ZDD"
        )

    def carried_to(self, statement: Statement) -> tuple["Sets", bool]:
        """Return those of these sets that the variables of `statement` can hold, and whether that is all."""
        if self.statement.items.names != statement.items.names:
            raise ValueError("the family is over other items: both need the same names in the same order")
        store = statement.store()
        if self.statement.encoding != statement.encoding:
            sets = Sets(statement, store, self.counted.respelt(statement.encoding, store))
        elif self.store.manager == store.manager and self.store.variables == store.variables:
            known = self.graph if np.array_equal(self.store.order, store.order) else None
            valued = self.valued if statement is self.statement and known is not None else ()
            sets = Sets(statement, store, self.zdd, self._count, known, None, valued)
        else:
            zdd, known = transfer.carry(store, self.graph, self.store.order)
            sets = Sets(statement, store, zdd, self._count, known)
        if newly_hidden := set(statement.domains.hidden).difference(self.statement.domains.hidden):
            sets = sets.derived(sets.counted.excluding(newly_hidden))
        elif self.statement.encoding == statement.encoding:
            return sets, True
        return sets, sets.count == self.count

    def checked(self, what: str) -> "Sets":
        """Return these sets, which came from outside, unless one of them stands for no choice of items."""
        statement = self.statement
        if statement.domains.hidden and (item := statement.hidden_in(self.graph, self.store)) is not None:
            raise ValueError(f"{what}: a set has the hidden item {item}, which can be in no family")
        patterns = list(statement.encoding.misspellings())
        for pattern, count in zip(patterns, self.counted.matching(patterns) if patterns else ()):
            if count:
                name = statement.items.names[statement.encoding.item_of[min(pattern)]]
                raise ValueError(
                    f"{what}: a set takes the last variable of item {name!r} for a count that the others can "
                    "make up. Each count has one spelling, which uses that variable only where it must"
                )
        return self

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
        return starmap(self.decoder(self.scored.graph), best_first(self.scored)) if self else iter(())

    @property
    def level_scores(self) -> Array:
        scores, order = self.statement.task().level_scores, self.store.order
        return np.concatenate((scores[order], scores[len(order) :]))

    @cached_property
    def tailed(self) -> Graph:
        """The graph whose levels give each set its score. It has tails if hidden items have a value."""
        if not self.statement.has_tails:
            return self.graph
        graph = with_tails(self.statement, self.graph, self.valued)
        self.valued = [graph]
        return graph

    def evaluated(self) -> "Sets":
        """Return these sets with every value known. A set that has none is refused now, and not later."""
        if self.statement.has_tails:
            self.tailed  # noqa: B018
        return self

    @cached_property
    def scored(self) -> Scored:
        return Scored(self.tailed, self.level_scores, 0, Budget())

    def rank(self, levels: list[int]) -> int:
        """Return the rank of one of these sets, which is given as ascending levels."""
        has_tails = self.statement.has_tails
        tail = tail_of(self.tailed, levels, len(self.store.order)) if has_tails else []
        return self.ranks.rank(levels + tail, Budget())

    @cached_property
    def ranks(self) -> Ranks:
        return Ranks(self.scored)

    @property
    def counted(self) -> Counted:
        return Counted(self.graph, self.store, self.statement.encoding)

    @cached_property
    def _frequencies(self) -> list[int]:
        if not self.statement.encoding.plain:
            return self.counted.frequencies(self.count)
        by_level = folds.frequencies(self.graph, Budget())
        return [by_level.get(level, 0) for level in self.store.levels.tolist()]

    def frequencies(self) -> list[int]:
        """Return, for each item, the number of sets that have it."""
        return list(self._frequencies)

    def varying_items(self) -> set[int]:
        """Return the items whose count is not the same in all the sets."""
        by_level, item_of = folds.frequencies(self.graph, Budget()), self.statement.encoding.item_of
        return {
            int(item_of[self.store.order[level]]) for level, sets in by_level.items() if sets < self.count
        }

    @property
    def extremes(self) -> tuple[int | float | None, int | float | None]:
        """The best and the worst value."""
        if self.ending is not None:
            return self.value(self.ending.best), self.value(self.ending.worst)
        if not self:
            return None, None
        return self.value(self.scored.best), self.value(self.scored.best - self.scored.spread)

    def value(self, score: int | None) -> int | float | None:
        return None if score is None else self.statement.scale.value(score)

    def levels(self, given: Any) -> list[int] | None:
        """Return the ascending levels of a set as a user gives it, or None if it is not one of these."""
        columns = self.statement.encoding.spelt(counts_given(self.statement, given, "items"))
        levels = None if columns is None else sorted(self.store.levels[columns].tolist())
        return levels if levels is not None and self.store.contains(self.zdd, levels) else None

    def decoder(self, graph: Graph) -> Callable[[int, int], Solution]:
        """Return what makes solutions of masks over the layers of `graph`."""
        order = self.store.order
        tail = int(np.count_nonzero(graph.levels >= len(order)))
        decoder = self.statement.decoder(order[graph.levels[tail:]], order[:0])
        return (lambda score, mask: decoder(score, mask >> tail)) if tail else decoder

    def at(self, ranks: range) -> list[Solution]:
        """Return the solutions at ascending ranks."""
        runs = self.ranks.at(ranks, Budget()) if ranks else ()
        return [solution for graph, found in runs for solution in starmap(self.decoder(graph), found)]

    def derived(self, graph: Graph, valued: Sequence[Graph] = ()) -> "Sets":
        """Return the sets of another graph in the same levels."""
        zdd = transfer.write(self.store, graph, Budget())
        return Sets(self.statement, self.store, zdd, None, graph, None, [*self.valued, *valued])

    def combined(self, other: "Sets", keeps: algebra.Keeps) -> "Sets":
        return self.derived(algebra.combined(self.graph, other.graph, keeps, Budget()), other.valued)

    def inside(self, other: "Sets") -> bool:
        return algebra.combined(self.graph, other.graph, algebra.only_first, Budget()).root == EMPTY

    def __reduce__(self) -> tuple[Any, ...]:
        return Sets.of_graph, (self.statement, self.graph, self._count, self.ending, self.evaluated().valued)


def _spelt(statement: Statement, given: Any, what: str) -> list[int]:
    """Return the columns of a set as a user gives it."""
    counts, encoding = counts_given(statement, given, what), statement.encoding
    if (columns := encoding.spelt(counts)) is not None:
        return columns
    item = next(i for i in range(encoding.items) if encoding.spelling(i, counts.get(i, 0)) is None)
    least, most = encoding.range(item)
    raise ValueError(
        f"{what} has {counts.get(item, 0):,} of item {statement.items.names[item]!r}, but its variables hold "
        f"only {least:,} to {most:,}"
    )
