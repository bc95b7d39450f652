"""A linear model as files and modelling tools state it, and its reduction to items and constraints.

The files are parsed here and not by HiGHS, whose reader rounds every number to a float, drops tiny
coefficients, refuses huge ones, and passes over a constant beside the variables and some ways to say
"maximise". The tests compare the two on files where HiGHS is right.
"""

import math
import operator
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from ...model.numbers import MAX_ITEMS, Exact
from ..instance import EitherRow, Instance, LinearRow, quoted
from ..tables.cells import narrowed, plain_number
from .implied import implied_floors
from .restoring import Limit, Restorer, Span, size_of, widened
from .rounding import FEWEST_COMPUTED, FEWEST_WRITTEN, combined, digits, error

SENSES: dict[str, Literal["max", "min"]] = {
    f"{sense}{ending}": sense for sense in ("max", "min") for ending in ("", "imize", "imise", "imum")
}
INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
# Solvers write a bound this large, or larger, for a variable that has none.
_NO_BOUND = 10**20
# The names of a range's slack: Gurobi's and CPLEX's, and GLPK's.
_SLACK = re.compile(r"Rg.+|~r_[0-9]+")


@dataclass
class Variable:
    """A variable as declared. A bound that is None was not stated."""

    lower: Limit | None = None
    upper: Limit | None = None
    integer: bool = False
    binary: bool = False
    helper: bool = False


@dataclass
class Constraint:
    """The sum of `terms`, which are coefficients by variable name, lies between `lower` and `upper`."""

    name: str | None
    terms: dict[str, Exact] = field(default_factory=dict)
    lower: Limit = -math.inf
    upper: Limit = math.inf
    # What messages call it if it has no name.
    place: str = ""

    def __str__(self) -> str:
        return f"constraint {quoted(self.name or self.place)}"


@dataclass
class Either:
    """At least one of `members` holds."""

    name: str | None
    members: list[Constraint]


class LinearModel:
    """What a parser or an adapter fills in. Variables keep the order in which they are first named."""

    def __init__(self) -> None:
        self.sense: Literal["max", "min"] = "min"
        self.objective: dict[str, Exact] = {}
        self.constant: Exact = 0
        self.variables: dict[str, Variable] = {}
        self.constraints: list[Constraint | Either] = []
        # The constraints that give the helpers their meaning, and the helper for each product.
        self.definitions: list[Constraint | Either] = []
        self.products: dict[frozenset[str], str] = {}
        # The variables that must turn out to be 0/1, each with the use that needs it.
        self.used_as_binary: dict[str, str] = {}
        self.notes: list[str] = []
        # For an adapter, the tool's variables and the patterns that the user named as decisions.
        self.decisions: list[Any] = []
        # PuLP writes so few digits that a float's error can look like a digit that was typed.
        self.is_from_pulp = False
        self._numbers: dict[str, Exact] = {}
        self._repeats: Counter[str] = Counter()

    def variable(self, name: str) -> Variable:
        """Return the variable of this name, which is made on its first mention."""
        if name not in self.variables:
            if len(self.variables) > 2 * MAX_ITEMS:  # slacks and constants will be no items
                raise too_many_variables()
            self.variables[name] = Variable()
        return self.variables[name]

    def declare(self, name: str, variable: Variable) -> str:
        """Add a new variable, and return its name, which gets a number if it is empty or taken."""
        base = name = name or f"variable {len(self.variables)}"
        while name in self.variables:
            self._repeats[base] += 1
            name = f"{base} ({self._repeats[base] + 1})"
        self.variable(name)
        self.variables[name] = variable
        return name

    def number(self, text: str, line: int) -> Exact:
        """Return the decimal that `text` spells. Fortran writes its exponent with a D."""
        if text not in self._numbers:
            spelled = re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)", "e", text)
            self._numbers[text] = plain_number(spelled, f"line {line}")
        return self._numbers[text]

    def limit(self, text: str, line: int) -> Limit:
        return float(text) if INFINITY.fullmatch(text) else self.number(text, line)

    def instance(self) -> Instance:
        """Return the variables as items, with the helpers last.

        A continuous variable that has one possible value, as when a modelling tool writes a constant, is
        moved into the constant and the rows' limits instead.
        """
        self._restore()
        bounds = self._bounds()
        self._imply_lower_bounds(bounds)
        self._check_binaries(bounds)
        items: dict[str, int] = {}
        fixed: dict[str, Exact] = {}
        for name in sorted(bounds, key=lambda name: self.variables[name].helper):
            lower, upper = bounds[name]
            if lower == upper and not isinstance(lower, float) and not self._is_integer(name):
                fixed[name] = lower
            else:
                items[name] = len(items)
        if len(items) > MAX_ITEMS:
            raise too_many_variables()
        rows = (
            _either(each, items, fixed) if isinstance(each, Either) else _row(each, items, fixed)
            for each in (*self.constraints, *self.definitions)
        )
        return Instance(
            [narrowed(self.objective.get(name, 0)) for name in items],
            [],
            [],
            names=[*items],
            notes=[*self.notes],
            rows=[row for row in rows if row is not None],
            bounds=[(_finite(bounds[name][0]), _finite(bounds[name][1])) for name in items],
            continuous=[item for name, item in items.items() if not self._is_integer(name)],
            helpers=[item for name, item in items.items() if self.variables[name].helper],
            fixed=fixed,
            sense=self.sense,
            constant=narrowed(self.constant + _sum(self.objective, fixed)),
        )

    def _certain(self) -> list[Constraint]:
        """Return the rows that hold in every solution."""
        return [each for each in self.constraints if isinstance(each, Constraint)]

    def _every_row(self) -> Iterator[Constraint]:
        for each in (*self.constraints, *self.definitions):
            yield from each.members if isinstance(each, Either) else [each]

    def _check_binaries(self, bounds: dict[str, tuple[Limit, Limit]]) -> None:
        for name, use in self.used_as_binary.items():
            lower, upper = bounds[name]
            if not self._is_integer(name) or lower < 0 or upper > 1:
                raise ValueError(f"{use} {quoted(name)}, which is not a binary variable")

    def _is_integer(self, name: str) -> bool:
        return self.variables[name].integer or self.variables[name].binary

    def restore_ranges(self) -> None:
        """Solvers write a range as an equation with a slack variable. Move its bounds back to the row."""
        slacks = {
            name
            for name in self.variables
            if _SLACK.fullmatch(name) and not self._is_integer(name) and not self.objective.get(name)
        }
        uses = Counter(name for row in self._every_row() for name in slacks.intersection(row.terms))
        for row in self._certain():
            for name in sorted(slacks.intersection(row.terms)):
                is_range = row.lower == row.upper or name == f"Rg{row.name}"
                least, most = self.stated_bounds(name)
                if is_range and uses[name] == 1 and row.terms[name] in (1, -1) and least <= most:
                    if row.terms.pop(name) == 1:
                        least, most = -most, -least
                    row.lower, row.upper = shifted(row.lower, least), shifted(row.upper, most)
                    del self.variables[name]

    def stated_bounds(self, name: str) -> tuple[Limit, Limit]:
        variable = self.variables[name]
        lower = 0 if variable.lower is None else variable.lower
        upper = math.inf if variable.upper is None else variable.upper
        if lower == math.inf or upper == -math.inf:
            raise ValueError(f"variable {quoted(name)} has an infinite bound on the wrong side")
        if lower != upper:
            lower = -math.inf if lower <= -_NO_BOUND else lower
            upper = math.inf if upper >= _NO_BOUND else upper
        return (max(lower, 0), min(upper, 1)) if variable.binary else (lower, upper)

    def _imply_lower_bounds(self, bounds: dict[str, tuple[Limit, Limit]]) -> None:
        """Fill in the lower bound of each integer that has none, where the rows imply one."""
        free = [name for name, (lower, _) in bounds.items() if lower == -math.inf and self._is_integer(name)]
        if not free:
            return
        stated = {
            (name, sign): sign * end
            for name, ends in bounds.items()
            for sign, end in zip((1, -1), ends)
            if not isinstance(end, float)
        }
        sums = (
            ({name: sign * each for name, each in row.terms.items()}, sign * end)
            for row in self._certain()
            for sign, end in ((1, row.lower), (-1, row.upper))
            if not isinstance(end, float)
        )
        floors = implied_floors(stated, sums)
        for name in free:
            if (name, 1) in floors:
                bounds[name] = math.ceil(floors[name, 1]), bounds[name][1]

    def _bounds(self) -> dict[str, tuple[Limit, Limit]]:
        """Return each variable's least and greatest value, which for an integer are whole or infinite."""
        alone: dict[str, list[tuple[Limit, Limit]]] = {}
        for constraint in self._certain():
            terms = [(name, each) for name, each in constraint.terms.items() if each]
            if len(terms) == 1:
                name, coefficient = terms[0]
                ends = [_divided(end, coefficient) for end in (constraint.lower, constraint.upper)]
                alone.setdefault(name, []).append((min(ends), max(ends)))
        bounds = {}
        for name in self.variables:
            lower, upper = self.stated_bounds(name)
            # A row of one variable is a bound too. The row stays, so that one which cannot hold still tells.
            is_item = self._is_integer(name) and lower >= 0 and upper <= 1
            for least, most in () if is_item else alone.get(name, ()):
                if max(lower, least) <= min(upper, most):
                    lower, upper = max(lower, least), min(upper, most)
            if self._is_integer(name):
                lower = lower if isinstance(lower, float) else math.ceil(lower)
                upper = upper if isinstance(upper, float) else math.floor(upper)
            bounds[name] = lower, upper
        return bounds

    def _restore(self) -> None:
        """Undo the rounding that a modelling tool or a file's writer has done to the author's numbers."""
        restorer = Restorer(FEWEST_WRITTEN if self.is_from_pulp else FEWEST_COMPUTED)
        self.objective, self.constant = restorer.terms(self.objective)[0], restorer.number(self.constant)
        spans, doubts = restorer.spans, restorer.doubts
        for name, variable in self.variables.items():
            variable.lower, variable.upper = (
                end if end is None or isinstance(end, float) else restorer.number(end)
                for end in (variable.lower, variable.upper)
            )
            lower, upper = self.stated_bounds(name)
            size, is_discrete = max(size_of(lower), size_of(upper)), self._is_integer(name) or lower == upper
            # A continuous variable with no end would take up all the slack, and show it in its value.
            spans[name] = Span(size if is_discrete or size < math.inf else 1.0, is_discrete)
            if lower == upper and not isinstance(lower, float) and digits(lower):
                doubts[name] = error(lower)
        rows = [
            row
            for row in self._every_row()
            if doubts or Fraction in map(type, (row.lower, row.upper, *row.terms.values()))
        ]
        # A rounded equation can pass its doubt on to any other row.
        equations = [row for row in rows if row.lower == row.upper]
        for row in equations:
            row.terms, row.lower, row.upper = restorer.row(row.terms, row.lower, row.upper)
        done = set(map(id, equations))
        for row in (each for each in (self._every_row() if doubts else rows) if id(each) not in done):
            row.terms, row.lower, row.upper = restorer.row(row.terms, row.lower, row.upper)
        for name, doubt in doubts.items():
            if not spans[name].is_discrete:
                self.variables[name].lower, self.variables[name].upper = (
                    end if isinstance(end, float) else widened(end, outwards, doubt)
                    for end, outwards in zip(self.stated_bounds(name), (-1, 1))
                )


def unsupported(line: int | None, what: str) -> ValueError:
    return _fault(line, f"{what}, which is not supported; state it with linear constraints")


def _fault(line: int | None, text: str) -> ValueError:
    return ValueError(text if line is None else f"line {line}: {text}")


def too_many_variables() -> ValueError:
    return ValueError(f"the model is past the limit of {MAX_ITEMS:,} variables")


def several_objectives(line: int | None) -> ValueError:
    return _fault(
        line,
        "the model has several objectives, and only one can rank the solutions; keep the "
        "first, and rank its best solutions again by the next through within=, as the guide shows under "
        '"A second goal" (docs/guide.md#a-second-goal)',
    )


def with_scenarios(line: int) -> ValueError:
    return ValueError(f"line {line}: the model has scenarios; write the one to rank as a model of its own")


def shifted(limit: Limit, by: Limit) -> Limit:
    """Return the sum of two stated numbers, with no overflow when one of the two is infinite."""
    if isinstance(limit, float) or not by:
        return limit
    return by if isinstance(by, float) or not limit else combined(operator.add, limit, by)


def _divided(limit: Limit, by: Exact) -> Limit:
    return (limit if by > 0 else -limit) if isinstance(limit, float) else narrowed(Fraction(limit) / by)


def _finite(limit: Limit) -> Exact | None:
    return None if isinstance(limit, float) else narrowed(limit)


def _sum(terms: dict[str, Exact], fixed: dict[str, Exact]) -> Exact:
    return sum(coefficient * fixed[name] for name, coefficient in terms.items() if name in fixed)


def _row(constraint: Constraint, items: dict[str, int], fixed: dict[str, Exact]) -> LinearRow | None:
    """Return the constraint over the items, or None if it says nothing of them and holds."""
    if constraint.lower == math.inf or constraint.upper == -math.inf:
        raise ValueError(f"{constraint} has an infinite limit on the wrong side")
    terms = {items[name]: narrowed(each) for name, each in constraint.terms.items() if each and name in items}
    taken = _sum(constraint.terms, fixed)
    lower, upper = (
        end if isinstance(end, float) else narrowed(end - taken)
        for end in (constraint.lower, constraint.upper)
    )
    least, most = (None if isinstance(end, float) else end for end in (lower, upper))
    if (least is None and most is None) or (not terms and lower <= 0 <= upper):
        return None
    return LinearRow(terms, least, most, constraint.name)


def _either(either: Either, items: dict[str, int], fixed: dict[str, Exact]) -> LinearRow | EitherRow | None:
    """Return the alternatives over the items, or None if one of them always holds."""
    rows = [row for each in either.members if (row := _row(each, items, fixed))]
    if len(rows) < len(either.members):
        return None
    return rows[0]._replace(name=either.name) if len(rows) == 1 else EitherRow(rows, either.name)
