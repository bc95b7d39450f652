"""A problem in the one form that the search knows: maximise integers under rows `a . x <= limit`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .constraints import Constraint
from .mixed import BITS, Mixed
from .numbers import Array, Exact, integer_array, nearest_float, plain

FREE = -1  # in an array of decisions, beside 0 for skipped and 1 for taken
_UNKNOWN = 1 << BITS - 2  # the bound on a program with continuous variables, before any is known
_SHORT = 24  # columns, which lists handle several times faster than arrays


class Row(NamedTuple):
    """The non-zero `coefficients` of the chosen `columns` sum to `limit` or less."""

    columns: Array
    coefficients: Array
    limit: int

    @property
    def least(self) -> int:
        if len(self.columns) <= _SHORT:
            return sum([a for a in self.coefficients.tolist() if a < 0])
        return int(np.minimum(self.coefficients, 0).sum())

    @property
    def most(self) -> int:
        if len(self.columns) <= _SHORT:
            return sum([a for a in self.coefficients.tolist() if a > 0])
        return int(np.maximum(self.coefficients, 0).sum())

    @property
    def largest(self) -> int:
        """The greatest size of a coefficient."""
        if len(self.columns) <= _SHORT:
            return max(map(abs, self.coefficients.tolist()), default=0)
        return int(abs(self.coefficients).max())

    def terms(self) -> dict[int, int]:
        """Return the coefficients by column."""
        return dict(zip(self.columns.tolist(), self.coefficients.tolist()))

    def restricted(self, decided: Array) -> list["Row"]:
        """Return this row over the free columns alone, or nothing if it can no longer be broken."""
        decisions = decided[self.columns]
        if len(decisions) <= _SHORT:
            # Most short rows drop out or stay whole.
            choices = decisions.tolist()
            most = sum(a for a, at in zip(self.coefficients.tolist(), choices) if at == 1 or (at and a > 0))
            if most <= self.limit or max(choices, default=FREE) == FREE:
                return [self] if self.limit < most else []
        free = decisions == FREE
        limit = self.limit - int(self.coefficients[decisions == 1].sum())
        row = Row(self.columns[free], self.coefficients[free], limit)
        return [row] if row.limit < row.most else []


def row_of(terms: Mapping[int, int], limit: int) -> Row:
    """Return the row with these coefficients by column."""
    columns = [column for column, coefficient in terms.items() if coefficient]
    return Row(np.array(columns, dtype=np.intp), integer_array([terms[column] for column in columns]), limit)


@dataclass(frozen=True)
class Scale:
    """Converts between a user's values and scores: the integers that the search maximises."""

    unit: Fraction  # value = constant + score * unit; negative when minimising
    integral: bool
    constant: Exact = 0
    grain: int = 1  # so many scores in a row stand for one value

    def lowest_tie(self, score: int) -> int:
        """Return the lowest score that has the same value."""
        return score - score % self.grain

    def value(self, score: int) -> int | float:
        """Return the value of a solution as users see it."""
        if self.grain > 1:
            if score >= _UNKNOWN:
                return math.copysign(math.inf, self.unit)
            return plain(self.exact_value(self.lowest_tie(score)))
        if self.integral:
            return score * self.unit.numerator + self.constant.numerator
        if self.constant:
            return plain(self.exact_value(score))
        return nearest_float(score * self.unit.numerator, self.unit.denominator)

    def exact_value(self, score: int) -> Exact:
        value = self.constant + score * self.unit
        return int(value) if self.integral else value

    def score(self, total: Exact) -> Fraction:
        """Return the score of a sum of items' values or a difference of values, which have no constant."""
        return total / self.unit

    def score_at(self, value: Exact) -> Fraction:
        """Return the score of a solution that has this value."""
        return self.score(value - self.constant)


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise the sum of `scores` (one a column) under `rows` and the `user_constraints`.

    The last `hidden` columns are in no solution: a set of the others is a solution if some choice of these
    meets the rows, and has the score of the best such choice. A user's constraints do not see them.

    The last `unpriced` rows only pick one of several sets that are alike in their score and in every other
    row. A solution must meet them, but they can tighten no bound.

    Each of `integers` has the units of the columns that spell one count. The rows say all that a solution
    must meet, so this only lets a solver reason on whole counts.

    A program with continuous variables has them, and its whole objective, in `mixed`. Its `scores` are 0.
    """

    scores: Array
    scale: Scale
    rows: tuple[Row, ...]
    user_constraints: tuple[Constraint[Any], ...]
    hidden: int = 0
    unpriced: int = 0
    integers: tuple[dict[int, int], ...] = ()
    mixed: Mixed | None = None

    @cached_property
    def has_tails(self) -> bool:
        """Whether what is hidden has a part in the score. In a graph, a tail of levels spells that part."""
        return self.mixed is not None or bool(self.scores[self.visible :].any())

    @cached_property
    def level_scores(self) -> Array:
        """The score of each level of a graph. A tail is a number in two's complement."""
        if not self.has_tails:
            return self.scores
        bits = BITS if self.mixed else int(abs(self.scores[self.visible :]).sum()).bit_length() + 1
        tail = [-1 << bits - 1, *(1 << bit for bit in reversed(range(bits - 1)))]
        return integer_array(self.scores[: self.visible].tolist() + tail)

    @property
    def ceiling(self) -> int:
        """The best score of any set, feasible or not."""
        return _UNKNOWN if self.mixed else int(self.scores[self.scores > 0].sum())

    @property
    def visible(self) -> int:
        """The number of columns that are not hidden."""
        return len(self.scores) - self.hidden

    @property
    def priced_rows(self) -> tuple[Row, ...]:
        return self.rows[: len(self.rows) - self.unpriced]

    @property
    def spelling_rows(self) -> tuple[Row, ...]:
        """The unpriced rows."""
        return self.rows[len(self.rows) - self.unpriced :]

    def reordered(self, order: Array) -> "Program":
        """Return the program whose column j is this one's column order[j]. Hidden columns stay last."""
        order = np.concatenate((order, np.arange(len(order), len(self.scores))))
        position = np.argsort(order).tolist() if self.integers or self.mixed else []
        integers = tuple({position[column]: n for column, n in each.items()} for each in self.integers)
        rows = tuple(reordered_rows(self.rows, order))
        mixed = self.mixed and self.mixed.moved(position)
        return replace(self, scores=self.scores[order], rows=rows, integers=integers, mixed=mixed)


def reordered_rows(rows: Sequence[Row], order: Array) -> list[Row]:
    """Return the rows with their column order[j] as column j."""
    position = np.argsort(order)
    return [Row(position[columns], coefficients, limit) for columns, coefficients, limit in rows]


def meeting(rows: Sequence[Row], sets: Array, check: Callable[[], object]) -> Array:
    """Mark the sets, given as Boolean rows, that meet all of `rows`. `check` is called between two rows."""
    meets = np.ones(len(sets), dtype=bool)
    for columns, coefficients, limit in rows if len(sets) else ():
        check()
        meets &= sets[:, columns] @ coefficients <= limit
    return meets
