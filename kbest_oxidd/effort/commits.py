"""When to carry what is known into the manager, and in what portions."""

import math

from . import settings

STREAMED_STEP = 32  # "auto" streams a step of so few sets, since a band remakes the whole diagram
LONGEST_RUN = 1 << 16  # the sets that one run serves, which bounds its memory
_MOST_LISTED_LAYERS = 2_000
LOOK_AHEAD_WORK = 30 << 20  # spent after a query to learn whether any solution is left
_NOTICED_PAIRS = 1_000_000  # ranking so many takes a good part of a second
_WORK_A_PAIR = 3_000  # some ten times what committing costs, for each pair of the ranking


def streams(method: str, step: int) -> bool:
    """Tell whether to commit `step` more solutions one at a time."""
    return method == "stream" or (method == "auto" and step <= STREAMED_STEP)


def planned_ahead(method: str, committed: int) -> float:
    """Return how many solutions to plan for. A stream is far slower than planning, so it needs few."""
    return max(4 * committed, settings.current().shortest_run) if method == "stream" else math.inf


def method_on_the_way(method: str, shown: int) -> str:
    """Return how to commit a step before the last. A small diagram is remade sooner than a run is cut out."""
    return "bands" if method == "auto" and 0 < shown <= settings.current().shortest_run else method


def run_length(committed: int) -> int:
    """Return how many sets the next run serves."""
    return min(max(4 * committed, settings.current().shortest_run), LONGEST_RUN)


def lists_at_once(sets: int, layers: int) -> bool:
    """Tell whether a run is long enough, and its masks are short enough, to list it in arrays."""
    return sets > settings.current().shortest_run and layers <= _MOST_LISTED_LAYERS


def batch_size(levels: int) -> int:
    """Return how many listed sets over so many `levels` to turn into nodes together."""
    return max(1, settings.current().chain_entries // max(levels, 32))


def worth_showing(shown: int, known: int, wanted: float, pairs: int, work: int) -> bool:
    """Tell whether to commit `known` solutions, ranked in so many `pairs`, on the way to `wanted`.

    The first are always shown. Later ones are if that is cheap beside the `work` done or to come.
    """
    if not shown or _WORK_A_PAIR * pairs + settings.current().noticed_work < work:
        return True
    if wanted == math.inf:
        return known >= 8 * shown
    growth = (math.log(wanted) / math.log(known + 1)) ** 5  # of the diagram, as measured on knapsacks
    return growth >= 12 and pairs * growth > _NOTICED_PAIRS


def cuts_sooner(pairs: int, nodes: int) -> bool:
    """Tell whether cutting a ranking of so many `pairs` is quicker than reading so many `nodes` back."""
    return pairs + settings.current().small_graph < 8 * nodes


def smaller_band(step: int) -> int:
    """Return the step to try after one of `step` sets has filled the node store."""
    return step // max(2, math.isqrt(step))
