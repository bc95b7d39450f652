"""Which way a round of the search over subproblems walks: in batches, in a lane, or by sweeps."""

from typing import Literal, TypeAlias

from .floors import SMALL_ROUND, Plan

Way: TypeAlias = Literal["batches", "lane", "sweeps"]

SWEPT_QUOTA = 50_000  # from so many solutions on, sweeps are tried, since they do not list them
LANE_ROWS = 16  # with so few ranges, a lane was always the quicker walk
TRIED_LANE_ROWS = 16  # with up to so many it is for some, so batches now and then repeat a round to compare


class Ways:
    """Batches suit most problems. The other ways are tried where they may be better, and kept if they are."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._ranges = plan, 0
        self._way: Way = "batches"
        self._batches_won, self._next_trial = False, SMALL_ROUND // 2
        self._sweeps_pay: bool | None = None
        self._batch_yield = 0.0  # solutions for a unit of work

    def choose(self, ranges: int, may_use_lane: bool, proved: int, quota: int) -> Way:
        if self._way == "batches" and self._plan.last_work:
            self._batch_yield = min(proved, 10**100) / self._plan.last_work
        self._way, self._ranges = "batches", ranges
        if may_use_lane and ranges <= (LANE_ROWS if self._batches_won else TRIED_LANE_ROWS):
            self._way = "lane"
        elif self._sweeps_pay or (self._sweeps_pay is None and min(quota, 10 * proved) >= SWEPT_QUOTA):
            self._way = "sweeps"
        return self._way

    @property
    def _lane_is_on_trial(self) -> bool:
        return self._way == "lane" and self._ranges > LANE_ROWS

    def trial_work(self) -> int:
        """Return the work within which batches must repeat the last round to take over; 0 is no trial."""
        work = self._plan.last_work
        if not self._lane_is_on_trial or work <= self._next_trial:
            return 0
        self._next_trial = 10 * work
        return work // 2  # in a small round, their work leaves out much of their time

    def note_won_trial(self) -> None:
        self._batches_won = True

    def changes(self, found: int, is_mostly_rejected: bool) -> bool:
        """Tell whether to begin the round anew in another way, now that it has `found` so many solutions."""
        plan = self._plan
        if self._way == "batches" and is_mostly_rejected and not self._sweeps_pay:
            self._sweeps_pay = True
            return True
        if self._lane_is_on_trial and plan.has_retreated:
            self._batches_won = True
            return True
        on_trial = self._way == "sweeps" and self._sweeps_pay is None
        if on_trial and plan.work > plan.expected / 2 and found < self._batch_yield * plan.work:
            self._sweeps_pay = False
            return True
        return False
