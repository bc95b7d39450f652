"""Every query and method against brute force: the same sets in the same order."""

import math
from fractions import Fraction
from itertools import islice

import pytest
from effort import SETTINGS, effort, efforts
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_prefix, fraction, in_order, knapsacks, listed, problems, total

import kbest_oxidd as kb

small_cases = knapsacks(most=9) | problems()
tiny_cases = knapsacks(most=6) | problems(most=6)
# A case with a setting of the effort. Forced splitting works on a few subproblems at a time.
settled_cases = st.tuples(small_cases, st.booleans()) | st.tuples(tiny_cases, efforts)
pytestmark = pytest.mark.filterwarnings("ignore:a gap is a share")


def some_k(data, expected):
    return data.draw(st.integers(0, len(expected) + 1) | st.just(len(expected)), label="k")


@pytest.mark.parametrize("examples", [18, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("cramped", SETTINGS)
@pytest.mark.parametrize("kind", [knapsacks, problems], ids=["knapsack", "mixed"])
def test_every_method_gives_the_first_k(kind, cramped, examples):
    # Forced splitting works on a few subproblems at a time, and so gets fewer and smaller problems.
    splits = isinstance(cramped, str)

    @settings(max_examples=examples // (1 + 2 * splits))
    @given(data=st.data())
    def check(data):
        problem, expected = data.draw(
            kind(most=7 if splits else 9 if cramped or kind is problems else 12)
        ).solved()
        k = some_k(data, expected)
        with effort(cramped):
            results = [kb.top_k(problem, k, method=method) for method in ("auto", "stream", "bands")]
        for result in results:
            assert result.status == "complete"
            assert result.zdd == results[0].zdd
            assert_prefix(result, expected, k)
            assert listed(result) == expected[:k]

    check()


@pytest.mark.slow
@settings(max_examples=150)
@given(settled_cases, st.data())
def test_streaming_and_advancing_mix(settled, data):
    case, cramped = settled
    problem, expected = case.solved()
    search = kb.Search(problem)
    with effort(cramped):
        for _ in range(3):
            start = search.count
            for rank, solution in enumerate(islice(search, data.draw(st.integers(0, 12))), start):
                assert (solution.value, solution.items) == expected[rank]
                assert search.count == rank + 1
                assert solution.items in problem.family(search.zdd)
            k = some_k(data, expected)
            before = search.count
            assert_prefix(search.advance(k), expected, max(k, before))
        start = search.count
        assert listed(search) == expected[start:]
    assert_prefix(search.result(), expected, len(expected))


def exact_values(problem, expected):
    values = [fraction(value) for value in problem.values]
    return [total(values, items) for _, items in expected]


@pytest.mark.slow
@settings(max_examples=150)
@given(settled_cases, st.sampled_from(["auto", "stream", "bands"]), st.data())
def test_all_ties(settled, method, data):
    case, cramped = settled
    problem, expected = case.solved()
    k, values = some_k(data, expected), exact_values(problem, expected)
    wanted = sum(value in values[:k] for value in values)
    with effort(cramped):
        assert_prefix(kb.top_k(problem, k, ties="all", method=method), expected, wanted)
        # The same from any earlier stop, inside the last tie too.
        earlier = kb.top_k(problem, data.draw(st.integers(0, wanted + 1) | st.just(k + 1)))
        resumed = kb.Search.resume(earlier).advance(k, ties="all", method=method)
    assert_prefix(resumed, expected, max(wanted, earlier.count))


@pytest.mark.slow
@settings(max_examples=200)
@given(settled_cases, st.sampled_from(["threshold", "gap", "abs_gap"]), st.data())
def test_near_optimal_is_inclusive(settled, kind, data):
    case, cramped = settled
    problem, expected = case.solved()
    values, sign = exact_values(problem, expected), 1 if problem.sense == "max" else -1
    threshold = data.draw(st.sampled_from(values or [0])) + data.draw(
        st.sampled_from([0, Fraction(1, 7), -5, 5])
    )
    number = threshold
    if kind != "threshold":
        best = values[0] if values else 0
        distance = abs(best - threshold) if best or kind == "abs_gap" else 0
        threshold = best - sign * distance
        number = distance if kind == "abs_gap" else Fraction(distance) / (abs(best) or 1)
    with effort(cramped):
        result = kb.near_optimal(problem, **{kind: number})
    assert_prefix(result, expected, sum(sign * value >= sign * threshold for value in values))


@pytest.mark.slow
@settings(max_examples=150)
@given(settled_cases, st.sampled_from([0, 0.05, 0.1, 0.5, Fraction(1, 3), 1]))
def test_top_fraction(settled, share):
    case, cramped = settled
    problem, expected = case.solved()
    with effort(cramped):
        result = kb.top_fraction(problem, share)
    assert_prefix(result, expected, math.ceil(fraction(share) * len(expected)))


@settings(max_examples=60)
@given(knapsacks(most=8), st.data())
def test_a_scenario_keeps_the_manager_and_its_order(case, data):
    problem = case.make()
    values = data.draw(
        st.lists(st.integers(-2, 4), min_size=len(problem.values), max_size=len(problem.values))
    )
    other = problem.replace(values=values)
    assert other.manager == problem.manager
    assert listed(kb.top_k(other, 20)) == in_order(other, case.feasible)[:20]
