"""A forecast only saves time: it must neither stall a search, nor get round its limits."""

from itertools import count
from random import Random
from unittest.mock import patch

import pytest
from oracle import assert_prefix, fitting, in_order

import kbest_oxidd as kb
from kbest_oxidd.diagram.forecast import Forecast
from kbest_oxidd.diagram.ranking import Ranking


def clustered(seed):
    chance = Random(seed)
    weights, step = [chance.randint(1, 40) for _ in range(9)], chance.choice([1, 100, 1000])
    values = [chance.randint(0, 7 * (step > 1)) + step * chance.choice([0, 0, 0, 1, 2]) for _ in weights]
    return values, weights, int(sum(weights) * chance.uniform(0.3, 0.95))


CLUSTERED = [
    ([1006, 6, 1001, 4, 3, 0, 1001, 2000, 1002], [881, 793, 328, 772, 796, 944, 584, 237, 211], 3718),
    ([202, 105, 4, 7, 3, 0, 106, 204], [15, 8, 25, 21, 37, 31, 7, 1], 73),
    *map(clustered, range(30)),
]


@pytest.mark.parametrize("first", [0, 1, 5])
def test_values_in_clusters_take_few_rounds(first):
    for values, weights, capacity in CLUSTERED:
        problem = kb.Knapsack(values, weights, capacity)
        search = kb.Search(problem)
        with patch("kbest_oxidd.limits.budget.time") as clock:
            clock.monotonic = count().__next__  # a second passes at each step, and a round has dozens
            search.advance(first, time_limit=2_000)
            result = search.advance(200, time_limit=2_000)
        assert result.status == "complete"
        assert_prefix(result, in_order(problem, fitting(weights, capacity)), 200)


def test_solutions_that_were_only_counted_are_not_ranked_for_a_threshold_that_they_cover():
    chance = Random(1)
    search = kb.Search(
        kb.Problem([chance.randint(1, 10**6) for _ in range(30)], [kb.Choose(range(30), at_most=3)])
    )
    with patch.object(Ranking, "__init__", side_effect=AssertionError):
        assert search.advance(10**6).count == 4526
        assert search.advance_to(threshold=10**6).count == 4526


def test_a_tight_limit_keeps_the_early_bands():
    chance = Random(1)
    weights, values = ([chance.randint(1, 10**9) for _ in range(200)] for _ in range(2))
    search = kb.Search(kb.Knapsack(values, weights, sum(weights) // 2))
    search.advance(1)
    with patch.object(Forecast, "__init__", side_effect=AssertionError):
        result = search.advance(4 * 10**6, memory_limit=10 << 20)
    assert result.status == "memory_limit" and result.count > 1000
