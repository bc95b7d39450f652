"""The constraints that users state, and the protocol for their own."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol, TypeVar, runtime_checkable

from .items import Item, Items, collection, labels_of
from .numbers import Exact, Number, exact, exact_each, lossless, whole

State = TypeVar("State", bound=Hashable)


@runtime_checkable
class Constraint(Protocol[State]):
    """A constraint of your own, as a machine that reads one decision an item.

    Items come in the order of the manager's levels, which is index order when the problem makes its
    own manager. States are hashable and not None; equal states at the same item are merged, so a
    state should hold only what later decisions depend on. The methods must be pure.

    An optional fourth method, ``bound(state, item)``, is called before `item` is decided. It returns
    a total that `item` and the items after it cannot beat from `state`, or None for no bound.

    An exception from your code reaches the caller of the query, and the search remains valid.

    See also `Linear` and `Problem`.

    >>> class EvenCount:
    ...     def root(self): return 0
    ...     def child(self, state, item, take): return 1 - state if take else state
    ...     def accept(self, state): return state == 0
    >>> top_k(Problem([6, 5, 4], [EvenCount()]), 1)[0]
    Solution(value=11, items=(0, 1))
    """

    def root(self) -> State:
        """Return the state before any decision.

        See also `child`.

        >>> class AtMostTwo(Constraint):
        ...     def root(self): return 0  # no item is taken yet
        >>> AtMostTwo().root()
        0
        """

    def child(self, state: State, item: int, take: bool, /) -> State | None:
        """Return the state after taking or skipping `item` (an index), or None to forbid that.

        See also `root` and `accept`.

        >>> class AtMostTwo(Constraint):
        ...     def child(self, taken, item, take):
        ...         if not take: return taken
        ...         return taken + 1 if taken < 2 else None
        >>> AtMostTwo().child(1, 5, True), AtMostTwo().child(2, 5, True)
        (2, None)
        """

    def accept(self, state: State, /) -> bool:
        """Tell whether a set that ends in `state` is a solution.

        See also `child`.

        >>> class AtLeastTwo(Constraint):
        ...     def accept(self, taken): return taken >= 2
        >>> AtLeastTwo().accept(1)
        False
        """


class Rule:
    """A constraint of the library's. Unlike a user's own, it is data that can be saved or made into rows."""

    _name: str | None = None

    def __init__(self, name: str | None) -> None:
        if not isinstance(name, str | None):
            raise TypeError(f"{type(self).__name__} name must be a str, not {type(name).__name__}")
        self._name = name

    @property
    def name(self) -> str | None:
        """What the constraint is called in tables, conflicts and saved files, or None.

        Several constraints may share a name. One that is no str raises TypeError when the constraint is
        made. See also `conflict` and `Family.to_pandas`.

        >>> Linear([3, 2], at_most=4, name="budget").name
        'budget'
        """
        return self._name

    def _call(self, *arguments: str) -> str:
        if self._name is not None:
            arguments += (f"name={self._name!r}",)
        return f"{type(self).__name__}({', '.join(arguments)})"


class Ranged(Rule):
    """Holds some number between two bounds, either of which may be None."""

    def __init__(
        self, at_least: Any, at_most: Any, exactly: Any, name: str | None, read: Any = exact
    ) -> None:
        super().__init__(name)
        kind = type(self).__name__
        given = {"at_least": at_least, "at_most": at_most, "exactly": exactly}
        bounds = {key: read(bound, f"{kind} {key}") for key, bound in given.items() if bound is not None}
        if not bounds:
            raise ValueError(f"{kind} needs at_least, at_most or exactly")
        if "exactly" in bounds and len(bounds) > 1:
            raise ValueError(f"{kind} takes exactly, or at_least and at_most, but not both")
        self._least: Exact | None = bounds.get("exactly", bounds.get("at_least"))
        self._most: Exact | None = bounds.get("exactly", bounds.get("at_most"))

    @property
    def at_least(self) -> Number | None:
        """The lower bound, or None. `exactly` sets both bounds.

        See also `at_most`.

        >>> Choose([0, 1], exactly=1).at_least
        1
        """
        return None if self._least is None else lossless(self._least)

    @property
    def at_most(self) -> Number | None:
        """The upper bound, or None. `exactly` sets both bounds.

        See also `at_least`.

        >>> Linear([3, 2], at_most=4).at_most
        4
        """
        return None if self._most is None else lossless(self._most)

    def _describe(self, subject: str) -> str:
        bounds = {"at_least": self.at_least, "at_most": self.at_most}
        if self._least == self._most:
            bounds = {"exactly": self.at_most}
        stated = ", ".join(f"{key}={bound}" for key, bound in bounds.items() if bound is not None)
        return self._call(subject, stated)


class Bounded(Ranged):
    """Holds a weighted sum of the items' counts between two bounds."""

    def _terms(self, items: Items, what: str) -> dict[int, Exact]:
        """Return the coefficients by item index."""
        raise NotImplementedError


def _by_index(terms: Iterable[tuple[Item, Exact]], items: Items, what: str) -> dict[int, Exact]:
    result: dict[int, Exact] = {}
    for item, coefficient in terms:
        index = items.index(item, what)
        if index in result:
            raise ValueError(f"{what}: item {item!r} is given twice")
        result[index] = coefficient
    return result


class Linear(Bounded):
    """Bound the sum of `coefficients` over the chosen items.

    `coefficients` has one number of any sign an item, or maps some items to theirs. An item with a
    quantity adds its coefficient once for each unit.

    Raises:
        TypeError, ValueError: If a coefficient or a bound is no finite number, there is no bound, or
            `exactly` comes with another.

    See also `Choose` and `Solution.totals`.

    >>> Linear([2, 3, 5, 5], at_least=7)
    Linear(<4 coefficients>, at_least=7)
    """

    def __init__(
        self,
        coefficients: Iterable[Number] | Mapping[Any, Number],
        *,
        at_least: Number | None = None,
        at_most: Number | None = None,
        exactly: Number | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(at_least, at_most, exactly, name)
        self._coefficients: tuple[Exact, ...] | dict[Item, Exact] = (
            {item: exact(number, f"coefficients[{item!r}]") for item, number in coefficients.items()}
            if isinstance(coefficients, Mapping)
            else exact_each(coefficients, "coefficients")
        )
        self._labels = labels_of(coefficients)

    @property
    def coefficients(self) -> tuple[Number, ...] | dict[Item, Number]:
        """The coefficients as they were given: a tuple with one for each item, or a dictionary.

        See also `Solution.totals`.

        >>> Linear({"tent": 3}, at_most=4).coefficients
        {'tent': 3}
        """
        if isinstance(self._coefficients, dict):
            return {item: lossless(number) for item, number in self._coefficients.items()}
        return tuple(map(lossless, self._coefficients))

    def _terms(self, items: Items, what: str) -> dict[int, Exact]:
        if isinstance(self._coefficients, dict):
            return _by_index(self._coefficients.items(), items, what)
        if len(self._coefficients) != len(items):
            raise ValueError(
                f"{what} has {len(self._coefficients)} coefficients, but there are {len(items)} values"
            )
        items.check_labels(self._labels, what)
        return dict(enumerate(self._coefficients))

    def __repr__(self) -> str:
        return self._describe(f"<{len(self._coefficients)} coefficients>")


class Choose(Bounded):
    """Bound how many of `items` are chosen.

    This states a group (``exactly=2``), a conflict (``at_most=1``), a locked item
    (``Choose([item], exactly=1)``) or banned ones (``exactly=0``). Each unit of an item with a
    quantity counts.

    Raises:
        TypeError, ValueError: If `items` is no collection, a bound is no count, there is no bound, or
            `exactly` comes with another.

    See also `Linear`, `Holds` and `Slots`.

    >>> top_k(Problem([6, 5, 4], [Choose([0, 1], at_most=1)]), 1)[0]
    Solution(value=10, items=(0, 2))
    """

    def __init__(
        self,
        items: Iterable[Item],
        *,
        at_least: int | None = None,
        at_most: int | None = None,
        exactly: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(at_least, at_most, exactly, name, whole)
        self._items = collection(items, "Choose items")

    @property
    def items(self) -> tuple[Item, ...]:
        """The items that are counted, as they were given.

        See also `at_least` and `at_most`.

        >>> Choose(["tent", "map"], at_most=1).items
        ('tent', 'map')
        """
        return self._items

    def _terms(self, items: Items, what: str) -> dict[int, Exact]:
        return _by_index(((item, 1) for item in self._items), items, what)

    def __repr__(self) -> str:
        few = len(self._items) <= 4
        return self._describe(repr(list(self._items)) if few else f"<{len(self._items)} items>")


class Requires(Bounded):
    """Allow `item` only together with `other`. With quantities, one unit of `other` is enough.

    Raises:
        TypeError: If `name` is no string. An unknown item is refused when the problem is made.

    See also `Choose` and `Holds`.

    >>> top_k(Problem([6, -2], [Requires(0, 1)]), 1)[0]
    Solution(value=4, items=(0, 1))
    """

    def __init__(self, item: Item, other: Item, *, name: str | None = None) -> None:
        super().__init__(None, 0, None, name)
        self._item, self._other = item, other

    @property
    def item(self) -> Item:
        """The item that needs `other`.

        See also `other`.

        >>> Requires("book", "lamp").item
        'book'
        """
        return self._item

    @property
    def other(self) -> Item:
        """The item that `item` needs.

        See also `item`.

        >>> Requires("book", "lamp").other
        'lamp'
        """
        return self._other

    def _terms(self, items: Items, what: str) -> dict[int, Exact]:
        item, other = items.indices((self._item, self._other), what)
        return {} if item == other else {item: 1, other: -1}

    def __repr__(self) -> str:
        return self._call(repr(self._item), repr(self._other))


class Holds(Ranged):
    """Bound how many of `constraints` are met. Each is a `Linear`, a `Choose` or a `Requires`.

    Raises:
        TypeError, ValueError: If a constraint is of another kind, a bound is no count, there is no bound, or
            `exactly` comes with another.

    See also `Choose`.

    With ``at_least=1`` this says "either, or". "Some team has two" is:

    >>> Holds([Choose(team, at_least=2) for team in ([0, 1, 2], [3, 4])], at_least=1)
    Holds(<2 constraints>, at_least=1)
    """

    def __init__(
        self,
        constraints: Iterable[Linear | Choose | Requires],
        *,
        at_least: int | None = None,
        at_most: int | None = None,
        exactly: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(at_least, at_most, exactly, name, whole)
        if not isinstance(constraints, Iterable) or isinstance(constraints, str):
            raise TypeError(f"Holds takes a list of constraints, not {type(constraints).__name__}")
        self._constraints = tuple(constraints)
        for i, each in enumerate(self._constraints):
            if not isinstance(each, Bounded):
                own = ", a constraint of your own" if isinstance(each, Constraint) else ""
                raise TypeError(
                    f"Holds constraints[{i}] must be a Linear, Choose or Requires, "
                    f"not {type(each).__name__}{own}"
                )

    @property
    def constraints(self) -> tuple[Linear | Choose | Requires, ...]:
        """The constraints that are counted.

        See also `at_least` and `at_most`.

        >>> Holds([Requires(0, 1)], exactly=0).constraints
        (Requires(0, 1),)
        """
        return self._constraints

    def __repr__(self) -> str:
        count = len(self._constraints)
        return self._describe("<1 constraint>" if count == 1 else f"<{count} constraints>")


# The public properties give handy numbers. The rest of the package needs the exact ones, and gets them here.


def set_name(constraint: Rule, name: str | None) -> None:
    """Name a constraint that the library has just made itself, such as the capacity of a knapsack."""
    constraint._name = name


def bounds_of(constraint: Ranged) -> tuple[Exact | None, Exact | None]:
    """Return the least and the most that the sum or the number may be."""
    return constraint._least, constraint._most


def terms_of(constraint: Bounded, items: Items, what: str) -> dict[int, Exact]:
    """Return the coefficients by item index. `what` names the constraint in errors."""
    return constraint._terms(items, what)


def coefficients_of(constraint: Linear) -> tuple[Exact, ...] | dict[Item, Exact]:
    """Return the coefficients in the form in which they were stated."""
    return constraint._coefficients


def coefficient_labels(constraint: Linear) -> tuple[Any, ...]:
    """Return the index of the Series that the coefficients came from, if they did."""
    return constraint._labels
