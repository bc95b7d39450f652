"""`Solution`: one set of items with its value."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ..diagram.stream import bits_of
from ..io.tools.link import mapped
from ..model.encoding import Encoding
from ..model.numbers import Array, plain
from ..model.scale import Scale
from .inside.activities import Activities

_MOST_SHOWN = 20


class Decoder:
    """Turns (score, mask) into solutions. Bit j of a mask is `columns[j]`; all have the columns `sure`."""

    def __init__(
        self,
        columns: Array,
        sure: Array,
        names: tuple[Any, ...],
        scale: Scale,
        encoding: Encoding,
        activities: Activities,
    ) -> None:
        self._columns, self._sure = columns, sure
        self.names, self.scale, self.encoding, self.activities = names, scale, encoding, activities
        # Solutions keep their problem alive only if they need it, to complete them by its hidden items.
        self.problem = None if activities.owner is None else activities.owner()

    def __call__(self, score: int, mask: int) -> "Solution":
        return Solution(score, mask, self)

    def contents(self, mask: int) -> tuple[Array, Array | None]:
        """Return the indices of the items, and their counts unless every count is 1.

        Indices that come with counts ascend.
        """
        columns = np.concatenate((self._sure, self._columns[bits_of(mask)]))
        if self.encoding.plain:
            return columns, None
        counts = self.encoding.counts(columns)
        return counts.nonzero()[0], counts[counts != 0]


class Solution:
    """One set of items. Solutions come from searches and families.

    Iterating it gives the indices of its items, `len` counts them, and `in` takes an index or a name.

    See also `Family` and `Search`.

    >>> best = top_k(Knapsack([6, 5, 4], [3, 2, 2], 5, names=["tent", "stove", "lamp"]), 1)[0]
    >>> len(best), "tent" in best, 2 in best, best.weight, best.mask.tolist()
    (2, True, False, 5, [True, True, False])
    """

    __slots__ = ("_completer", "_completion", "_counts", "_decoder", "_items", "_mask", "_score")

    def __init__(self, score: int, mask: int, decoder: Decoder) -> None:
        # The items are spelled out only when asked for: that may take longer than finding them.
        self._score, self._mask, self._decoder = score, mask, decoder
        self._items: tuple[int, ...] | None = None
        self._counts: dict[int, int] | None = None
        self._completion: dict[Any, int | float] | None = None
        self._completer: Callable[[], dict[Any, int | float]] | None = None

    @property
    def value(self) -> int | float:
        """The sum of the values: an int for integer input, else the float nearest the exact sum.

        See also `totals`.

        >>> top_k(Knapsack({"tent": 6, "map": 5}, [3, 2], 4), 1)[0].value
        6
        """
        return self._decoder.scale.value(self._score)

    @property
    def items(self) -> tuple[int, ...]:
        """The indices of the items, ascending. An item is here once, whatever its count.

        See also `names` and `mask`.

        >>> top_k(Knapsack({"tent": 6, "map": 5}, [3, 2], 4), 1)[0].items
        (0,)
        """
        if self._items is None:
            self._items = tuple(np.sort(contents_of(self)[0]).tolist())
        return self._items

    @property
    def names(self) -> tuple[Any, ...]:
        """The names of the items, in the order of `items`.

        See also `items` and `quantities`.

        >>> top_k(Knapsack({"tent": 6, "map": 5}, [3, 2], 4), 1)[0].names
        ('tent',)
        """
        return tuple(map(self._decoder.names.__getitem__, self.items))

    @property
    def quantities(self) -> dict[Any, int]:
        """The count of each chosen item, by name. Without quantities, every count is 1.

        See also `value_of`.

        >>> top_k(Problem({"peg": 2}, quantities=5), 1)[0].quantities
        {'peg': 5}
        """
        return dict(zip(self.names, counts_of(self).values()))

    @property
    def totals(self) -> tuple[int | float | None, ...]:
        """The sum of each `Linear` and `Choose` of the problem, in the order of its constraints.

        Any other constraint has None, and so has a sum that depends on a hidden item.

        See also `weight` and `Problem.constraints`.

        >>> top_k(Knapsack({"tent": 6, "map": 5}, [3, 2], 4), 1)[0].totals
        (3,)
        """
        return self._decoder.activities.totals(counts_of(self))

    @property
    def weight(self) -> int | float:
        """The sum of the weights, for a `Knapsack` and for what `where` makes of one.

        The latter is saved as a plain `Problem`, so use ``totals[0]`` after loading it.

        Raises:
            AttributeError: For a solution of any other problem.

        See also `totals`.

        >>> top_k(Knapsack({"tent": 6, "map": 5}, [3, 2], 4), 1)[0].weight
        3
        """
        activities = self._decoder.activities
        if not activities.has_weight or (weight := activities.total(0, counts_of(self))) is None:
            raise AttributeError(
                "only a solution of a Knapsack has a weight; totals has the sum of each constraint"
            )
        return weight

    @property
    def mask(self) -> Array:
        """A Boolean array that marks the chosen items, as in ``frame[solution.mask]``.

        See also `items` and `Family.to_numpy`.

        >>> top_k(Knapsack({"tent": 6, "map": 5}, [3, 2], 4), 1)[0].mask.tolist()
        [True, False]
        """
        mask = np.zeros(len(self._decoder.names), dtype=bool)
        mask[contents_of(self)[0]] = True
        return mask

    def value_of(self, variable: Any) -> Any:
        """Return the count of an item, given by index or name, or the value of a variable of the model.

        A hidden one has its value in a best completion: the search's, or one that `Problem.witness` finds.
        For a candidate, it is the completion that gave the candidate its `value`, and a better one may exist.
        A CVXPY variable with a shape gives an array, and an indexed Pyomo variable a dictionary. After
        pickling or loading there is no model, so go by name. See also `apply` and `from_model`.

        Raises:
            ValueError, TypeError: If `variable` is neither an item nor a variable of the model.

        >>> problem = Problem({"tent": 5, "pegs": 0}, [Requires("tent", "pegs")], hidden=["pegs"])
        >>> best = top_k(problem, 1)[0]
        >>> best.value_of("tent"), best.value_of("pegs")
        (1, 1)
        """
        link = self._decoder.activities.origin.link
        if link is not None and (names := link.names_of(variable)) is not None:
            return mapped(self._value_of_item, names)
        return self._value_of_item(variable)

    def apply(self) -> None:
        """Give the variables of a PuLP, Pyomo or CVXPY model this solution's values, as a solver would.

        The values are those of `value_of`. See also `from_model`.

        Raises:
            TypeError: If the tool's variables hold no values, as in OR-Tools and python-mip.
            ValueError: If the problem did not come from `from_model`, or was since pickled or saved.

        >>> import pulp
        >>> model = pulp.LpProblem("load", pulp.LpMaximize)
        >>> crates = model.add_variable("crates", 0, 3, "Integer")
        >>> model += 5 * crates
        >>> top_k(from_model(model), 2)[1].apply()
        >>> crates.value() == 2 and model.objective.value() == 10
        True
        """
        link = self._decoder.activities.origin.link
        if link is None:
            raise ValueError(
                "this solution has no model: its problem did not come from from_model, or was since pickled "
                "or saved; use value_of with an item's name"
            )
        if link.assign is None:
            raise TypeError(
                f"in {link.tool} only a solver holds the values of variables; use solution.value_of(variable)"
            )
        link.assign(self._value_of_item)

    def _value_of_item(self, item: Any) -> int | float:
        decoder = self._decoder
        fixed = decoder.activities.origin.fixed
        if isinstance(item, str) and item in fixed:
            return plain(fixed[item])
        name = decoder.names[index := decoder.activities.items.index(item, "value_of")]
        if self._counts is None:
            self._counts = counts_of(self)
        if decoder.problem is None or not decoder.activities.is_hidden(index):
            return self._counts.get(index, 0)
        if self._completion is None:
            self._completion = (self._completer or partial(decoder.problem.witness, self, quantities=True))()
        return self._completion.get(name, 0)

    def __len__(self) -> int:
        return len(self.items)

    def __bool__(self) -> bool:
        """The empty set is a solution too, so that ``if solution`` tells a solution from None."""
        return True

    def __contains__(self, item: object) -> bool:
        index = self._decoder.activities.items.named_index(item)
        return (item if index is None else index) in self.items

    def __iter__(self) -> Iterator[int]:
        return iter(self.items)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Solution):
            return NotImplemented
        return (self.value, counts_of(self)) == (other.value, counts_of(other))

    def __hash__(self) -> int:
        return hash((self.value, self.items))

    def __repr__(self) -> str:
        if self._decoder.encoding.plain:
            field, shown = ("names", self.names) if self.names != self.items else ("items", self.items)
            listed = repr(shown[:_MOST_SHOWN])
        else:
            field, listed = "quantities", repr(dict(islice(self.quantities.items(), _MOST_SHOWN)))
        if (rest := len(self.items) - _MOST_SHOWN) > 0:
            listed = f"{listed[:-1]}, ... {rest:,} more{listed[-1]}"
        return f"Solution(value={self.value!r}, {field}={listed})"


def with_completion(solution: Solution, completer: Callable[[], dict[Any, int | float]]) -> Solution:
    """Give a new solution a function that returns the amounts of its hidden items by name."""
    solution._completer = completer
    return solution


def proved_score(solution: object, scale: Scale) -> int | None:
    """Return the score of a solution of the problem that has this scale, if it was given out as the best."""
    is_ours = (
        isinstance(solution, Solution) and solution._decoder.scale is scale and solution._completer is None
    )
    return solution._score if is_ours else None  # type: ignore[attr-defined]


def contents_of(solution: Solution) -> tuple[Array, Array | None]:
    """Return what `Decoder.contents` does, which is quicker than `items` and `quantities`."""
    return solution._decoder.contents(solution._mask)


def counts_of(solution: Solution) -> dict[int, int]:
    """Return the count of each chosen item by ascending index."""
    indices, counts = (None, None) if solution._decoder.encoding.plain else contents_of(solution)
    if indices is None or counts is None:
        return dict.fromkeys(solution.items, 1)
    return dict(zip(indices.tolist(), counts.tolist()))
