"""How low each round of the search over subproblems goes.

A round repeats the work of those before it, so each should cost several times the last. The last
round should end just below the last solution that is wanted.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from . import gaps

FIRST_QUOTA = 1_200  # so that a large k does not delay the first solutions
LEAST_QUOTA = 4_000  # of the later rounds
SPARE_TIES = 300  # beyond twice the quota; so few cost less than a round of their own
GROWTH = 6  # of the subproblems from one round to the next
LEAP = 100  # the growth that is allowed for a round that should be the last
SMALL_ROUND = 3_000  # subproblems; a round of fewer costs mostly the calls for its depth
PATIENCE = 5  # times its expected size, after which a round settles for a higher floor
ROOT_ENTRIES = 200_000  # up to so many, one root serves all rounds
PROBED = 64  # the first subproblems of a large round, whose branches matter most
RANKING_WORK = 800_000  # for each level: about what ranking and committing a few solutions costs


def quota(known: int, wanted: float) -> int:
    """Return how many solutions the next round should find at most."""
    return int(max(min(wanted, max(LEAST_QUOTA, 30 * known) if known else FIRST_QUOTA), known + 2))


def most_with_ties(quota: int) -> int:
    """Return the count at which a round gives up listing the last tie."""
    return 2 * quota + SPARE_TIES


def root_columns(free: int, rows: int, columns: int) -> int:
    """Return how many columns a root should leave free, if the present floor leaves `free`."""
    return columns + 1 if rows * columns <= ROOT_ENTRIES else 2 * free + 32


def first_gap(reduced_costs: Any) -> float:
    """Return a gap within which a few columns can be decided against the relaxation."""
    costs = np.sort(reduced_costs[reduced_costs > 0.01 + 1e-6 * reduced_costs.max(initial=0)])
    return float(costs[min(4, len(costs) - 1)]) if len(costs) else 0.0


class Plan:
    """The floors and sizes of the rounds so far, and what they suggest."""

    def __init__(self) -> None:
        self._rounds: list[tuple[int, int]] = []  # the floor and the subproblems of each
        self._nodes = self._expected = self._unranked_work = self._looked_at = 0
        self._floor, self._allowed, self._stride = 0, 0.0, gaps.Stride(1 << 4000)

    def next_floor(self, top: int, ceiling: int, scores: Sequence[int], wanted: float, first_gap: int) -> int:
        """Return the next floor. `scores` are those above the `ceiling`, best first."""
        if not self._rounds:
            self._expected = SMALL_ROUND
            return ceiling - first_gap
        floor, nodes = self._rounds[-1]
        done, known = top - ceiling, ceiling + 1
        # The count of subproblems is taken to grow by the same factor for each step down.
        earlier = next((each for each in self._rounds[-2::-1] if each[0] > floor), (top + 1, 1))
        slope = max(math.log(nodes / earlier[1]), 0.05) if earlier[0] > floor else 1.0
        width = max(earlier[0] - floor, 1)

        def step_for(size: float) -> int:
            return math.ceil(width * Fraction(math.log(size / nodes) / slope))

        self._expected = max(GROWTH * nodes, SMALL_ROUND)
        step = min(step_for(self._expected), (done + first_gap + 1) * self._stride.factor)
        if len(scores) > 3 and scores[0] > scores[-1]:
            losses = [scores[0] - score for score in scores]
            aim = (
                gaps.next_gap(partial(bisect_right, losses), scores[0] - known, min(wanted, 1e300))
                - scores[0]
                + known
            )
            if aim <= step_for(leap := max(LEAP * nodes, 20 * SMALL_ROUND)) and len(scores) * 300 > wanted:
                step, self._expected = aim, leap // 2
        return known - max(step, 1)

    def begin(self, floor: int) -> None:
        self._floor, self._nodes, self._looked_at, self._allowed = floor, 0, 0, PATIENCE * self._expected

    def note(self, nodes: int, work: int) -> None:
        self._nodes += nodes
        self._unranked_work += work

    def end(self, floor: int) -> None:
        self._stride.note(stalled=bool(self._rounds) and self._nodes < 2 * self._rounds[-1][1])
        self._rounds.append((floor, max(self._nodes, 1)))

    def probes(self, batch: int) -> bool:
        return self._nodes < PROBED and self._expected > 5 * SMALL_ROUND

    def retreat(self, floor: int, ceiling: int, found: int) -> int:
        """Return a higher floor if the round is far larger than was expected, and otherwise the same."""
        if self._nodes <= self._allowed:
            return floor
        self._allowed *= 1.5
        return floor + (ceiling - floor) // 3

    def looks_at_pool(self, size: int, quota: int, is_listed: bool) -> bool:
        """Tell whether the pool has grown enough to be worth ranking again."""
        if size < quota or size <= self._looked_at + (self._looked_at >> (6 if is_listed else 1)):
            return False
        self._looked_at = size
        return True

    def looks_at_ties(self, size: int, quota: int, is_listed: bool) -> bool:
        return size >= quota and (is_listed or self.looks_at_pool(size, quota, is_listed))

    def worth_ranking(self, known: int, count: int, wanted: float, levels: int) -> bool:
        """Tell whether to hand on the `count` solutions that are proved, or the bound, now."""
        return (
            count + 1 >= wanted
            or count == 0
            or (count > known and self._unranked_work > RANKING_WORK * levels)
            or count >= quota(known, wanted)
        )

    def note_ranked(self) -> None:
        self._unranked_work = 0
