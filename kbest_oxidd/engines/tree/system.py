"""The rows of a program as a dense matrix of small integers, and the bounds that dual values give in it.

The integers are held in float64, so that BLAS can multiply them for a whole batch of subproblems. That
is still integer arithmetic: every operand is whole and every sum of absolute values is below 2**53, so
no operation rounds, in whatever order the terms are added.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.numbers import Array
from ...model.program import FREE, Row

_BITS = 32  # of the sum of a row's absolute coefficients, and of the scores'
_NO_ROOM = 2 << _BITS  # no row sums to so little, and a limit that is lower may not fit a float
_ROOM = 2.0**50  # for a sum of rows times their duals; a bound adds up a few of them


def _shift(numbers: Array) -> int:
    return max(0, int(abs(numbers).sum()).bit_length() - _BITS)


def is_unrounded(coefficients: Array) -> bool:
    """Tell whether a system keeps a row with these coefficients, and every part of it, as it is."""
    return not _shift(coefficients)


class Ranges(NamedTuple):
    """`low <= matrix @ x <= high`: the rows with opposite ones paired. A side may be infinite."""

    matrix: Array
    low: Array
    high: Array


class System:
    """Maximise `scores @ x` under `matrix @ x <= limits`, where x has a 0 or 1 for each of the `levels`.

    It allows every solution that agrees with `decided` (one entry a level), and scores none too low: a
    solution scores at most `offset + (scores @ x << shift)`. Wide numbers lose their low bits, so it
    may allow more.
    """

    def __init__(self, level_scores: Array, decided: Array, matrix: Array, limits: Array) -> None:
        self.level_scores, self.decided, self.matrix, self.limits = level_scores, decided, matrix, limits
        self.levels = (decided == FREE).nonzero()[0]
        self.offset = int(level_scores[decided == 1].sum())
        self.shift = _shift(level_scores[self.levels])
        self.scores = (-(-level_scores[self.levels] >> self.shift)).astype(float)
        self._span = float(abs(self.scores).sum()) + 1

    @classmethod
    def of(cls, level_scores: Array, decided: Array, rows: Sequence[Row]) -> "System":
        """Return the system of rows that have free levels only."""
        column_of = (decided == FREE).cumsum() - 1
        matrix, limits = np.zeros((len(rows), int((decided == FREE).sum()))), np.zeros(len(rows))
        for i, (levels, coefficients, limit) in enumerate(rows):
            shift = _shift(coefficients)  # rounding the left side down keeps every solution
            matrix[i, column_of[levels]], limits[i] = coefficients >> shift, max(limit >> shift, -_NO_ROOM)
        return cls(level_scores, decided, matrix, limits)

    def with_rows(self, matrix: Array, limits: Array) -> "System":
        return System(self.level_scores, self.decided, matrix, limits)

    def restricted(self, decisions: Array) -> "System":
        """Return the system that is left by a decision, or FREE, for each column."""
        decided = self.decided.copy()
        decided[self.levels] = decisions
        limits = self.limits - self.matrix @ (decisions == 1)
        return System(self.level_scores, decided, self.matrix[:, decisions == FREE], limits)

    def sets(self, decisions: Array) -> Array:
        """Return a Boolean row by level for each row of decisions, with the free columns taken."""
        sets = (self.decided == 1)[None].repeat(len(decisions), axis=0)
        sets[:, self.levels] = decisions != 0
        return sets

    def least_bound(self, threshold: float) -> float:
        """Return the bound that a subproblem needs, to have a solution that scores `threshold` or more."""
        if threshold == np.inf:
            return self._span
        return float(min(max(-((self.offset - int(threshold)) >> self.shift), -self._span), self._span))

    def ceiling(self, bound: float) -> int:
        """Return the score that no solution of a subproblem with this bound beats."""
        return self.offset + (int(bound) << self.shift)

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """For each of the `ranges`, its row and the opposite row. Where there is none, the row twice."""
        small = self.matrix.astype(np.int64)
        found: dict[bytes, list[int]] = {}
        for i, (row, opposite) in enumerate(zip(small, -small)):
            pair = found.get(opposite.tobytes())
            if pair and pair[0] == pair[1]:
                pair[1] = i
            else:
                found[row.tobytes() if row.tobytes() not in found else b"%d" % i] = [i, i]
        first, second = np.array(list(found.values()), dtype=np.intp).reshape(-1, 2).T
        return first, second

    @cached_property
    def ranges(self) -> Ranges:
        first, second = self.pairs
        low = np.where(first == second, -np.inf, -self.limits[second])
        return Ranges(self.matrix[first], low, self.limits[first])

    @cached_property
    def _finite(self) -> tuple[Array, Array, Array]:
        """For each range: a finite low side, its width, and more than the size of any of its sums."""
        matrix, low, high = self.ranges
        low = np.maximum(low, np.minimum(matrix, 0).sum(axis=1))
        return low, high - low, abs(matrix).sum(axis=1) + abs(low) + abs(high) + 1

    def rounded_duals(self, duals: Array) -> tuple[Array, Array]:
        """Return a denominator and integers over it for each row of `duals`, which may be any floats."""
        _, _, size = self._finite
        duals = np.where(abs(duals) < 1e100, duals, 0)
        factor = _ROOM / (self._span + abs(duals) @ size)
        denominators = np.floor(factor)
        return denominators, np.trunc(duals * np.where(denominators > 0, denominators, factor)[:, None])

    def whole_duals(self, duals: Array) -> tuple[Array, Array, Array, Array]:
        """Return the `rounded_duals`, and then their reduced costs and constants.

        Whatever the duals, every solution x has `denominator * (scores @ x) <= reduced @ x + constant`.
        """
        low, width, _ = self._finite
        denominators, whole = self.rounded_duals(duals)
        reduced = denominators[:, None] * self.scores
        reduced -= whole @ self.ranges.matrix
        return denominators, whole, reduced, whole @ low + np.maximum(whole, 0) @ width

    def row_duals(self, duals: Array) -> Array:
        """Turn the duals of the ranges, for each subproblem, into duals of the rows that are 0 or more."""
        first, second = self.pairs
        by_row = np.zeros((len(duals), len(self.limits)))
        by_row[:, second] = np.maximum(-duals, 0)
        by_row[:, first] = np.maximum(duals, 0)
        return by_row * self._can_break

    @cached_property
    def _can_break(self) -> Array:
        return self.limits < np.maximum(self.matrix, 0).sum(axis=1)

    @cached_property
    def by_column(self) -> tuple[Array, Array, Array]:
        """The coefficients that are not 0: where each column's begin, their rows, and themselves."""
        columns, rows = self.matrix.T.nonzero()
        return columns.searchsorted(np.arange(len(self.levels) + 1)), rows, self.matrix[rows, columns]

    def held_tight(self, duals: Array, least: float) -> "System":
        """Return the system with the opposite of each row whose dual leaves it no slack at `least`.

        Facility location takes four times as long without these.
        """
        (denominator,), (whole,), (reduced,), (constant,) = self.whole_duals(duals[None])
        spare = constant + np.maximum(reduced, 0).sum() - least * denominator
        first, second = self.pairs
        tight = first[(first == second) & (whole > max(spare, 0))]
        matrix, limits = (
            np.vstack((self.matrix, -self.matrix[tight])),
            np.append(self.limits, -self.limits[tight]),
        )
        return self.with_rows(matrix, limits)

    def bounded(self, duals: Array, decisions: Array, least: float) -> tuple[Array, Array]:
        """Bound subproblems, each a row of `decisions`, by a row of `duals` each.

        Return the bounds, and the decisions with those added that any solution reaching `least` must make.
        """
        denominator, _, reduced, constant = self.whole_duals(duals)
        free = decisions == FREE
        gains = reduced > 0
        best = (decisions == 1) | (free & gains)
        total = constant + np.einsum("ij,ij->i", reduced, best)
        spare = total - least * denominator
        fixed = free & (abs(reduced) > spare[:, None])
        # With no denominator the duals say nothing of the score, but may show that the rows cannot hold.
        quotient = total.astype(np.int64) // np.maximum(denominator, 1).astype(np.int64)
        bounds = np.where(denominator > 0, quotient, np.where(total < 0, -np.inf, self._span))
        return bounds, decisions + fixed * (gains.view(np.int8) + np.int8(1))
