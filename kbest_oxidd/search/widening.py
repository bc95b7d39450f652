"""How far to widen a ranking so that it holds a wanted number of sets, and few more."""

import math
from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import islice

from .budget import Budget
from .ranking import Ranking, TooManyPairs
from .scored import Scored
from .stream import best_first, first_set_bytes

PROBE = 64  # so many sets are listed, for a first estimate
_FIRST_STEP = 2_000  # sets
_LARGEST_STEP = 3_000  # as a factor on the number of sets; results grow by steps like this
_MARGIN = 1.6  # falling short costs a whole round; going too far, a fraction of one


def first_ranking(scored: Scored, wanted: float, most: int, budget: Budget) -> tuple[Ranking, int]:
    """Return a small ranking, towards `wanted` sets but to a gap of `most` or less, and that gap."""
    budget.check(first_set_bytes(scored))
    losses = []
    for score, _ in islice(best_first(scored), int(min(wanted, PROBE))):
        budget.check()
        losses.append(scored.best - score)
    gap = listed = losses[-1]
    if listed == scored.spread:
        gap = most
    elif listed and wanted > PROBE:
        gap = next_gap(partial(bisect_right, losses), listed, min(wanted, _FIRST_STEP))
    return widened(scored, min(gap, most), listed - 1, 0, budget)


def next_gap(count: Callable[[int], int], gap: int, wanted: float) -> int:
    """Estimate the gap that holds `wanted` sets, given their `count` within each loss up to `gap`.

    The logarithm of the count is taken to grow as a power of the gap, fitted to the end of the known
    range. The power is 1/2 for sums of evenly spread losses, and falls as the solutions run out.
    """
    width = gap + 1
    inner = width * 3 // 4
    if not inner:
        return 1
    known, before, earlier = (math.log(count(w - 1) or 1) for w in (width, inner, inner * 3 // 4))
    rise, power = known - before, 0.5
    if width > 32 and rise > 0 and before > earlier > math.log(200):
        power = min(max(math.log(rise / (before - earlier), 4 / 3), 0.15), 0.5)
    margin = math.log(_MARGIN) / (2 if known > math.log(10**6) else 1)  # large counts are smooth
    missing = math.log(wanted) + margin - known
    if missing < math.inf:  # equal steps, so that the last but one is far cheaper than the last
        missing /= max(1, math.ceil(missing / math.log(_LARGEST_STEP)))
    missing = min(max(missing, margin), math.log(_LARGEST_STEP))
    growth = (1 + missing * (1 - (inner / width) ** power) / rise) ** (1 / power) if rise > 0 else math.inf
    return max(gap + 1, math.ceil(width * Fraction(min(growth, 3.0))) - 1)


def widened(scored: Scored, gap: int, known_gap: int, known_size: int, budget: Budget) -> tuple[Ranking, int]:
    """Return a ranking and its gap: `gap`, or one nearer `known_gap` if the count explodes on the way."""
    most_pairs = 100.0 * known_size + 20 * len(scored.graph) + 1_000_000
    while min(gap, scored.spread) > max(known_gap + 1, 0):
        try:
            return Ranking(scored, gap, budget, most_pairs), gap
        except TooManyPairs:
            near, far = max(known_gap + 1, 0), min(gap, scored.spread)
            gap = min((near + far) // 2, math.isqrt(16 * (near + 1) * far))  # it may be many digits too far
            most_pairs *= 1.25
    return Ranking(scored, gap, budget), gap
