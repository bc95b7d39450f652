"""Widen a ranking until it holds a wanted number of sets."""

import math
from bisect import bisect_right
from functools import partial

import numpy as np

from ..effort import gaps, settings
from ..limits.budget import Budget
from .graph import EMPTY, Graph
from .meeting import TooManyPairs
from .ranking import AnyRanking, Outline, Ranking
from .scored import Scored
from .stream import best_first, first_set_bytes


def first_ranking(scored: Scored, wanted: float, most: int, budget: Budget) -> tuple[AnyRanking, int]:
    """Return a small ranking, towards `wanted` sets but to a gap of `most` or less, and that gap."""
    budget.check(first_set_bytes(scored))
    tuning = settings.current()
    losses: list[int] = []
    for score, _ in best_first(scored):
        budget.check()
        loss = scored.best - score
        if loss > most or (len(losses) >= wanted and loss > losses[-1]):
            return Outline(scored, min(loss - 1, most), len(losses), losses), min(loss - 1, most)
        if len(losses) == tuning.probed_sets:
            break
        losses.append(loss)
    else:
        return Outline(scored, most, len(losses), losses), most
    gap = listed = losses[-1]
    if listed == scored.spread:
        gap = most
    elif listed and wanted > tuning.probed_sets:
        gap = gaps.next_gap(partial(bisect_right, losses), listed, min(wanted, tuning.first_ranked))
    return widened(scored, min(gap, most), listed - 1, 0, budget)


def rough_count(graph: Graph, budget: Budget) -> float:
    """Return the number of sets, which is exact up to 2^53 and may be infinite."""
    budget.check(32 * len(graph))
    sets = np.ones(len(graph))
    sets[EMPTY] = 0
    with np.errstate(over="ignore"):
        for _, nodes in graph.layers:
            np.add(sets.take(graph.lo[nodes]), sets.take(graph.hi[nodes]), out=sets[nodes])
    return sets.item(graph.root)


def widened(scored: Scored, gap: int, known_gap: int, known_size: int, budget: Budget) -> tuple[Ranking, int]:
    """Return a ranking and its gap: `gap`, or one nearer `known_gap` if the count explodes on the way."""
    near, failures = max(known_gap + 1, 0), 0
    while min(gap, scored.spread) > near:
        most_pairs = (100.0 * known_size + 20 * len(scored.graph) + 1_000_000) * 1.25**failures
        try:
            return Ranking(scored, gap, budget, most_pairs), gap
        except TooManyPairs:  # the gap may be too wide by many digits
            far = min(gap, scored.spread)
            gap, failures = min((near + far) // 2, math.isqrt(16 * (near + 1) * far)), failures + 1
    return Ranking(scored, gap, budget), gap


def next_gap(ranking: AnyRanking, gap: int, wanted: float, stride: gaps.Stride, budget: Budget) -> int:
    """Return the gap that is expected to hold `wanted` sets, from a ranking that is known up to `gap`."""
    return stride.stretched(gaps.next_gap(lambda loss: ranking.count(loss, budget), gap, wanted))
