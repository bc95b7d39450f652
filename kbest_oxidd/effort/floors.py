"""How low each round of the search over subproblems goes.

A round repeats the work of those before it, so each should cost several times the last. The last
round should end just below the last solution that is wanted: a floor that is a seventh too deep costs
about 1.7 times as much, since it decides fewer columns. A million units of work are about a millisecond.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from . import settings
from .gaps import Stride

GROWTH = 6  # of the work from one round to the next
LEAP = 60  # the growth that is allowed for a round that should be the last
MARGIN = 1.35  # on the count: falling short costs a whole round, and going too far a part of one
TIME_SHARE = 0.7  # of the time that is left, for a round; it may take longer than was foreseen
LEAST_SAMPLE = 1_000  # solutions; the work of a round with fewer is mostly that of proving the optimum


def quota(known: int, wanted: float) -> int:
    """Return how many solutions the next round should find at most."""
    tuning = settings.current()
    most: float
    if not known:
        most = tuning.first_quota
    elif wanted <= tuning.foresight * known:
        most = wanted
    else:  # the last round but one should be far cheaper than the last
        most = max(tuning.least_quota, min(30 * known, 3 * wanted / tuning.foresight))
    return int(max(min(wanted, most), known + 2))


def most_with_ties(quota: int) -> int:
    """Return the count at which a round gives up listing the last tie."""
    return 2 * quota + settings.current().spare_ties


def root_columns(free: int, rows: int, columns: int) -> int:
    """Return how many columns a root should leave free, if the present floor leaves `free`."""
    return columns + 1 if rows * columns <= settings.current().root_entries else 2 * free + 32


def rounded_down(floor: int, ceiling: int, bottom: int) -> int:
    """Return `bottom` in place of a floor so near it that the rest is not worth a round."""
    return bottom if floor - bottom < (ceiling - floor) // 2 else floor


def first_gap(reduced_costs: Any) -> int:
    """Return a gap within which a few columns can be decided against the relaxation."""
    costs = np.sort(reduced_costs[reduced_costs > 0.01 + 1e-6 * reduced_costs.max(initial=0)])
    return int(costs[min(4, len(costs) - 1)]) if len(costs) else 0


def step_to(scores: Any, floor: int, wanted: float) -> int | None:
    """Estimate how far below `floor` solution number `wanted` lies, from all `scores` down to it.

    The logarithm of the count is taken to grow as the loss to the power 3/4, at the rate that it had
    over the last four fifths of the solutions.
    """
    if len(scores) < 6 or wanted > settings.current().foresight * len(scores):
        return None
    best, fifth = int(scores[0]), int(scores[len(scores) // 5])
    width, inner = best - floor + 1, best - fifth + 1
    rise = math.log(len(scores) / np.count_nonzero(scores >= fifth))
    if not rise or inner == width:
        return None
    missing = math.log(MARGIN) + 1.15 * math.log(max(wanted / len(scores), 1))
    return round(
        width * Fraction(min((1 + missing * (1 - (inner / width) ** 0.75) / rise) ** (4 / 3), 5) - 1)
    )


class Floors:
    """The floors and sizes of the rounds so far, and what they suggest."""

    def __init__(self) -> None:
        self._rounds: list[tuple[int, int, int]] = []  # the floor, the subproblems and the work of each
        self._nodes = self._work = 0  # of the present round
        self._unranked_work = self._looked_at = 0
        self._stride, self._affordable = Stride(1 << 8000), math.inf

    def next_floor(
        self,
        top: int,
        ceiling: int,
        scores: Any,
        wanted: float,
        first_gap: int,
        grain: int,
        work_left: float,
    ) -> int:
        """Return the next floor. `scores` are those above the `ceiling`, best first.

        A step finer than `grain` is lost in rounding. A round that outlasts `work_left` proves nothing.
        """
        if not self._rounds:
            return ceiling + 1 - max(first_gap + 1, grain)
        (floor, nodes, work), small = self._rounds[-1], settings.current().small_round
        # A round is taken to grow by the same factor for each step down. A small one has mostly fixed costs.
        earlier = next((each for each in self._rounds[::-1] if each[0] > floor), (max(top, floor) + 1, 1, 1))
        growth = work / earlier[2] if earlier[2] > small else 0
        slope = max(math.log(max(growth, nodes / earlier[1])), 0.05)

        def step_for(more: float) -> int:
            return round((earlier[0] - floor) * Fraction(math.log(more / work) / slope))

        # A tree can stay small for a while and then explode, so the gap at most doubles, unless it stalls.
        furthest = (top - ceiling + first_gap + 1) * max(self._stride.factor // 4, 1)
        if 4 * work > small:  # going too far now costs more than a further round would
            furthest -= furthest // 3
        step = min(step_for(max(GROWTH * work, small)), furthest)
        count = quota(len(scores), wanted)
        leap = (LEAP if count >= wanted else 2 * GROWTH) * max(work, small // 2)
        if (aim := step_to(scores, ceiling + 1, count)) is not None and aim <= step_for(leap):
            step = aim
        if work > small and work_left < math.inf:  # up to five times as many are then proved
            step = min(step, step_for(max(TIME_SHARE * work_left, 1.5 * work)))
        return ceiling + 1 - max(step, grain)

    def fit(self, known: int, work_left: float) -> None:
        """Work out how many solutions a round can prove in `work_left`, if the last proved `known`.

        The work for each solution falls a little as they get more. That is a surer guide than the floors of
        the last rounds, since the count can grow a hundredfold from one round to the next.
        """
        self._affordable, small = math.inf, settings.current().small_round
        if known >= LEAST_SAMPLE and self._rounds and (work := self._rounds[-1][2]) > small:
            self._affordable = known * max(TIME_SHARE * work_left / work, 1.5) ** 1.1

    def within_reach(self, known: int, wanted: float) -> float:
        """Return the count to aim for. It is worth a risk to get all that are `wanted`.

        A long leap that may not end in time would lose nearly everything, so a cheap round goes before it.
        """
        aim = wanted if wanted <= 2 * self._affordable else self._affordable
        return aim // 8 if 3 * aim > self._affordable and aim > 30 * known else aim

    def begin(self) -> None:
        self._nodes = self._work = self._looked_at = 0

    def note(self, nodes: int, work: int) -> None:
        self._nodes += nodes
        self._work += work
        self._unranked_work += work

    def end(self, floor: int) -> None:
        _, nodes, work = self._rounds[-1] if self._rounds else (0, 0, 0)
        small = settings.current().small_round
        self._stride.note(stalled=self._nodes < 1.5 * nodes and self._work < 2 * max(work, small))
        if max(small, 0.8 * work) < self._work < 1.2 * work and self._nodes < 1.2 * nodes:
            self._stride.factor *= 8  # the floor is not what limits this search
        self._rounds.append((floor, max(self._nodes, 1), max(self._work, 1)))

    def looks_at_pool(self, size: int, quota: int) -> bool:
        """Tell whether the pool has grown enough to be worth ranking again."""
        if size < quota or size <= self._looked_at + (self._looked_at >> 6):
            return False
        self._looked_at = size
        return True

    def worth_ranking(self, known: int, count: int, wanted: float, levels: int) -> bool:
        """Tell whether to hand on the `count` solutions that are proved, or the bound, now."""
        tuning = settings.current()
        is_due = count > known and self._unranked_work > tuning.ranking_work * min(levels, 300)
        holds_back_the_first = not known and quota(count, wanted) > tuning.least_quota
        return is_due or holds_back_the_first or not count or count + 1 >= wanted

    def note_ranked(self) -> None:
        self._unranked_work = 0
