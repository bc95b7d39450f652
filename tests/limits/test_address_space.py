"""Under `ulimit -v`, queries work or stop cleanly, and never abort."""

import pickle
import sys

import numpy as np
import pytest
from isolation import MB, assert_valid, isolated, knapsack, tour, two_rows

import kbest_oxidd as kb
from kbest_oxidd.limits import memory

if sys.platform == "linux":
    import resource


def limit_address_space(size):
    resource.setrlimit(resource.RLIMIT_AS, (size, size))


@pytest.mark.slow
@isolated
def test_ordinary_queries_under_an_address_space_limit():
    limit_address_space(2048 * MB)
    tour(two_rows(30))
    best = tour(knapsack(1000), 10**5)
    assert pickle.loads(pickle.dumps(best)).count == 10**5
    assert kb.paper.search(knapsack(12), 10).count == 10


@isolated
def test_live_problems_fill_the_address_space_and_are_refused():
    limit_address_space(2048 * MB)
    live, spare = [], []
    with pytest.warns(RuntimeWarning, match="out of memory"):
        while (last := kb.top_k(knapsack(12, seed=len(live)), 40)).status == "complete":
            live.append(last)
    assert (last.status, last.count) == ("memory_limit", 0)
    with pytest.raises(MemoryError, match="drop results"):
        for seed in range(10_000):
            spare.append(knapsack(12, seed=seed).manager)
    assert len(live) >= 8  # the C library may reserve 128 MB for the threads of each
    assert all(result.count == len(list(result)) == 40 for result in live)
    live.clear()
    spare.clear()
    tour(knapsack(30))


@pytest.mark.slow
@isolated
def test_a_hopeless_query_under_an_address_space_limit():
    limit_address_space(2048 * MB)
    problem = knapsack(200, 10**9)
    assert problem.manager.num_vars() == 200
    # The rest of the program takes most of the room after the manager was sized.
    ballast = np.empty(memory.address_space_left() - 200 * MB, dtype=np.uint8)
    with pytest.warns(RuntimeWarning, match="out of memory"):
        result = kb.top_k(problem, 10**30)
    assert result.status == "memory_limit"
    del ballast
    assert_valid(result)
