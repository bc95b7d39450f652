"""Knapsacks of small capacity, which are swept with an entry for each residual, against brute force."""

import random

import pytest
from effort import tuned
from oracle import fitting, in_order, listed

import kbest_oxidd as kb


def knapsack(seed, size, scale=1):
    chance = random.Random(seed)
    weights = [chance.randint(1, 30) for _ in range(size)]
    values = [(weight * (seed % 2) + chance.randint(-2, 9)) * scale for weight in weights]
    return kb.Knapsack(values, weights, sum(weights) // (2 + seed % 3))


@pytest.mark.parametrize("scale", [1, 10**7, 10**16])
@pytest.mark.parametrize("seed", range(4))
def test_the_first_k_are_those_of_brute_force(seed, scale):
    problem = knapsack(seed, 11, scale)
    feasible = fitting(problem.weights, problem.capacity)
    expected = in_order(problem, feasible)
    for k in (1, 7, 60, 2000):
        assert listed(kb.top_k(problem, k)) == expected[:k]


@pytest.mark.parametrize("seed", range(4))
def test_the_handle_is_that_of_sorted_states_and_short_steps(seed):
    problem = knapsack(seed, 60)
    result = kb.top_k(problem, 100_000)
    with tuned(dense_room=0, longest_leap=0):
        assert kb.top_k(problem, 100_000).zdd == result.zdd
