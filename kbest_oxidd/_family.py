"""`Family`: any ZDD over a problem's items, as a set of sets ranked by value."""

import operator
import os
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice, starmap
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from oxidd.zbdd import ZBDDFunction

from . import _tables, _transfer
from ._problem import Problem
from ._solution import Decoder, Solution
from .analysis import diversity, folds
from .analysis.ranks import Ranks
from .diagram.manager import checked_zdd, variable_count
from .diagram.store import Store
from .display.text import count_text, counted
from .model.items import Item
from .model.numbers import Array, whole
from .search import algebra
from .search.budget import Budget, checked_limits
from .search.graph import EMPTY, Graph, counts
from .search.scored import Scored
from .search.stream import best_first

if TYPE_CHECKING:
    import graphviz
    import pandas
    from matplotlib.axes import Axes

MOST_LISTED = 10_000_000


class Family:
    """An immutable set of sets of items, in the order of the problem's solutions: best first.

    Every query works on the diagram, so its cost follows the nodes and not the count. The operators
    ``& | - ^ <= < >= > ==`` take another family over the same items, from any manager, or a handle of this
    one's manager. Their results are ranked by the values of the left family. Make one with
    `Problem.family`; every `Result` is one.
    """

    def __init__(
        self,
        problem: Problem,
        store: Store | None,
        zdd: ZBDDFunction | None,
        count: int | None = None,
        graph: Graph | None = None,
    ) -> None:
        # No store and no handle is the empty family of a query that was stopped before it had a manager.
        self._problem, self._given_store, self._given_zdd = problem, store, zdd
        self._count, self._known_graph = count, graph

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def zdd(self) -> ZBDDFunction:
        """The native handle. OxiDD aborts the process if it meets a handle of another manager."""
        return self._zdd

    @property
    def count(self) -> int:
        """The exact number of sets."""
        if self._count is None:
            self._count = int(counts(self._graph, Budget())[self._graph.root])
        return self._count

    @property
    def best_value(self) -> int | float | None:
        return self._value(self._extremes()[0])

    @property
    def worst_value(self) -> int | float | None:
        return self._value(self._extremes()[1])

    def __bool__(self) -> bool:
        return self._zdd != self._store.empty if self._count is None else self._count > 0

    def __len__(self) -> int:
        if self.count > sys.maxsize:
            raise OverflowError(f"len() cannot return {count_text(self.count)}; use .count")
        return self.count

    def __iter__(self) -> Iterator[Solution]:
        return starmap(self._decoder(self._graph), best_first(self._scored)) if self else iter(())

    def __contains__(self, items: Iterable[Item]) -> bool:
        return self._store.contains(self._zdd, self._levels(items))

    @overload
    def __getitem__(self, rank: int) -> Solution: ...
    @overload
    def __getitem__(self, rank: slice) -> list[Solution]: ...
    def __getitem__(self, rank: int | slice) -> Solution | list[Solution]:
        """Return the solution at a rank (0 is the best, -1 the worst), or a list for a slice."""
        try:
            ranks = range(self.count)[rank]
        except IndexError:
            raise IndexError(f"rank is out of range: there are {count_text(self.count)} sets") from None
        except TypeError:
            raise TypeError(f"a rank is an integer or a slice of integers, not {rank!r:.40}") from None
        if isinstance(ranks, int):
            return self._at(range(ranks, ranks + 1))[0]
        if ranks[MOST_LISTED:]:
            raise ValueError(f"a slice lists at most {MOST_LISTED:,} solutions; iterate instead")
        return self._at(ranks) if ranks.step > 0 else self._at(ranks[::-1])[::-1]

    def rank(self, items: Iterable[Item]) -> int:
        """Return the position of a set, 0 for the best. Raises ValueError if it is not in the family."""
        levels = self._levels(items)
        if not self._store.contains(self._zdd, levels):
            raise ValueError("that set is not in the family")
        return self._ranks.rank(levels, Budget())

    def containing(self, *items: Item) -> "Family":
        """Return the sets that have all of `items`."""
        return self._derived(algebra.containing(self._graph, np.array(self._levels(items)), Budget()))

    def excluding(self, *items: Item) -> "Family":
        """Return the sets that have none of `items`."""
        return self._derived(algebra.excluding(self._graph, np.array(self._levels(items)), Budget()))

    def sample(self, n: int, *, seed: int | None = None) -> list[Solution]:
        """Return `n` independent, exactly uniform draws; a set may be drawn again."""
        n = whole(n, "n")
        generator = random.Random(None if seed is None else whole(seed, "seed"))
        if n > MOST_LISTED:
            raise ValueError(f"n must be at most {MOST_LISTED:,}, not {count_text(n)}")
        if n and not self:
            raise ValueError("an empty family has nothing to sample")
        drawn = folds.sample(self._graph, self._level_scores, n, generator, Budget())
        return list(starmap(self._decoder(self._graph), drawn))

    def diverse(
        self, m: int, *, min_distance: int | None = None, time_limit: float | None = None
    ) -> list[Solution]:
        """Return up to `m` solutions that differ, the best one first. Each step is exact.

        With `min_distance`, each next one is the best that differs from every earlier one in at least so
        many items; the list ends when there is none. This is hard in general. Without it, each next one
        has the largest sum of distances to the earlier ones, and is the best of those.

        At `time_limit` (seconds), those found so far are returned, with a warning.
        """
        m, distance = whole(m, "m"), None if min_distance is None else whole(min_distance, "min_distance")
        budget = Budget(*checked_limits(time_limit, None))
        if not self:
            return []
        picks = (
            diversity.spread_out(self._scored, budget)
            if distance is None
            else diversity.apart(self._scored, max(distance, 1), budget)
        )
        return list(starmap(self._decoder(self._graph), diversity.until_stopped(picks, m)))

    def frequencies(self) -> list[int]:
        """Return, for each item, the exact number of sets that have it."""
        return [self._frequencies.get(level, 0) for level in self._store.levels.tolist()]

    def always(self) -> tuple[int, ...]:
        """Return the indices of the items that are in every set; none for an empty family."""
        return tuple(i for i, count in enumerate(self.frequencies()) if count == self.count > 0)

    def never(self) -> tuple[int, ...]:
        """Return the indices of the items that are in no set."""
        return tuple(i for i, count in enumerate(self.frequencies()) if not count)

    def histogram(self) -> dict[int | float, int]:
        """Return the exact number of sets with each value, best first."""
        result: dict[int | float, int] = {}
        for score, count in folds.histogram(self._scored, Budget()) if self else ():
            value = self._problem._program.scale.value(score)
            result[value] = result.get(value, 0) + count  # two exact sums may round to one float
        return result

    def to_numpy(self, *, limit: int | None = None) -> Array:
        """Return a boolean matrix with a row for each of the first `limit` sets and a column an item."""
        return _tables.matrix(self._first(limit), len(self._problem.names))

    def to_pandas(self, *, limit: int | None = None) -> "pandas.DataFrame":
        """Return the first `limit` sets by rank: a column "value", then a boolean column an item."""
        return _tables.frame(self._first(limit), self._problem.names)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the family and its problem to a file that `load` opens, whole or not at all."""
        from ._saving import save

        save(self, path)

    def to_dddmp(self, path: str | os.PathLike[str]) -> None:
        """Write the ZDD as a DDDMP file that OxiDD imports."""
        from ._exchange import to_dddmp

        to_dddmp(self, path)

    def to_graphillion(self, *, universe: Iterable[Item] | None = None) -> str:
        """Return the text that Graphillion's `loads` reads.

        `universe` has the items in the order of Graphillion's universe; by default, index order.
        """
        from ._exchange import to_graphillion

        return to_graphillion(self, universe)

    def plot_values(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot value against rank, and return the axes."""
        from ._display import plot_values

        return plot_values(self, ax)

    def plot_histogram(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot the number of sets by value, and return the axes."""
        from ._display import plot_histogram

        return plot_histogram(self, ax)

    def plot_frequencies(self, *, ax: "Axes | None" = None, limit: int = 30) -> "Axes":
        """Plot the share of sets that have each item, for at most `limit` items, and return the axes."""
        from ._display import plot_frequencies

        return plot_frequencies(self, ax, limit)

    def draw(self, *, max_nodes: int = 200) -> "graphviz.Digraph":
        """Return a Graphviz drawing of the diagram. Raises ValueError if it has more than `max_nodes`."""
        from ._display import draw

        return draw(self, max_nodes)

    def __and__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(operator.and_, other)

    def __or__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(operator.or_, other)

    def __xor__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(operator.xor, other)

    def __sub__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(algebra.only_first, other)

    def __rsub__(self, other: ZBDDFunction) -> "Family":
        return self._combined(lambda a, b: b & ~a, other)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __le__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b: a._inside(b), other)

    def __lt__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b: a.zdd != b.zdd and a._inside(b), other)

    def __ge__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b: b._inside(a), other)

    def __gt__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b: a.zdd != b.zdd and b._inside(a), other)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Family) and (self.problem.names, self.count) != (
            other.problem.names,
            other.count,
        ):
            return False
        return self._compared(lambda a, b: a.zdd == b.zdd, other)

    __hash__ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), self._problem, self._graph, self._count, self._extra_arguments())

    def __copy__(self) -> "Family":
        return self

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def _repr_html_(self) -> str:
        from ._display import family_html

        return family_html(self)

    def _summary(self) -> str:
        sets = counted(self.count, "set")
        return f"{sets}, values {self.best_value} to {self.worst_value}" if self else sets

    def _extra_arguments(self) -> tuple[Any, ...]:
        return ()

    @cached_property
    def _store(self) -> Store:
        return self._given_store or self._problem._store()

    @property
    def _zdd(self) -> ZBDDFunction:
        return self._store.empty if self._given_zdd is None else self._given_zdd

    @property
    def _graph(self) -> Graph:
        if self._known_graph is None:
            self._known_graph = _transfer.read(self._store, self._zdd)
        return self._known_graph

    @property
    def _level_scores(self) -> Array:
        return self._problem._program.scores[self._store.order]

    @cached_property
    def _scored(self) -> Scored:
        return Scored(self._graph, self._level_scores, 0, Budget())

    @cached_property
    def _ranks(self) -> Ranks:
        return Ranks(self._scored)

    @cached_property
    def _frequencies(self) -> dict[int, int]:
        return folds.frequencies(self._graph, Budget())

    def _extremes(self) -> tuple[int | None, int | None]:
        return (self._scored.best, self._scored.best - self._scored.spread) if self else (None, None)

    def _value(self, score: int | None) -> int | float | None:
        return None if score is None else self._problem._program.scale.value(score)

    def _levels(self, items: Iterable[Item]) -> list[int]:
        return sorted(set(self._store.levels[self._problem._items.indices(items, "items")].tolist()))

    def _decoder(self, graph: Graph) -> Decoder:
        items = self._store.order[graph.levels]
        return Decoder(items, np.zeros(0, dtype=np.intp), self._problem.names, self._problem._program.scale)

    def _at(self, ranks: range) -> list[Solution]:
        runs = self._ranks.at(ranks, Budget()) if ranks else ()
        return [solution for graph, found in runs for solution in starmap(self._decoder(graph), found)]

    def _first(self, limit: int | None) -> list[Solution]:
        rows = self.count if limit is None else min(self.count, whole(limit, "limit"))
        most = _tables.most_rows(len(self._problem.names))
        if rows > most:
            raise ValueError(f"{count_text(rows)} rows are too many to export; pass limit={most:_} or less")
        return list(islice(self, rows))

    def _derived(self, graph: Graph) -> "Family":
        return Family(self._problem, self._store, _transfer.write(self._store, graph, Budget()), None, graph)

    def _inside(self, other: "Family") -> bool:
        return algebra.combined(self._graph, other._graph, algebra.only_first, Budget()).root == EMPTY

    def _combined(self, keeps: algebra.Keeps, other: Any) -> "Family":
        return self._compared(
            lambda a, b: a._derived(algebra.combined(a._graph, b._graph, keeps, Budget())), other
        )

    def _compared(self, operation: Callable[["Family", "Family"], Any], other: Any) -> Any:
        """Apply an operation to this family and the other operand, brought into the same levels."""
        if not isinstance(other, Family | ZBDDFunction):
            return NotImplemented
        return operation(self, family_of(self._problem, other))


def family_of(problem: Problem, sets: Any) -> Family:
    """Return a handle, a family of any manager, or listed sets as a family of `problem`."""
    store = problem._store()
    if isinstance(sets, Family):
        if sets.problem.names != problem.names:
            raise ValueError("the family is over other items: both need the same names in the same order")
        if sets._store.manager == store.manager and sets._store.variables == store.variables:
            same_order = np.array_equal(sets._store.order, store.order)
            zdd, known = sets.zdd, sets._graph if same_order else None
        else:
            zdd, known = _transfer.carry(store, sets._graph, sets._store.order)
        return Family(problem, store, zdd, sets._count, known)
    if isinstance(sets, Iterable) and not isinstance(sets, str | bytes):
        graph = _transfer.graph_of(
            store, (problem._items.indices(each, f"sets[{i}]") for i, each in enumerate(sets))
        )
        return Family(problem, store, _transfer.write(store, graph, Budget()), None, graph)
    zdd = checked_zdd(sets, store.manager, "the ZDD")
    # Reading refuses a variable that is no item. Where there is none, it can wait.
    has_others = variable_count(store.manager) > len(store.variables)
    return Family(problem, store, zdd, None, _transfer.read(store, zdd) if has_others else None)


def _unpickled(
    kind: type[Family], problem: Problem, graph: Graph, count: int | None, extra: tuple[Any, ...]
) -> Family:
    store = problem._store()
    return kind(problem, store, _transfer.write(store, graph, Budget()), count, graph, *extra)
