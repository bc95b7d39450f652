"""Sets that differ from each other, picked one at a time. Each pick is (score, mask).

The distance between two sets is the number of bits in which their masks differ. Given `weights`, one for
each bit, it is the sum of those bits' weights.
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ..effort import gaps
from ..limits.budget import Budget
from ..limits.stops import STOPS
from ..model.numbers import Array
from .scored import Scored
from .stream import best_first, bits_of

# Given a graph, and rows over the bits of its masks: the first set that meets them all, if any does.
FirstMeeting = Callable[[Scored, list[tuple[Array, int]], Budget], tuple[int, int] | None]


def spread_out(scored: Scored, budget: Budget, weights: Array | None = None) -> Iterator[tuple[int, int]]:
    """Yield the set with the largest summed distance to those before; of those, the first in order.

    That sum is linear in the items, so each pick is a best path, under scores that put it first.
    """
    graph, levels = scored.graph, scored.graph.levels
    scores = scored.scores.astype(object)
    pull = (np.ones(len(levels), dtype=int) if weights is None else weights).astype(object) * (
        scored.spread + 1
    )
    chosen: set[int] = set()
    while True:
        candidates = best_first(Scored(graph, scores, 0, budget))
        mask = next((mask for _, mask in candidates if mask not in chosen), None)
        if mask is None:
            return
        taken = levels[bits_of(mask)]
        yield sum(scored.scores[taken].tolist()), mask
        chosen.add(mask)
        scores[levels] += pull
        scores[taken] -= 2 * pull[bits_of(mask)]


def apart(
    scored: Scored, distance: int, first_meeting: FirstMeeting, budget: Budget, weights: Array | None = None
) -> Iterator[tuple[int, int]]:
    """Yield the first set, in order, that is `distance` or more from all before."""
    chosen: list[int] = []
    size = int.bit_count if weights is None else lambda mask: int(weights[bits_of(mask)].sum())
    each = np.ones(len(scored.graph.layers), dtype=int) if weights is None else weights
    candidates: Iterator[tuple[int, int]] | None = best_first(scored)
    while True:
        pick, tried = None, 0
        for score, mask in islice(candidates or (), gaps.SCANNED):
            budget.check(200)
            tried += 1
            if all(size(mask ^ other) >= distance for other in reversed(chosen)):
                pick = score, mask
                break
        if pick is None and (candidates is None or tried == gaps.SCANNED):
            candidates, pick = None, first_meeting(scored, _distance_rows(each, chosen, distance), budget)
        if pick is None:
            return
        chosen.append(pick[1])
        yield pick


def _distance_rows(weights: Array, chosen: list[int], distance: int) -> list[tuple[Array, int]]:
    """Return the rows that keep a set far enough from each chosen one. A Hamming distance is linear."""
    rows, farthest = [], int(weights.sum())
    for mask in chosen:
        coefficients, taken = -weights, bits_of(mask)
        coefficients[taken] = weights[taken]
        rows.append((coefficients, int(weights[taken].sum()) - min(distance, farthest + 1)))
    return rows


def until_stopped(picks: Iterator[tuple[int, int]], count: int) -> list[tuple[int, int]]:
    """Return `count` picks, or those found before a limit or Ctrl-C, with a warning."""
    found: list[tuple[int, int]] = []
    try:
        for _, pick in zip(range(count), picks):
            found.append(pick)
    except STOPS as stop:
        reason = str(stop) or "interrupted"
        warnings.warn(
            f"{reason}: found {len(found)} of {count} diverse solutions", RuntimeWarning, stacklevel=3
        )
    return found
