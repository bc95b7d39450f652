"""Prices for the rows, and what follows from them: an upper bound, a core, and an order of levels.

Any non-negative prices give a true bound. Floating point only proposes them; the bound and the reduced
costs are then worked out in integers, so rounding can weaken a bound but never break it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..model.numbers import Array, integer_array
from ..model.program import FREE, Row
from .budget import Budget
from .knapsack import Relaxation

_HEAD = 128
_PLACED_INVERSIONS = 4_000_000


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
            forced = abs(row.coefficients) > room
            if forced.any():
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


def _lp_prices(scores: Array, rows: Sequence[Row], budget: Budget) -> list[Fraction]:
    """Return the duals of the LP relaxation. Rows may be broken at a cost, so it is always feasible."""
    import highspy

    budget.check(200 * sum(len(row.columns) for row in rows))
    score_unit = int(abs(scores).max()) or 1
    units = [int(abs(row.coefficients).max()) for row in rows]
    n, m = len(scores), len(rows)
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = n + m, m
    lp.col_cost_ = np.concatenate(((-scores / score_unit).astype(float), np.full(m, 1e6)))
    lp.col_lower_, lp.col_upper_ = np.zeros(n + m), np.concatenate((np.ones(n), np.full(m, np.inf)))
    lp.row_lower_ = np.full(m, -np.inf)
    lp.row_upper_ = np.array([row.limit / unit for row, unit in zip(rows, units)])
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.cumsum([0, *(len(row.columns) + 1 for row in rows)]).tolist()
    lp.a_matrix_.index_ = [j for i, row in enumerate(rows) for j in (*row.columns.tolist(), n + i)]
    lp.a_matrix_.value_ = [
        a for r, unit in zip(rows, units) for a in (*(r.coefficients / unit).tolist(), -1.0)
    ]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("solver", "simplex")
    solver.setOptionValue("presolve", "off")
    # A few iterations at a time, so that limits and Ctrl-C are heard; each run goes on from the last.
    solver.setOptionValue("simplex_iteration_limit", 500)
    solver.passModel(lp)
    for _ in range(20 + (n + m) // 20):
        budget.check()
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
            break
    duals = list(solver.getSolution().row_dual) or [0.0] * m
    return [
        Fraction(-dual) * score_unit / unit if -math.inf < dual < 0 else Fraction(0)
        for dual, unit in zip(duals, units)
    ]


def _multipliers(scores: Array, rows: Sequence[Row], budget: Budget) -> tuple[list[int], Fraction]:
    """Return an integer for each row and a rate; a row's price is their product."""
    if not rows:
        return [], Fraction(0)
    if len(rows) == 1:
        weights, capacity = combined(rows, [1], len(scores))
        column = Relaxation(scores, weights, capacity).break_column()
        if column is None or not weights[column]:
            return [1], Fraction(0)
        return [1], abs(Fraction(int(scores[column]), weights[column]))
    prices = _lp_prices(scores, rows, budget)
    spans = [row.most - row.least for row in rows]
    total = sum(price * span for price, span in zip(prices, spans))
    if not total:
        return [0] * len(rows), Fraction(0)
    # A power of two keeps whole prices whole. The sum of the rows stays in int64 if the rows are small.
    bits = max(46, max(spans).bit_length() + 20)
    rate = Fraction(2) ** (total.numerator.bit_length() - total.denominator.bit_length() - bits)
    return [round(price / rate) for price in prices], rate


class Prices:
    """The Lagrangian relaxation of `rows`, after deciding what they force.

    A solution scores at most `bound / denominator`, less `abs(reduced[j]) / denominator` for each free
    column j that it decides against the sign of `reduced[j]`. `rows` is None if there is no solution.
    """

    def __init__(self, scores: Array, rows: Sequence[Row], budget: Budget) -> None:
        self.scores = scores
        self.decided = np.full(len(scores), FREE, dtype=np.int8)
        self.rows = propagate(rows, self.decided, budget)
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

    def _mostly_bulk(self) -> bool:
        """Tell whether most columns dwarf the lightest ones, and are worth almost just their weight.

        Prices then say little. What counts is which heavy ones fit together, so the table starts with those.
        """
        weights, reduced = (
            abs(each[self.weights != 0]).astype(object) for each in (self.weights, self.reduced)
        )
        light = np.sort(weights)[len(weights) // 20]
        bulk = (weights > 100 * light) & (100 * reduced < weights * self.rate.numerator)
        return 2 * int(bulk.sum()) > len(self.scores)

    def level_order(self) -> Array:
        """Return the columns in the order that suits the search, from the top level down.

        The doubtful columns go above the sure ones, so that solutions share their tail.

        With one row, the table grows from the bottom, and stays small longest if the surest columns are
        there. The most doubtful go by rising reduced cost: then the upper levels only add to the optimum
        and the lower ones only take from it, which makes diagrams a third smaller. With several rows, the
        states from the top are what multiplies, so the surer of the doubtful go first.

        Reordering costs OxiDD a step for each inversion, so the surest of very many keep index order.
        """
        count = len(self.scores)
        if len(self.rows or []) == 1 and self._mostly_bulk():
            return np.argsort(abs(self.weights), kind="stable")
        doubt = np.lexsort((-abs(self.weights), abs(self.reduced), self.decided != FREE))
        placed = max(400, _PLACED_INVERSIONS // max(count, 1))
        near = doubt[:placed]
        if len(self.rows or []) > 1:
            near = near[np.lexsort((near, -abs(self.reduced[near]), self.decided[near] != FREE))]
        else:
            head = near[:_HEAD]
            head[:] = head[np.lexsort((self.reduced[head], self.decided[head] != FREE))]
        return np.concatenate((near, np.sort(doubt[placed:])))
