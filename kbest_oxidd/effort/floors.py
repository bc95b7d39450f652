"""How low each round of the search over subproblems goes, and which way it walks.

A round repeats the work of those before it, so each should cost several times the last. The last
round should end just below the last solution that is wanted: a floor that is a seventh too deep costs
about 1.7 times as much, since it decides fewer columns. A million units of work are about a millisecond.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np

from .gaps import Stride

Way: TypeAlias = Literal["batches", "lane", "sweeps"]

FIRST_QUOTA = 1_200  # so that a large k does not delay the first solutions
LEAST_QUOTA = 4_000  # of the later rounds
SPARE_TIES = 300  # beyond twice the quota; so few cost less than a round of their own
TIE_TURN = 1_000 << 20  # of work without a gain; a first descent in level order may take about so much
SHORT_SEARCH, SHORT_SEARCH_BATCH = 400 << 20, 64  # for what all ties have in common
STRETCH_SLACK = 100  # solutions that a stretch of ties may turn up beyond thrice the known ones
GROWTH = 6  # of the work from one round to the next
LEAP = 60  # the growth that is allowed for a round that should be the last
MARGIN = 1.35  # on the count: falling short costs a whole round, and going too far a part of one
SMALL_ROUND = 50 << 20  # a round of less work costs mostly the calls for its depth
PATIENCE = 4  # times its expected work, after which a round settles for a higher floor
ROOT_ENTRIES = 200_000  # up to so many, one root serves all rounds
PROBED = 32  # the first subproblems of a large round, whose branches matter most
PROBING_ROUND = 1_500 << 20  # probing costs about a tenth of this
RANKING_WORK = 1 << 20  # for each level: a few times what ranking and committing some solutions costs
SWEPT_QUOTA = 50_000  # from so many solutions on, sweeps are tried, since they do not list them
LANE_ROWS = 16  # with so few ranges, a lane was always the quicker walk
TRIED_LANE_ROWS = 64  # with up to so many it is for some, so batches now and then repeat a round to compare


def quota(known: int, wanted: float) -> int:
    """Return how many solutions the next round should find at most."""
    return int(max(min(wanted, max(LEAST_QUOTA, 30 * known) if known else FIRST_QUOTA), known + 2))


def most_with_ties(quota: int) -> int:
    """Return the count at which a round gives up listing the last tie."""
    return 2 * quota + SPARE_TIES


def root_columns(free: int, rows: int, columns: int) -> int:
    """Return how many columns a root should leave free, if the present floor leaves `free`."""
    return columns + 1 if rows * columns <= ROOT_ENTRIES else 2 * free + 32


def first_gap(reduced_costs: Any) -> int:
    """Return a gap within which a few columns can be decided against the relaxation."""
    costs = np.sort(reduced_costs[reduced_costs > 0.01 + 1e-6 * reduced_costs.max(initial=0)])
    return int(costs[min(4, len(costs) - 1)]) if len(costs) else 0


def step_to(scores: Sequence[int], floor: int, wanted: float) -> int | None:
    """Estimate how far below `floor` solution number `wanted` lies, from all `scores` down to it.

    The logarithm of the count is taken to grow as the loss to the power 3/4, at the rate that it had
    over the last four fifths of the solutions.
    """
    losses = [scores[0] - score for score in scores]
    if len(losses) < 6 or wanted > 300 * len(losses):
        return None
    width, inner = scores[0] - floor + 1, losses[len(losses) // 5] + 1
    rise = math.log(len(losses) / bisect_right(losses, inner - 1))
    if not rise or inner == width:
        return None
    missing = math.log(MARGIN) + 1.15 * math.log(max(wanted / len(losses), 1))
    return round(
        width * Fraction(min((1 + missing * (1 - (inner / width) ** 0.75) / rise) ** (4 / 3), 5) - 1)
    )


class Plan:
    """The floors and sizes of the rounds so far, and what they suggest."""

    def __init__(self) -> None:
        self._rounds: list[tuple[int, int, int]] = []  # the floor, the subproblems and the work of each
        self._floor = self._nodes = self._work = self._unranked_work = self._looked_at = 0
        self._expected, self._allowed = SMALL_ROUND, 0.0
        self._too_low: int | None = None  # a floor that was given up
        self._stride = Stride(1 << 8000)
        self._has_retreated, self._batch_yield = False, 0.0
        self._way: Way = "batches"
        self._ranges: int | None = None
        self._batches_won, self._next_trial = False, SMALL_ROUND // 2
        self._sweeps_pay: bool | None = None

    def next_floor(
        self, top: int, ceiling: int, scores: Sequence[int], wanted: float, first_gap: int, grain: int
    ) -> int:
        """Return the next floor. `scores` are those above the `ceiling`, best first.

        A step finer than `grain` is lost in rounding.
        """
        if not self._rounds:
            return ceiling + 1 - max(first_gap + 1, grain)
        floor, nodes, work = self._rounds[-1]
        # A round is taken to grow by the same factor for each step down. A small one has mostly fixed costs.
        earlier = next((each for each in self._rounds[::-1] if each[0] > floor), (max(top, floor) + 1, 1, 1))
        growth = work / earlier[2] if earlier[2] > SMALL_ROUND else 0
        slope = max(math.log(max(growth, nodes / earlier[1])), 0.05)

        def step_for(more: float) -> int:
            return round((earlier[0] - floor) * Fraction(math.log(more / work) / slope))

        self._expected = max(GROWTH * work, SMALL_ROUND)
        # A tree can stay small for a while and then explode, so the gap at most doubles, unless it stalls.
        furthest = (top - ceiling + first_gap + 1) * max(self._stride.factor // 4, 1)
        furthest -= furthest // 3 * (4 * work > SMALL_ROUND)
        step = min(step_for(self._expected), furthest)
        if self._too_low is not None and work < SMALL_ROUND:
            step = min(step, max((ceiling - self._too_low) // 2, (top - ceiling) // 16))
        leap = LEAP * max(work, SMALL_ROUND // 2)
        if (aim := step_to(scores, ceiling + 1, wanted)) is not None and aim <= step_for(leap):
            step, self._expected = aim, leap // 2
        return ceiling + 1 - max(step, grain)

    def begin(self, floor: int, ranges: int | None, proved: int, quota: int) -> Way:
        """Note the start of a round, and return how it walks. With no `ranges`, that is not in a lane."""
        self._floor, self._nodes, self._work, self._looked_at = floor, 0, 0, 0
        self._allowed, self._has_retreated = PATIENCE * self._expected, False
        earlier, self._way = self._way, "batches"
        if earlier == "batches" and self._rounds:
            self._batch_yield = min(proved, 10**100) / self._rounds[-1][2]
        self._ranges = ranges
        if ranges is not None and ranges <= (LANE_ROWS if self._batches_won else TRIED_LANE_ROWS):
            self._way = "lane"
        elif self._sweeps_pay or (self._sweeps_pay is None and min(quota, 10 * proved) >= SWEPT_QUOTA):
            self._way = "sweeps"
        return self._way

    def trial_work(self) -> int:
        """Return the work within which batches must repeat the last round to take over; 0 is no trial."""
        work = self._rounds[-1][2] if self._rounds else 0
        if self._way != "lane" or (self._ranges or 0) <= LANE_ROWS or work <= self._next_trial:
            return 0
        self._next_trial = 10 * work
        return work // 2  # in a small round, their work leaves out much of their time

    def note_won_trial(self) -> None:
        self._batches_won = True

    def changes_way(self, found: int, is_mostly_rejected: bool) -> bool:
        """Tell whether to begin the round anew in another way, now that it has `found` so many solutions."""
        if self._way == "batches" and is_mostly_rejected and not self._sweeps_pay:
            self._sweeps_pay = True
            return True
        if self._way == "lane" and (self._ranges or 0) > LANE_ROWS and self._has_retreated:
            self._batches_won = True
            return True
        on_trial = self._way == "sweeps" and self._sweeps_pay is None
        if on_trial and self._work > self._expected / 2 and found < self._batch_yield * self._work:
            self._sweeps_pay = False
            return True
        return False

    def note(self, nodes: int, work: int) -> None:
        self._nodes += nodes
        self._work += work
        self._unranked_work += work

    def end(self, floor: int) -> None:
        if self._has_retreated and self._rounds:  # much of its work lay below the floor that it ended with
            _, nodes, work = self._rounds[-1]
            self._nodes, self._work = (
                min(self._nodes, nodes * self._expected // work),
                min(self._work, self._expected),
            )
        _, nodes, work = self._rounds[-1] if self._rounds else (0, 0, 0)
        self._stride.note(stalled=self._nodes < 1.5 * nodes and self._work < 2 * max(work, SMALL_ROUND))
        if SMALL_ROUND < self._work < 1.2 * work and self._nodes < 1.2 * nodes:
            self._stride.factor *= 8  # the floor is not what limits this search
        self._rounds.append((floor, max(self._nodes, 1), max(self._work, 1)))
        if self._too_low is not None and floor <= self._too_low:
            self._too_low = None

    @property
    def probes(self) -> bool:
        return self._nodes < PROBED and self._expected > PROBING_ROUND

    def retreat(self, floor: int, ceiling: int, filled: float) -> int:
        """Return a higher floor if the round is far larger than was expected, and otherwise the same.

        One that has `filled` a good part of its quota gets more time, since that will raise its floor.
        """
        if self._work <= self._allowed * (1 + 4 * min(filled, 1)):
            return floor
        self._allowed, self._has_retreated = 1.5 * self._allowed, True
        return floor + (ceiling + 1 - floor) // 2

    def starts_again(self, floor: int, ceiling: int, waiting: int) -> bool:
        """Tell whether to begin anew at a floor that has risen much, while little would be lost."""
        is_early = waiting > self._nodes or (self._has_retreated and self._work < 20 * SMALL_ROUND)
        if 5 * (ceiling - floor) >= 3 * (ceiling - self._floor) or not is_early:
            return False
        self._too_low, self._expected = self._floor, self._expected * 3 // 2
        return True

    def looks_at_pool(self, size: int, quota: int, is_listed: bool) -> bool:
        """Tell whether the pool has grown enough to be worth ranking again."""
        if size < quota or size <= self._looked_at + (self._looked_at >> (6 if is_listed else 1)):
            return False
        self._looked_at = size
        return True

    def worth_ranking(self, known: int, count: int, wanted: float, levels: int, is_listed: bool) -> bool:
        """Tell whether to hand on the `count` solutions that are proved, or the bound, now."""
        is_due = count > known and (self._unranked_work > RANKING_WORK * levels or not is_listed)
        return is_due or not count or count + 1 >= wanted

    def note_ranked(self) -> None:
        self._unranked_work = 0


class TieTurns:
    """Which walk over ties works next, and how many known ties a stretch spans.

    A walk keeps the turn while it proves more. A stretch that turns up far more ties than were known in
    it is given up, and the next is shorter.
    """

    def __init__(self) -> None:
        self.is_in_order, self._idle_work = True, 0
        self._length, self._limit, self._looked_at = 1, 0, 0

    def note(self, work: int, gains: bool) -> None:
        self._idle_work = 0 if gains else self._idle_work + work
        if self._idle_work > TIE_TURN:
            self.is_in_order, self._idle_work = not self.is_in_order, 0

    def looks_at_pool(self, size: int, is_listed: bool) -> bool:
        """A small list is looked at after every step, and otherwise the pool must have grown."""
        if not (is_listed and size < 5 * LEAST_QUOTA) and size <= self._looked_at + (
            self._looked_at >> (4 if is_listed else 1)
        ):
            return False
        self._looked_at = size
        return True

    def begin_stretch(self, proved: int, quota: int, pool_size: int) -> int:
        """Return the number of the solution at which the stretch ends."""
        self._length = max(min(self._length, quota - proved), 1)
        self._limit = pool_size + 3 * self._length + STRETCH_SLACK
        return proved + self._length

    def overflows(self, pool_size: int) -> bool:
        return pool_size > self._limit

    def end_stretch(self, overflowed: bool) -> None:
        self._length = max(self._length // 4, 1) if overflowed else 8 * self._length
