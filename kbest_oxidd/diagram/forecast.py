"""Estimate how many sets of a scored graph lie within each loss, at a small part of a ranking's cost.

The loss of each edge is rounded to whole bins, and one pass adds up a short histogram for each node.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..effort import gaps
from ..limits.budget import Budget
from .graph import BASE, EMPTY
from .scored import Scored


class Forecast:
    """The estimates for the losses up to `gap`. They are exact, but for rounding, if a bin is one loss."""

    def __init__(self, scored: Scored, gap: int, budget: Budget) -> None:
        graph, bins = scored.graph, gaps.BINS
        self.gap, self.unit = gap, -(-gap // (bins - 1)) | 1  # an odd one rounds both ways alike
        budget.check(len(graph) * (4 * bins + 64))
        # One edge of each node loses nothing. The histogram behind the other is shifted by its loss.
        takes = scored.hi_loss == 0
        best, other = np.where(takes, graph.hi, graph.lo), np.where(takes, graph.lo, graph.hi)
        shifts = np.minimum((scored.lo_loss + scored.hi_loss + self.unit // 2) // self.unit, bins)
        shifts = shifts.astype(np.intp) * (other != EMPTY)
        starts = other * bins - shifts
        within = np.empty((len(graph), bins), dtype=np.float32)  # the sets under a node, up to each bin
        within[EMPTY], within[BASE] = 0, 1
        windows = sliding_window_view(within.reshape(-1), bins)
        # A shifted window begins in the row before, and a minimum with these clears that part.
        masks = np.where(np.arange(bins) < np.arange(bins + 1)[:, None], 0, np.inf).astype(np.float32)
        with np.errstate(over="ignore"):
            for _, nodes in graph.layers:
                budget.check(8 * bins * (nodes.stop - nodes.start))
                shifted = windows[starts[nodes]]
                np.minimum(shifted, masks.take(shifts[nodes], axis=0), out=shifted)
                np.add(shifted, within.take(best[nodes], axis=0), out=within[nodes])
        self._logs = np.log(np.minimum(within[graph.root], 1e38), dtype=float)
        self._losses = (np.arange(bins) + 0.5) * self.unit - 0.5

    def count(self, loss: int) -> int:
        """Return about how many sets lose so much or less."""
        return round(math.exp(np.interp(loss, self._losses, self._logs)))

    def gap_holding(self, count: float) -> int:
        """Return a loss that is likely to hold `count` sets, and few more. It may be past the gap."""
        goal = math.log(count * (gaps.FORECAST_MARGIN if self.unit > 1 else 1)) - 1e-9
        at = int(self._logs.searchsorted(goal))
        if at == len(self._logs):
            return max(gaps.next_gap(self.count, self.gap, count), self.gap + 1)
        # A cliff is the edge of a cluster of losses, and may lie anywhere in its bin.
        is_smooth = at > 0 and self._logs.item(at) - self._logs.item(at - 1) < math.log(gaps.CLIFF)
        near = slice(at - 1 if is_smooth else at, at + 1)
        return math.ceil(np.interp(goal, self._logs[near], self._losses[near])) + self.unit // 2


def forecast_gap(scored: Scored, wanted: float, most: int, budget: Budget) -> int | None:
    """Return a gap that is likely to hold `wanted` sets. If it is past `most`, it is only a guess.

    Return None if they all lie in the first bin. They are then likely to tie, which a listing finds sooner.
    """
    most = min(most, scored.spread)
    while True:
        forecast = Forecast(scored, most, budget)
        gap = forecast.gap_holding(wanted)
        if forecast.unit == 1 or gap >= gaps.FEWEST_BINS * forecast.unit:
            return gap
        if gap < forecast.unit:
            return None
        most = gap + 2 * forecast.unit
