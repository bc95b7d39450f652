"""How shortlists and what-ifs divide their effort between shared work and searches of their own.

A million units of work are about a millisecond.
"""

import math
import time
from collections.abc import Iterator
from itertools import count

from . import settings
from .gaps import Stride

# Shortlists.
LISTING_WORK = 3_000  # for one solution
FIRST_ROW_WORK = 300 << 20  # distances become rows after so much work in a scan with hardly a pick
HOPELESS = 0.98  # the share of a short scan that must fail on bans, or on lazy rows, to end it
LEAST_BLOCKED = 0.02  # the share of the failures for which a rule must be to blame to become a row
_CELLS = 1 << 20

# What-ifs.
SHARED_PART = 0.5  # of the work of a search for each open goal, which one shared round may spend

# Conflicts.
GUESS_SECONDS = 0.25  # for HiGHS to propose a solution.


def batch(listed: int, columns: int) -> int:
    """Return how many solutions to list next."""
    tuning = settings.current()
    size = max(listed // 2, tuning.shortest_listing)
    return max(min(size, tuning.longest_listing, _CELLS // (columns + 1)), 1)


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

    def begin(self, has_distances: bool, work: int, is_cheap: bool) -> Iterator[int]:
        """Start a scan, and return the sizes to which its ranking is to grow."""
        self._has_distances, self._started, self._first_work = has_distances, work, 0
        self._picked_before, self._picked, self._dry_from = self._picked, 0, 0
        self._failed = dict.fromkeys(self._failed, 0)
        is_fruitful, tuning = not has_distances or self._picked_before > 2, settings.current()
        first = (
            min(tuning.first_scan, (32 if is_cheap else 1) * self._picks)
            if is_fruitful
            else tuning.first_scan_with_rows
        )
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
        wasted, tuning = work - self._dry_from, settings.current()
        if not dry:
            return None
        if cause != "distances":
            is_due = self._failed[cause] >= HOPELESS * dry and dry >= tuning.short_scan
            return cause if is_due or wasted > self._first_work or dry >= tuning.longest_scan else None
        if self._has_distances and wasted > self._first_work * (2 if self._picked_before > 2 else 0.25):
            return cause
        # A new ranking may begin with all the picks so far. Rows for distances make every later one dearer.
        is_long = dry >= tuning.longest_scan + self._picks
        return cause if is_long or (self._picked < 2 and wasted > FIRST_ROW_WORK) else None


class Patience:
    """For how long to scan for a further pick: a share of the time that the ranking took for its first.

    The share falls after each ranking that gave only that one.
    """

    def __init__(self) -> None:
        self._share, self._picks, self._started, self._allowed = 1.0, 0, 0.0, math.inf

    def begin(self) -> None:
        self._share = self._share / 3 if self._picks < 2 else 1
        self._picks, self._started, self._allowed = 0, time.monotonic(), math.inf

    @property
    def seconds_left(self) -> float:
        return self._started + self._allowed - time.monotonic()

    def goes_on(self, has_picked: bool) -> bool:
        if has_picked:
            now, self._picks = time.monotonic(), self._picks + 1
            self._allowed = self._share * (now - self._started) if self._picks == 1 else self._allowed
            self._started = now
        return self.seconds_left > 0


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
