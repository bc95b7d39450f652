"""The best 10^9, 10^12 and 10^18 solutions of knapsacks."""

import checks
import numpy as np
from instances import pisinger
from report import cost

COLUMNS = "work", "cut at k", "nodes", "with all ties", "checked against"


def optimum(knapsack):
    """Return the best value, by dynamic programming over the capacity."""
    best = np.zeros(knapsack.capacity + 1, dtype=np.int64)
    for value, weight in zip(knapsack.values, knapsack.weights):
        best[weight:] = np.maximum(best[weight:], best[: len(best) - weight] + value)
    return best[-1]


def rows(options):
    cases = [(9, kind, n) for kind in (1, 2, 3) for n in (1000, 10000)] + [(12, 2, 10000), (12, 1, 10000)]
    for power, kind, n in (*cases, (18, 1, 10000)):
        instance, k = pisinger(options, kind, n), 10**power
        if not options.wants(name := f"best 10^{power}, {instance.name}"):
            continue
        cut, everything = checks.top_k(instance, k), checks.top_k(instance, k, ties="all")
        assert cut.count == k <= everything.count and cut.worst_value == everything.worst_value, name
        assert cut.best_value == optimum(instance.problem()), name
        if k in instance.references:
            source = "the reference count"
        elif n <= 1000 and not checks.graphillion(instance, everything, options.peer_seconds()).over:
            source = "Graphillion's count"
        else:
            source = "the optimum only"
        yield name, cost(cut), f"{cut.nodes:,}", cost(everything), source
