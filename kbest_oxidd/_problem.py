"""`Problem` and `Knapsack`: what is asked, and the manager that the answers live in."""

import os
import warnings
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from . import _transfer
from .diagram.manager import cache_size, checked_manager, checked_zdd, new_manager, variable_count
from .diagram.settings import changing
from .diagram.store import Store
from .display.text import counted
from .model.constraints import Bounded, Constraint, Linear
from .model.items import Item, Items
from .model.numbers import MAX_ITEMS, Array, Number, exact, exact_each, lossless, ordered, whole
from .model.program import Program
from .search import memory
from .search.budget import Budget
from .search.graph import Graph
from .search.ordering import level_order
from .search.prices import Prices

if TYPE_CHECKING:
    from ._family import Family

P = TypeVar("P", bound="Problem")
_KEEP: Any = object()


class Problem:
    """Choose a set of items whose values have the highest (or lowest) sum, under constraints.

    Args:
        values: One number of any sign an item.
        constraints: Any of `Linear`, `Choose`, `Requires` and your own `Constraint`.
        sense: "max" or "min".
        within: A ZDD or a family; only its sets are solutions. Its manager is used.
        names: One distinct, hashable name an item.
        manager: A manager of your own, used in the order it has. By default one is made on first use.
        variables: The variable of each item. By default item i is variable i.

    Raises:
        TypeError, ValueError: On bad input, naming the argument and the item.

    >>> problem = Problem([2, -3, 4, 6], [Linear([2, 3, 5, 5], at_least=7)], sense="min")
    """

    def __init__(
        self,
        values: Iterable[Number],
        constraints: Iterable[Bounded | Constraint[Any]] = (),
        *,
        sense: Literal["max", "min"] = "max",
        within: "ZBDDFunction | Family | None" = None,
        names: Iterable[Hashable] | None = None,
        manager: ZBDDManager | None = None,
        variables: Iterable[int] | None = None,
    ) -> None:
        from ._family import Family

        self._values = exact_each(values, "values")
        if names is None and isinstance(within, Family) and len(within.problem.names) == len(self._values):
            names = within.problem.names
        self._items = Items(len(self._values), names)
        if not isinstance(constraints, Iterable) or isinstance(constraints, str):
            raise TypeError(f"constraints must be a list of constraints, not {type(constraints).__name__}")
        self._constraints, self._sense = tuple(constraints), sense
        self._program = Program.of(self._values, sense, self._constraints, self._items)

        self._order_is_ours = manager is None and within is None
        if isinstance(within, Family):
            self._order_is_ours = within.problem._order_is_ours
            if len(within.problem._items) != len(self._items):
                raise ValueError(
                    f"within has {len(within.problem._items)} items, but there are {len(self._items)}"
                )
            if within.problem._items.named and within.problem.names != self.names:
                raise ValueError("within is a family over other items: its names differ from names")
            variables = within.problem.variables if variables is None else variables
            within = within.zdd
        if manager is not None:
            checked_manager(manager)
        if within is not None:
            manager = checked_zdd(within, manager, "within").manager
        self._within = within
        self._variables = _checked_variables(variables, len(self._items), manager)
        self._bound_store = None if manager is None else Store(manager, self._variables)
        self._order: Array | None = None  # the order that a manager of our own must have, once restored
        self._read_within: tuple[Store, Graph] | None = None
        if within is not None:
            self._within_graph(self._store())
            self._warn_of_order(3)

    @cached_property
    def values(self) -> tuple[Number, ...]:
        """The value of each item: an int, a float, or a Fraction where no float means the same."""
        return tuple(map(lossless, self._values))

    @property
    def names(self) -> tuple[Any, ...]:
        """The name of each item; its index if no names were given."""
        return self._items.names

    @property
    def constraints(self) -> tuple[Bounded | Constraint[Any], ...]:
        return self._constraints

    @property
    def sense(self) -> Literal["max", "min"]:
        return self._sense

    @property
    def within(self) -> ZBDDFunction | None:
        return self._within

    @property
    def variables(self) -> tuple[int, ...]:
        """The variable of `manager` for each item."""
        return self._variables

    @property
    def manager(self) -> ZBDDManager:
        """The OxiDD manager of every ZDD that comes from this problem."""
        return (self._bound_store or self._store()).manager

    def replace(
        self,
        *,
        values: Iterable[Number] = _KEEP,
        capacity: Number | Iterable[Number] = _KEEP,
        constraints: Iterable[Bounded | Constraint[Any]] = _KEEP,
        sense: Literal["max", "min"] = _KEEP,
        within: "ZBDDFunction | Family | None" = _KEEP,
    ) -> "Problem":
        """Return another scenario over the same items in the same manager, so that their ZDDs combine.

        `capacity` gives a new `at_most` to each `Linear` that has one and no `at_least`.
        """
        constraints = self._constraints if constraints is _KEEP else constraints
        if capacity is not _KEEP:
            constraints = _with_capacities(list(constraints), capacity)
        return self._scenario(
            Problem,
            values,
            constraints,
            sense=self._sense if sense is _KEEP else sense,
            within=self._within if within is _KEEP else within,
        )

    def _scenario(self, kind: type[P], values: Any, *arguments: Any, **options: Any) -> P:
        values = self._values if values is _KEEP else exact_each(values, "values")
        if len(values) != len(self._items):
            raise ValueError(
                f"values has {len(values)} entries, but the problem has {len(self._items)} items"
            )
        store = self._store()
        names = self.names if self._items.named else None
        other = kind(
            values, *arguments, names=names, manager=store.manager, variables=store.variables, **options
        )
        other._bound_store = store
        if self._order_is_ours and not other._order_is_ours:
            other._order_is_ours = True
            other._warn_of_order(4)
        return other

    def _warn_of_order(self, stacklevel: int) -> None:
        """Warn if a user's own constraint will get the items in an order that the user never chose."""
        if self._order_is_ours and self._program.machines and (np.diff(self._store().order) < 0).any():
            warnings.warn(
                "your own constraint will get the items in the order of the shared manager's levels, not in "
                "index order. If it depends on the order, make a new Problem without a shared manager",
                stacklevel=stacklevel,
            )

    def family(self, sets: "ZBDDFunction | Family | Iterable[Iterable[Item]]") -> "Family":
        """Return any sets of the items as a `Family` that this problem's values rank.

        `sets` is a handle of `manager`, a family over the same items, or an iterable of sets of items.
        The constraints are not applied.
        """
        from ._family import family_of

        return family_of(self, sets)

    def from_dddmp(self, path: str | os.PathLike[str]) -> "Family":
        """Return the family in a DDDMP file whose variable numbers are this problem's."""
        from ._exchange import from_dddmp

        return from_dddmp(self, path)

    def from_graphillion(self, dump: str, *, universe: Sequence[Item] | None = None) -> "Family":
        """Return the family in the text of Graphillion's `dumps()`.

        `universe` has the items in the order of Graphillion's universe; by default, index order.
        """
        from ._exchange import from_graphillion

        return from_graphillion(self, dump, universe)

    def _store(self, budget: Budget | None = None) -> Store:
        """Return the store, as the manager is ordered now; make the manager on first use."""
        if self._bound_store is None:
            budget = budget or Budget()
            order = [self._variables[item] for item in self._level_order(budget).tolist()]
            count = max(self._variables, default=-1) + 1
            manager = new_manager(count, order, memory.available(), memory.address_space_left(), budget.check)
            with changing:  # another thread may have been quicker
                self._bound_store = self._bound_store or Store(manager, self._variables, cache_size(count))
        else:
            self._bound_store = self._bound_store.current()
        return self._bound_store

    def _level_order(self, budget: Budget) -> Array:
        """Return the item at each level of a manager of our own."""
        if self._order is not None:
            return self._order
        if self._program.machines:  # a user's own constraint is promised the items in index order
            return np.arange(len(self._items))
        return level_order(Prices(self._program.scores, self._program.rows, budget))

    def _within_graph(self, store: Store) -> Graph | None:
        if self._within is None:
            return None
        if self._read_within is None or self._read_within[0] is not store:
            self._read_within = store, _transfer.read(store, self._within, "within")
        return self._read_within[1]

    def _restore(self, order: Array, within: Graph | None) -> None:
        """Give a new problem the level order of its manager-to-be, and `within` in the levels of `order`."""
        self._order = order
        if within is not None:
            self._within = _transfer.write(self._store(), within, Budget(), order)

    def __getstate__(self) -> dict[str, Any]:
        """Managers cannot be pickled. A copy makes its own, in the same order, so ties fall the same."""
        state = {key: self.__dict__[key] for key in _PICKLED}
        state["_order"] = self._order if self._bound_store is None else self._store().order
        state["_within"] = None if self._within is None else self._within_graph(self._store())
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _bound_store=None, _within=None, _read_within=None)
        self._restore(state["_order"], state["_within"])

    def __copy__(self: P) -> P:
        return self

    def __repr__(self) -> str:
        constraints = counted(len(self._constraints), "constraint")
        within = "" if self._within is None else ", within a ZDD"
        return f"<Problem: {self._sense} over {len(self._items):,} items, {constraints}{within}>"

    def _repr_html_(self) -> str:
        from ._display import problem_html

        return problem_html(self)


_PICKLED = ("_values", "_items", "_constraints", "_sense", "_program", "_variables", "_order_is_ours")


class Knapsack(Problem):
    """The 0/1 knapsack: the most value whose weight is within the capacity.

    Values have any sign; weights and the capacity are 0 or more. The other arguments are `Problem`'s.

    >>> Knapsack([6, 5, 4], [3, 2, 2], 4, names=["tent", "stove", "lamp"])
    <Knapsack: 3 items, capacity 4>
    """

    def __init__(
        self,
        values: Iterable[Number],
        weights: Iterable[Number],
        capacity: Number,
        *,
        names: Iterable[Hashable] | None = None,
        manager: ZBDDManager | None = None,
        variables: Iterable[int] | None = None,
    ) -> None:
        exact_values, exact_weights = exact_each(values, "values"), exact_each(weights, "weights")
        if len(exact_weights) != len(exact_values):
            raise ValueError(
                f"weights has {len(exact_weights)} entries, but there are {len(exact_values)} values"
            )
        for i, weight in enumerate(exact_weights):
            if weight < 0:
                raise ValueError(f"weights[{i}] must be 0 or more, not {lossless(weight)}")
        if exact(capacity, "capacity") < 0:
            raise ValueError(f"capacity must be 0 or more, not {capacity}")
        row = Linear(exact_weights, at_most=capacity)
        super().__init__(exact_values, [row], names=names, manager=manager, variables=variables)

    @property
    def _row(self) -> Any:
        return self._constraints[0]

    @cached_property
    def weights(self) -> tuple[Number, ...]:
        return tuple(self._row.coefficients)

    @property
    def capacity(self) -> Number:
        return self._row.at_most

    def replace(
        self,
        *,
        values: Iterable[Number] = _KEEP,
        weights: Iterable[Number] = _KEEP,
        capacity: Any = _KEEP,
        constraints: Iterable[Bounded | Constraint[Any]] = _KEEP,
        sense: Literal["max", "min"] = _KEEP,
        within: "ZBDDFunction | Family | None" = _KEEP,
    ) -> Problem:
        """Return another scenario over the same items in the same manager, so that their ZDDs combine.

        It is a `Knapsack` unless `constraints` (all of them, the capacity too), `sense` or `within` is given.
        """
        if constraints is not _KEEP and (weights is not _KEEP or capacity is not _KEEP):
            raise ValueError("constraints takes the place of weights and capacity; give one or the other")
        weights = self._row._coefficients if weights is _KEEP else weights
        other = self._scenario(Knapsack, values, weights, self._row._most if capacity is _KEEP else capacity)
        if constraints is _KEEP and sense is _KEEP and within is _KEEP:
            return other
        return Problem.replace(other, constraints=constraints, sense=sense, within=within)

    def __repr__(self) -> str:
        return f"<Knapsack: {len(self._items):,} items, capacity {self.capacity}>"


def checked_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem or a Knapsack, not {type(problem).__name__}")
    return problem


def _checked_variables(variables: Any, count: int, manager: ZBDDManager | None) -> tuple[int, ...]:
    known = MAX_ITEMS if manager is None else variable_count(manager)
    if variables is None:
        if count > known:
            raise ValueError(
                f"manager has {known} variables, but there are {count} items; call add_vars first"
            )
        return tuple(range(count))
    given = tuple(whole(each, f"variables[{i}]") for i, each in enumerate(ordered(variables, "variables")))
    if len(given) != count:
        raise ValueError(f"variables has {len(given)} entries, but there are {count} values")
    seen: dict[int, int] = {}
    for i, variable in enumerate(given):
        if variable >= known:
            raise ValueError(f"variables[{i}] is {variable}, but the manager's variables are below {known}")
        if seen.setdefault(variable, i) != i:
            raise ValueError(f"variables[{i}] repeats variables[{seen[variable]}]: {variable}")
    return given


def _with_capacities(constraints: list[Any], capacity: Any) -> list[Any]:
    places = [i for i, each in enumerate(constraints) if isinstance(each, Linear) and each.at_least is None]
    capacities = ordered(capacity, "capacity") if isinstance(capacity, Iterable) else [capacity]
    if len(capacities) != len(places):
        raise ValueError(
            f"capacity has {len(capacities)} entries, but {len(places)} Linear constraints have only at_most"
        )
    for i, limit in zip(places, capacities):
        constraints[i] = Linear(constraints[i]._coefficients, at_most=exact(limit, "capacity"))
    return constraints
