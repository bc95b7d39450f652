"""Rows over integers alone in whole numbers, and the exact test of points against them."""

import math
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..model import Check, Model, Rows
from ..numbers import Array, integer_type, quotient

_CELLS = 1 << 21  # points times coefficients, in one step of a test


def whole_rows(model: Model) -> Array:
    """Mark the rows that have only integer variables."""
    return model.rows.folded(model.is_integer[model.rows.variables], np.logical_and, True)


def with_whole_rows(model: Model) -> Model:
    """Return the model with coprime coefficients and whole limits in each row that has only integers."""
    rows, is_whole = model.rows, whole_rows(model)
    entries, numbers = is_whole.repeat(rows.lengths), rows.coefficients
    above, below = numbers[entries], np.ones(len(rows), dtype=np.int64)
    some = rows if is_whole.all() else rows.where(is_whole)
    if numbers.dtype == object:
        denominators = _fields(above, "denominator")
        below = some.folded(denominators, np.lcm, 1)
        above = _fields(above, "numerator") * (below.repeat(some.lengths) // denominators)
    divisors = some.folded(abs(above), np.gcd, 1)
    whole, numbers = above // divisors.repeat(some.lengths), numbers.copy()
    numbers[entries] = whole
    if is_whole.all():
        numbers = whole.astype(integer_type(int(abs(whole).max(initial=0))))
    lower, upper = list(rows.lower), list(rows.upper)
    for i, factor, divisor in zip(is_whole.nonzero()[0].tolist(), below.tolist(), divisors.tolist()):
        if lower[i] is not None:
            lower[i] = math.ceil(quotient(lower[i] * factor, divisor))
        if upper[i] is not None:
            upper[i] = math.floor(quotient(upper[i] * factor, divisor))
    return replace(model, rows=replace(rows, coefficients=numbers, lower=lower, upper=upper))


def _fields(numbers: Array, name: str) -> Array:
    return np.array(list(map(attrgetter(name), numbers.tolist())), dtype=object)


def largest_sum(model: Model, rows: Rows) -> float:
    """Return about the greatest size of a variable, or of a sum within a row. It may be infinite."""
    sizes = [
        math.inf if None in pair else max(-pair[0], pair[1], 1) for pair in zip(model.lower, model.upper)
    ]
    try:
        reach = np.array(sizes, dtype=float)
        with np.errstate(over="ignore"):
            sums = rows.folded(abs(rows.coefficients).astype(float) * reach[rows.variables])
    except OverflowError:
        return math.inf
    return float(max(sums.max(initial=0), reach.max(initial=0)))


class Checker:
    """Tests points of whole numbers against the bounds of the integers, and the whole rows of a model."""

    def __init__(self, model: Model) -> None:
        model = model.extended(map(model.row_of, model.implications))
        self._rows = rows = model.rows.where(whole_rows(model))
        self._integers = model.is_integer.nonzero()[0]
        zeroed = model.with_bounds(dict.fromkeys((~model.is_integer).nonzero()[0].tolist(), (0, 0)))
        self._type = np.int64 if largest_sum(zeroed, rows) < 2**60 else object
        self._numbers = rows.coefficients.astype(self._type)
        lower, upper = ([each[j] for j in self._integers.tolist()] for each in (model.lower, model.upper))
        self._lower = self._limits([*lower, *rows.lower], -1)
        self._upper = self._limits([*upper, *rows.upper], 1)
        switched = [
            (i, literal) for i, literal in enumerate(rows.switches, len(lower)) if literal is not None
        ]
        self._switched, self._literals = np.array(switched, dtype=np.intp).reshape(-1, 2).T

    def _limits(self, limits: list[int | None], sign: int) -> Array:
        far = math.inf if self._type is object else 2**62
        return np.array(
            [sign * far if end is None else min(max(end, -far), far) for end in limits], self._type
        )

    def meets(self, points: Array, check: Check) -> Array:
        """Mark the points, which are rows with an entry for each variable, that break nothing."""
        marks, most = np.zeros(len(points), dtype=bool), _CELLS // (len(self._numbers) + 1) + 1
        for start in range(0, len(points), most):
            check(20 * len(some := points[start : start + most]) * len(self._numbers))
            marks[start : start + most] = self._holds(some).all(axis=1)
        return marks

    def blamed(self, point: Array) -> list[int]:
        """Return the variables, with any switch, of the first row that a point breaks."""
        for i in (~self._holds(point[None])[0, len(self._integers) :]).nonzero()[0][:1].tolist():
            terms, _, _, _, switch = self._rows[i]
            return [*terms, *([] if switch is None else [max(switch, ~switch)])]
        return []

    def _holds(self, points: Array) -> Array:
        """Mark, for each point, the bounds and then the rows that it meets."""
        some, literals = points.astype(self._type), self._literals
        sums = self._rows.folded(some[:, self._rows.variables] * self._numbers)
        sums = np.concatenate((some[:, self._integers], sums), axis=1)
        holds = (self._lower <= sums) & (sums <= self._upper)
        holds[:, self._switched] |= some[:, np.maximum(literals, ~literals)] != (literals >= 0)
        return holds
