"""When to carry what is known into the manager, and in what portions."""

import math

STREAMED_STEP = 32  # "auto" streams a step of so few sets, since a band remakes the whole diagram
SHORTEST_RUN, LONGEST_RUN = 1 << 10, 1 << 16  # the sets that one A* queue serves, which bounds its memory
LOOK_AHEAD_WORK = 30 << 20  # spent after a query to learn whether any solution is left
# Either is a good part of a second. Nobody misses the steps of a query that is over sooner.
NOTICED_WORK = 200 << 20
_NOTICED_PAIRS = 1_000_000
_WORK_A_PAIR = 3_000  # some ten times what committing costs, for each pair of the ranking


def streams(method: str, step: int) -> bool:
    """Tell whether to commit `step` more solutions one at a time."""
    return method == "stream" or (method == "auto" and step <= STREAMED_STEP)


def planned_ahead(method: str, committed: int) -> float:
    """Return how many solutions to plan for. A stream is far slower than planning, so it needs few."""
    return max(4 * committed, SHORTEST_RUN) if method == "stream" else math.inf


def run_length(committed: int) -> int:
    """Return how many sets the next A* queue serves."""
    return min(max(4 * committed, SHORTEST_RUN), LONGEST_RUN)


def worth_showing(committed: int, known: int, wanted: float, pairs: int, work: int) -> bool:
    """Tell whether to commit `known` solutions, ranked in so many `pairs`, on the way to `wanted`.

    The first are always shown. Later ones are if that is cheap beside the `work` done or to come.
    """
    if not committed or _WORK_A_PAIR * pairs + NOTICED_WORK < work:
        return True
    if wanted == math.inf:
        return known >= 8 * committed
    to_come = wanted // known  # a diagram grows about as the root of its count
    return to_come >= 30 and pairs**2 * to_come > _NOTICED_PAIRS**2


def smaller_band(step: int) -> int:
    """Return the step to try after one of `step` sets has filled the node store."""
    return step // max(2, math.isqrt(step))
