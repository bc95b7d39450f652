"""`Model`: a problem as sparse rows of exact numbers. Readers and `Problem` fill it, and solvers read it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .numbers import Array, Exact

Bound: TypeAlias = Any  # an exact number, or None for no bound
Bounds: TypeAlias = tuple[Bound, Bound]  # the lower and the upper one
Check: TypeAlias = Callable[[int], object]  # asks leave for a step of so many bytes, and raises at a limit
OURS = -1  # the owner of a row that stands for no stated constraint


def unchecked(size: int) -> None:
    """The `Check` of work that has no limits."""


class LinearRow(NamedTuple):
    """`lower <= terms . x <= upper`, where `terms` has no zeros. `owner` numbers the stated constraint.

    With a `switch`, the row is an indicator constraint, which applies only where that literal is true. The
    literal j says that the 0/1 variable j is 1, and `~j` that it is 0.
    """

    terms: Mapping[int, Any]
    lower: Bound
    upper: Bound
    owner: int = OURS
    switch: int | None = None

    def sides(self) -> Iterator[tuple[int, Exact]]:
        """Yield a sign and a limit for each inequality `sign * (terms . x) <= limit`."""
        if self.upper is not None:
            yield 1, self.upper
        if self.lower is not None:
            yield -1, -self.lower

    def with_constant(self, terms: Mapping[int, Any], constant: Exact) -> "LinearRow":
        """Return this row for a sum that is `terms . x + constant`."""
        lower, upper = (None if end is None else end - constant for end in (self.lower, self.upper))
        return LinearRow(terms, lower, upper, self.owner, self.switch)


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows in compressed sparse form: row i has the entries from `starts[i]` up to `starts[i + 1]`.

    `coefficients` is int64 where all are small integers, and holds Python numbers otherwise. The other
    fields have what a `LinearRow` has, for each row.
    """

    starts: Array
    variables: Array
    coefficients: Array
    lower: Sequence[Bound]
    upper: Sequence[Bound]
    owners: Sequence[int]
    switches: Sequence[int | None]

    @classmethod
    def of(cls, rows: Iterable[LinearRow]) -> "Rows":
        starts, variables, coefficients = [0], list[int](), list[Exact]()
        fields: tuple[list[Any], ...] = [], [], [], []
        lower, upper, owners, switches = (each.append for each in fields)
        for row in rows:
            variables += row.terms
            coefficients += row.terms.values()
            starts.append(len(variables))
            lower(row.lower), upper(row.upper), owners(row.owner), switches(row.switch)
        return cls(np.array(starts), np.array(variables, dtype=np.intp), exact_array(coefficients), *fields)

    def __len__(self) -> int:
        return len(self.lower)

    def __iter__(self) -> Iterator[LinearRow]:
        starts, variables, numbers = self.starts.tolist(), self.variables.tolist(), self.coefficients.tolist()
        terms = (dict(zip(variables[a:b], numbers[a:b])) for a, b in pairwise(starts))
        return map(LinearRow, terms, *self._fields)

    def __getitem__(self, i: int) -> LinearRow:
        part = slice(self.starts[i], self.starts[i + 1])
        terms = dict(zip(self.variables[part].tolist(), self.coefficients[part].tolist()))
        return LinearRow(terms, self.lower[i], self.upper[i], self.owners[i], self.switches[i])

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(
            np.concatenate((self.starts, other.starts[1:] + self.starts[-1])),
            np.concatenate((self.variables, other.variables)),
            np.concatenate((self.coefficients, other.coefficients)),
            *([*ours, *theirs] for ours, theirs in zip(self._fields, other._fields)),
        )

    @property
    def _fields(self) -> tuple[Sequence[Any], ...]:
        return self.lower, self.upper, self.owners, self.switches

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def where(self, kept: Array) -> "Rows":
        """Return the rows that a Boolean array marks."""
        entries, marks = kept.repeat(self.lengths), kept.tolist()
        starts = np.append(0, self.lengths[kept].cumsum())
        fields = (list(compress(each, marks)) for each in self._fields)
        return Rows(starts, self.variables[entries], self.coefficients[entries], *fields)

    def folded(self, entries: Array, operation: np.ufunc = np.add, empty: Any = 0) -> Array:
        """Return the sum of each row's `entries`, or another fold of them. Their last axis is folded."""
        is_filled = self.starts[:-1] < self.starts[1:]
        totals = np.full((*entries.shape[:-1], len(self)), empty, dtype=entries.dtype)
        if is_filled.any():
            totals[..., is_filled] = operation.reduceat(entries, self.starts[:-1][is_filled], axis=-1)
        return totals


class Implication(NamedTuple):
    """The variable `other` is 1 or more wherever `variable` is. Neither can be negative."""

    variable: int
    other: int
    owner: int


class Disjunction(NamedTuple):
    """From `least` to `most` of the `members` are met."""

    members: tuple[LinearRow | Implication, ...]
    least: int
    most: int
    owner: int

    @property
    def rows(self) -> list[LinearRow]:
        return [each for each in self.members if isinstance(each, LinearRow)]


@dataclass(frozen=True, eq=False)
class Model:
    """Maximise `sign * (values . x + constant)` under the rows, the disjunctions and the implications.

    Variable i is item i, and auxiliary variables of ours may follow. The decisions tell solutions apart. A
    choice of them has the value of its best completion by the other variables, which are hidden. `names` has
    the name, or None, of each stated constraint, and `items` that of each item.
    """

    lower: Sequence[Bound]
    upper: Sequence[Bound]
    is_integer: Array
    is_decision: Array
    values: Sequence[Any]
    sign: int
    constant: Exact
    rows: Rows
    disjunctions: tuple[Disjunction, ...] = ()
    implications: tuple[Implication, ...] = ()
    names: Sequence[str | None] = ()
    items: Sequence[Any] = ()

    @classmethod
    def continuous(
        cls, lower: Sequence[Bound], upper: Sequence[Bound], gains: Sequence[Any], rows: Rows
    ) -> "Model":
        """Return a linear program."""
        none = np.zeros(len(gains), dtype=bool)
        return cls(lower, upper, none, none, gains, 1, 0, rows)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def is_mixed(self) -> bool:
        """Whether there is a continuous variable."""
        return not self.is_integer.all()

    def is_binary(self, variable: int) -> bool:
        return self.lower[variable] == 0 and self.upper[variable] == 1 and bool(self.is_integer[variable])

    def open_variables(self) -> list[int]:
        """Return the variables that lack a bound."""
        return [j for j, bounds in enumerate(zip(self.lower, self.upper)) if None in bounds]

    @property
    def gains(self) -> dict[int, Any]:
        """The terms of the sum that is maximised."""
        return {j: self.sign * value for j, value in enumerate(self.values) if value}

    def extremes(self, terms: Mapping[int, Any]) -> Bounds:
        """Return the least and the most that a sum can be within the bounds."""
        least = most = 0
        has_least = has_most = True
        for j, number in terms.items():
            low, high = (self.lower[j], self.upper[j]) if number > 0 else (self.upper[j], self.lower[j])
            has_least, has_most = has_least and low is not None, has_most and high is not None
            least, most = least + number * low if low else least, most + number * high if high else most
        return least if has_least else None, most if has_most else None

    def row_of(self, implication: Implication) -> LinearRow:
        """Return the row that says the same as an implication, whose first variable has an upper bound."""
        variable, other, owner = implication
        return LinearRow({variable: 1, other: -max(self.upper[variable], 1)}, None, 0, owner)

    def with_bounds(self, bounds: Mapping[int, Bounds]) -> "Model":
        lower, upper = list(self.lower), list(self.upper)
        for j, pair in bounds.items():
            lower[j], upper[j] = pair
        return replace(self, lower=lower, upper=upper)

    def extended(self, rows: Iterable[LinearRow], integers: Sequence[Bounds] = ()) -> "Model":
        """Return the model with more rows, and with hidden integers of no value after its last variable."""
        longer = self.rows + Rows.of(rows)
        if not integers:
            return replace(self, rows=longer)
        lower, upper = zip(*integers)
        return replace(
            self,
            lower=[*self.lower, *lower],
            upper=[*self.upper, *upper],
            is_integer=np.append(self.is_integer, np.ones(len(integers), dtype=bool)),
            is_decision=np.append(self.is_decision, np.zeros(len(integers), dtype=bool)),
            values=[*self.values, *[0] * len(integers)],
            rows=longer,
        )

    def is_met_at_zero(self) -> bool:
        """Tell whether it is plain to see that the point with only zeros is a solution."""
        pairs = zip([*self.lower, *self.rows.lower], [*self.upper, *self.rows.upper])
        return not self.disjunctions and all((low or 0) <= 0 <= (high or 0) for low, high in pairs)

    def title(self, owner: int) -> str:
        """Return what a message calls a stated constraint."""
        if owner == OURS or not self.names:
            return "a constraint"
        name = self.names[owner]
        return f"constraints[{owner}]" if name is None else f"constraint {name!r}"


def exact_array(numbers: Sequence[Any]) -> Array:
    """Return exact numbers as int64 if all are integers that fit with room to spare, and else as objects."""
    is_small = set(map(type, numbers)) <= {int} and max(map(abs, numbers), default=0) < 1 << 61
    return np.array(numbers, dtype=np.int64 if is_small else object)
