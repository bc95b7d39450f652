"""Upper bounds from one knapsack row: Dantzig's fractional bound, and the table of value-to-go."""

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array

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
        default = (self.weights < 0) | ((self.weights == 0) & (self.scores > 0))
        self._default_weight = np.concatenate(([0], (self.weights * default).cumsum()))
        self._default_score = np.concatenate(([0], (self.scores * default).cumsum()))
        trades = (np.sign(self.weights) * np.sign(self.scores) > 0).nonzero()[0]
        self._trades = trades[(-self.scores[trades] / self.weights[trades]).argsort(kind="stable")]
        self._trade_sizes = np.zeros((2, len(trades) + 1))
        self._trade_sizes[:, 1:] = abs(self.weights[self._trades]), abs(self.scores[self._trades])
        self._error = float(abs(self.scores).sum()) * 2.0**-49

    def break_column(self) -> int | None:
        """Return the column that the fractional optimum takes in part, if there is one."""
        room = self.capacity - self._default_weight[-1]
        fitting = int(self._trade_sizes[0, 1:].cumsum().searchsorted(room, side="right"))
        return int(self._trades[fitting]) if fitting < len(self._trades) else None

    def fractional(self, start: int, stop: int, residuals: Array) -> Array:
        """Return floats that the columns from `start` to `stop` cannot beat within each residual."""
        inside = np.ones(len(self._trades) + 1, dtype=bool)
        inside[1:] = self._trades < stop if start == 0 else (self._trades >= start) & (self._trades < stop)
        weights, scores = self._trade_sizes.compress(inside, axis=1).cumsum(axis=1)
        weights += self._default_weight[stop] - self._default_weight[start]
        scores += self._default_score[stop] - self._default_score[start] + self._error
        return np.interp(residuals, weights, scores, left=HOPELESS)


class Table:
    """The value-to-go of a relaxation, exact on every path that scores `threshold` or more.

    From the last column up, each has a Pareto list: ascending weights, with the ascending best scores
    of the columns from there on. An entry is dropped when no choice of the earlier columns could bring
    it to the threshold. Once the lists hold `most_entries`, the columns above use the fractional bound.
    """

    def __init__(self, relaxation: Relaxation, threshold: int) -> None:
        self.relaxation = relaxation
        self.threshold = min(max(-(-threshold >> relaxation.score_shift), HOPELESS // 2), -HOPELESS)
        # By distance from the end. Scores have one more entry in front, for when nothing fits.
        self._lists = [(np.zeros(1, dtype=np.int64), np.array([HOPELESS, 0]))]
        self.size = 0

    @property
    def complete(self) -> bool:
        return len(self._lists) > len(self.relaxation.scores)

    def extend(self, most_entries: int, budget: Budget) -> None:
        relaxation = self.relaxation
        while not self.complete and self.size < most_entries:
            column = len(relaxation.scores) - len(self._lists)
            weights, scores = self._lists[-1][0], self._lists[-1][1][1:]
            budget.check(100 * len(weights))
            weights = np.concatenate((weights, weights + relaxation.weights[column]))
            scores = np.concatenate((scores, scores + relaxation.scores[column]))
            hopeful = (
                relaxation.fractional(0, column, relaxation.capacity - weights) >= self.threshold - scores
            )
            weights, scores = weights[hopeful], scores[hopeful]
            order = weights.argsort(kind="stable")
            weights, scores = weights[order], scores[order]
            keep = np.ones(len(weights), dtype=bool)
            np.greater(scores[1:], np.maximum.accumulate(scores)[:-1], out=keep[1:])
            keep[:-1] &= ~(keep[1:] & (weights[1:] == weights[:-1]))
            self._lists.append((weights[keep], np.concatenate(([HOPELESS], scores[keep]))))
            self.size += len(self._lists[-1][0])

    def value_to_go(self, column: int, residuals: Array) -> Array:
        """Bound the score of the columns from `column` on, for each residual, in the given units."""
        relaxation = self.relaxation
        if relaxation.weight_shift or residuals.dtype == object:
            residuals = (residuals >> relaxation.weight_shift).astype(np.int64)
        distance = len(relaxation.scores) - column
        if distance < len(self._lists):
            weights, scores = self._lists[distance]
            found = scores[weights.searchsorted(residuals, side="right")]
        else:
            found = np.floor(relaxation.fractional(column, len(relaxation.scores), residuals)).astype(
                np.int64
            )
        return found.astype(object) << relaxation.score_shift if relaxation.score_shift else found
