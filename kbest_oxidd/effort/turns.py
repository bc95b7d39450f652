"""How the engines share the effort: the record that is kept of each, and the claims that they make on it.

None is always better, and it is hard to tell in advance. They take turns, and the one that suits the problem
gets most of the effort. A million units of work are about a millisecond.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from . import settings
from .rounds import first_width

LONGEST_TURN = 300 << 20  # work. After so much it is also worth some LPs to look for narrow sums.
SHORT_TURN = 1 << 22  # of engines that go in rotation
WORK_A_SECOND = 1 << 30  # that is counted for a solver

# The trellis.
MANY_ROWS = 24  # with more of them open at once, states hardly merge, and it has no head start
HEAD_START = 60 << 20  # two or three rounds, which is what easy problems take
SHARE = 0.05  # of the tree's work; it gets less while the news comes from elsewhere
_MANY_SOLUTIONS = 50_000  # it does not list them, and so may win however many rows there are

# A solver's time, as a multiple of that of our own searches.
LEADING, SHARING, EQUAL, FOLLOWING = 8, 2, 1, 0.1
SOON = 2  # seconds; a solver that should finish within so many, or within its time so far, leads
TRIAL = 1  # seconds after its first solution, for which it leads anyway in a model with logic
BEST_RATE = 300  # solutions a second; a solver never proves more, so it is of no help to a search that does
PATIENCE = 0.25  # seconds, for which it lets a turn of ours run at first


@dataclass
class Record:
    """An engine's effort, and the solutions that it has proved, the first of them after so many seconds."""

    work: int = 0
    seconds: float = 0
    solutions: int = 0
    first_at: float = math.inf
    has_latest: bool = False  # whether the latest solutions came from it

    @classmethod
    def sum(cls, records: Iterable["Record"]) -> "Record":
        total = cls()
        for each in records:
            total.work, total.seconds = total.work + each.work, total.seconds + each.seconds
            total.solutions, total.has_latest = (
                total.solutions + each.solutions,
                total.has_latest or each.has_latest,
            )
        return total

    def credit(self, solutions: int) -> None:
        self.solutions, self.first_at = (
            self.solutions + min(solutions, 1 << 60),
            min(self.first_at, self.seconds),
        )

    @property
    def rate(self) -> float:
        return self.solutions / self.seconds if self.seconds else 0


class Claim(NamedTuple):
    """An engine is due while its effort is at most `lead` plus `share` times that of the engines after it.

    Effort is work, or seconds for an engine that goes by the clock. While it waits, a turn of another is cut
    short after its `patience` in seconds, which doubles each time.
    """

    share: float
    lead: float
    patience: float = math.inf

    def wait(self, own: float, rest: float) -> float:
        """Return how much more effort the others may have before this engine is due."""
        return (own - self.lead) / self.share - rest


NEVER, ALWAYS = Claim(1, -math.inf), Claim(1, math.inf)


class TrellisClaims:
    """`open_rows` has the number of open rows at each level."""

    def __init__(self, open_rows: Sequence[int], has_automata: bool, has_narrow_sums: bool) -> None:
        self._few_rows, self._has_automata = max(open_rows, default=0) <= MANY_ROWS, has_automata
        self.has_narrow_sums, self._has_looked = has_narrow_sums, False
        self._work_a_state = 0 if self._few_rows else 128 * sum(open_rows)

    def takes_a_second_look(self, work: int, bound_has_fallen: bool) -> bool:
        """Tell whether to spend some LPs on looking for narrow sums. A search that gets on looks later."""
        due = not self._has_looked and work > LONGEST_TURN * (8 if bound_has_fallen else 1)
        self._has_looked |= due
        return due

    def claim(
        self, known: int, wanted: float, last_work: int, is_cramped: bool, own: Record, rest: Record
    ) -> Claim:
        """The trellis is charged beforehand for its next round, since that cannot be divided."""
        if self._few_rows and not is_cramped:
            return ALWAYS
        lead = -(3 * last_work or self._work_a_state * first_width(wanted))
        if self._few_rows:
            lead += 2 * HEAD_START if not rest.work and 4 * known > wanted else HEAD_START
        if (
            self.has_narrow_sums
        ):  # only it knows what the remaining items can reach; the tree gets one good try
            return Claim(2, lead - 2 * LONGEST_TURN * (own.work > lead))
        if self._has_automata:  # only it lets them prune
            return Claim(1, lead)
        if known > 1_000 and wanted > _MANY_SOLUTIONS:
            return Claim(1 if self._few_rows else 4 * SHARE, lead)
        return Claim(SHARE / 4 if rest.has_latest else SHARE, lead)


class SolverClaims:
    """Whether a model has much logic, needs a question for each solution, and stalls our own searches."""

    def __init__(self, has_logic: bool, is_one_by_one: bool, stalls: bool) -> None:
        self._has_logic, self._is_one_by_one, self._stalls = has_logic or stalls, is_one_by_one, stalls
        self._share, self._earned, self._counted = FOLLOWING, 0.0, 0.0

    def claim(self, seconds: float, missing: float, own: Record, rest: Record) -> Claim:
        """Return the claim of a solver whose next question takes so many seconds.

        A share counts only from now on, so that a solver that has just been promoted does not take over.
        """
        self._earned += self._share * (rest.seconds - self._counted)
        self._counted, self._share = rest.seconds, (share := self._next_share(missing, own, rest))
        if rest.rate > BEST_RATE and missing > BEST_RATE * SOON:
            self._earned = min(self._earned, own.seconds)
        patience = math.inf if share == FOLLOWING else PATIENCE
        if rest.seconds < settings.current().solver_delay and not self._stalls:
            return NEVER._replace(patience=patience)
        lead = -seconds if share == FOLLOWING else SOON if share == LEADING else 0
        return Claim(share, lead + self._earned - share * rest.seconds, patience)

    def _next_share(self, missing: float, own: Record, rest: Record) -> float:
        """Go by who has proved solutions sooner."""
        if rest.rate > own.rate or (rest.rate > BEST_RATE and missing > BEST_RATE * SOON):
            return FOLLOWING
        if self._is_one_by_one:
            return EQUAL if rest.seconds > TRIAL else FOLLOWING
        if own.rate * max(SOON, own.seconds) > missing:
            return LEADING
        if self._has_logic:
            return LEADING if own.seconds - own.first_at < TRIAL else SHARING
        return FOLLOWING
