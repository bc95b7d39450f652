"""How shortlists and what-ifs divide their effort between shared work and searches of their own.

A million units of work are about a millisecond.
"""

from collections.abc import Iterator
from itertools import count

from .gaps import Stride

# Shortlists.
LISTING_WORK = 3_000  # for one solution
FIRST_BATCH, LARGEST_BATCH = 64, 2_048  # solutions
FIRST_SCAN = 2_000  # solutions to rank at first; with distances among the rows, a ranking is far dearer
FIRST_SCAN_WITH_ROWS = 16
SCANNED = 20_000  # solutions that may pass without a pick before distances become rows
FIRST_ROW_WORK = 300 << 20  # or so much work, in a scan that has had hardly a pick
SHORT_SCAN, HOPELESS = 60, 0.98  # so many are enough if so large a share fails on bans, or on lazy rows
LEAST_BLOCKED = 0.02  # the share of the failures for which a rule must be to blame to become a row
MOST_TIES = 4_096  # that are listed and sorted
LEAST_LAZY, MOST_RECALLS = 6, 4  # rows that are worth holding back, and how often some of them may return
_CELLS = 1 << 20

# What-ifs.
FIRST_CORE = 24  # columns
FEW_GOALS = 2  # so many are not worth sharing work for
SHARED_PART = 0.5  # of the work of a search for each open goal, which one shared round may spend
LONGEST_FRONTIER = 1 << 20
MOST_SELECTORS = 256  # in one trellis; each is a level, at which the states of all before it are carried on
SWEEP_WIDTH = 1 << 16

# Conflicts.
GUESS_SECONDS = 0.25  # for HiGHS to propose a solution.


def batch(listed: int, columns: int) -> int:
    """Return how many solutions to list next."""
    return max(min(max(listed // 2, FIRST_BATCH), LARGEST_BATCH, _CELLS // (columns + 1)), 1)


def picks_at_once(cells: int, items: int) -> int:
    """Return how many picks to measure a batch of so many cells against in one step."""
    return max(4 * _CELLS // (cells + items + 1), 1)


class Scans:
    """Tells when a ranking has stopped yielding picks, and what a stricter one should obey.

    A scan goes on for as long as it has wasted less than a new ranking would cost.
    """

    def __init__(self, picks: int) -> None:
        self._picks = picks
        self._picked = self._picked_before = 0  # in this scan, and in the one before
        self._started = self._first_work = self._dry_from = 0
        self._failed = {"bans": 0, "rows": 0, "distances": 0}  # the solutions since the last pick, by cause
        self._has_distances = False

    def begin(self, has_distances: bool, work: int) -> Iterator[int]:
        """Start a scan, and return the sizes to which its ranking is to grow."""
        self._has_distances, self._started, self._first_work = has_distances, work, 0
        self._picked_before, self._picked, self._dry_from = self._picked, 0, 0
        self._failed = dict.fromkeys(self._failed, 0)
        is_fruitful = not has_distances or self._picked_before > 2
        first = min(FIRST_SCAN, 32 * self._picks) if is_fruitful else FIRST_SCAN_WITH_ROWS
        return (first * 4**power for power in count())

    def note(self, picked: int, banned: int, broken: int, blocked: int) -> None:
        """Record how many solutions of a batch were picked, and how many failed for each reason."""
        self._picked += picked
        if picked:
            self._failed, self._dry_from = dict.fromkeys(self._failed, 0), 0
        else:
            for cause, failed in zip(self._failed, (banned, broken, blocked)):
                self._failed[cause] += failed

    def obstacle(self, work: int) -> str | None:
        """Return the commonest cause of failure, if it is time for a new ranking."""
        self._first_work, self._dry_from = self._first_work or work - self._started, self._dry_from or work
        cause, dry = max(self._failed, key=self._failed.__getitem__), sum(self._failed.values())
        wasted = work - self._dry_from
        if not dry:
            return None
        if cause != "distances":
            is_due = self._failed[cause] >= HOPELESS * dry and dry >= SHORT_SCAN
            return cause if is_due or wasted > self._first_work or dry >= SCANNED else None
        if self._has_distances and wasted > self._first_work * (2 if self._picked_before > 2 else 0.25):
            return cause
        # A new ranking may begin with all the picks so far. Rows for distances make every later one dearer.
        return (
            cause if dry >= SCANNED + self._picks or (self._picked < 2 and wasted > FIRST_ROW_WORK) else None
        )


def search_work(first: int) -> int:
    """Estimate the work of one search, from that of the first. A part of its time is not counted as work."""
    return first + (10 << 20)


def shared_work(one_search: int, goals: int) -> float:
    """Return the work after which an attempt to settle so many goals together is given up."""
    return SHARED_PART * one_search * goals


class Widening:
    """The gaps of the shared rounds: each twice the last, or far more while rounds get no dearer."""

    def __init__(self, span: int) -> None:
        self._stride, self._last_work = Stride(span), 0

    def after(self, gap: int, work: int) -> int:
        self._stride.note(stalled=work <= self._last_work)
        self._last_work = work
        return self._stride.stretched(2 * gap + 1)
