"""The trellis of a core that is one knapsack of small capacity, by dynamic programming over every residual.

An array with an entry for each residual needs no sorting, no merging and no table of bounds.
"""

import numpy as np

from ...diagram.graph import BASE, EMPTY, Builder, Graph, terminal
from ...effort import settings
from ...limits.budget import Budget
from ...model.numbers import Array
from .core import Core


def is_dense(core: Core) -> bool:
    """Tell whether a core has one row with positive weights and little room, and scores that fit in int64."""
    if not core.has_one_row or core.rows[0].least or core.span >= 1 << 60:
        return False
    capacity, room = core.rows[0].limit, settings.current().dense_room
    return capacity <= room and capacity * len(core.levels) <= 256 * room


class Dense:
    """`best` is the best score of the core's sets, without its offset."""

    def __init__(self, core: Core, budget: Budget) -> None:
        (row,), self._span = core.rows, core.span
        dtype = np.int32 if core.span < 1 << 28 else np.int64
        # By residual: the best score of the sets that leave just so much. It stays below -span if none does.
        self._scores = scores = np.full(row.limit + 1, -3 * core.span, dtype)
        scores[-1] = 0
        # For each level that can be taken: its weight and score, and the best scores just after taking it.
        self._steps: list[tuple[int, int, int, Array]] = []
        columns = zip(core.levels.tolist(), row.coefficients.tolist(), core.scores.tolist())
        for level, weight, score in columns:
            if weight <= row.limit:
                budget.check(4 * scores.nbytes)
                taken, after = scores[weight:] + score, scores[:-weight]
                np.maximum(after, taken, out=after)
                self._steps.append((level, weight, score, taken))
        self.best = int(scores.max())

    def reached_by(self, count: float) -> int:
        """Return a score that `count` sets reach, or else one below that of any set."""
        if count > len(self._scores):
            return -self._span
        return max(int(np.sort(self._scores)[-int(count)]), -self._span)

    def graph(self, least: int, width: int, budget: Budget) -> Graph | None:
        """Return a graph with the sets that score `least` or more, or None if a level exceeds `width`."""
        if least > self.best:
            return terminal(EMPTY)
        least = max(least, -self._span)
        builder, nodes = Builder(), np.full(len(self._scores), BASE)
        needed = np.full_like(self._scores, least)  # by residual: the score that the levels above must bring
        for level, weight, score, taken in reversed(self._steps):
            after, before = needed[:-weight], needed[weight:]
            alive = (taken >= after).nonzero()[0]
            np.minimum(before, after - score, out=before)
            if len(alive) > width:
                return None
            budget.check(4 * needed.nbytes + 100 * len(alive))
            if len(alive):
                parents = nodes[weight:]
                parents[alive] = builder.add_taking(level, parents.take(alive), nodes.take(alive))
        return builder.finish(nodes[-1], budget)
