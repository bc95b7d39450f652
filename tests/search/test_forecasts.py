"""A forecast only saves time: it must neither stall a search, nor get round its limits."""

from random import Random
from unittest.mock import patch

import pytest
from oracle import assert_prefix, fitting, in_order

import kbest_oxidd as kb
from kbest_oxidd.diagram.ranking import Outline
from kbest_oxidd.search.planner import Planner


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
    grow = Planner.grow

    def counted(*arguments):
        assert rounds.call_count < 60
        grow(*arguments)

    for values, weights, capacity in CLUSTERED:
        problem = kb.Knapsack(values, weights, capacity)
        search = kb.Search(problem)
        with patch.object(Planner, "grow", autospec=True, side_effect=counted) as rounds:
            search.advance(first)
            assert_prefix(search.advance(200), in_order(problem, fitting(weights, capacity)), 200)


def test_solutions_that_were_only_counted_are_not_ranked_for_a_threshold_that_they_cover():
    chance = Random(1)
    search = kb.Search(
        kb.Problem([chance.randint(1, 10**6) for _ in range(30)], [kb.Choose(range(30), at_most=3)])
    )
    assert search.advance(10**6).count == 4526
    assert isinstance(search._growth.planner.prefix.ranking, Outline)
    with patch.object(Outline, "_pairs", side_effect=AssertionError):
        assert search.advance_to(threshold=10**6).count == 4526


def test_a_tight_limit_keeps_the_early_bands():
    chance = Random(1)
    weights, values = ([chance.randint(1, 10**9) for _ in range(200)] for _ in range(2))
    search = kb.Search(kb.Knapsack(values, weights, sum(weights) // 2))
    search.advance(1)
    with patch("kbest_oxidd.search.planner.forecast_gap", side_effect=AssertionError):
        result = search.advance(4 * 10**6, memory_limit=10 << 20)
    assert result.status == "memory_limit" and result.count > 1000
