"""No-good rows, each of which says that the decisions differ from one point.

Another point either leaves a bound or a row that this one meets with equality, which adds 1 or more to a sum
of slacks, or it changes a variable that those leave undetermined. Only such a variable needs flags: one that
says that it is above its value, and one that it is below. A point at a corner of the rows needs none.
"""

from typing import NamedTuple

import numpy as np

from ...model.numbers import Array

_LARGEST = 1_000  # coefficient of a row whose slack of 1 a solver can tell from 0
_WIDEST = 1e7  # range of a variable that can have flags


class Sparse(NamedTuple):
    """Rows whose entries follow each other in `columns` and `coefficients`."""

    lower: Array
    upper: Array
    lengths: Array
    columns: Array
    coefficients: Array


class TooWide(Exception):
    """The box must be split at this variable and value, before a point that has it can be excluded."""


class NoGoods:
    """`rows` exclude the `points` from the `stated` rows. Flag i is a new column after the given ones.

    It says that `signs[i]` times column `flagged[i]` is `marks[i]` or more. With `has_escape`, one more
    column lets the first point through.
    """

    def __init__(
        self, stated: Sparse, lower: Array, upper: Array, is_decision: Array, points: Array, has_escape: bool
    ) -> None:
        terms = ((points == lower).astype(float) - (points == upper)) * is_decision
        is_open = (lower < points) & (points < upper) & is_decision
        if is_open.any():
            slacks = _Slacks(stated, is_decision)
            for point, own, undetermined in zip(points, terms, is_open):
                own += slacks.determine(point, undetermined)
        rows, columns = is_open.nonzero()
        pairs, pair = np.unique(np.stack((columns, points[rows, columns])), axis=1, return_inverse=True)
        columns, values, first = pairs[0].astype(np.intp), pairs[1], len(lower)
        for i in ((upper - lower)[columns] > _WIDEST).nonzero()[0][:1].tolist():
            raise TooWide(int(columns[i]), float(values[i]))
        self.flagged, self.signs = np.tile(columns, 2), np.repeat([1.0, -1.0], len(columns))
        self.marks, least = np.append(values + 1, 1 - values), np.append(lower[columns], -upper[columns])
        count = len(self.marks)
        flags = np.zeros((len(points), count + has_escape))
        flags[rows, pair.ravel()] = flags[rows, pair.ravel() + len(columns)] = flags[:1, count:] = 1
        linked = np.stack((self.flagged, first + np.arange(count)), axis=1).ravel()
        numbers = np.stack((self.signs, least - self.marks), axis=1).ravel()
        rows, entries = (matrix := np.hstack((terms, flags))).nonzero()
        limits, lengths = 1 + (terms * points).sum(axis=1), np.bincount(rows, minlength=len(points))
        self.rows = [
            Sparse(least, np.full(count, np.inf), np.full(count, 2), linked, numbers),
            Sparse(limits, np.full(len(points), np.inf), lengths, entries, matrix[rows, entries]),
        ]


class _Slacks:
    """The rows that have only decisions, and are equations or have small, whole coefficients."""

    def __init__(self, rows: Sparse, is_decision: Array) -> None:
        self._rows, self._row_of, numbers = (
            rows,
            np.arange(len(rows.lengths)).repeat(rows.lengths),
            rows.coefficients,
        )
        self._is_equation = rows.lower == rows.upper
        is_odd = ((numbers != numbers.round()) | (abs(numbers) > _LARGEST)) & ~self._is_equation[self._row_of]
        self._is_usable = self._sums(is_odd | ~is_decision[rows.columns]) == 0

    def _sums(self, entries: Array) -> Array:
        return np.bincount(self._row_of, entries, len(self._is_equation))

    def determine(self, point: Array, is_open: Array) -> Array:
        """Unmark the variables that tight rows determine in turn, and return the sum of their slacks."""
        rows, row_of = self._rows, self._row_of
        sums = self._sums(rows.coefficients * point[rows.columns])
        signs = ((sums == rows.lower).astype(float) - (sums == rows.upper)) * ~self._is_equation
        is_left = (self._is_usable & (self._is_equation | (signs != 0)))[row_of] & is_open[rows.columns]
        members: dict[int, set[int]] = {}
        rows_of: dict[int, list[int]] = {}
        for i, j in zip(row_of[is_left].tolist(), rows.columns[is_left].tolist()):
            members.setdefault(i, set()).add(j)
            rows_of.setdefault(j, []).append(i)
        is_used, ready = np.zeros(len(sums), dtype=bool), [i for i, left in members.items() if len(left) == 1]
        while rows_of:
            if not ready:  # so this one keeps its flags
                j = next(iter(rows_of))
            elif members[i := ready.pop()]:
                (j,) = members[i]
                is_open[j], is_used[i] = False, True
            else:
                continue
            for i in rows_of.pop(j):
                members[i].remove(j)
                ready += [i] * (len(members[i]) == 1)
        return np.bincount(rows.columns, (signs * is_used)[row_of] * rows.coefficients, len(point))
