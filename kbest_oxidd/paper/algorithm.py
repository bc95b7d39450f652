"""The paper's algorithm, and its random instances."""

import math
import random
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Literal

from ..api.inside.options import one_of
from ..api.problem import Knapsack
from ..limits.budget import Budget, checked_limits
from ..model.numbers import MAX_ITEMS, whole
from .builds import BUILDS
from .heuristics import HEURISTICS, Estimate, Heuristic, Referee, users_estimate
from .items import ORDERS, SortedItems, checked_knapsack
from .run import Recorder, Run

_STEPS_A_CHECK = 256


def _best_first(
    items: SortedItems,
    estimate: Estimate,
    k: float,
    accept: Callable[[int, int], None],
    record: Callable[[int], None],
    budget: Budget,
) -> None:
    """The algorithm. `accept` is given each solution, and `record` the size of the queue after each step.

    The paper's node (i, H) is here `i`, counted from 0, and the bit mask `taken`; `score` is p(H),
    `residual` is c - w(H), and f is `score` plus the estimate, both in units of 1 / `items.resolution`.
    """
    scores, weights, n, resolution = items.scores, items.weights, len(items.scores), items.resolution
    queue: list[tuple[object, int, int, int, int]] = []

    def push(i: int, taken: int, score: int, residual: int) -> None:
        f = score * resolution + (estimate(i, residual) if i < n and residual else 0)
        heappush(queue, (-f, -i, taken, score, residual))  # the highest f first, and of those the deepest

    push(0, 0, 0, items.capacity)
    steps = found = 0
    while queue and found < k:
        if steps % _STEPS_A_CHECK == 0:
            budget.check(_STEPS_A_CHECK * items.node_bytes)
        steps += 1
        _, minus_i, taken, score, residual = heappop(queue)
        i = -minus_i
        if i == n or residual == 0:
            accept(score, taken)
            found += 1
        else:
            push(i + 1, taken, score, residual)
            if weights[i] <= residual:
                push(i + 1, taken | 1 << i, score + scores[i], residual - weights[i])
        record(len(queue))


def search(
    problem: Knapsack,
    k: int | None = None,
    *,
    order: Literal["efficiency", "value", "weight", "input"] = "efficiency",
    build: Literal["union", "tree"] = "union",
    heuristic: Literal["paper", "fractional", "exact"] | Heuristic = "paper",
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Run:
    """Find the `k` best solutions of a knapsack, or all of them, by the paper's A* search.

    At a limit or at Ctrl-C (with a warning) the run holds the best so many, and its `status` says why.
    Solutions of equal value come in order of discovery, so a run that ends inside a tie has the values
    of `top_k` but may have other sets. Time and memory follow the steps, which can be exponential.

    Args:
        problem: A knapsack whose values and weights are all positive.
        order: How items are decided: by falling value per weight, value or weight, or in the order given.
        build: "union" unites each solution in as it is found. "tree" is the paper's two phases: it reduces
            the tree to a ZDD once the search has stopped. Both give the same handle.
        heuristic: The bound on the value still to be had: the paper's, Dantzig's fractional one, the exact
            one, or a function `(undecided, residual)` of the undecided items' indices and the capacity left.
        time_limit: In seconds.
        memory_limit: The bytes by which the process may grow. By default, most of what is available.

    Raises:
        TypeError, ValueError: On bad input, and on problems that the paper excludes.
        ValueError: As soon as a heuristic of your own yields a solution out of order.

    See also `Run`, `random_knapsack` and `top_k`.

    >>> run = search(Knapsack([6, 5, 4], [3, 2, 2], 4), 3)
    >>> [s.value for s in run], run.steps
    ([9, 6, 5], 9)
    """
    checked_knapsack(problem)
    wanted = math.inf if k is None else whole(k, "k")
    one_of(order, "order", *ORDERS)
    one_of(build, "build", *BUILDS)
    if not callable(heuristic):
        one_of(heuristic, "heuristic, unless it is a function,", *HEURISTICS)
    items = SortedItems(problem, order)
    recorder = Recorder(items, BUILDS[build](items), *checked_limits(time_limit, memory_limit))

    def explore(budget: Budget) -> None:
        items.statement.store(budget)  # a new manager is made now, so that the limits hold for it
        accept: Callable[[int, int], None] = recorder.accept
        if callable(heuristic):
            estimate, accept = (
                users_estimate(heuristic, items, budget),
                Referee(items.statement, accept, budget),
            )
        else:
            estimate = HEURISTICS[heuristic](items, budget)
        _best_first(items, estimate, wanted, accept, recorder.queue_sizes.append, budget)

    return recorder.run(explore)


def random_knapsack(n: int = 20, *, seed: int) -> Knapsack:
    """Draw an instance as the paper does: `n` values and weights uniform in 1..100, and half the weight fits.

    Raises:
        TypeError, ValueError: If `n` or `seed` is not a whole number, or `n` is past the limit on items.

    See also `search`.

    >>> random_knapsack(seed=1)
    <Knapsack: 20 items, capacity 489>
    """
    count, draw = whole(n, "n"), random.Random(whole(seed, "seed"))
    if count > MAX_ITEMS:
        raise ValueError(f"n is past the limit of {MAX_ITEMS:,} items")
    numbers = [draw.randint(1, 100) for _ in range(2 * count)]
    values, weights = numbers[0::2], numbers[1::2]
    return Knapsack(values, weights, sum(weights) // 2)
