"""How far below the best score to rank next, and when listing sets is cheaper than ranking them."""

import math
from collections.abc import Callable
from fractions import Fraction

from . import settings

LARGEST_STEP = 3_000  # as a factor on the number of sets; results grow by steps like this
_MARGIN = 1.6  # falling short costs a whole round; going too far, a fraction of one
BINS, FEWEST_BINS = 64, 12  # of a forecast, and of those that lie within a gap that it can be trusted for
FORECAST_MARGIN = 1.1  # for the rounding of losses to bins
CLIFF = 8  # a factor on the count within one bin, past which a forecast does not interpolate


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
        missing /= max(1, math.ceil(missing / math.log(LARGEST_STEP)))
    missing = min(max(missing, margin), math.log(LARGEST_STEP))
    growth = (1 + missing * (1 - (inner / width) ** power) / rise) ** (1 / power) if rise > 0 else math.inf
    return max(gap + 1, math.ceil(width * Fraction(min(growth, 3.0))) - 1)


def share_of_range(below: int, rank: int, above: int) -> float:
    """Guess where a rank lies in a range of losses, given the counts at its bounds.

    Counts grow about exponentially, and from nothing about as a power of the loss.
    """
    rest = math.log(rank + 1) - math.log(above)
    return 1 + rest / max(math.log(above) - math.log(below), 1e-9) if below else math.exp(rest / 4)


class Stride:
    """The `factor` by which to lengthen a step, while steps have brought nothing new."""

    def __init__(self, span: int) -> None:
        self.factor, self._span = 1, max(span, 1)

    def note(self, stalled: bool) -> None:
        """After a stall, double the factor, and after many square it: scores may lie 400 digits apart."""
        self.factor = min(self.factor * max(2, self.factor >> 5), self._span) if stalled else 1

    def stretched(self, gap: int) -> int:
        """One stall changes nothing: it is usual where values cluster, and the next cluster may be vast."""
        return gap * max(1, self.factor // 2)


def leaps(known: int, wanted: float, nodes: int) -> bool:
    """Tell whether a forecast over so many nodes costs less than the rankings that it saves.

    Without leaps, small knapsacks take 1.5 to 2.2 times as long.
    """
    tuning = settings.current()
    is_in_range = max(8 * known, 2 * tuning.probed_sets) < wanted <= tuning.longest_leap
    return is_in_range and nodes <= min(max(wanted, 1 << 12), 1 << 17)


def is_limit_near(wanted: float, seconds: float | None, memory: int | None) -> bool:
    """Tell whether a query may well be stopped. It then goes in steps, and shows the solutions of each."""
    is_tight = (seconds is not None and seconds <= 5) or (memory is not None and memory <= 1 << 30)
    return is_tight and wanted > settings.current().first_ranked


def lists_candidates(skipped: int, first_bytes: int) -> bool:
    """Tell whether to list the sets of a graph after so many, for a query that has been told to stop."""
    return not skipped or (skipped <= settings.current().quickly_listed and first_bytes <= 1 << 20)


def pairs_expected(wanted: float) -> int:
    """Return the pairs of a ranking that a leap is compared with, to notice a gap that is far too wide."""
    return int(wanted) // 32
