"""`Family`: any ZDD over a problem's items, as a set of sets ranked by value."""

import operator
import os
import random
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from typing import TYPE_CHECKING, Any, Literal, overload

from oxidd.zbdd import ZBDDFunction

from ..diagram import algebra, folds
from ..diagram.graph import Graph
from ..display.text import INEXACT, count_text, counted, number_text
from ..limits.budget import Budget, checked_limits
from ..model.constraints import Constraint, Rule
from ..model.items import Item
from ..model.numbers import Array, whole
from ..search.questions.question import everything
from .inside import exchange, saving, views
from .inside.asking import of_family, run_limited
from .inside.counts import Counted
from .inside.given import checked_constraints, warn_of_order
from .inside.picks import MaxShare, Picks
from .inside.sets import Sets
from .solution import Solution

if TYPE_CHECKING:
    import graphviz
    import pandas
    from matplotlib.axes import Axes

    from .problem import Problem

MOST_LISTED = 10_000_000


class Family:
    """An immutable set of sets of items, in the order of the problem's solutions: best first.

    Every query works on the diagram, so its cost follows the nodes and not the count. The operators
    ``& | - ^ <= < >= > ==`` take another family over the same items, from any manager, or a handle of this
    one's manager. Their results are ranked by the values of the left family. Make one with
    `Problem.family`; every `Result` is one.

    Any other operand is an error, except that ``==`` with a family over other items is false. Families with
    different quantities or hidden items combine by their counts, but ``|`` and ``^`` raise ValueError if the
    right one has a set that the variables of the left one cannot hold.

    See also `Result` and `Solution`.

    >>> best = top_k(Problem([1, 4, 5, 9]), 3)
    >>> best[0].value, [1, 2, 3] in best, (best - best.containing(0)).count
    (19, True, 1)
    """

    def __init__(self, problem: "Problem", sets: Sets) -> None:
        self._problem, self._sets = problem, sets if sets.ending else sets.evaluated()

    @property
    def problem(self) -> "Problem":
        """The problem whose values rank the sets.

        See also `Problem.family`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).problem.values
        (1, 4, 5, 9)
        """
        return self._problem

    @property
    def zdd(self) -> ZBDDFunction:
        """The native handle. OxiDD aborts the process if it meets a handle of another manager.

        See also `Problem.manager` and `Problem.family`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> best.problem.family(best.zdd) == best
        True
        """
        return self._sets.zdd

    @property
    def count(self) -> int:
        """The exact number of sets.

        Unlike `len`, it works at any size.

        See also `histogram`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).count
        3
        """
        return self._sets.count

    @property
    def best_value(self) -> int | float | None:
        """The value of the first set, or None if the family is empty.

        See also `worst_value`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).best_value
        19
        """
        return self._sets.extremes[0]

    @property
    def worst_value(self) -> int | float | None:
        """The value of the last set, or None if the family is empty.

        See also `best_value` and `Result.bound`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).worst_value
        15
        """
        return self._sets.extremes[1]

    def __bool__(self) -> bool:
        return bool(self._sets)

    def __len__(self) -> int:
        if self.count > sys.maxsize:
            raise OverflowError(f"len() cannot return {count_text(self.count)}; use .count")
        return self.count

    def __iter__(self) -> Iterator[Solution]:
        return iter(self._sets)

    def __contains__(self, items: Iterable[Item]) -> bool:
        return self._sets.levels(items) is not None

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
            return self._sets.at(range(ranks, ranks + 1))[0]
        if ranks[MOST_LISTED:]:
            raise ValueError(f"a slice lists at most {MOST_LISTED:,} solutions; iterate instead")
        return self._sets.at(ranks) if ranks.step > 0 else self._sets.at(ranks[::-1])[::-1]

    def rank(self, items: Iterable[Item]) -> int:
        """Return the position of a set, 0 for the best. Raises ValueError if it is not in the family.

        With quantities, give a `Solution`, a mapping from items to counts, or each item once for each unit.

        See also `Solution`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).rank([1, 2, 3])
        1
        """
        if (levels := self._sets.levels(items)) is None:
            raise ValueError("that set is not in the family")
        return self._sets.rank(levels)

    def containing(self, *items: Item) -> "Family":
        """Return the sets that have all of `items`: with quantities, at least one of each.

        Raises:
            TypeError, ValueError: If one of `items` is not an item of the problem.

        See also `excluding` and `where`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).containing(0, 1)
        <Family: 1 set, values 19 to 19>
        """
        return self._filtered(Counted.containing, items)

    def excluding(self, *items: Item) -> "Family":
        """Return the sets that have none of `items`.

        Raises:
            TypeError, ValueError: If one of `items` is not an item of the problem.

        See also `containing` and `where`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).excluding(0)
        <Family: 1 set, values 18 to 18>
        """
        return self._filtered(Counted.excluding, items)

    def where(self, *constraints: Rule | Constraint[Any]) -> "Family":
        """Return the sets that meet all of `constraints`, which may not depend on hidden items.

        This only filters. `Problem.where` finds the best solutions under more constraints.

        Raises:
            TypeError, ValueError: If an argument is no constraint, or names an unknown or hidden item.

        See also `containing` and `excluding`.

        >>> top_k(Problem([1, 4, 5, 9]), 6).where(Choose([0, 1], at_most=1))
        <Family: 4 sets, values 18 to 13>
        """
        graph = everything(of_family(self._sets, checked_constraints(constraints)), Budget())
        warn_of_order(self._sets.statement, constraints, 2)
        return self._derived(self._sets.derived(graph))

    def sample(self, n: int, *, seed: int | None = None) -> list[Solution]:
        """Return `n` independent, exactly uniform draws; a set may be drawn again.

        The same `seed`, an integer that is 0 or more, gives the same draws.

        Raises:
            TypeError, ValueError: If `n` is no count or is over ten million, or the family is empty.

        See also `diverse`.

        >>> len(top_k(Problem([1, 4, 5, 9]), 3).sample(5, seed=1))
        5
        """
        n = whole(n, "n")
        generator = random.Random(None if seed is None else whole(seed, "seed"))
        if n > MOST_LISTED:
            raise ValueError(f"n must be at most {MOST_LISTED:,}, not {count_text(n)}")
        if n and not self:
            raise ValueError("an empty family has nothing to sample")
        drawn = folds.sample(self._sets.tailed, self._sets.level_scores, n, generator, Budget())
        return list(starmap(self._sets.decoder(self._sets.tailed), drawn))

    def diverse(
        self,
        m: int,
        *,
        min_distance: int | None = None,
        max_share: MaxShare = None,
        time_limit: float | None = None,
    ) -> list[Solution]:
        """Return up to `m` of these sets that differ, the best one first. Each step is exact.

        With `min_distance`, each next one is the best that differs from every earlier one in at least so
        many items; the list ends when there is none. This is hard in general. Without it, each next one
        has the largest sum of distances to the earlier ones, and is the best of those. With quantities,
        the distance between two solutions is the sum of the differences of their counts.

        No item is in more than ``floor(max_share * m)`` of them. `max_share` is a number from 0 to 1, or a
        mapping from some items to theirs.

        At `time_limit` (seconds), those found so far are returned, with a warning. A result also warns if it
        has too few to offer while its problem may have more; the function `diverse` searches them all.
        Unlike this method, that function does not spread the solutions unless it is given a distance or a
        share: ``kb.diverse(problem, 3)`` is just the best three.

        Raises:
            TypeError, ValueError: On bad input.

        See also `sample`.

        >>> [each.items for each in top_k(Problem([1, 4, 5, 9]), 3).diverse(2, min_distance=1)]
        [(0, 1, 2, 3), (1, 2, 3)]
        """
        m, distance = whole(m, "m"), None if min_distance is None else whole(min_distance, "min_distance")
        picks, ending = Picks(self._sets.statement, m, max_share), self._sets.ending
        limited = Budget(*checked_limits(time_limit, None))
        status = run_limited(lambda budget: picks.of_family(self._sets, distance, budget), limited)
        picks.warn_if_stopped(status, limited)
        if (
            status == "complete"
            and len(picks.solutions) < m
            and ending is not None
            and ending.bound is not None
        ):
            warnings.warn(
                f"only {len(picks.solutions):,} of {count_text(m)} diverse solutions are among the "
                f"{counted(self.count, 'set')} of this result; kb.diverse(problem, ...) searches the "
                "whole problem",
                stacklevel=2,
            )
        return picks.solutions

    def frequencies(self) -> list[int]:
        """Return, for each item, the exact number of sets that have it.

        See also `always`, `never` and `item_table`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).frequencies()
        [2, 2, 3, 3]
        """
        return self._sets.frequencies()

    def always(self) -> tuple[int, ...]:
        """Return the indices of the items that are in every set; none for an empty family.

        See also `never` and `frequencies`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).always()
        (2, 3)
        """
        return tuple(i for i, count in enumerate(self.frequencies()) if count == self.count > 0)

    def never(self) -> tuple[int, ...]:
        """Return the indices of the items that are in no set.

        See also `always` and `frequencies`.

        >>> top_k(Problem([5, -9, 1]), 2).never()
        (1,)
        """
        return tuple(i for i, count in enumerate(self.frequencies()) if not count)

    def histogram(self) -> dict[int | float, int]:
        """Return the exact number of sets with each value, best first.

        See also `plot_histogram`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).histogram()
        {19: 1, 18: 1, 15: 1}
        """
        result: dict[int | float, int] = {}
        for score, count in folds.histogram(self._sets.scored, Budget()) if self else ():
            value = self._sets.statement.scale.value(score)
            result[value] = result.get(value, 0) + count  # two exact sums may round to one float
        return result

    def to_numpy(self, *, limit: int | None = None) -> Array:
        """Return a row for each of the first `limit` sets and a column an item: booleans, or else counts.

        Raises:
            ValueError: If the table would be too large; give a `limit`.

        See also `to_pandas` and `Solution.mask`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).to_numpy(limit=2).tolist()
        [[True, True, True, True], [False, True, True, True]]
        """
        return views.matrix(self._sets, limit)

    def to_pandas(
        self, *, limit: int | None = None, totals: bool | Literal["names"] = False
    ) -> "pandas.DataFrame":
        """Return the first `limit` sets by rank: a column "value", then a column an item, as `to_numpy`.

        With `totals`, the sum of each constraint that has one comes after "value": "weight" for the capacity
        of a knapsack, and "total i" for ``problem.constraints[i]``. With ``totals="names"``, a constraint
        that has a name gets that as its title instead.

        Raises:
            ValueError: If the table would be too large; give a `limit`.
            ImportError: Without pandas.

        See also `to_numpy` and `item_table`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).to_pandas()["value"].tolist()
        [19, 18, 15]
        """
        return views.frame(self._sets, limit, totals)

    def item_table(self) -> "pandas.DataFrame":
        """Return a row for each item that is not hidden, by name.

        The columns are its "value", its "weight" in a knapsack, the number of "sets" that have it, and the
        "share" of all the sets that those are.

        Raises:
            ImportError: Without pandas.

        See also `frequencies` and `to_pandas`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).item_table()["sets"].tolist()
        [2, 2, 3, 3]
        """
        return views.item_table(self._sets)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the family and its problem to a file that `load` opens, whole or not at all.

        Names, of items and of slots, may be str, int, float, bytes, date, datetime or None, or tuples and
        frozensets of those. Loaded names equal the saved ones, though a named tuple becomes a plain tuple.
        Only root can keep another user as the owner of a replaced file. A path that ends in a separator
        names a folder, and raises IsADirectoryError.

        Raises:
            OSError: If the file cannot be written. An earlier file is then untouched.
            TypeError: If a name is of a type that cannot be saved.

        See also `load` and `Search.resume`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).save("best.kbest")
        >>> load("best.kbest").count
        3
        """
        saving.save(self._sets, path)

    def to_dddmp(self, path: str | os.PathLike[str]) -> None:
        """Write the ZDD as a DDDMP file that OxiDD imports.

        Raises:
            OSError: If the file cannot be written. An earlier file is then untouched.

        See also `Problem.from_dddmp` and `save`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> best.to_dddmp("best.dddmp")
        >>> best.problem.from_dddmp("best.dddmp").count
        3
        """
        exchange.to_dddmp(self._sets, path)

    def to_graphillion(self, *, universe: Iterable[Item] | None = None) -> str:
        """Return the text that Graphillion's `loads` reads.

        `universe` has the items in the order of Graphillion's universe; by default, index order.

        Raises:
            ValueError: If a set has an item outside the universe, or a count other than 0 and 1.

        See also `Problem.from_graphillion`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> best.problem.from_graphillion(best.to_graphillion()).count
        3
        """
        return exchange.to_graphillion(self._sets, universe)

    def plot_values(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot value against rank, and return the axes.

        It draws on the Matplotlib axes `ax`, if they are given.

        Raises:
            ImportError: Without Matplotlib.

        See also `plot_histogram`.

        >>> ax = top_k(Problem([1, 4, 5, 9]), 3).plot_values()
        """
        return views.plot_values(self._sets, ax)

    def plot_histogram(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot the number of sets by value, and return the axes.

        It draws on the Matplotlib axes `ax`, if they are given.

        Raises:
            ImportError: Without Matplotlib.

        See also `histogram` and `plot_values`.

        >>> ax = top_k(Problem([1, 4, 5, 9]), 3).plot_histogram()
        """
        return views.plot_histogram(self._sets, ax)

    def plot_frequencies(self, *, ax: "Axes | None" = None, limit: int = 30) -> "Axes":
        """Plot the share of sets that have each item, for at most `limit` items, and return the axes.

        It draws on the Matplotlib axes `ax`, if they are given.

        Raises:
            ImportError: Without Matplotlib.

        See also `frequencies`.

        >>> ax = top_k(Problem([1, 4, 5, 9]), 3).plot_frequencies(limit=2)
        """
        return views.plot_frequencies(self._sets, ax, limit)

    def draw(self, *, max_nodes: int = 200) -> "graphviz.Digraph":
        """Return a Graphviz drawing of the diagram. Raises ValueError if it has more than `max_nodes`.

        Displaying it needs Graphviz's `dot` program.

        Raises:
            ImportError: Without graphviz.

        See also `zdd`.

        >>> "digraph" in top_k(Problem([1, 4, 5, 9]), 3).draw().source
        True
        """
        return views.draw(self._sets, max_nodes)

    def __and__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(operator.and_, other)

    def __or__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(operator.or_, other, all_of_it=True)

    def __xor__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(operator.xor, other, all_of_it=True)

    def __sub__(self, other: "Family | ZBDDFunction") -> "Family":
        return self._combined(algebra.only_first, other)

    def __rsub__(self, other: ZBDDFunction) -> "Family":
        return self._combined(lambda a, b: b & ~a, other, all_of_it=True)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __le__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b, _: a.inside(b), other)

    def __lt__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b, whole: (a.zdd != b.zdd or not whole) and a.inside(b), other)

    def __ge__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b, whole: whole and b.inside(a), other)

    def __gt__(self, other: "Family | ZBDDFunction") -> bool:
        return self._compared(lambda a, b, whole: whole and a.zdd != b.zdd and b.inside(a), other)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Family) and (self.problem.names, self.count) != (
            other.problem.names,
            other.count,
        ):
            return False
        return self._compared(lambda a, b, whole: whole and a.zdd == b.zdd, other)

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def __str__(self) -> str:
        return views.family_text(repr(self), self._sets)

    def _repr_html_(self) -> str:
        return views.family_html(type(self).__name__, self._sets)

    def _summary(self) -> str:
        sets = counted(self.count, "set")
        if self:
            sets += f", values {number_text(self.best_value, '')} to {number_text(self.worst_value, '')}"
        return sets if self.problem.is_exact else f"{sets}, {INEXACT}"

    def _derived(self, sets: Sets) -> "Family":
        return Family(self._problem, sets)

    def _filtered(self, keep: Callable[[Counted, list[int]], Graph], items: Iterable[Item]) -> "Family":
        sets, statement = self._sets, self._sets.statement
        indices = statement.items.indices(items, "items")
        if hidden := set(indices).intersection(statement.domains.hidden):
            warnings.warn(
                f"item {statement.items.names[min(hidden)]!r} is hidden, so no set has it. To require or to "
                "forbid it, add a constraint to the problem",
                stacklevel=3,
            )
        return self._derived(sets.derived(keep(sets.counted, indices)))

    def _combined(self, keeps: algebra.Keeps, other: Any, all_of_it: bool = False) -> "Family":
        """`all_of_it` tells that the result may hold sets that only the other operand has."""
        if all_of_it and isinstance(other, Family):
            return self._derived(self._sets.combined(Sets.of(self._sets.statement, other._sets), keeps))
        return self._compared(lambda a, b, _: self._derived(a.combined(b, keeps)), other)

    def _compared(self, operation: Callable[[Sets, Sets, bool], Any], other: Any) -> Any:
        """Apply an operation to this family and the other operand, brought into the same levels.

        Sets of the other that these levels cannot hold are left out. The operation is told if none was.
        """
        if isinstance(other, Family):
            return operation(self._sets, *other._sets.carried_to(self._sets.statement))
        if isinstance(other, ZBDDFunction):
            return operation(self._sets, Sets.of(self._sets.statement, other), True)
        return NotImplemented


def sets_of(family: Family) -> Sets:
    """Return the inside of a family, for the other modules of the package."""
    return family._sets
