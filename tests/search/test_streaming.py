"""After each solution of a stream, the ZDD is exactly the solutions so far."""

import random
from itertools import combinations, islice

import pytest
from effort import effort
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import in_order, listed, manager_in, zdd_of

import kbest_oxidd as kb


def assert_streams(problem, expected, start=0):
    search, variables = kb.Search(problem), range(len(problem.values))
    search.advance(start)
    united = zdd_of(problem.manager, variables, [items for _, items in expected[:start]])
    for count, (value, items) in enumerate(expected[start:], start + 1):
        assert listed(islice(search, 1)) == [(value, items)]
        united |= zdd_of(problem.manager, variables, [items])
        assert (search.zdd, search.count) == (united, count)
    assert (search.result().best_value, search.result().worst_value) == (expected[0][0], expected[-1][0])
    assert next(search, None) is None


@settings(max_examples=12)
@given(st.integers(0, 99), st.sampled_from([1, 160, 32_000]), st.sampled_from([1, 3, 64]), st.integers(0, 50))
def test_items_that_every_solution_has_may_be_at_any_level(seed, entries, burst, start):
    chance = random.Random(seed)
    items = chance.sample(range(11), 11)
    sure, barred, free = items[: 1 + seed % 3], items[1 + seed % 3 : 4], items[4:]
    values = [chance.randint(-4, 4) for _ in items]
    problem = kb.Problem(values, manager=manager_in(chance.sample(items, 11)))
    problem = problem.where(kb.Choose(sure, exactly=len(sure)), kb.Choose(barred, exactly=0))
    sets = [tuple(sorted((*sure, *some))) for size in range(8) for some in combinations(free, size)]
    with effort(cramped=True, chain_entries=entries, burst=burst):
        assert_streams(problem, in_order(problem, sets), start)


@pytest.mark.parametrize("n", [63, 64, 70])
def test_masks_about_the_length_of_a_word(n):
    chance = random.Random(n)
    problem = kb.Knapsack([chance.randint(-9, 9) for _ in range(n)], [1] * n, 2)
    sets = [some for size in range(3) for some in combinations(range(n), size)]
    assert_streams(problem, in_order(problem, sets), 40)
