"""The cardinality bound of a knapsack, which follows from the number of items in a set being whole.

Where value is weight plus a constant, the fractional bound is too high by a fraction of that constant,
and no amount of fixing columns removes the excess. This does, as in Martello, Pisinger and Toth's Combo.
Some strongly correlated knapsacks take nine times as long without it.
"""

import math

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array
from .knapsack import Relaxation

_ROOM = 1 << 52  # for the charges on all columns together
_MOST_STEPS = 24
_MOST_BONUSES = 16  # for one item


def _bonuses(relaxation: Relaxation, most: int) -> Array | None:
    """Return how often each score holds one constant beside a multiple of its weight, if at most so often.

    Those are then the things to count. Euclid's algorithm on the points (weight, score) finds the constant.
    """
    points = list(zip(relaxation.weights.tolist(), relaxation.scores.tolist()))
    run = rise = constant = 0
    for weight, score in points:
        while weight:
            times = run // weight
            run, rise, weight, score = weight, score, run - times * weight, rise - times * score
        if (constant := math.gcd(constant, score)) == 1:
            return None
    if not constant or not run:
        return None
    pairs = [(weight // run, (score - weight // run * rise) // constant) for weight, score in points]
    squares = sum(runs * runs for runs, _ in pairs)
    slope = (2 * sum(runs * count for runs, count in pairs) + squares) // (2 * squares)
    counts = [count - slope * runs for runs, count in pairs]
    return np.array(counts) if max(map(abs, counts)) <= most else None


def _whole_bound(side: Relaxation, start: int, stop: int, residuals: Array) -> Array:
    bound = side.fractional(start, stop, residuals >> side.weight_shift)
    return np.floor(bound * (1 << side.score_shift)).astype(np.int64)


class Cardinality:
    """Bounds the sets of a relaxation, in which column j stands for `units[j]` items.

    With a fee on each item, a set of c items scores at most the fractional bound plus c fees. With a
    bonus, it scores at most that bound less c bonuses. The first rises with c and the second falls, and
    they seldom cross at a whole number. Any fee and bonus give a true bound.
    """

    def __init__(self, relaxation: Relaxation, units: Array, budget: Budget) -> None:
        if (bonuses := _bonuses(relaxation, min(_MOST_BONUSES * int(units.max()), _ROOM))) is not None:
            units = bonuses
        units = np.where((relaxation.weights != 0) & (abs(units) < _ROOM // len(units)), units, 0).astype(
            np.int64
        )
        self._relaxation, self._units = relaxation, units
        count = math.floor(self._optimum(0)[1])
        self._fee, self._bonus = self._charge(-1, count, budget), self._charge(1, count + 1, budget)
        self._sides = self._charged(-self._fee), self._charged(self._bonus)
        self.is_of_use = bool(self._fee and self._bonus)  # or else one side is the plain fractional bound

    def _charged(self, bonus: int) -> Relaxation:
        plain = self._relaxation
        return Relaxation(plain.scores + bonus * self._units, plain.weights, plain.capacity)

    def _optimum(self, bonus: int) -> tuple[float, float]:
        """Return the score, without the bonus, and the count of the fractional optimum under a bonus."""
        shares = self._charged(bonus).shares()
        return float((shares * self._relaxation.scores).sum()), float((shares * self._units).sum())

    def _charge(self, sign: int, count: int, budget: Budget) -> int:
        """Return the bonus (sign 1) or fee (-1) that best bounds the sets of at least or at most `count`.

        The bound is convex in the charge, so the next one to try is where two of its tangents meet.
        """

        def tangent(charge: int) -> tuple[float, float]:
            budget.check(100 * len(self._units))
            score, items = self._optimum(sign * charge)
            return score, sign * (items - count)

        low, high = 0, _ROOM // max(int(abs(self._units).sum()), 1)
        falling, rising = tangent(low), tangent(high)
        if falling[1] >= 0 or rising[1] < 0:
            return low if falling[1] >= 0 else high
        for _ in range(_MOST_STEPS):
            charge = int((falling[0] - rising[0]) / (rising[1] - falling[1]) + 1e-4)
            if not low < charge < high:
                return min(max(charge, low), high)
            line = tangent(charge)
            if line[1] < 0:
                low, falling = charge, line
            else:
                high, rising = charge, line
        return low

    def bound(self, start: int, stop: int, residuals: Array) -> Array:
        """Return integers that the columns from `start` to `stop` cannot beat within each residual."""
        few, many = (_whole_bound(side, start, stop, residuals) for side in self._sides)
        count = (many - few) // max(self._fee + self._bonus, 1)
        return np.maximum(few + self._fee * count, many - self._bonus * (count + 1))
