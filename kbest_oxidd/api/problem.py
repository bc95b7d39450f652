"""`Problem` and `Knapsack`: what is asked, and the manager that the answers live in."""

import os
import weakref
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar, overload

from oxidd.zbdd import ZBDDFunction, ZBDDManager

from ..display.text import counted
from ..limits.budget import Budget, checked_limits
from ..model.constraints import Constraint, Linear, Rule, coefficients_of, set_name
from ..model.domains import Domains, Inherited, Quantities, stated_quantities
from ..model.filling import model_of, sign_of
from ..model.items import Item, Items, listed_items
from ..model.labels import Labelled, compared
from ..model.numbers import Exact, Number, exact, exact_each, lossless, ordered
from ..model.scale import checked_tolerance
from ..model.stated import ModelConstraints
from ..native.manager import checked_manager, checked_zdd
from ..search.formulation import Formulation
from .family import Family, sets_of
from .inside import exchange, views
from .inside.given import checked_constraints, counts_given, own_items, warn_of_order
from .inside.origin import Origin
from .inside.sets import Sets
from .inside.space import Space
from .inside.statement import Statement
from .inside.witness import hidden_amounts
from .solution import proved_score

P = TypeVar("P", bound="Problem")
Numbers: TypeAlias = Iterable[Number] | Mapping[Any, Number]
_KEEP: Any = object()


class Problem:
    """Choose a set of items whose values have the highest (or lowest) sum, under constraints.

    Arithmetic is exact: a float stands for the shortest decimal that prints it. A pandas Series is read by
    position, whatever its index. You get a warning, from `replace` too, if it has the labels of another
    Series of the problem, or the items' names, in a different order, as after sorting one column alone.
    `Linear` coefficients whose labels are the names in a different order raise ValueError; pass
    ``series.to_dict()`` to go by name.

    Args:
        values: One number of any sign an item, or a mapping from the names to them.
        constraints: Any of `Linear`, `Choose`, `Requires`, `Holds`, `Slots` and your own `Constraint`.
        sense: "max" or "min".
        within: A ZDD or a family; only its sets are solutions. Its manager is used.
        names: One distinct, hashable name an item. By default, the keys of `values` if it is a mapping.
        manager: A manager of your own, used in the order it has. By default one is made on first use.
        variables: The variable of each item, and then the further ones that quantities need. By default
            item i is variable i.
        constant: A number that is added to the value of every solution.
        quantities: The most of each item that may be taken: one number for all, one an item, or a mapping
            from some items to theirs. `math.inf` means as many as the constraints allow. A pair
            (least, most) gives both ends, which may be negative or infinite. The default is 1.
        hidden: Items that are in no solution. Choices that differ only in them are one solution, which has
            the value of the best of those choices. See `witness`.
        distinct: The other way round: the decisions that tell solutions apart. Every other item is hidden.
        continuous: Items that take any number within their `quantities`, such as ``(0, math.inf)``. They
            are always hidden. See `is_exact`.
        tolerance: By how much a result may miss the best solutions, as a share of the value: 0.01 is 1%.
            Even 1e-6 makes large models far quicker, since ties may then come in any order.

    Raises:
        TypeError, ValueError: On bad input, naming the argument and the item.

    See also `Knapsack`, `top_k`, `read` and `from_model`.

    >>> problem = Problem([2, -3, 4, 6], [Linear([2, 3, 5, 5], at_least=7)], sense="min")
    >>> top_k(problem, 1)[0]
    Solution(value=1, items=(1, 2))
    """

    def __init__(
        self,
        values: Numbers,
        constraints: Iterable[Rule | Constraint[Any]] = (),
        *,
        sense: Literal["max", "min"] = "max",
        within: ZBDDFunction | Family | None = None,
        names: Iterable[Hashable] | None = None,
        manager: ZBDDManager | None = None,
        variables: Iterable[int] | None = None,
        constant: Number = 0,
        quantities: Quantities = None,
        hidden: Iterable[Item] | None = None,
        distinct: Iterable[Item] | None = None,
        continuous: Iterable[Item] | None = None,
        tolerance: Number | None = None,
    ) -> None:
        if names is None and isinstance(values, Mapping):
            names = list(values)
            if isinstance(within, Family) and sets_of(within).statement.items.named:
                names = within.problem.names
        listed = None if names is None else listed_items(names, "names")
        exact_values, offset = _numbers(values, listed, "values"), exact(constant, "constant")
        if names is None and isinstance(within, Family) and len(within.problem.names) == len(exact_values):
            listed = list(within.problem.names)
        items = Items(len(exact_values), listed)
        if not isinstance(constraints, Iterable) or isinstance(constraints, str):
            raise TypeError(f"constraints must be a list of constraints, not {type(constraints).__name__}")

        is_read = isinstance(constraints, ModelConstraints)
        constraints = constraints if isinstance(constraints, ModelConstraints) else tuple(constraints)
        loose = set([] if continuous is None else items.indices(continuous, "continuous"))
        unseen = _unseen(items, exact_values, hidden, distinct, loose)
        amounts: Quantities | Inherited = quantities
        order_is_ours = manager is None and within is None
        self._series_labels: tuple[Labelled, ...] = ()
        if isinstance(within, Family):
            self._series_labels = within.problem._series_labels
            theirs = sets_of(within).statement.space
            order_is_ours = theirs.order_is_ours
            if len(theirs.items) != len(items):
                raise ValueError(f"within has {len(theirs.items)} items, but there are {len(items)}")
            if theirs.items.named and theirs.items.names != items.names:
                raise ValueError("within is a family over other items: its names differ from names")
            amounts = _inherited(quantities, unseen, loose, sets_of(within).statement, items)
            variables = theirs.variables if variables is None else variables
            within = within.zdd
        if manager is not None:
            checked_manager(manager)
        if within is not None:
            manager = checked_zdd(within, manager, "within").manager
        inherited = amounts if isinstance(amounts, Inherited) else None
        stated = stated_quantities(amounts, items, loose) if inherited is None else inherited.stated
        domains = Domains(stated, tuple(unseen), tuple(sorted(loose)))
        formulation = Formulation(
            model_of(exact_values, sign_of(sense), offset, constraints, items, domains),
            inherited,
            checked_tolerance(tolerance),
        )
        space = Space(items, variables, manager, order_is_ours, formulation.encoding)
        knapsack = isinstance(self, Knapsack)
        self._statement = Statement(
            space, exact_values, sense, constraints, within, knapsack, offset, domains, formulation
        )
        if unseen:
            self._statement.activities.owner = _Owner(self._statement)
        if not knapsack and not isinstance(quantities, Inherited):  # those callers compare what they got
            self._compare_series(
                () if is_read else constraints,
                names=names,
                values=values,
                quantities=quantities,
                variables=variables,
            )
        if within is not None:
            self._statement.within_graph(self._statement.store())
            warn_of_order(self._statement, constraints, 2)
        if inherited is None or not inherited.is_saved:
            self._statement.check_boundedness()

    def _compare_series(self, constraints: Iterable[Any] = (), **arguments: Any) -> None:
        """Warn of any Series among these whose labels are those of the items in another order."""
        self._series_labels = compared(self._series_labels, self._statement.items, constraints, **arguments)

    @cached_property
    def values(self) -> tuple[Number, ...]:
        """The value of each item: an int, a float, or a Fraction where no float means the same.

        See also `replace`.

        >>> Problem([6, 0.5]).values
        (6, 0.5)
        """
        return tuple(map(lossless, self._statement.values))

    @property
    def constant(self) -> Number:
        """The number that is added to the value of every solution.

        See also `replace`.

        >>> Problem([6, 5], constant=10).constant
        10
        """
        return lossless(self._statement.constant)

    @property
    def quantities(self) -> tuple[Any, ...]:
        """The most of each item as it was given, or the pair (least, most) where the least is not 0.

        See also `Solution.quantities` and `encoding`.

        >>> Problem([6, 5], quantities=[3, (1, 2)]).quantities
        (3, (1, 2))
        """
        return tuple(map(self._statement.domains.shown, range(len(self.names))))

    @property
    def hidden(self) -> tuple[int, ...]:
        """The indices of the hidden items, ascending.

        See also `witness`.

        >>> Problem({"tent": 6, "pegs": 0}, hidden=["pegs"]).hidden
        (1,)
        """
        return self._statement.domains.hidden

    @property
    def continuous(self) -> tuple[int, ...]:
        """The indices of the continuous items, ascending. They are among the hidden ones.

        See also `is_exact`.

        >>> Problem({"tent": 6, "water": 1}, continuous=["water"]).continuous
        (1,)
        """
        return self._statement.domains.continuous

    @property
    def is_exact(self) -> bool:
        """Whether results are exactly the first solutions, as they are wherever there are only integers.

        A continuous item that an equation defines, or that is only the slack of one constraint, keeps the
        problem exact. Any other makes it inexact, and so does a `tolerance`.

        See also `tolerance` and `continuous`.

        >>> Problem([5, 0.5], [Linear([4, 1], exactly=4.5)], quantities=[1, 9], continuous=[1]).is_exact
        True
        """
        return self._statement.scale.is_exact

    @property
    def tolerance(self) -> Number | None:
        """The share of its value by which a result may miss a better solution, or None if results are exact.

        No choice outside a result is better than one inside by more than this share of its value, or of 1
        if that is more. `bound` holds, going on only adds, and ties come in no particular order. It is at
        least 1e-6 where continuous items make the problem inexact.

        See also `is_exact` and `replace`.

        >>> Problem([6, 5], tolerance=0.01).tolerance
        0.01
        """
        share = self._statement.scale.tolerance
        return None if share is None else lossless(share)

    @property
    def names(self) -> tuple[Any, ...]:
        """The name of each item; its index if no names were given.

        See also `Solution.names`.

        >>> Problem({"tent": 6, "map": 5}).names
        ('tent', 'map')
        """
        return self._statement.items.names

    @property
    def constraints(self) -> tuple[Rule | Constraint[Any], ...]:
        """The constraints, in the order in which they were stated.

        See also `where` and `Solution.totals`.

        >>> Knapsack([6, 5], [3, 2], 4).constraints
        (Linear(<2 coefficients>, at_most=4),)
        """
        return tuple(self._statement.constraints)

    @property
    def sense(self) -> Literal["max", "min"]:
        """The direction: "max" if the highest value is best, and "min" if the lowest is.

        See also `replace`.

        >>> Problem([6, 5]).sense
        'max'
        """
        return self._statement.sense

    @property
    def within(self) -> ZBDDFunction | None:
        """The handle of the ZDD whose sets alone may be solutions, or None.

        See also `replace`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> Problem([9, 5, 4, 1], within=best).within == best.zdd
        True
        """
        return self._statement.within

    @property
    def variables(self) -> tuple[int, ...]:
        """The variable of `manager` for each item, and then the further ones that quantities need.

        See also `encoding` and `manager`.

        >>> Problem([6, 5], quantities=[3, 1]).variables
        (0, 1, 2)
        """
        return self._statement.space.variables

    @property
    def encoding(self) -> dict[int, tuple[int, int]]:
        """For each of `variables`, the index of its item and the units of that item that it stands for.

        See also `variables` and `quantities`.

        >>> Problem([6], quantities=6).encoding
        {0: (0, 1), 1: (0, 2), 2: (0, 3)}
        """
        encoding = self._statement.encoding
        return dict(zip(self.variables, zip(encoding.item_of, encoding.units)))

    @property
    def manager(self) -> ZBDDManager:
        """The OxiDD manager of every ZDD that comes from this problem.

        It is made on first use, unless you gave one.

        See also `variables` and `Family.zdd`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> best.zdd.manager == best.problem.manager
        True
        """
        return self._statement.space.manager or self._statement.store().manager

    def replace(
        self,
        *,
        values: Numbers = _KEEP,
        capacity: Number | Iterable[Number] = _KEEP,
        constraints: Iterable[Rule | Constraint[Any]] = _KEEP,
        sense: Literal["max", "min"] = _KEEP,
        within: ZBDDFunction | Family | None = _KEEP,
        constant: Number = _KEEP,
        tolerance: Number | None = _KEEP,
    ) -> "Problem":
        """Return another scenario over the same items in the same manager, so that their ZDDs combine.

        `capacity` gives a new `at_most` to each `Linear` that has one and no `at_least`. `constraints` takes
        the place of all the constraints; to add some, use `where`.
        A `tolerance` of None asks for exact results.

        Raises:
            TypeError, ValueError: On bad input, or if the scenario needs more units of an item than its
                variables hold.

        See also `where`.

        >>> top_k(Problem([1, 4]).replace(sense="min"), 1).best_value
        0
        """
        constraints = self._statement.constraints if constraints is _KEEP else constraints
        if capacity is not _KEEP:
            stated = tuple(constraints)
            constraints = _with_capacities(list(stated), capacity)
        within = self._statement.within if within is _KEEP else within
        other = self._scenario(
            Problem,
            values,
            constraints,
            sense=self._statement.sense if sense is _KEEP else sense,
            within=within,
            hidden=self.hidden,
            continuous=self.continuous,
            constant=self._statement.constant if constant is _KEEP else constant,
            tolerance=self._statement.formulation.tolerance if tolerance is _KEEP else tolerance,
        )
        kept = set(map(id, self.constraints))
        stated = other.constraints if capacity is _KEEP else stated
        other._compare_series([None if id(each) in kept else each for each in stated], values=values)
        return other

    def where(self, *constraints: Rule | Constraint[Any]) -> "Problem":
        """Return this problem with more constraints after its own, in the same manager.

        Raises:
            TypeError, ValueError: If an argument is no constraint, or names an unknown item.

        See also `replace` and `Family.where`.

        >>> hike = Knapsack({"tent": 6, "stove": 5, "lamp": 4}, [3, 2, 2], 4)
        >>> top_k(hike.where(Choose(["tent"], exactly=1)), 1)[0]
        Solution(value=6, names=('tent',))
        """
        statement = self._statement
        other = self._scenario(
            Problem,
            _KEEP,
            (*statement.constraints, *checked_constraints(constraints)),
            sense=statement.sense,
            within=statement.within,
            hidden=self.hidden,
            continuous=self.continuous,
            constant=statement.constant,
            tolerance=statement.formulation.tolerance,
        )
        other._compare_series([None] * len(statement.constraints) + list(constraints))
        other._statement.activities.has_weight = statement.activities.has_weight
        return other

    def _scenario(self, kind: type[P], values: Any, *arguments: Any, **options: Any) -> P:
        origin = self._statement.activities.origin
        values = self._statement.values if values is _KEEP else self._new_values(values)
        if len(values) != len(self._statement.items):
            raise ValueError(
                f"values has {len(values)} entries, but the problem has {len(self._statement.items)} items"
            )
        space, manager = self._statement.space, self._statement.store().manager
        names = self.names if space.items.named else None
        capped = options.get("within") is not None
        options["quantities"] = Inherited(self._statement.domains.stated, space.encoding, capped)
        other = kind(values, *arguments, names=names, manager=manager, variables=space.variables, **options)
        has_warned = other._statement.space.order_is_ours
        other._statement.space, other._series_labels = space, self._series_labels
        note_origin(other, origin)
        other._statement.formulation.known.start = self._statement.formulation.known.start
        if not has_warned:
            warn_of_order(other._statement, other.constraints, 3)
        return other

    def _new_values(self, values: Numbers) -> tuple[Exact, ...]:
        """Return an exact value for each item. Our helpers may be left out, and then have none."""
        helpers = self.names[own_items(self._statement) :]
        if helpers and isinstance(values, Mapping):
            values = {**dict.fromkeys(helpers, 0), **values}
        numbers = _numbers(values, self.names, "values")
        return numbers + (0,) * len(helpers) if len(numbers) == own_items(self._statement) else numbers

    def family(self, sets: ZBDDFunction | Family | Iterable[Iterable[Item]]) -> Family:
        """Return any sets of the items as a `Family` that this problem's values rank.

        `sets` is a handle of `manager`, a family over the same items, or an iterable of sets of items.
        With quantities, a set may be a mapping from items to counts. The constraints are not applied.

        Raises:
            TypeError, ValueError: If a set has an unknown or hidden item, or a handle is of another manager.

        See also `Family`.

        >>> Problem([1, 4, 5]).family([[0, 1], [2], []])
        <Family: 3 sets, values 5 to 0>
        """
        return Family(self, Sets.of(self._statement, sets_of(sets) if isinstance(sets, Family) else sets))

    @overload
    def witness(self, solution: Iterable[Item], *, quantities: Literal[False] = False) -> tuple[Any, ...]: ...
    @overload
    def witness(self, solution: Iterable[Item], *, quantities: Literal[True]) -> dict[Any, Any]: ...
    def witness(
        self, solution: Iterable[Item], *, quantities: bool = False
    ) -> tuple[Any, ...] | dict[Any, Any]:
        """Return the names of the hidden items in a best way to complete `solution`, in index order.

        With `quantities`, return a dictionary from those names to their counts, which are floats for
        continuous items. Items at 0 are left out. A call is a search, unless `solution` comes from a query
        that has met such a way.

        Raises:
            ValueError: If `solution` is not a solution of this problem.

        See also `hidden` and `Solution.value_of`.

        >>> problem = Problem([5, 0], [Requires("tent", "pegs")], names=["tent", "pegs"], hidden=["pegs"])
        >>> problem.witness(["tent"])
        ('pegs',)
        """
        statement = self._statement
        columns = statement.encoding.spelt(counts_given(statement, solution, "solution"))
        proved = proved_score(solution, statement.scale)
        if columns is None or (named := hidden_amounts(statement, columns, proved)) is None:
            raise ValueError("that set is not a solution of this problem, so it has no witness")
        return named if quantities else tuple(named)

    def from_dddmp(
        self,
        path: str | os.PathLike[str],
        *,
        time_limit: float | None = None,
        memory_limit: int | None = None,
    ) -> Family:
        """Return the family in a DDDMP file whose variable numbers are this problem's.

        The order of the manager and the limits are as for `from_graphillion`.

        Raises:
            ValueError: If the file is malformed, or has a variable that is not this problem's.
            OSError: If the file cannot be read.
            TimeoutError, MemoryError: At a limit.

        See also `Family.to_dddmp`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> best.to_dddmp("best.dddmp")
        >>> best.problem.from_dddmp("best.dddmp") == best
        True
        """
        budget = Budget(*checked_limits(time_limit, memory_limit))
        return Family(self, exchange.from_dddmp(self._statement, path, budget))

    def from_graphillion(
        self,
        dump: str,
        *,
        universe: Iterable[Item] | None = None,
        time_limit: float | None = None,
        memory_limit: int | None = None,
    ) -> Family:
        """Return the family in the text of Graphillion's `dumps()`.

        `universe` has the items in the order of Graphillion's universe; by default, index order. An edge
        may come with its weight. If `manager` is not made yet, it gets that order, unless the problem has a
        constraint of your own. In any other order the diagram is rebuilt, and may grow a great deal.

        An edge with a weight is a triple. Unless an item has exactly that name, it means the item with the
        same two ends, or failing that with the ends swapped. The weight is ignored: the problem's values rank
        the sets.

        Raises:
            TimeoutError: After `time_limit` seconds.
            MemoryError: Before the process grows by more than `memory_limit` bytes, or runs out of memory.
            ValueError: If the text is malformed, or does not fit the universe.

        See also `Family.to_graphillion` and `from_dddmp`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> best.problem.from_graphillion(best.to_graphillion()) == best
        True
        """
        budget = Budget(*checked_limits(time_limit, memory_limit))
        return Family(self, exchange.from_graphillion(self._statement, dump, universe, budget))

    def __repr__(self) -> str:
        constraints = counted(len(self._statement.constraints), "constraint")
        within = "" if self._statement.within is None else ", within a ZDD"
        return f"<Problem: {self.sense} over {self._items_text()}, {constraints}{within}>"

    def _items_text(self) -> str:
        domains = self._statement.domains
        text = f"{own_items(self._statement):,} items"
        if hidden := len(domains.hidden) - self._statement.activities.origin.helpers:
            text += f" ({hidden:,} hidden)"
        return f"{text} with quantities" if domains.stated else text

    def _repr_html_(self) -> str:
        return views.problem_html(type(self).__name__, self._statement)


class Knapsack(Problem):
    """The knapsack: the most value whose weight is within the capacity.

    Values have any sign; weights and the capacity are 0 or more. Values and weights may be mappings from
    the names. The other arguments are `Problem`'s.
    With `quantities`, it is the bounded knapsack, and with ``quantities=math.inf`` the unbounded one.

    Raises:
        TypeError, ValueError: On bad input, such as a negative weight.

    See also `Problem` and `top_k`.

    >>> Knapsack([6, 5, 4], [3, 2, 2], 4, names=["tent", "stove", "lamp"])
    <Knapsack: 3 items, capacity 4>
    """

    def __init__(
        self,
        values: Numbers,
        weights: Numbers,
        capacity: Number,
        *,
        names: Iterable[Hashable] | None = None,
        manager: ZBDDManager | None = None,
        variables: Iterable[int] | None = None,
        quantities: Quantities = None,
    ) -> None:
        if names is None:
            names = next((list(each) for each in (values, weights) if isinstance(each, Mapping)), None)
        listed = None if names is None else listed_items(names, "names")
        exact_values, exact_weights = _numbers(values, listed, "values"), _numbers(weights, listed, "weights")
        if len(exact_weights) != len(exact_values):
            raise ValueError(
                f"weights has {len(exact_weights)} entries, but there are {len(exact_values)} values"
            )
        for i, weight in enumerate(exact_weights):
            if weight < 0:
                key = listed[i] if listed is not None and isinstance(weights, Mapping) else i
                raise ValueError(f"weights[{key!r}] must be 0 or more, not {lossless(weight)}")
        if exact(capacity, "capacity") < 0:
            raise ValueError(f"capacity must be 0 or more, not {capacity}")
        row = Linear(exact_weights, at_most=capacity)
        super().__init__(
            exact_values, [row], names=listed, manager=manager, variables=variables, quantities=quantities
        )
        if not isinstance(quantities, Inherited):
            self._compare_series(
                names=names, values=values, weights=weights, quantities=quantities, variables=variables
            )

    @cached_property
    def weights(self) -> tuple[Number, ...]:
        """The weight of each item.

        See also `capacity` and `Solution.weight`.

        >>> Knapsack([6, 5], [3, 2], 4).weights
        (3, 2)
        """
        return tuple(map(lossless, self._statement.weights_and_capacity[0]))

    @property
    def capacity(self) -> Number:
        """The most that the chosen items may weigh together.

        See also `weights` and `replace`.

        >>> Knapsack([6, 5], [3, 2], 4).capacity
        4
        """
        return lossless(self._statement.weights_and_capacity[1])

    def replace(
        self,
        *,
        values: Numbers = _KEEP,
        weights: Numbers = _KEEP,
        capacity: Any = _KEEP,
        constraints: Iterable[Rule | Constraint[Any]] = _KEEP,
        sense: Literal["max", "min"] = _KEEP,
        within: ZBDDFunction | Family | None = _KEEP,
        constant: Number = _KEEP,
        tolerance: Number | None = _KEEP,
    ) -> Problem:
        """Return another scenario over the same items in the same manager, so that their ZDDs combine.

        It is a `Knapsack` unless `constraints` (all of them, the capacity too), `sense`, `within`,
        `constant` or `tolerance` is given. To add constraints and keep the capacity, use `where`.

        Raises:
            TypeError, ValueError: On bad input, or if `constraints` comes with `weights` or `capacity`.

        See also `Problem.replace`.

        >>> Knapsack([6, 5], [3, 2], 4).replace(capacity=5)
        <Knapsack: 2 items, capacity 5>
        """
        if constraints is not _KEEP and (weights is not _KEEP or capacity is not _KEEP):
            raise ValueError("constraints takes the place of weights and capacity; give one or the other")
        own_weights, own_capacity = self._statement.weights_and_capacity
        weights = own_weights if weights is _KEEP else weights
        if isinstance(weights, Mapping):
            weights = _numbers(weights, self.names, "weights")
        other = self._scenario(Knapsack, values, weights, own_capacity if capacity is _KEEP else capacity)
        other._compare_series(values=values, weights=weights)
        set_name(other._statement.constraints[0], self._statement.constraints[0].name)
        if all(each is _KEEP for each in (constraints, sense, within, constant, tolerance)):
            return other
        return Problem.replace(
            other, constraints=constraints, sense=sense, within=within, constant=constant, tolerance=tolerance
        )

    def __repr__(self) -> str:
        return f"<Knapsack: {self._items_text()}, capacity {self.capacity}>"


class _Owner:
    """Gives solutions a problem to ask for their `witness`.

    The statement holds this, so a strong reference back would keep its manager until a garbage collection.
    """

    def __init__(self, statement: Statement) -> None:
        self._referent = weakref.ref(statement)

    def __call__(self) -> Problem:
        problem, statement = Problem.__new__(Problem), self._referent()
        assert statement is not None  # only the statement makes solutions
        problem._statement = statement
        return problem

    def __reduce__(self) -> tuple[Any, ...]:
        return _Owner, (self._referent(),)


def checked_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a Problem or a Knapsack, not {type(problem).__name__}; from_model makes one of "
            "a modelling tool's model, and read of a file"
        )
    return problem


def statement_of(problem: Problem) -> Statement:
    """Return the inside of a problem, for the other modules of the package."""
    return problem._statement


def note_origin(problem: Problem, origin: Origin) -> None:
    """Remember the model that a new problem stands for."""
    problem._statement.activities.origin = origin


def note_labels(problem: Problem, frame: Any) -> None:
    """Remember the index of the frame that a problem was made of, to compare later Series with."""
    problem._compare_series(frame=frame)


def _numbers(entries: Numbers, names: Sequence[Any] | None, what: str) -> tuple[Exact, ...]:
    """Return one exact number an item. Only a mapping needs the `names`."""
    if not isinstance(entries, Mapping):
        return exact_each(entries, what)
    assert names is not None
    for i, name in enumerate(names):
        if not isinstance(name, Hashable):
            raise TypeError(f"names[{i}] must be hashable, not {type(name).__name__}")
        if name not in entries:
            raise ValueError(f"{what} has no entry for the item named {name!r}")
    if unknown := entries.keys() - set(names):
        raise ValueError(f"{what}: there is no item named {next(key for key in entries if key in unknown)!r}")
    return tuple(exact(entries[name], f"{what}[{name!r}]") for name in names)


def _unseen(
    items: Items, values: Sequence[Exact], hidden: Any, distinct: Any, continuous: set[int]
) -> list[int]:
    """Return the hidden items, among which are the continuous ones."""
    unseen = continuous.union([] if hidden is None else items.indices(hidden, "hidden"))
    if distinct is not None:
        if hidden is not None:
            raise ValueError("give distinct or hidden, not both: distinct hides every other item")
        decisions = set(items.indices(distinct, "distinct"))
        if both := decisions & continuous:
            raise ValueError(
                f"distinct: item {items.names[min(both)]!r} is continuous, so it is always hidden"
            )
        unseen = set(range(len(items))) - decisions
    if len(unseen) == len(items) and (continuous or distinct is not None or any(values)):
        raise ValueError(
            "there is no decision to rank: every item is hidden or continuous. Solutions are told apart by "
            "integer items that are not hidden"
        )
    return sorted(unseen)


def _inherited(
    quantities: Any, hidden: list[int], continuous: set[int], theirs: Statement, items: Items
) -> Inherited:
    """Return the quantities of a problem that is within a family of `theirs`, and so shares its encoding."""
    if isinstance(quantities, Inherited):
        if quantities.encoding != theirs.encoding:
            raise ValueError("within is a family with other quantities; pass problem.family(within) instead")
        return quantities
    stated = stated_quantities(quantities, items, continuous)
    if quantities is None:
        unseen = {*hidden, *theirs.domains.hidden}
        stated = {item: each for item, each in theirs.domains.stated.items() if item not in unseen}
    return Inherited(stated, theirs.encoding, capped=True)


def _with_capacities(constraints: list[Any], capacity: Any) -> list[Any]:
    places = [i for i, each in enumerate(constraints) if isinstance(each, Linear) and each.at_least is None]
    capacities = ordered(capacity, "capacity") if isinstance(capacity, Iterable) else [capacity]
    if len(capacities) != len(places):
        raise ValueError(
            f"capacity has {len(capacities)} entries, but {len(places)} Linear constraints have only at_most"
        )
    for i, limit in zip(places, capacities):
        row = constraints[i]
        constraints[i] = Linear(coefficients_of(row), at_most=exact(limit, "capacity"), name=row.name)
    return constraints
