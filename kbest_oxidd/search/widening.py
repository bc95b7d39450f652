"""How far to widen a ranking so that it holds a wanted number of sets, and few more."""

import math
from fractions import Fraction
from itertools import islice

from .budget import Budget
from .ranking import Ranking, TooManyPairs
from .scored import Scored
from .stream import best_first

PROBE = 1024  # so many sets are quicker to list than to estimate
_LARGEST_STEP = 3_000  # in the number of sets; results grow by steps like this
_MARGIN = 1.3


def probed_gap(scored: Scored, wanted: float, most: int, budget: Budget) -> int:
    """Return a first gap, `most` or less, from the first sets themselves."""
    loss = 0
    for score, _ in islice(best_first(scored), int(min(wanted, PROBE))):
        budget.check()
        loss = scored.best - score
        if loss >= most:
            return most
    return most if loss == scored.spread else loss


def next_gap(ranking: Ranking, gap: int, wanted: float) -> int:
    """Estimate the gap that holds `wanted` sets, given that `ranking` has all within `gap`.

    The logarithm of the count is taken to grow as a power of the gap, fitted to the end of the known
    range. The power is 1/2 for sums of evenly spread losses, and falls as the solutions run out.
    """
    width = gap + 1
    inner = width * 3 // 4
    if not inner:
        return 1
    known, before, earlier = (math.log(ranking.count(w - 1) or 1) for w in (width, inner, inner * 3 // 4))
    rise, power = known - before, 0.5
    if width > 32 and rise > 0 and before > earlier > math.log(200):
        power = min(max(math.log(rise / (before - earlier), 4 / 3), 0.15), 0.5)
    missing = math.log(wanted) + math.log(_MARGIN) - known
    if missing < math.inf:  # equal steps, so that the last but one is far cheaper than the last
        missing /= max(1, math.ceil(missing / math.log(_LARGEST_STEP)))
    missing = min(max(missing, math.log(_MARGIN)), math.log(_LARGEST_STEP))
    growth = (1 + missing * (1 - (inner / width) ** power) / rise) ** (1 / power) if rise > 0 else math.inf
    return max(gap + 1, math.ceil(width * Fraction(min(growth, 3.0))) - 1)


def widened(scored: Scored, gap: int, known_gap: int, known_size: int, budget: Budget) -> Ranking:
    """Return a ranking to `gap`, or to a gap nearer `known_gap` if the count explodes on the way there."""
    most_pairs = 100.0 * known_size + 20 * len(scored.graph) + 1_000_000
    while gap > known_gap + 1:
        try:
            return Ranking(scored, gap, budget, most_pairs)
        except TooManyPairs:
            gap, most_pairs = (gap + known_gap + 1) // 2, most_pairs * 1.25
    return Ranking(scored, gap, budget)
