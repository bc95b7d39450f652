"""The paper's search against its known step counts, a literal transcription, brute force and `top_k`."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import fraction, in_order, listed, numbers, places, sets_of, some_sum, subsets, total

import kbest_oxidd as kb

ORDERS = ["efficiency", "value", "weight", "input"]
HEURISTICS = ["paper", "fractional", "exact"]
REFERENCE = {
    "values": (18, 98, 33, 64, 58, 84, 27, 63, 50, 78, 99, 90, 35, 30, 14, 4, 4, 70, 49, 28),
    "weights": (73, 9, 16, 98, 61, 49, 13, 4, 56, 98, 1, 58, 93, 76, 41, 3, 84, 2, 88, 55),
    "capacity": 489,
}


@st.composite
def positive_knapsacks(draw, most):
    n = draw(st.integers(0, most))
    values, weights = ([abs(number) or 1 for number in draw(numbers(n, 0))] for _ in range(2))
    capacity = some_sum(draw, list(map(fraction, weights))) + draw(st.sampled_from([0, 1, Fraction(1, 3)]))
    return kb.Knapsack(values, weights, capacity, **draw(st.just(dict) | places(n))())


def exactly(problem):
    return [*map(fraction, problem.values)], [*map(fraction, problem.weights)], fraction(problem.capacity)


def by_definition(name, problem):
    """Return a built-in heuristic as a user would write it."""
    p, w, _ = exactly(problem)

    def paper(undecided, residual):
        return residual * max((p[j] / w[j] for j in undecided), default=0)

    def fractional(undecided, residual):
        bound = 0
        for j in sorted(undecided, key=lambda j: w[j] / p[j]):
            part = min(1, residual / w[j])
            bound, residual = bound + part * p[j], residual - part * w[j]
        return bound

    def exact(undecided, residual):
        choices = ([undecided[j] for j in chosen] for chosen in subsets(len(undecided)))
        return max(total(p, items) for items in choices if total(w, items) <= residual)

    return {"paper": paper, "fractional": fractional, "exact": exact}[name]


def transcribed(problem, order, heuristic):
    """Return the solutions, and the queue size and their number by step, with fractions and a sorted list."""
    p, w, c = exactly(problem)
    keys = {"efficiency": [a / b for a, b in zip(p, w)], "value": p, "weight": w, "input": [0] * len(p)}
    items = sorted(range(len(p)), key=lambda j: -keys[order][j])

    def node(i, taken):
        f = total(p, taken) + heuristic(items[i:], c - total(w, taken))
        return f, i, -sum(2 ** items.index(j) for j in taken), taken

    queue, found, by_step = [node(0, ())], [], []
    while queue:
        queue.sort()
        _, i, _, taken = queue.pop()
        if i == len(p) or total(w, taken) == c:
            found.append(tuple(sorted(taken)))
        else:
            queue += [node(i + 1, each) for each in (taken, (*taken, items[i])) if total(w, each) <= c]
        by_step.append((len(queue), len(found)))
    return found, by_step


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "to_a_thousand", "to_exhaust"),
    [("efficiency", 7_190, 1_272_088), ("value", 83_057, 1_216_950), ("weight", 523_811, 1_056_420)],
)
def test_reference_step_counts(order, to_a_thousand, to_exhaust):
    problem = kb.Knapsack(**REFERENCE)
    run = kb.paper.search(problem, order=order, build="tree")
    assert (run.steps, run.count, run.status) == (to_exhaust, 525_816, "complete")
    assert run.trace.solutions_found.searchsorted(1000) + 1 == to_a_thousand
    everything = kb.top_fraction(problem, 1)
    assert run.zdd == everything.zdd
    assert dict(zip(*np.unique(run.trace.values, return_counts=True))) == everything.histogram()
    assert (np.diff(run.trace.values) <= 0).all()


@settings(max_examples=100)
@given(positive_knapsacks(6), st.sampled_from(ORDERS), st.sampled_from(HEURISTICS))
def test_every_step_is_that_of_a_literal_transcription(problem, order, name):
    function = by_definition(name, problem)
    found, by_step = transcribed(problem, order, function)
    for heuristic in (name, function):
        run = kb.paper.search(problem, order=order, heuristic=heuristic)
        assert [solution.items for solution in run] == found
        assert list(zip(run.trace.queue_size, run.trace.solutions_found)) == by_step


@pytest.mark.slow
@settings(max_examples=150)
@given(positive_knapsacks(8), st.integers(0, 80), st.sampled_from(ORDERS), st.sampled_from(HEURISTICS))
def test_both_builds_hold_a_top_set(problem, k, order, heuristic):
    _, weights, capacity = exactly(problem)
    expected = in_order(problem, [s for s in subsets(len(weights)) if total(weights, s) <= capacity])
    union, tree = (
        kb.paper.search(problem, k, order=order, heuristic=heuristic, build=build)
        for build in ("union", "tree")
    )
    assert union.zdd == tree.zdd
    assert listed(union) == listed(tree)
    assert set(listed(union)) <= set(expected)
    assert sets_of(union.zdd, problem.variables) == {solution.items for solution in union}
    assert union.zdd.sat_count(problem.manager.num_vars()) == union.count == min(k, len(expected))
    assert union.trace.values.tolist() == [s.value for s in union] == [value for value, _ in expected[:k]]


@pytest.mark.parametrize("build", ["union", "tree"])
@pytest.mark.parametrize(("n", "heuristic"), [(20, "paper"), (100, "fractional"), (100, "exact")])
def test_agrees_with_top_k(n, heuristic, build):
    problem = kb.paper.random_knapsack(n, seed=7)
    best = kb.top_k(problem, 300, ties="all")
    run = kb.paper.search(problem, best.count, heuristic=heuristic, build=build)
    assert run.trace.values.tolist() == [solution.value for solution in best]
    assert run.zdd == best.zdd


@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_priorities_that_floats_cannot_tell_apart(heuristic):
    big = 10**30
    problem = kb.Knapsack([big + 1, big + 3, big + 2], [big, big + 1, big + 2], big + 2)
    run = kb.paper.search(problem, order="input", heuristic=heuristic)
    assert [solution.items for solution in run] == [(1,), (2,), (0,), ()]


def test_the_exact_heuristic_wastes_no_step_among_ties():
    run = kb.paper.search(kb.Knapsack([1] * 30, [2] * 30, 31), 10, heuristic="exact")
    assert run.count == 10
    assert run.steps <= 10 * 31


def test_a_heuristic_is_asked_in_the_terms_of_the_problem():
    asked = []

    def heuristic(undecided, residual):
        asked.append((undecided, residual))
        return 100.5

    problem = kb.Knapsack([1, 9], [0.1, 0.2], 0.3, names=["map", "rope"])
    run = kb.paper.search(problem, 1, heuristic=heuristic)
    assert asked == [((1, 0), Fraction(3, 10)), ((0,), Fraction(3, 10)), ((0,), Fraction(1, 10))]
    assert [solution.names for solution in run] == [("map", "rope")]


@pytest.mark.parametrize("k", [1, None])
def test_a_heuristic_that_is_too_low_is_noticed_even_if_no_value_rises(k):
    with pytest.raises(ValueError, match="out of order: number 1 has value 6, but one of value 9"):
        kb.paper.search(kb.Knapsack([6, 5, 4], [3, 2, 2], 4), k, order="input", heuristic=lambda *_: 0)


def test_a_heuristic_that_goes_wrong_late_is_noticed_then():
    problem = kb.Knapsack([8, 4, 2, 1], [1, 2, 4, 8], 16)

    def heuristic(undecided, residual):  # too low only for the sets worth 4 to 7
        return -2 if (undecided, residual) == ((2, 3), 14) else total(problem.values, undecided)

    assert kb.paper.search(problem, 8, heuristic=heuristic).trace.values.tolist() == [*range(15, 7, -1)]
    with pytest.raises(ValueError, match="number 9 has value 3, but one of value 7"):
        kb.paper.search(problem, heuristic=heuristic)


@pytest.mark.parametrize(
    ("problem", "error", "message"),
    [
        (kb.Knapsack([1, 0], [1, 1], 1), ValueError, r"values\[1\] is 0"),
        (kb.Knapsack([-2.5, 1], [1, 1], 1), ValueError, r"values\[0\] is -2.5"),
        (kb.Knapsack([1, 1], [1, 0], 1), ValueError, r"weights\[1\] is 0"),
        (kb.Problem([1, 2]), TypeError, "must be a Knapsack"),
    ],
)
def test_what_the_paper_excludes_is_sent_to_top_k(problem, error, message):
    with pytest.raises(error, match=f"{message}.*top_k"):
        kb.paper.search(problem)


@pytest.mark.parametrize(
    ("option", "given", "error"),
    [
        ("k", -1, ValueError),
        ("k", "3", TypeError),
        ("order", "density", ValueError),
        ("build", None, ValueError),
        ("heuristic", "dantzig", ValueError),
        ("heuristic", lambda *_: None, TypeError),
        ("heuristic", lambda *_: float("nan"), ValueError),
        ("time_limit", -1, ValueError),
        ("memory_limit", "1 GB", TypeError),
    ],
)
def test_a_bad_option_is_named(option, given, error):
    with pytest.raises(error, match=rf"\b{option}\b"):
        kb.paper.search(kb.Knapsack([1, 2], [1, 2], 2), **{option: given})


def test_random_knapsacks_follow_their_seed():
    first, second = (kb.paper.random_knapsack(seed=seed) for seed in (1, 2))
    assert {key: getattr(first, key) for key in REFERENCE} == REFERENCE
    assert second.values != first.values
    large = kb.paper.random_knapsack(2000, seed=0)
    assert set(large.values) == set(large.weights) == set(range(1, 101))
    assert large.capacity == sum(large.weights) // 2
    with pytest.raises(ValueError, match="n is past the limit"):
        kb.paper.random_knapsack(10**12, seed=0)
