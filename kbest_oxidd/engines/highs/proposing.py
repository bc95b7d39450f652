"""One search by HiGHS for good points of a model of integers, which the caller waits for and checks."""

import math
from bisect import bisect_left
from collections.abc import Callable
from operator import itemgetter

import numpy as np

from ...limits.budget import Budget, OutOfTime
from ...limits.threads import run_aside
from ...model.model import Model
from ...model.numbers import Array
from ...model.presolve.indicators import with_big_m
from ..floats import Floats
from .boxes import Box, Part
from .calls import Mip


class Proposer:
    """The model has every bound. HiGHS believes that no point scores above `bound`."""

    def __init__(self, model: Model, budget: Budget) -> None:
        budget.check(200 * len(model.rows.variables))
        self._floats, self.bound = Floats.of(with_big_m(model)), math.inf
        self._points: list[tuple[float, Array]] = []

    def search(self, gives_up: Callable[[int, int], bool], budget: Budget, seconds: float = math.inf) -> None:
        """Look for the optimum.

        `gives_up` is told how often HiGHS has looked at its limits, in all and up to its last better
        solution. That count is a measure of work which no clock disturbs.
        """
        floats, looks, improved_at = self._floats, 0, 0
        left = math.inf if budget.seconds_left is None else budget.seconds_left
        mip = Mip(Part(floats, Box(floats.lower, floats.upper), []), time_limit=float(min(seconds, left)))

        def look(bound: float) -> bool:
            nonlocal looks
            looks, self.bound = looks + 1, bound
            return not gives_up(looks, improved_at)

        def see(point: Array, gain: float) -> None:
            nonlocal improved_at
            if not self._points or gain > self._points[-1][0]:
                improved_at = looks
            self._points.insert(bisect_left(self._points, gain, key=itemgetter(0)), (gain, point))

        found = run_aside(lambda: mip.search(see, look, always=True), budget, mip.stop)
        self.bound = min(self.bound, found.bound)
        if mip.status == "kTimeLimit" and left < seconds:
            raise OutOfTime("the time limit was reached")

    def proposals(self) -> Array:
        """Return a row with the value of each variable for each solution so far, the best last."""
        floats, found = self._floats, [point for _, point in self._points[:]]
        points = np.array(found).reshape(len(found), len(floats.gains))
        return np.nan_to_num(points).round().clip(floats.lower, floats.upper).astype(np.int64)
