"""Widen a ranking until it holds a wanted number of sets."""

import math
from bisect import bisect_right
from functools import partial
from typing import NamedTuple

import numpy as np

from ..effort import gaps
from ..limits.budget import Budget, OutOfTime
from .graph import EMPTY, Graph
from .meeting import Meeting, TooManyPairs
from .ranking import Listing, Ranking
from .scored import Scored
from .stream import best_first, first_set_bytes


class _Paused(NamedTuple):
    """The graph and gap that were `asked` for, and the `gap` in hand after so many `failures`."""

    asked: tuple[Scored, int]
    gap: int
    failures: int
    meeting: Meeting | None


def first_ranking(
    scored: Scored, wanted: float, most: int, budget: Budget, widener: "Widener | None" = None
) -> tuple[Ranking, int]:
    """Return a small ranking, towards `wanted` sets but to a gap of `most` or less, and that gap."""
    budget.check(first_set_bytes(scored))
    losses: list[int] = []
    for score, _ in best_first(scored):
        budget.check()
        loss = scored.best - score
        if loss > most or (len(losses) >= wanted and loss > losses[-1]):
            return Listing(scored, min(loss - 1, most), losses), min(loss - 1, most)
        if len(losses) == gaps.PROBE:
            break
        losses.append(loss)
    else:
        return Listing(scored, most, losses), most
    gap = listed = losses[-1]
    if listed == scored.spread:
        gap = most
    elif listed and wanted > gaps.PROBE:
        gap = gaps.next_gap(partial(bisect_right, losses), listed, min(wanted, gaps.FIRST_STEP))
    if not budget.is_watched:  # someone who watches gets the first sets as soon as may be
        gap = max(gap, cheap_gap(scored, wanted, budget))
    return (widener or Widener()).widened(scored, min(gap, most), listed - 1, 0, budget)


def rough_count(graph: Graph, budget: Budget) -> float:
    """Return the number of sets, which is exact up to 2^53 and may be infinite."""
    budget.check(32 * len(graph))
    sets = np.ones(len(graph))
    sets[EMPTY] = 0
    with np.errstate(over="ignore"):
        for _, nodes in graph.layers:
            np.add(sets.take(graph.lo[nodes]), sets.take(graph.hi[nodes]), out=sets[nodes])
    return sets.item(graph.root)


def cheap_gap(scored: Scored, wanted: float, budget: Budget) -> int:
    """Return a gap that costs little more than any smaller one, if so many sets are wanted; or else 0."""
    graph = scored.graph
    if not gaps.is_ambitious(wanted) or scored.losses.dtype == object:
        return 0
    if gaps.is_few(rough_count(graph, budget), wanted):
        return scored.spread
    # A node has at most one pair for each loss from the least that leads there up to the gap.
    reach = np.sort(scored.reach(budget))
    sums = reach.cumsum(dtype=float) + gaps.cheap_pairs(len(graph.layers))
    return int((sums / np.arange(1, len(reach) + 1)).min())


class Widener:
    """Makes rankings. It goes on with one that a time limit stopped, if it is asked for that one again."""

    def __init__(self) -> None:
        self._paused: _Paused | None = None

    def shed(self) -> None:
        self._paused = None

    def widened(
        self, scored: Scored, gap: int, known_gap: int, known_size: int, budget: Budget
    ) -> tuple[Ranking, int]:
        """Return a ranking and its gap: `gap`, or one nearer `known_gap` if the count explodes on the way."""
        asked, near, failures, meeting = (scored, gap), max(known_gap + 1, 0), 0, None
        if self._paused is not None and self._paused.asked == asked:
            _, gap, failures, meeting = self._paused
        self._paused = None
        while True:
            allowed = gaps.pairs_allowed(known_size, len(scored.graph), failures)
            try:
                meeting = meeting or Meeting(scored, gap, budget)
                meeting.close(budget, allowed if min(gap, scored.spread) > near else math.inf)
                return Ranking(scored, gap, budget, meeting), gap
            except TooManyPairs:
                gap, failures, meeting = gaps.retreat(near, min(gap, scored.spread)), failures + 1, None
            except OutOfTime:
                self._paused = _Paused(asked, gap, failures, meeting)
                raise
