"""`diverse`: a shortlist from the whole problem."""

from ..limits.budget import query_budget
from ..model.numbers import whole
from .inside.asking import run_limited
from .inside.picks import MaxShare, Picks
from .problem import Problem, checked_problem, statement_of
from .progress import ProgressOption
from .solution import Solution


def diverse(
    problem: Problem,
    m: int,
    min_distance: int = 1,
    max_share: MaxShare = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    progress: ProgressOption = None,
    threads: int | None = None,
) -> list[Solution]:
    """Return `m` good solutions that are not alike, the best first; fewer only if no further one qualifies.

    Each is the first solution of the whole problem that is `min_distance` or more from all before it, and
    has no item that is already in ``floor(max_share * m)`` of them. If a limit or Ctrl-C stops the search,
    the start of that list is returned, with a warning. The other options are those of `top_k`.

    With neither `min_distance` nor `max_share`, these are just the best `m`. `Family.diverse` differs:
    without a distance, ``result.diverse(3)`` spreads its three as widely as the result allows.

    Args:
        min_distance: The number of items that are in only one of two solutions, so a swap counts 2. With
            quantities, the sum of the differences of their counts.
        max_share: A number from 0 to 1 for every item, or a mapping from some items to theirs.

    Raises:
        TypeError, ValueError: On bad input, such as a share above 1.

    See also `top_k` and `sensitivity`.

    >>> pairs = Problem([60, 50, 40, 30, 20, 10], [Choose(range(6), exactly=2)])
    >>> [each.items for each in diverse(pairs, 3, max_share=1 / 3)]
    [(0, 1), (2, 3), (4, 5)]
    """
    picks = Picks(statement_of(checked_problem(problem)), whole(m, "m"), max_share)
    distance = whole(min_distance, "min_distance")
    limited = query_budget(time_limit, memory_limit, threads)
    status = run_limited(lambda budget: picks.of_problem(distance, budget), limited, picks.progress, progress)
    picks.warn_if_stopped(status, limited)
    return picks.solutions
