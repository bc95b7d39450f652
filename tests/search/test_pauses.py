"""Repeated time limits, each far shorter than a round, lead to the same result as one query."""

import random
from itertools import count
from unittest.mock import patch

import pytest
from effort import effort
from oracle import fitting, in_order, listed

import kbest_oxidd as kb


def knapsack(size, noise):
    chance = random.Random(size)
    weights = [chance.randint(10**4, 10**5) for _ in range(size)]
    values = [weight // 1000 + chance.randint(0, noise) for weight in weights]
    return kb.Knapsack(values, weights, sum(weights) // 2)


def in_short_queries(problem, k, looks):
    """Return the result of each query, when a second passes at each of the `looks` at the clock."""
    search, results = kb.Search(problem), []
    with patch("kbest_oxidd.limits.budget.time") as clock:
        clock.monotonic = count().__next__
        while len(results) < 200 and (not results or results[-1].status != "complete"):
            results.append(search.advance(k, method="bands", time_limit=looks))
    return results


@pytest.mark.parametrize("noise", [0, 30])
def test_a_sweep_that_overflows_goes_on_where_it_stopped(noise):
    problem = knapsack(12, noise)
    feasible = fitting(problem.weights, problem.capacity)
    expected = in_order(problem, feasible)
    with effort(cramped=True):
        results = in_short_queries(problem, 40, looks=70)
    assert len(results) > 2 and results[-1].count == 40
    for result in results:
        assert listed(result) == expected[: result.count]
