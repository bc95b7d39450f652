"""Removes continuous variables exactly, where an equation defines them or they are the slack of one row.

Along a chain of equations, substituting would make each row longer than the last. So once it has added a
certain number of coefficients, a defined variable stays. It can only take multiples of some step, and so
becomes an implied integer.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..model import OURS, Bounds, Check, LinearRow, Model, Rows, unchecked
from ..numbers import DENOMINATOR_TOO_LARGE, Exact, quotient
from .whole import whole_rows

_MOST_JOINT = 50  # continuous variables that are left, for which equations between several are worth the fill


class _Step(NamedTuple):
    """A `variable` within its `bounds` meets the `row`, given those that were removed later."""

    variable: int
    bounds: Bounds
    row: LinearRow


class Postsolve(NamedTuple):
    """The way back from a substitution. An implied integer counts its variable in `units`.

    Substituting those too would add about `fill` coefficients.
    """

    steps: Sequence[_Step] = ()
    units: Mapping[int, Exact] = {}
    fill: int = 0

    def restored(self, point: Mapping[int, Any]) -> dict[int, Any]:
        """Return a point with its continuous variables. A slack is as near to 0 as may be."""
        known = {j: amount * self.units.get(j, 1) for j, amount in point.items()}
        for variable, bounds, (terms, lower, upper, _, _) in reversed(self.steps):
            rest = sum(number * known.get(j, 0) for j, number in terms.items() if j != variable)
            low, high = (
                None if end is None else quotient(end - rest, terms[variable]) for end in (lower, upper)
            )
            low, high = (low, high) if terms[variable] > 0 else (high, low)
            lows, highs = ([end for end in pair if end is not None] for pair in zip(bounds, (low, high)))
            known[variable] = min([max([0, *lows]), *highs])
        return known


def substituted(model: Model, spare_fill: float, check: Check = unchecked) -> tuple[Model, Postsolve]:
    """Return the model with only integers, or as it is if a continuous variable must stay.

    Substitution may add `spare_fill` coefficients.
    """
    if not model.is_mixed or _must_stay(model):
        return model, Postsolve()
    remover = _Remover(model, spare_fill, check)
    if not remover.removes_all():
        return model, Postsolve()
    return remover.reduced(), Postsolve(remover.steps, remover.units, remover.spared)


def _must_stay(model: Model) -> bool:
    """Tell at once whether some continuous variable is in no equation, and is neither fixed nor a slack."""
    rows, size = model.rows, len(model)
    is_equation = np.array(
        [low is not None and low == high for low, high in zip(rows.lower, rows.upper)], bool
    )
    uses = np.bincount(rows.variables, minlength=size)
    is_undefined = np.bincount(rows.variables[is_equation.repeat(rows.lengths)], minlength=size) == 0
    return any(
        uses[j] + bool(model.values[j]) > 1 and (model.lower[j] is None or model.lower[j] != model.upper[j])
        for j in (is_undefined & ~model.is_integer).nonzero()[0].tolist()
    )


class _Sum:
    """A row that can be changed. One that `is_certain` must hold, and any other is a part of some logic."""

    __slots__ = ("is_certain", "loose", "lower", "owner", "switch", "terms", "upper")

    def __init__(self, row: LinearRow, is_certain: bool = True) -> None:
        self.terms, self.is_certain = dict(row.terms), is_certain and row.switch is None
        self.lower, self.upper, self.owner, self.switch = row[1:]
        self.loose = 0  # the number of its continuous variables that are left

    @property
    def is_equation(self) -> bool:
        return self.is_certain and self.lower is not None and self.lower == self.upper

    @property
    def has_room(self) -> bool:
        """Whether it is certain and some number lies between its limits. If not, no slack makes up for it."""
        return self.is_certain and (self.lower is None or self.upper is None or self.lower <= self.upper)

    def substitute(self, variable: int, equation: "_Sum") -> None:
        factor = quotient(self.terms[variable], equation.terms[variable])
        for other, number in equation.terms.items():
            if total := self.terms.pop(other, 0) - factor * number:
                self.terms[other] = total
        self.lower, self.upper = (
            None if end is None else end - factor * equation.lower for end in (self.lower, self.upper)
        )

    def row(self, units: Mapping[int, Exact] | None = None) -> LinearRow:
        terms = {j: a * units[j] if j in units else a for j, a in self.terms.items()} if units else self.terms
        return LinearRow(terms, self.lower, self.upper, self.owner, self.switch)


class _Remover:
    def __init__(self, model: Model, fill: float, check: Check) -> None:
        self._model, self._fill, self._check = model, fill, check
        self._left = {j: (model.lower[j], model.upper[j]) for j in (~model.is_integer).nonzero()[0].tolist()}
        self._sums_of: dict[int, list[_Sum]] = {j: [] for j in self._left}
        is_whole = whole_rows(model)
        self._whole, self._sums = (
            model.rows.where(is_whole),
            [self._opened(row) for row in model.rows.where(~is_whole)],
        )
        self._members = [
            [self._opened(row, False) if isinstance(row, LinearRow) else row for row in each.members]
            for each in model.disjunctions
        ]
        values = {j: value for j, value in enumerate(model.values) if value}
        self._objective = _Sum(LinearRow(values, -model.constant, None))  # its limit is the constant, negated
        self._waiting = deque(self._left)
        self._kept: dict[int, _Sum] = {}  # the equation of each implied integer
        self._lengths: dict[int, int] = {}  # that it would have, with those before it substituted
        self.spared = 0
        self.steps: list[_Step] = []
        self.units: dict[int, Exact] = {}

    def _opened(self, row: LinearRow, is_certain: bool = True) -> _Sum:
        each = _Sum(row, is_certain)
        for j in row.terms:
            if j in self._left:
                self._sums_of[j].append(each)
                each.loose += 1
        return each

    def removes_all(self) -> bool:
        while True:
            while self._waiting:
                if (variable := self._waiting.popleft()) in self._left:
                    self._try(variable, jointly=False)
            if not 0 < (before := len(self._left)) <= _MOST_JOINT:
                return not before
            for variable in list(self._left):
                self._try(variable, jointly=True)
            if len(self._left) == before:
                return False
            self._waiting += self._left

    def _try(self, variable: int, jointly: bool) -> None:
        """Remove a variable if that can be done now. Only `jointly` may its equation have other ones."""
        sums = [each for each in dict.fromkeys(self._sums_of[variable]) if variable in each.terms]
        self._sums_of[variable] = sums
        (lower, upper), gain = self._left[variable], self._model.sign * self._objective.terms.get(variable, 0)
        best = upper if gain > 0 else lower
        if best is not None and (lower == upper or (gain and not sums)):
            self._define(variable, _Sum(LinearRow({variable: 1}, best, best)))
        elif not gain and len(sums) <= 1 and all(each.has_room for each in sums):
            self._drop_slack(variable, sums[0] if sums else _Sum(LinearRow({variable: 1}, None, None)))
        elif equation := next((s for s in sums if s.is_equation and (jointly or s.loose == 1)), None):
            self._check(300 * (fill := len(equation.terms) * (len(sums) - 1)))
            if equation.loose > 1 or not fill or fill <= self._fill:
                self._fill -= fill
                self._define(variable, equation)
            else:
                self._keep(variable, equation)

    def _remove(self, variable: int) -> Bounds:
        """Take note that a variable is no longer in the way of the others in its rows."""
        bounds = self._left.pop(variable)
        for each in self._sums_of[variable]:
            each.loose -= 1
            if each.loose == 1 and each.is_equation:
                self._waiting += (j for j in each.terms if j in self._left)
        return bounds

    def _define(self, variable: int, equation: _Sum) -> None:
        bounds = self._remove(variable)
        self.steps.append(_Step(variable, bounds, equation.row()))
        self._sums.append(limits := _Sum(LinearRow({variable: 1}, *bounds, OURS)))
        changed = [limits, *(each for each in self._sums_of[variable] if each is not equation)]
        others = [j for j in equation.terms if j in self._left]
        for each in changed:
            each.loose -= sum(j in each.terms for j in others)
            each.substitute(variable, equation)
            each.loose += sum(j in each.terms for j in others)
        for j in others:
            self._sums_of[j] += changed
        if variable in self._objective.terms:
            self._objective.substitute(variable, equation)
        equation.terms, equation.lower, equation.upper = {}, None, None

    def _keep(self, variable: int, equation: _Sum) -> None:
        others = [number * self.units.get(j, 1) for j, number in equation.terms.items() if j != variable]
        others.append(equation.lower)
        below = math.lcm(*(each.denominator for each in others))
        above = math.gcd(*(each.numerator * (below // each.denominator) for each in others))
        unit = quotient(above or 1, below * abs(equation.terms[variable]))
        if unit.denominator**2 < DENOMINATOR_TOO_LARGE:
            self.units[variable], self._kept[variable] = unit, equation
            self._lengths[variable] = min(
                sum(self._lengths.get(j, 1) for j in equation.terms), len(self._model)
            )
            self.spared += self._lengths[variable] * (len(self._sums_of[variable]) - 1)
            self._remove(variable)

    def _drop_slack(self, variable: int, row: _Sum) -> None:
        """Widen a row by all that its slack can make up."""
        bounds, before = self._left[variable], row.row()
        self.steps.append(_Step(variable, bounds, before._replace(terms=dict(row.terms))))
        number = row.terms.pop(variable)
        lightest, heaviest = bounds if number > 0 else bounds[::-1]
        row.lower = None if row.lower is None or heaviest is None else row.lower - number * heaviest
        row.upper = None if row.upper is None or lightest is None else row.upper - number * lightest
        self._remove(variable)

    def reduced(self) -> Model:
        """Return the model in which the removed variables are 0, and no continuous one has a value."""
        model, units, objective = self._model, self.units, self._objective
        for variable, equation in reversed(self._kept.items()):
            if variable in objective.terms:
                objective.substitute(variable, equation)
        bounds: dict[int, Bounds] = {step.variable: (0, 0) for step in self.steps}
        sums = (each.row(units) for each in self._sums if (each.lower, each.upper) != (None, None))
        rows = list[LinearRow]()
        for j, unit in units.items():
            low, high = model.lower[j], model.upper[j]
            low, high = None if low is None else -(-low // unit), None if high is None else high // unit
            if low is not None and high is not None and high < low:  # no multiple lies between the bounds
                rows.append(LinearRow({}, 1, None))
                high = low
            bounds[j] = low, high
        disjunctions = (
            each._replace(members=tuple(m.row(units) if isinstance(m, _Sum) else m for m in members))
            for each, members in zip(model.disjunctions, self._members)
        )
        return replace(
            model.with_bounds(bounds),
            is_integer=np.ones(len(model), dtype=bool),
            values=[objective.terms.get(j, 0) for j in range(len(model))],
            constant=-objective.lower,
            rows=self._whole + Rows.of(chain(sums, rows)),
            disjunctions=tuple(disjunctions),
        )
