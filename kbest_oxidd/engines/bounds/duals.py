"""Duals for the rows, and what follows from them: an upper bound, and the columns that are fixed.

Any non-negative duals give a true bound. Floating point only proposes them; the bound and the reduced
costs are then worked out in integers, so rounding can weaken a bound but never break it.
"""

import copy
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array, integer_array
from ...model.program import FREE, Row, reordered_rows
from .cardinality import Cardinality
from .knapsack import Relaxation
from .lp import lp_duals


def restricted(rows: Sequence[Row], decided: Array) -> list[Row]:
    """Return the rows over the free columns alone, less those that can no longer be broken."""
    return [left for row in rows for left in row.restricted(decided)]


def propagate(rows: Sequence[Row], decided: Array, budget: Budget) -> list[Row] | None:
    """Decide, in place, what a single row forces. Return the rows left, or None if one cannot hold."""
    left = restricted(rows, decided)
    for _ in range(20):  # the search is right without this, so a long chain may be left unfinished
        settled = True
        for row in left:
            budget.check()
            room = row.limit - row.least
            if room < 0:
                return None
            if row.largest > room:
                forced = abs(row.coefficients) > room
                # Should two rows disagree, the loser is found broken in the next round.
                decided[row.columns[forced]] = row.coefficients[forced] < 0
                settled = False
        if settled:
            return left
        left = restricted(left, decided)
    return left if all(row.least <= row.limit for row in left) else None


def combined(rows: Sequence[Row], multipliers: Sequence[int], size: int) -> tuple[Array, int]:
    """Return the weights of all `size` columns, and the capacity, of a weighted sum of rows."""
    weights = np.zeros(size, dtype=object)
    for row, multiplier in zip(rows, multipliers):
        if multiplier:
            weights[row.columns] += row.coefficients.astype(object) * multiplier
    return weights, sum(row.limit * multiplier for row, multiplier in zip(rows, multipliers))


def _multipliers(scores: Array, rows: Sequence[Row], budget: Budget) -> tuple[list[int], Fraction]:
    """Return an integer for each row and a rate; a row's dual is their product."""
    if not rows:
        return [], Fraction(0)
    if len(rows) == 1:
        weights, capacity = combined(rows, [1], len(scores))
        column = Relaxation(scores, weights, capacity).break_column()
        if column is None or not weights[column]:
            return [1], Fraction(0)
        return [1], abs(Fraction(int(scores[column]), weights[column]))
    duals = lp_duals(scores, rows, budget)
    spans = [row.most - row.least for row in rows]
    total = sum(dual * span for dual, span in zip(duals, spans) if dual)
    if not total:
        return [0] * len(rows), Fraction(0)
    # A power of two keeps whole duals whole. The sum of the rows stays in int64 if the rows are small.
    bits = max(46, max(spans).bit_length() + 20)
    rate = Fraction(2) ** (total.numerator.bit_length() - total.denominator.bit_length() - bits)
    return [round(dual / rate) if dual else 0 for dual in duals], rate


class Duals:
    """The Lagrangian relaxation of `rows`, after what they force, which is `decided`.

    A solution scores at most `bound / denominator`, less `abs(reduced[j]) / denominator` for each free
    column j that it decides against the sign of `reduced[j]`. `rows` is None if there is no solution.

    `units` has the number of items that each column stands for. Any integers are safe there.
    """

    def __init__(self, scores: Array, rows: Sequence[Row], budget: Budget) -> None:
        self.scores, self.units = scores, np.ones(len(scores), dtype=np.int64)
        self.decided = np.full(len(scores), FREE, dtype=np.int8)
        self.rows = propagate(rows, self.decided, budget)
        self.priced = len(self.rows or ())  # the rows that are added later cost nothing
        free_scores = np.where(self.decided == FREE, scores, 0)
        self.multipliers, self.rate = _multipliers(free_scores, self.rows or [], budget)
        weights, capacity = combined(self.rows or [], self.multipliers, len(scores))
        self.weights = integer_array(weights.tolist())
        self.denominator = self.rate.denominator
        reduced = free_scores.astype(object) * self.denominator - weights * self.rate.numerator
        self.reduced = integer_array(reduced.tolist())
        forced = int(scores[self.decided == 1].sum())
        self.bound = (
            forced * self.denominator + capacity * self.rate.numerator + int(reduced[reduced > 0].sum())
        )
        self.top = self.bound // self.denominator
        self.bottom = forced + int(free_scores[free_scores < 0].sum())

    @property
    def is_infeasible(self) -> bool:
        """Whether these alone show that there is no solution."""
        # A row that was added without a dual may have lost all its columns. It stays only if it is broken.
        return self.rows is None or self.top < self.bottom or not all(len(row.columns) for row in self.rows)

    def reordered(self, order: Array) -> "Duals":
        """Return these duals for the program that `Program.reordered` gives."""
        order = np.concatenate((order, np.arange(len(order), len(self.scores))))
        other = copy.copy(self)
        for name in ("scores", "units", "decided", "weights", "reduced"):
            setattr(other, name, getattr(self, name)[order])
        other.rows = None if self.rows is None else reordered_rows(self.rows, order)
        return other

    def with_rows(self, rows: Sequence[Row]) -> "Duals":
        """Return these duals with more rows over the free columns, which cost nothing."""
        other = copy.copy(self)
        other.rows, other.multipliers = [*(self.rows or ()), *rows], self.multipliers + [0] * len(rows)
        return other

    def counted_top(self, budget: Budget) -> int:
        """Return a score that no solution beats, by the cardinality bound of the surrogate row."""
        free, size = self.decided == FREE, len(self.scores)
        knapsack = Relaxation(
            np.where(free, self.scores, 0), *combined(self.rows or [], self.multipliers, size)
        )
        bound = Cardinality(knapsack, self.units, budget).bound(0, size, np.array([knapsack.capacity]))
        return (bound.item() << knapsack.score_shift) + int(self.scores[self.decided == 1].sum())

    def decisions(self, threshold: int) -> Array:
        """Return what every solution that scores `threshold` or more must do with each column."""
        gap = min(self.bound - threshold * self.denominator, int(abs(self.reduced).max(initial=0)))
        fixed = (self.decided == FREE) & (abs(self.reduced) > max(gap, -1))
        return np.where(fixed, self.reduced > 0, self.decided)

    def threshold_freeing(self, count: int) -> int:
        """Return the highest threshold that leaves `count` columns free, or the lowest if there are fewer."""
        costs = np.sort(abs(self.reduced[self.decided == FREE]))
        return (
            (self.bound - int(costs[count - 1])) // self.denominator if count <= len(costs) else self.bottom
        )
