"""How the cores are shared between the query's own thread and the solvers in the background.

Each gets time in proportion to its weight, and at most one core. None of this changes an exact result.
"""

import math
import time
from typing import NamedTuple

from . import settings

WAKING_SECONDS = 0.002
LINGER = 2  # seconds for which work that a time limit has stopped waits for the next query
OVERTIME = 0.2  # seconds past a time limit, at which a solver ends by itself
MANY = 64  # solutions. For more, solving again is hopeless beside any search that lists them.
HINT_WEIGHT = 6  # a known solution is tried at once
FIRST_TRY = 4  # seconds of CP-SAT for a first solution
_TINY = 300  # coefficients, with which SCIP's tree is over before HiGHS has solved a few times
_MANY_ROWS, _MANY_LEVELS = 100, 5_000
_LEAST_MEMORY = 256 << 20  # under a lower limit, an exact search needs all of it for itself
_ADVISED = "1e-6", "1e-4", "0.001", "0.01"


class Pace:
    """What the solvers know of each other. Each counts the time of its own thread."""

    def __init__(self) -> None:
        self._dry = self._started = self._filled = self._solve_seconds = self._lost = 0.0
        self.solves, self.is_solving, self.near_seconds, self.names = 0, False, 0.0, set[str]()

    def join(self, name: str) -> None:
        self.names.add(name)

    def leave(self, name: str) -> None:
        self.names.discard(name)

    def begin(self) -> None:
        """Take note that a solve of the whole model begins."""
        self._started, self.is_solving = time.thread_time(), True

    def starts_again(self) -> bool:
        """Tell whether to give up a solve that a better choice has overtaken, and that cannot be the last."""
        return self._lost + 2 * (time.thread_time() - self._started) < self._solve_seconds

    def end(self, is_over: bool) -> None:
        spent, self._dry, self.is_solving = time.thread_time() - self._started, 0.0, False
        self._filled = 0.0
        if is_over:
            self._solve_seconds, self._lost, self.solves = spent, 0.0, self.solves + 1
        else:
            self._lost += spent

    def note(self, seconds: float, has_gained: bool) -> None:
        """Take note of a search among neighbours."""
        self.near_seconds += seconds
        self._dry, self._filled = 0 if has_gained else self._dry + seconds, self._filled + seconds

    @property
    def is_fruitful(self) -> bool:
        """Whether neighbours have lately been found, in far less time than a solve takes."""
        return "neighbours" in self.names and self._dry < 0.25 * (self._solve_seconds or 2)

    @property
    def is_filling(self) -> bool:
        """Whether the next solve waits for better neighbours."""
        return not self.is_solving and self.is_fruitful and self._filled < 2 * self._solve_seconds


class State(NamedTuple):
    """A search wants so many solutions, has proved `known` ones, and has proved none for some seconds.

    The solvers' word may be trusted, and their choices may be ahead of the pool's. The sizes are the task's.
    """

    is_trusted: bool
    wanted: float
    known: int
    has_hints: bool
    has_bound: bool
    are_ahead: bool
    stalled_seconds: float
    rows: int
    coefficients: int
    levels: int
    pace: Pace

    @property
    def wants_many(self) -> bool:
        return self.wanted > MANY

    @property
    def is_for_solvers(self) -> bool:
        """Whether our own searches would take longer just to begin than HiGHS may take to finish."""
        is_large = self.rows > _MANY_ROWS and self.levels > _MANY_LEVELS
        return is_large and self.is_trusted and not self.wants_many and not self.has_waited(15)

    def has_waited(self, factor: float) -> bool:
        return self.stalled_seconds >= factor * settings.current().solver_delay


def calls_solvers(state: State, has_begun: bool, memory_limit: int | None) -> bool:
    """Tell whether solvers work beside the searches of a task of integers. A knapsack seldom needs them."""
    if state.known >= MANY or (not state.is_trusted and (memory_limit or math.inf) < _LEAST_MEMORY):
        return False
    if has_begun and state.wants_many and not (state.is_trusted or state.are_ahead):
        return (
            state.stalled_seconds % 2 < 0.4
        )  # two cores often share their hardware, so even that has a price
    if has_begun or state.is_for_solvers:
        return True
    if state.has_hints or (state.is_trusted and not state.wants_many and state.rows > 1):
        return state.has_waited(1)
    # For very many solutions, all that they can add is the candidates of a query that is stopped.
    return state.has_waited(20 if state.wants_many or state.rows < 2 else 4)


def own_weight(state: State) -> float:
    """Our own searches hold the interpreter's lock, which the many small solves of a filling need."""
    if state.is_for_solvers:
        return 0
    if state.is_trusted and state.pace.solves and state.pace.is_fruitful and not state.wants_many:
        return 0 if state.pace.is_filling else 0.5
    return settings.current().own_weight * (3 if state.wants_many else 1)


def _tree_is_first(state: State) -> bool:
    return "scip" in state.pace.names and (state.wanted > 16 or state.coefficients < _TINY)


def highs_weight(state: State) -> float:
    if not state.is_trusted:
        return 2 if state.has_waited(8) and not state.known else 0.2
    if not state.pace.solves:
        return 6 if state.pace.is_solving or state.has_waited(1) or not _tree_is_first(state) else 0
    return 0.5 if state.wants_many or (_tree_is_first(state) and not state.has_waited(8)) else 6


def neighbours_weight(state: State) -> float:
    if not state.is_trusted:
        # Its many small solves slow our own search, even from another core.
        has_had_its_share = (
            not state.pace.is_fruitful and state.pace.near_seconds > 0.2 * state.stalled_seconds
        )
        return 0 if not state.has_waited(8) or has_had_its_share else 1
    if _tree_is_first(state) and not state.has_waited(8):  # the two would vie for the interpreter's lock
        return 0
    return 3 if state.pace.is_fruitful else 0.7


def lacks_a_start(state: State) -> bool:
    """Tell whether a search that has met no solution has gone on for long enough to try other means."""
    return state.has_waited(12) and not state.known


def first_solution_weight(state: State) -> float:
    """A search with a tolerance soon puts its own questions to CP-SAT, but an exact one may take long."""
    return 2 if not state.is_trusted and lacks_a_start(state) else 0


def tree_weight(state: State, has_begun: bool) -> float:
    """Stating a model to SCIP takes Python a while, and its first LP cannot be held up.

    So it waits for some times as long as the one, and until HiGHS has got through the other.
    """
    is_due = (
        has_begun
        or _tree_is_first(state)
        or (state.has_bound and state.has_waited(2 + state.coefficients / 3_000))
    )
    return 2 if is_due or "highs" not in state.pace.names else 0


def slice_seconds(elapsed: float) -> float:
    """Return for how long one may work before another that is just as due takes over."""
    return min(0.02 + elapsed / 10, 0.2)


def news_seconds(spent: float, seconds_left: float | None) -> float:
    """Return how long the solvers work before their news is ranked again, if that last took so long."""
    return min(15 * spent, 2, math.inf if seconds_left is None else seconds_left - 2 * spent)


def advised(needed: float) -> str | None:
    """Return a round tolerance that is enough, unless it would be large."""
    return next((each for each in _ADVISED if needed <= float(each) / 1.02), None)
