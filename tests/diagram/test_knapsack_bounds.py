"""The bounds of one knapsack row never fall below what some set scores."""

import random
from itertools import product

import numpy as np
import pytest
from effort import effort
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import fitting, in_order, listed

import kbest_oxidd as kb
from kbest_oxidd.engines.bounds.cardinality import Cardinality
from kbest_oxidd.engines.bounds.duals import Duals
from kbest_oxidd.engines.bounds.knapsack import Relaxation
from kbest_oxidd.limits.budget import Budget
from kbest_oxidd.model.numbers import integer_array
from kbest_oxidd.model.program import Row

columns = st.lists(
    st.tuples(st.integers(-9, 30), st.integers(-1, 1), st.integers(0, 3)), min_size=1, max_size=7
)


@settings(max_examples=120)
@given(columns, st.integers(-12, 12), st.sampled_from([1, 10**6 + 1, 10**12 + 1]), st.data())
def test_the_cardinality_bound_holds_for_any_columns(columns, bonus, scale, data):
    weights, noise, units = np.array(columns).T
    scores = (weights + bonus * units) * scale + noise
    relaxation = Relaxation(scores, weights, data.draw(st.integers(-10, 100)))
    start, stop = sorted(data.draw(st.integers(0, len(columns))) for _ in range(2))
    residuals = np.arange(-20, 120)
    bounds = Cardinality(relaxation, units, Budget()).bound(start, stop, residuals)
    for taken in product((0, 1), repeat=stop - start):
        fits = residuals >= weights[start:stop] @ taken
        assert (bounds[fits] >= relaxation.scores[start:stop] @ np.array(taken, dtype=int)).all()


@pytest.mark.parametrize("inverse", [False, True])
def test_the_cardinality_bound_has_a_closed_form_for_a_strongly_correlated_knapsack(inverse):
    chance = random.Random(5)
    light = [chance.randint(1, 1000) for _ in range(150)]
    values, weights = ([each + 100 for each in light], light)[:: -1 if inverse else 1]
    capacity = sum(weights) // 2
    lightest, heaviest = np.cumsum(sorted(weights)), np.cumsum(sorted(weights, reverse=True))
    by_count = np.minimum(heaviest, capacity) + (-100 if inverse else 100) * np.arange(1, 151)
    duals = Duals(integer_array(values), [Row(np.arange(150), integer_array(weights), capacity)], Budget())
    assert duals.counted_top(Budget()) == by_count[lightest <= capacity].max() < duals.top


def test_the_cardinality_bound_counts_bonuses_where_they_differ():
    chance = random.Random(1)
    weights = [chance.randint(1, 1000) for _ in range(150)]
    values, capacity = [w + (200 if w % 6 else 300) for w in weights], sum(weights) // 2
    most = np.zeros(capacity + 1, dtype=np.int64)  # the bonuses that fit
    for value, weight in zip(values, weights):
        most[weight:] = np.maximum(most[weight:], most[:-weight] + value - weight)
    duals = Duals(integer_array(values), [Row(np.arange(150), integer_array(weights), capacity)], Budget())
    assert duals.counted_top(Budget()) == capacity + most[-1] < duals.top


@pytest.mark.parametrize("seed", range(12))
def test_correlated_knapsacks_against_brute_force(seed):
    chance = random.Random(seed)
    weights = [chance.randint(10, 40) for _ in range(11)]
    values = [weight + (9 if seed % 2 else -9) + chance.randint(0, seed % 3) for weight in weights]
    problem = kb.Knapsack(values, weights, sum(weights) // 2)
    feasible = fitting(weights, problem.capacity)
    with effort(cramped=True):
        assert listed(kb.top_k(problem, 40)) == in_order(problem, feasible)[:40]
