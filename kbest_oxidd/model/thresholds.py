"""From a threshold or a gap to the least score that meets it.

A float stands for its shortest decimal, as everywhere. But it is often made from reported values, which
are rounded. So a solution also meets a float if its reported value does, in Python's own arithmetic.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from .numbers import Number, exact
from .scale import Scale


def least_at(scale: Scale, threshold: Number) -> int:
    """Return the least score that is as good as `threshold`."""
    least = math.ceil(scale.score_at(exact(threshold, "threshold")))
    if not isinstance(threshold, float | np.floating):
        return least
    sign, binary = 1 if scale.unit > 0 else -1, Fraction(*threshold.as_integer_ratio())
    return _lowered(least, lambda score: sign * scale.value(score) >= sign * binary)


def least_within(scale: Scale, best: int, gap: Number, relative: bool) -> int:
    """Return the least score within `gap` of the score `best`. A `relative` gap is a share of its value."""
    room = exact(gap, "gap") * (scale.exact_value(best) if relative else 1)
    least = math.ceil(best - abs(scale.score(room)))
    if not isinstance(gap, float | np.floating):
        return least
    top, allowed = scale.value(best), float(gap)

    def meets(score: int) -> bool:
        if not (loss := abs(top - scale.value(score))) < math.inf:
            return False
        if not relative:
            return loss <= allowed
        try:
            return (top != 0 and loss / abs(top) <= allowed) or loss <= allowed * abs(top) < math.inf
        except OverflowError:  # integers beyond the range of floats
            return False

    return _lowered(least, meets)


def _lowered(least: int, meets: Callable[[int], bool]) -> int:
    """Return the lowest score below `least` that `meets`, or else `least`. All above such a score do too."""
    step = 1
    while meets(least - step):
        least, step = least - step, 2 * step
    while step := step // 2:
        if meets(least - step):
            least -= step
    return least
