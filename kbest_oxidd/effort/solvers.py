"""How a solver is asked.

A solver's work cannot be counted as ours is, so these rules go by the clock. Only those for the order of the
levels do not, since that must be the same on every run.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from . import settings

# The order of the levels.
QUICK_COUNT = (
    1_001  # solutions that the short search aims at. So many ties are sooner listed than put in order.
)
SCARCE = 10  # solutions; see `are_scarce`
QUICK_MEMORY = 256 << 20  # it is sized for so many bytes, whatever the query's own limit
FEWEST_LOOKS, MOST_LOOKS = 500, 4_000  # of HiGHS at its limits, which it does some thousand times a second
TIED_SHARE = 0.1  # of the columns; models with costs drawn from 1 to 100 have half of this at most

TREE_SECONDS = 0.15  # of SCIP, between two looks at what it has proved

# The questions to CP-SAT.
FIRST_SECONDS = 0.25  # for one, until it has run out of time
LONGEST_GAIN = 2  # seconds, beyond which one that gains is not lengthened, so that its news comes through
FEW_TIES = 20  # that are found by optimising again for each, where hidden columns have a score


def ordering_seconds(is_exact: bool, rows: int, levels: int) -> float:
    """Return the time for choosing the order of the levels.

    With a tolerance any order will do, so it is not worth a slow LP, or OxiDD's quadratic reordering.
    """
    return math.inf if is_exact or rows < 2 else 0.1 if levels <= 5_000 else 0


def tree_quota(known: int, wanted: float) -> int:
    """Return how many solutions SCIP's next tree keeps. One for very many proves the first of them late."""
    return int(min(max(wanted, 4 * known + 1), max(200, 10 * known)))


def is_common(marks: Any) -> bool:
    return bool(np.count_nonzero(marks) >= max(TIED_SHARE * len(marks), 1))


def has_equal_costs(scores: Any) -> bool:
    """Tell whether many columns have one and the same score, other than 0."""
    values, counts = np.unique(abs(scores[scores != 0]), return_counts=True)
    return len(values) > 0 and is_common(abs(scores) == values[counts.argmax()])


def quick_work(has_logic: bool, has_equal_costs: bool) -> int | None:
    """Return the work within which a search must prove a solution to be quick, or None if it is not tried.

    A model that merely has equal costs seldom stalls, so it gets longer.
    """
    if (work := settings.current().quick_work) is None or has_logic:
        return work
    return 6 * work if has_equal_costs else None


def are_scarce(met: int) -> bool:
    """Tell whether a search has met solutions, but too few for countless ties to be what holds it up."""
    return 0 < met <= SCARCE


def gives_up(looks: int, improved_at: int) -> bool:
    """Tell HiGHS to stop once it has gone twice as long without a better solution as it took for the last."""
    return looks > min(FEWEST_LOOKS + 3 * improved_at, MOST_LOOKS)


def first_seconds(columns: int) -> float:
    """Return the time of a first question. On a large model, CP-SAT needs a while just to begin."""
    return FIRST_SECONDS * max(1, columns / 3_000)


def optimising_seconds(columns: int, has_logic: bool) -> float:
    """Return the time of the first search for an optimum. A question that runs out of time is lost."""
    return max(first_seconds(columns), 8 * FIRST_SECONDS if has_logic else 0)


def most_listed(needed: int) -> int:
    """Return how many solutions to list in any order, before concluding that they are too many."""
    return 2 * needed + settings.current().spare_listed


class Way(NamedTuple):
    """CP-SAT's level of linearisation, whether counts keep their digits, and what to ask about ties."""

    relaxation: int
    with_digits: bool
    manner: Literal["any", "ordered", "narrow"] = "any"


# No way is always quickest: an LP makes some proofs a hundred times shorter, and others as much longer.
SEARCHING = (Way(1, False), Way(0, True), Way(2, True))
PLAIN = Way(0, False)
ORDERING = {
    "ordered": Way(0, True, "ordered"),
    "ordered with an LP": Way(1, True, "ordered"),
    "narrow": Way(1, True, "narrow"),
    "any": Way(1, True),
}


class Portfolio:
    """Ways to put one kind of question. One stays while it gains, and gets twice the time after a failure."""

    def __init__(self, ways: Sequence[Way], first_seconds: float) -> None:
        self._ways, self._first_seconds = ways, first_seconds
        self.restart()

    def restart(self) -> None:
        self._at, self._failures = 0, [0] * len(self._ways)

    @property
    def way(self) -> Way:
        return self._ways[self._at]

    @property
    def seconds(self) -> float:
        return self._first_seconds * 2 ** self._failures[self._at]

    def lengthen(self) -> None:
        """Give more time to a way that was gaining when it ran out, since each question begins anew."""
        if self.seconds < LONGEST_GAIN:
            self._failures[self._at] += 1

    def note(self, has_gained: bool) -> None:
        if not has_gained:
            self._failures[self._at] += 1
            self._at = (self._at + 1) % len(self._ways)


class Bands:
    """How far below the ceiling to list. After an empty band the next score is found by optimising."""

    def __init__(self) -> None:
        self._gap, self.optimises = 0, True

    def floor(self, ceiling: int, lowest: int) -> int:
        return min(max(ceiling - self._gap, lowest), ceiling)

    def note_best(self, drop: int) -> None:
        """Take note of how far below the last solution the next one lay."""
        self._gap, self.optimises = max(self._gap, drop), False

    def note_band(self, found: int) -> None:
        self._gap, self.optimises = 2 * self._gap + 1, not found

    def note_excess(self, gap: int) -> None:
        """Take note of a band that had more than could be listed."""
        self._gap = gap // 4
