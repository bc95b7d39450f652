"""The one-call queries."""

from concurrent.futures import Executor

from ..model.numbers import Number
from .inside.options import Method, Ties
from .problem import Problem
from .progress import ProgressOption
from .result import Result
from .search import for_one_query


def top_k(
    problem: Problem,
    k: int,
    *,
    ties: Ties = "cut",
    method: Method = "auto",
    time_limit: float | None = None,
    memory_limit: int | None = None,
    progress: ProgressOption = None,
    executor: Executor | None = None,
    threads: int | None = None,
) -> Result:
    """Return the `k` best solutions, or all if there are fewer.

    The cost follows the size of the diagram, not `k`. At a limit, at Ctrl-C (with a warning) or with a
    full node store, the result holds the best so many, and its `status` says why.

    Args:
        ties: "cut" stops at `k` by the order of ties; "all" goes on to the last that ties with the k-th.
        method: "stream" unites one set at a time, "bands" whole ranges; all give the same ZDD.
        time_limit: In seconds.
        memory_limit: The bytes by which the process may grow. By default, most of what is available.
        progress: True for a tqdm bar, or a function that is given a `Progress` now and then.
        executor: Any `concurrent.futures.Executor`. A long search with several constraints hands it
            subproblems; the result is the same.
        threads: How many cores the query may keep busy, with solvers that work beside the library's own
            search. By default, those that the process may use. An exact result is the same with any number.

    Raises:
        TypeError, ValueError: On bad input. A limit or Ctrl-C raises nothing, and sets the status.

    See also `near_optimal`, `top_fraction`, `Search` and `Result`.

    >>> [s.value for s in top_k(Problem([1, 4, 5, 9], sense="min"), 5)]
    [0, 1, 4, 5, 5]
    """
    return for_one_query(problem).advance(
        k,
        ties=ties,
        method=method,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
        executor=executor,
        threads=threads,
    )


def near_optimal(
    problem: Problem,
    *,
    threshold: Number | None = None,
    gap: Number | None = None,
    abs_gap: Number | None = None,
    method: Method = "auto",
    time_limit: float | None = None,
    memory_limit: int | None = None,
    progress: ProgressOption = None,
    executor: Executor | None = None,
    threads: int | None = None,
) -> Result:
    """Return every solution as good as `threshold`, or within a gap of the best. Give one of the three.

    All are inclusive. `gap` is relative to the absolute best value (0.01 is 1%); `abs_gap` is in the
    units of the values. A float also admits every solution whose reported `value` meets it, so
    ``threshold=s.value`` includes `s`. So does ``abs_gap=abs(best.value - s.value)``.
    The other options are those of `top_k`.

    Raises:
        TypeError, ValueError: On bad input, such as a negative gap, or not exactly one of the three.

    See also `top_k` and `Search.advance_to`.

    >>> near_optimal(Problem([1, 4, 5, 9]), abs_gap=4).count
    3
    """
    return for_one_query(problem).advance_to(
        threshold=threshold,
        gap=gap,
        abs_gap=abs_gap,
        method=method,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
        executor=executor,
        threads=threads,
    )
