"""Widen a ranking until it holds a wanted number of sets."""

from bisect import bisect_right
from functools import partial
from itertools import count, islice

from ..effort import gaps
from ..limits.budget import Budget
from .ranking import Ranking, TooManyPairs
from .scored import Scored
from .stream import best_first, first_set_bytes


def first_ranking(scored: Scored, wanted: float, most: int, budget: Budget) -> tuple[Ranking, int]:
    """Return a small ranking, towards `wanted` sets but to a gap of `most` or less, and that gap."""
    budget.check(first_set_bytes(scored))
    losses = []
    for score, _ in islice(best_first(scored), int(min(wanted, gaps.PROBE))):
        budget.check()
        losses.append(scored.best - score)
    gap = listed = losses[-1]
    if listed == scored.spread:
        gap = most
    elif listed and wanted > gaps.PROBE:
        gap = gaps.next_gap(partial(bisect_right, losses), listed, min(wanted, gaps.FIRST_STEP))
    return widened(scored, min(gap, most), listed - 1, 0, budget)


def widened(scored: Scored, gap: int, known_gap: int, known_size: int, budget: Budget) -> tuple[Ranking, int]:
    """Return a ranking and its gap: `gap`, or one nearer `known_gap` if the count explodes on the way."""
    near = max(known_gap + 1, 0)
    for failures in count():
        if min(gap, scored.spread) <= near:
            break
        try:
            return Ranking(
                scored, gap, budget, gaps.pairs_allowed(known_size, len(scored.graph), failures)
            ), gap
        except TooManyPairs:
            gap = gaps.retreat(near, min(gap, scored.spread))
    return Ranking(scored, gap, budget), gap
