"""Which way a round of the search over subproblems walks: in batches, in a lane, or by sweeps."""

from typing import Any, Literal, TypeAlias

from .batches import is_dense
from .floors import Plan

Way: TypeAlias = Literal["batches", "lane", "sweeps"]

SWEPT_QUOTA = 50_000  # from so many solutions on, sweeps are tried, since they do not list them
LANE_ROWS = 16  # with so few ranges, a lane was always the quicker walk
DENSE_LANE_ROWS = 64  # and with up to so many if they are dense, since propagation then decides little


class Ways:
    """Batches suit most problems. The other ways are tried where they may be better, and kept if they are."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._way: Way = "batches"
        self._sweeps_pay: bool | None = None
        self._batch_yield = 0.0  # solutions for a unit of work

    def choose(self, ranges: Any, may_use_lane: bool, proved: int, quota: int) -> Way:
        """Return the way for a round whose two-sided rows have the matrix `ranges`."""
        if self._way == "batches" and self._plan.last_work:
            self._batch_yield = min(proved, 10**100) / self._plan.last_work
        self._way = "batches"
        if may_use_lane and len(ranges) <= (DENSE_LANE_ROWS if is_dense(ranges) else LANE_ROWS):
            self._way = "lane"
        elif self._sweeps_pay or (self._sweeps_pay is None and min(quota, 10 * proved) >= SWEPT_QUOTA):
            self._way = "sweeps"
        return self._way

    def changes(self, found: int, is_mostly_rejected: bool) -> bool:
        """Tell whether to begin the round anew in another way, now that it has `found` so many solutions."""
        plan = self._plan
        if self._way == "batches" and is_mostly_rejected and not self._sweeps_pay:
            self._sweeps_pay = True
            return True
        on_trial = self._way == "sweeps" and self._sweeps_pay is None
        if on_trial and plan.work > plan.expected / 2 and found < self._batch_yield * plan.work:
            self._sweeps_pay = False
            return True
        return False
