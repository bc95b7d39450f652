"""Importing nodes in bulk gives the handle that making them one at a time does."""

import os
import random
from unittest.mock import patch

import pytest
from oracle import manager_in

import kbest_oxidd as kb
from kbest_oxidd.limits.budget import OutOfTime
from kbest_oxidd.native import bulk

N, K = 40, 200_000
pytestmark = pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="there are no files in memory")


def knapsack(capacity=1 << 20):
    """Its variables are scattered among others, in a manager of shuffled levels."""
    chance = random.Random(1)
    values, weights = ([chance.randint(1, 1000) for _ in range(N)] for _ in range(2))
    manager = manager_in(chance.sample(range(2 * N), 2 * N), capacity=capacity)
    variables = chance.sample(range(2 * N), N)
    return kb.Knapsack(values, weights, sum(weights) // 2, manager=manager, variables=variables)


def one_at_a_time(problem, k):
    with patch.object(bulk, "FEWEST_NODES", 1 << 60):
        return kb.top_k(problem, k).zdd


@pytest.mark.parametrize("most", [5_000, 1 << 21], ids=["the deepest", "all"])
def test_the_same_handle(most):
    problem, made, imported = knapsack(), [], bulk.imported
    with (
        patch.object(bulk, "MOST_NODES", most),
        patch.object(bulk, "imported", lambda *given: made.append(imported(*given)) or made[-1]),
    ):
        result = kb.top_k(problem, K)
    assert result.zdd.node_count() > 10_000
    assert (len(made[-1]) == 1) == (most > 10_000)
    assert result.zdd == one_at_a_time(problem, K)


def test_a_system_that_refuses_the_file():
    problem = knapsack()
    with patch("os.memfd_create", side_effect=PermissionError) as refusal:
        result = kb.top_k(problem, K)
    assert refusal.called
    assert result.zdd == one_at_a_time(problem, K)


def test_a_store_that_fills_during_the_import():
    problem = knapsack(capacity=8_000)
    with pytest.warns(RuntimeWarning):
        result = kb.top_k(problem, K)
    assert result.status == "memory_limit"
    assert 0 < result.count == result.zdd.sat_count(2 * N) < K


def test_a_time_limit_while_the_text_is_written():
    problem = knapsack()
    with patch.object(bulk, "_lines", side_effect=OutOfTime):
        result = kb.top_k(problem, K)
    assert result.status == "time_limit"
    assert result.zdd == one_at_a_time(problem, result.count)
