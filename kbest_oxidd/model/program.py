"""A problem in the form that our own engines search: 0/1 columns under rows `a . x <= limit`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .numbers import Array, integer_array

FREE = -1  # in an array of decisions, beside 0 for skipped and 1 for taken
# The number of the model's inequality that a row stands for, with 1 for its upper limit or -1 for its lower.
Source: TypeAlias = tuple[int, int] | None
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


class Columns(NamedTuple):
    """A model's variable is its `least` plus the `units` of the columns taken that have it as `variable`.

    A column that no solution takes has the variable -1.
    """

    variable: Array
    units: Array
    least: Array

    def counts(self) -> list[dict[int, int]]:
        """Return the units of each column, for each variable that has several."""
        found: dict[int, dict[int, int]] = {}
        for column, (variable, units) in enumerate(zip(self.variable.tolist(), self.units.tolist())):
            found.setdefault(variable, {})[column] = units
        return [each for variable, each in found.items() if variable >= 0 and len(each) > 1]

    def points(self, sets: Array) -> Array:
        """Return the value of each variable, for each Boolean row over the columns."""
        points, used = np.tile(self.least, (len(sets), 1)), (self.variable >= 0).nonzero()[0]
        at, taken = sets[:, used].nonzero()
        np.add.at(points, (at, self.variable[used[taken]]), self.units[used[taken]])
        return points


_NO_COLUMNS = Columns(*np.zeros((3, 0), dtype=np.intp))


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise the sum of `scores` (one a column) under `rows`.

    The last `hidden` columns are in no solution: a set of the others is a solution if some choice of these
    meets the rows, and has the score of the best such choice.

    The last `unpriced` rows only pick one of several sets that are alike in their score and in every other
    row. A solution must meet them, but they can tighten no bound.

    A program that stands for a model knows what its `columns` spell. It has the `sources` of its priced rows.
    """

    scores: Array
    rows: tuple[Row, ...]
    hidden: int = 0
    unpriced: int = 0
    columns: Columns = _NO_COLUMNS
    sources: tuple[Source, ...] = ()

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
        columns = self.columns._replace(
            variable=self.columns.variable[order], units=self.columns.units[order]
        )
        rows = tuple(reordered_rows(self.rows, order))
        return replace(self, scores=self.scores[order], rows=rows, columns=columns)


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
