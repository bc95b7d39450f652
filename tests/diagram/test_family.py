"""Every operation of a family against Python sets."""

import operator
import random
from collections import Counter

import numpy as np
import pytest
from effort import tuned
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import in_order, listed, manager_in, numbers, places, sets_of, subsets, zdd_of

import kbest_oxidd as kb


@st.composite
def families(draw, n=None):
    """Return a family in a manager of its own, and its sets."""
    n = draw(st.integers(0, 8)) if n is None else n
    chance, share = random.Random(draw(st.integers(0, 10**6))), draw(st.sampled_from([0, 0.03, 0.3, 0.9, 1]))
    sets = {items for items in subsets(n) if chance.random() < share}
    place = draw(st.just(dict) | places(n))
    problem = kb.Problem(draw(numbers(n, -20)), sense=draw(st.sampled_from(["max", "min"])), **place())
    source = zdd_of(problem.manager, problem.variables, sets) if draw(st.booleans()) else list(sets) * 2
    return problem.family(source), sets


def assert_is(family, sets):
    problem = family.problem
    assert type(family) is kb.Family
    assert family.zdd == zdd_of(problem.manager, problem.variables, sets)
    assert sets_of(family.zdd, problem.variables) == sets
    assert (family.count, len(family), bool(family)) == (len(sets), len(sets), bool(sets))
    assert listed(family) == in_order(problem, sets)


@settings(max_examples=80)
@given(st.integers(0, 6), st.sampled_from(["foreign", "shared", "handle"]), st.data())
def test_set_algebra(n, kind, data):
    (a, a_sets), (b, b_sets) = data.draw(families(n)), data.draw(families(n))
    if kind != "foreign":
        b = a.problem.family(b_sets) if kind == "shared" else a.problem.family(b).zdd
    for operation in (operator.and_, operator.or_, operator.sub, operator.xor):
        assert_is(operation(a, b), operation(a_sets, b_sets))
        assert_is(operation(b, a), operation(b_sets, a_sets))
    for x, x_sets in ((a, a_sets), (a & b, a_sets & b_sets), (a | b, a_sets | b_sets)):
        for test in (operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne):
            assert test(x, b) is test(x_sets, b_sets)
            assert test(b, x) is test(b_sets, x_sets)


@settings(max_examples=100)
@given(families(), st.data())
def test_filters_and_folds(case, data):
    family, sets = case
    n, expected = len(family.problem.values), in_order(family.problem, sets)
    assert_is(family, sets)
    assert {items for items in subsets(n) if items in family} == sets
    some = set(data.draw(st.lists(st.integers(0, n - 1), max_size=3))) if n else set()
    assert_is(family.containing(*some), {items for items in sets if some <= set(items)})
    assert_is(family.excluding(*some), {items for items in sets if not some & set(items)})
    frequencies = [sum(i in items for items in sets) for i in range(n)]
    assert family.frequencies() == frequencies
    assert family.always() == tuple(i for i in range(n) if sets and frequencies[i] == len(sets))
    assert family.never() == tuple(i for i in range(n) if not frequencies[i])
    assert list(family.histogram().items()) == list(Counter(value for value, _ in expected).items())
    assert (family.best_value, family.worst_value) == (
        (expected[0][0], expected[-1][0]) if sets else (None, None)
    )
    assert family.to_numpy().tolist() == [[i in items for i in range(n)] for _, items in expected]
    table = family.to_pandas(limit=5)
    assert table["value"].tolist() == [value for value, _ in expected[:5]]
    assert np.array_equal(table[list(range(n))].to_numpy(dtype=bool), family.to_numpy(limit=5))
    if sets:
        assert set(listed(family.sample(10, seed=1))) <= set(expected)


@settings(max_examples=100)
@given(families(), st.sampled_from([1, 1000]), st.data())
def test_ranks(case, listed_directly, data):
    family, sets = case
    expected = in_order(family.problem, sets)
    with tuned(quickly_listed=listed_directly, probed_sets=2):
        for rank in data.draw(st.lists(st.integers(-len(sets), len(sets) - 1), max_size=4)) if sets else ():
            assert listed([family[rank]]) == [expected[rank]]
            assert family.rank(expected[rank][1]) == rank % len(sets)
        part = data.draw(st.slices(min(len(sets), 40)))
        part = part if len(expected[part]) < 40 or abs(part.step or 1) == 1 else slice(3, 40, 7)
        assert listed(family[part]) == expected[part]
    with pytest.raises(IndexError):
        family[len(sets)]


def distance(a, b):
    return len(set(a[1]) ^ set(b[1]))


@settings(max_examples=100)
@given(families(), st.integers(0, 6), st.none() | st.integers(0, 6), st.sampled_from([1, 1000]))
def test_diverse(case, m, least, scanned):
    family, sets = case
    rest, chosen = in_order(family.problem, sets), []
    while rest and len(chosen) < m:
        pick = max(rest, key=lambda s: sum(distance(s, c) for c in chosen)) if least is None else rest[0]
        chosen.append(pick)
        rest = [s for s in rest if distance(s, pick) >= (least or 1)]
    with tuned(longest_scan=scanned):
        assert listed(family.diverse(m, min_distance=least)) == chosen


def test_diverse_returns_what_it_has_at_its_time_limit():
    family = kb.top_k(kb.Problem(range(1, 30)), 10**6)
    with pytest.warns(RuntimeWarning, match="time limit"):
        assert family.diverse(5, min_distance=3, time_limit=0) == []


def test_samples_are_seeded_and_uniform():
    family = kb.Problem([1] * 6).family([(), (0,), (0, 1), (0, 1, 2), (0, 1, 2, 3), (5,)])
    draws = family.sample(12_000, seed=7)
    assert draws == family.sample(12_000, seed=7) != family.sample(12_000, seed=8)
    assert sum((count - 2000) ** 2 / 2000 for count in Counter(draws).values()) < 20  # chi-squared, p = 0.001


def test_counts_past_64_bits():
    n = 100
    family = kb.top_k(kb.Problem([1] * n), 2**n)
    assert family.count == 2**n
    assert family.frequencies() == [2 ** (n - 1)] * n
    assert family.histogram()[98] == 4950
    assert family.rank(family[2**90 + 12345]) == 2**90 + 12345
    assert family[-1].items == ()
    shares = np.mean([[i in s.items for i in range(n)] for s in family.sample(1000, seed=0)], axis=0)
    assert 0.43 < shares.min() < shares.max() < 0.57
    assert family
    with pytest.raises(OverflowError, match=r"\.count"):
        len(family)
    for too_much in (
        family.to_numpy,
        family.to_pandas,
        lambda: family[:],
        lambda: list(family.sample(10**12)),
    ):
        with pytest.raises(ValueError, match=r"limit=|at most"):
            too_much()


def test_no_query_recurses_by_depth():
    n = 3000
    family = kb.top_k(kb.Problem(range(1, n + 1)), 5000)
    last = family[-1]
    assert family.rank(last) == 4999
    assert last in family.containing(n - 1) - kb.top_k(family.problem, 10)
    assert sum(family.histogram().values()) == family.frequencies()[-1] == 5000
    assert len(family.diverse(2)) == len(family.sample(2)) == 2


def test_items_by_name():
    problem = kb.Knapsack([6, 5, 4], [3, 2, 2], 4, names=["tent", "stove", "lamp"])
    result = kb.top_k(problem, 10)
    assert [s.names for s in result.containing("lamp")] == [("stove", "lamp"), ("lamp",)]
    assert result.rank({"tent"}) == 1
    assert ["tent", "lamp"] not in result
    assert list(result.to_pandas().columns) == ["value", "tent", "stove", "lamp"]
    assert not hasattr(result.excluding("tent"), "status")
    assert not hasattr(result & result, "bound")
    with pytest.raises(ValueError, match="no item named 'axe'"):
        result.containing("axe")
    with pytest.raises(ValueError, match="not in the family"):
        result.rank(["tent", "lamp"])
    with pytest.raises(TypeError, match="collection"):
        assert "tent" in result


@pytest.mark.parametrize("operation", [operator.and_, operator.or_, operator.sub, operator.xor, operator.le])
def test_operands_that_do_not_fit_are_refused(operation):
    manager = manager_in(range(4))
    family = kb.top_k(kb.Problem([1, 2, 3], manager=manager), 4)
    with pytest.raises(ValueError, match="another manager"):
        operation(family, manager_in(range(4)).base())
    with pytest.raises(ValueError, match="variable 3"):
        operation(family, manager.singleton(3))
    for other in (kb.Problem([1, 2]), kb.Problem([1, 2, 3], names=list("abc"))):
        with pytest.raises(ValueError, match="other items"):
            operation(family, kb.top_k(other, 1))
    with pytest.raises(TypeError):
        operation(family, 3)
