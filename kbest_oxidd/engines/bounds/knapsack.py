"""Upper bounds from one knapsack row: Dantzig's fractional bound, and the table of value-to-go."""

from collections.abc import Callable

import numpy as np

from ...diagram.arrays import run_starts
from ...effort import rounds, settings
from ...limits.budget import Budget
from ...model.numbers import Array

# Sums below this are exact in a float, with bits to spare for the error of one interpolation.
_BITS = 48
HOPELESS = -(1 << 52)


def shift_to_fit(magnitude: int) -> int:
    return max(0, magnitude.bit_length() - _BITS)


class Relaxation:
    """A knapsack in int64 that allows all that the given one does, and scores no less.

    Scores and weights have any sign and size. Wide ones lose their low bits, weights rounding down and
    scores up: a score here is worth `1 << score_shift`, a weight `1 << weight_shift`.
    """

    def __init__(self, scores: Array, weights: Array, capacity: int) -> None:
        self.score_shift = shift_to_fit(int(abs(scores).sum()))
        self.weight_shift = shift_to_fit(int(abs(weights).sum()))
        self.scores = (-(-scores >> self.score_shift)).astype(np.int64)
        self.weights = (weights >> self.weight_shift).astype(np.int64)
        self.capacity = min(max(capacity >> self.weight_shift, HOPELESS), -HOPELESS)
        # Start from the lightest choice; what is left to trade is weight for score, both positive.
        self._default = default = (self.weights < 0) | ((self.weights == 0) & (self.scores > 0))
        self._defaults = np.zeros((len(scores) + 1, 2))  # their weight and score before each column
        self._defaults[1:, 0], self._defaults[1:, 1] = self.weights * default, self.scores * default
        self._defaults = self._defaults.cumsum(axis=0)
        trades = (np.sign(self.weights) * np.sign(self.scores) > 0).nonzero()[0]
        self._trades = trades[(-self.scores[trades] / self.weights[trades]).argsort(kind="stable")]
        self._traded = np.concatenate(([-1], self._trades))
        self._first = self._traded < 0
        self._trade_sizes = np.zeros((2, len(trades) + 1))
        self._trade_sizes[:, 1:] = abs(self.weights[self._trades]), abs(self.scores[self._trades])
        self._error = float(abs(self.scores).sum()) * 2.0**-49

    def _fitting(self) -> tuple[int, float]:
        """Return how many trades the fractional optimum makes in full, and the room that they leave."""
        room, used = self.capacity - self._defaults[-1, 0], self._trade_sizes[0].cumsum()
        fitting = int(used[1:].searchsorted(room, side="right"))
        return fitting, room - used[fitting]

    def break_column(self) -> int | None:
        """Return the column that the fractional optimum takes in part, if there is one."""
        fitting, _ = self._fitting()
        return int(self._trades[fitting]) if fitting < len(self._trades) else None

    def shares(self) -> Array:
        """Return how much of each column the fractional optimum takes."""
        (fitting, room), traded = self._fitting(), np.zeros(len(self.scores))
        traded[self._trades[:fitting]] = 1
        traded[self._trades[fitting : fitting + 1]] = room / self._trade_sizes[0, fitting + 1 : fitting + 2]
        return np.where(self._default, 1 - traded, traded)

    def _corners(self, start: int, stop: int) -> Array:
        """Return the weights and scores of the greedy choices among the columns from `start` to `stop`."""
        sizes = self._trade_sizes.compress(
            (self._traded >= start) & (self._traded < stop) | self._first, axis=1
        )
        sizes[:, 0] = self._defaults[stop] - self._defaults[start]
        return sizes.cumsum(axis=1)

    def fractional(self, start: int, stop: int, residuals: Array) -> Array:
        """Return floats that the columns from `start` to `stop` cannot beat within each residual."""
        weights, scores = self._corners(start, stop)
        return np.interp(residuals, weights, scores + self._error, left=HOPELESS)

    def greedy(self, stop: int, residuals: Array) -> Array:
        """Return what the columns before `stop` score within each residual, when taken greedily."""
        weights, scores = self._corners(0, stop)
        return np.append(HOPELESS, scores)[weights.searchsorted(residuals, side="right")]


class Table:
    """The value-to-go of a relaxation, exact on every path that scores `threshold` or more.

    From the last column up, each has a Pareto list: ascending weights, with the ascending best scores
    of the columns from there on. An entry is dropped when no choice of the earlier columns could bring
    it to the threshold. Once the lists hold `most_entries`, the columns above use the fractional bound.
    A `second_bound` with the arguments of that one may tighten it.
    """

    def __init__(self, relaxation: Relaxation, threshold: int) -> None:
        self.relaxation = relaxation
        self.threshold = min(max(-(-threshold >> relaxation.score_shift), HOPELESS // 2), -HOPELESS)
        # By distance from the end. Each list begins with an entry for when nothing fits.
        self._lists = [(np.array([HOPELESS, 0]), np.array([HOPELESS, 0]))]
        self.size = self._pruned = 0
        self.second_bound: Callable[[int, int, Array], Array] | None = None

    @property
    def complete(self) -> bool:
        return len(self._lists) > len(self.relaxation.scores)

    def _bound(self, start: int, stop: int, residuals: Array) -> Array:
        bound = self.relaxation.fractional(start, stop, residuals)
        if self.second_bound is None:
            return bound
        return np.minimum(bound, self.second_bound(start, stop, residuals))

    def extend(self, most_entries: int, budget: Budget) -> None:
        relaxation = self.relaxation
        sizes, gains = relaxation.weights.tolist(), relaxation.scores.tolist()
        while self.size < most_entries and (column := len(sizes) - len(self._lists)) >= 0:
            weights, scores = self._lists[-1]
            budget.check(100 * len(weights))
            weights = np.concatenate((weights, weights[1:] + sizes[column]))
            scores = np.concatenate((scores, scores[1:] + gains[column]))
            order = weights.argsort(kind="stable")
            weights, scores = weights.take(order), np.maximum.accumulate(scores.take(order))
            keep = run_starts(scores)
            weights, scores = weights.compress(keep), scores.compress(keep)
            # A list must have grown enough, since one was last pruned, to pay for the bound.
            if len(weights) > self._pruned + self._pruned // 8 + settings.current().unpruned_entries:
                keep = self._bound(0, column, relaxation.capacity - weights) >= self.threshold - scores
                keep[:-1] &= weights[1:] != weights[:-1]
                keep[0] = True
                weights, scores = weights.compress(keep), scores.compress(keep)
                self._pruned = len(weights)
            self._lists.append((weights, scores))
            self.size += len(weights)

    def attained(self) -> int:
        """Return the score of a good set: the best greedy completion of the entries of a few lists."""
        relaxation, best = self.relaxation, HOPELESS
        for distance in range(len(self._lists) - 1, -1, -1 - len(self._lists) // rounds.COMPLETED_LISTS):
            weights, scores = self._lists[distance]
            rest = relaxation.greedy(len(relaxation.scores) - distance, relaxation.capacity - weights)
            best = max(best, int((scores + rest).max()))
        return best << relaxation.score_shift

    def value_to_go(self, column: int, residuals: Array) -> Array:
        """Bound the score of the columns from `column` on, for each residual, in the given units."""
        relaxation = self.relaxation
        if relaxation.weight_shift or residuals.dtype == object:
            residuals = (residuals >> relaxation.weight_shift).astype(np.int64)
        distance = len(relaxation.scores) - column
        if distance < len(self._lists):
            weights, scores = self._lists[distance]
            found = scores.take(weights[1:].searchsorted(residuals, side="right"))
        else:
            found = np.floor(self._bound(column, len(relaxation.scores), residuals)).astype(np.int64)
        return found.astype(object) << relaxation.score_shift if relaxation.score_shift else found
