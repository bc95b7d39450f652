"""What is saved comes back, and can be resumed."""

import pickle
import subprocess
import sys
from collections import namedtuple
from datetime import date, datetime, timezone
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import (
    Residue,
    assert_prefix,
    fitting,
    in_order,
    knapsacks,
    listed,
    manager_in,
    places,
    problems,
    sets_of,
    subsets,
    total,
    zdd_of,
)

import kbest_oxidd as kb

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saving") / "result.kbest"


def own_constraints(problem):
    return [each for each in problem.constraints if isinstance(each, Residue)]


def stated(problem):
    constraints = [(type(each), vars(each)) for each in problem.constraints]
    values = [(type(value), value) for value in problem.values]
    return type(problem), values, problem.sense, problem.names, problem.variables, constraints


@settings(max_examples=80)
@given(problems(7) | knapsacks(8), st.integers(0, 40), st.integers(0, 60))
def test_a_result_comes_back_and_resumes(path, case, k, more):
    problem, expected = case.solved()
    result = kb.top_k(problem, k)
    result.save(path)
    loaded = kb.load(path, constraints=own_constraints(problem))
    assert stated(loaded.problem) == stated(problem)
    assert (type(loaded), loaded.status, loaded.bound) == (kb.Result, "complete", result.bound)
    assert_prefix(loaded, expected, k)
    assert listed(loaded) == expected[:k]
    assert_prefix(kb.Search.resume(loaded).advance(k + more), expected, k + more)


@pytest.mark.slow
@settings(max_examples=60)
@given(problems(6), st.integers(0, 30), st.data())
def test_in_another_order_a_result_resumes_only_if_it_is_still_a_prefix(path, case, k, data):
    problem, expected = case.solved()
    kb.top_k(problem, k).save(path)
    place = data.draw(places(len(problem.values)))()
    loaded = kb.load(path, constraints=problem.constraints, **place)
    saved_sets = {items for _, items in expected[:k]}
    assert loaded.zdd == zdd_of(place["manager"], place["variables"], saved_sets)
    assert listed(loaded) == in_order(loaded.problem, saved_sets)
    expected_here = in_order(loaded.problem, case.feasible)
    loaded.save(path)  # a second trip must not make it look as if it had been cut in this order
    for result in (loaded, kb.load(path, constraints=problem.constraints)):
        if saved_sets == {items for _, items in expected_here[:k]}:
            assert_prefix(kb.Search.resume(result).advance(k + 9), expected_here, k + 9)
        else:
            with pytest.raises(ValueError, match="not the first solutions"):
                kb.Search.resume(result)


def test_a_plain_family_stays_plain(path):
    problem = kb.Knapsack([3, 1, 2], [1, 1, 1], 1)
    for sets in ([], [()], [(0, 1, 2), (1,), ()]):
        problem.family(sets).save(path)
        loaded = kb.load(str(path))
        assert type(loaded) is kb.Family
        assert sets_of(loaded.zdd, range(3)) == set(sets)


def test_a_partial_result_keeps_its_status_and_bound(path):
    result = kb.top_k(kb.Knapsack([6, 5, 4], [3, 2, 2], 4), 3, time_limit=0)
    result.save(path)
    loaded = kb.load(path)
    assert (loaded.status, loaded.count, loaded.bound) == ("time_limit", result.count, result.bound)
    assert [s.value for s in kb.Search.resume(loaded).advance(3)] == [9, 6, 5]


@pytest.mark.slow
def test_a_count_too_long_for_decimal_text(path):
    n = 14_400
    kb.near_optimal(kb.Problem([0] * n), threshold=0).save(path)
    assert kb.load(path).count == 2**n


Edge = namedtuple("Edge", "tail head")
NAMES = [
    'a "quoted" <name>\n',
    "日本語 \udc80",
    "",
    ("a", (1, ()), None),
    Edge(np.int64(3), np.str_("x")),
    frozenset({1, "b", (2,)}),
    2.5,
    float("inf"),
    b"\xff\0",
    None,
    (True, 10**30),
    date(2024, 2, 29),
    datetime(2024, 2, 29, 1, 2, 3, 4, timezone.utc),
]


def test_names_come_back_equal_and_constraints_still_refer_to_them(path):
    constraints = [
        kb.Choose(NAMES[1:], exactly=2),
        kb.Linear({NAMES[-1]: Decimal("0.1"), np.int64(11): Fraction(1, 3)}, at_most=0.4),
        kb.Requires(NAMES[5], NAMES[3]),
    ]
    problem = kb.Problem(range(len(NAMES)), constraints, names=NAMES)
    kb.top_k(problem, 1).save(path)
    loaded = kb.load(path)
    assert stated(loaded.problem) == stated(problem)
    assert loaded[0].names == (NAMES[0], NAMES[10], NAMES[12])


@pytest.mark.parametrize("name", [object(), ("nested", 1j), float("nan"), Path("a")], ids=type)
def test_other_names_are_refused_before_the_file_is_touched(tmp_path, name):
    with pytest.raises(TypeError, match=r"the name .* cannot be saved"):
        kb.top_k(kb.Problem([1, 2], names=["a", name]), 1).save(tmp_path / "result")
    assert not list(tmp_path.iterdir())


class TestOwnConstraint:
    values, own, limit = [5, 4, 3, 2, 1], Residue((1, 1, 1, 1, 1), 2), kb.Choose([0, 1], at_most=1)

    @pytest.fixture
    def result(self, path):
        result = kb.top_k(kb.Problem(self.values, [self.own, self.limit]), 4)
        result.save(path)
        return result

    def test_without_it_the_result_can_be_explored_but_not_searched(self, path, result):
        loaded = kb.load(path)
        assert list(loaded) == list(result)
        assert loaded.containing(0).histogram() == result.containing(0).histogram()
        for each in (loaded, pickle.loads(pickle.dumps(loaded))):
            with pytest.raises(ValueError, match=r"Residue.*load\(path, constraints="):
                kb.Search.resume(each)
            with pytest.raises(ValueError, match=r"Residue.*load\(path, constraints="):
                kb.top_k(each.problem, 1)

    def test_saving_without_it_keeps_its_place(self, path, result):
        before = path.read_bytes()
        kb.load(path).save(path)
        assert kb.load(path, constraints=[self.own]).problem.constraints[0] is self.own
        assert path.read_bytes().count(b"Residue") == before.count(b"Residue") == 1

    def test_a_different_one_is_found_out(self, path, result):
        with pytest.raises(ValueError, match="a constraint differs"):
            kb.Search.resume(kb.load(path, constraints=[Residue((1, 1, 1, 1, 1), 3)]))

    def test_what_is_passed_must_fit(self, path, result):
        with pytest.raises(ValueError, match="2 of your own, but the saved problem has 1"):
            kb.load(path, constraints=[self.own, self.own])
        with pytest.raises(ValueError, match=r"constraints\[1\] is not one of the saved"):
            kb.load(path, constraints=[self.own, kb.Choose([0, 2], at_most=1)])
        with pytest.raises(TypeError, match=r"constraints\[0\] must be a constraint"):
            kb.load(path, constraints=[Residue])


def test_bad_arguments(path):
    kb.top_k(kb.Problem([1, 2, 3]), 2).save(path)
    with pytest.raises(ValueError, match="the manager's variables are below 2"):
        kb.load(path, manager=manager_in([0, 1]))
    with pytest.raises(ValueError, match="variables has 2 entries"):
        kb.load(path, variables=[0, 1])
    with pytest.raises(TypeError, match="manager must be"):
        kb.load(path, manager="manager")
    with pytest.raises(TypeError, match="PathLike"):
        kb.load(0)
    with pytest.raises(FileNotFoundError, match="absent"):
        kb.load(path.with_name("absent"))


def test_resuming_in_a_new_process_ends_where_one_search_would(path):
    values, weights = [i * 7 % 5 + 1 for i in range(12)], [i * 5 % 7 + 1 for i in range(12)]
    problem = kb.Knapsack(values, weights, 20)
    kb.top_k(problem, 100).save(path)
    code = f"import kbest_oxidd as kb; p = {str(path)!r}; kb.Search.resume(kb.load(p)).advance(700).save(p)"
    subprocess.run([sys.executable, "-c", code], check=True)
    expected = in_order(problem, fitting(weights, 20))
    assert_prefix(kb.load(path, manager=problem.manager), expected, 700)


# The fixtures were written by the release that introduced version 1. They are never to be written again.
def test_a_version_1_knapsack_opens():
    result = kb.load(FIXTURES / "knapsack-v1.kbest")
    problem = result.problem
    assert type(problem) is kb.Knapsack
    assert (problem.values, problem.weights, problem.capacity) == ((6, 5, 4, 4), (3, 2, 2, 1), 5)
    assert problem.names == ("tent", "stove", "lamp", "map")
    assert [s.items for s in result] == [(1, 2, 3), (0, 1), (0, 2)]  # the saved order has lamp above map
    assert (result.status, result.best_value, result.worst_value, result.bound) == ("complete", 13, 10, 10)
    assert [s.value for s in kb.Search.resume(result).advance(6)] == [13, 11, 10, 10, 9, 9]


def test_a_version_1_problem_with_every_feature_opens():
    own = Residue((1, 1, 1, 1, 1, 0, 0), 2)
    result = kb.load(FIXTURES / "problem-v1.kbest", constraints=[own])
    names = ("é", ("a", 1), frozenset({None, 2.5}), b"\xff", date(2024, 2, 29), datetime(2024, 1, 2, 3), "z")
    values = [0.1, Fraction(-1, 3), 2, 10**30, -4, 0.1, 0.1]
    constraints = [
        kb.Linear([1, 2, 3, 4, 5, 6, 7], at_least=3, at_most=19.5),
        kb.Linear({"é": 0.5, 2: -1}, at_most=0.25),
        own,
        kb.Choose([1, "z", 5], at_least=1),
        kb.Requires(names[4], "z"),
    ]
    variables, order = [7, 6, 5, 4, 2, 1, 0], [2, 7, 0, 3, 5, 1, 6, 4]
    problem = kb.Problem(
        values, constraints, sense="min", names=names, manager=manager_in(order), variables=variables
    )
    assert stated(result.problem) == stated(problem)
    within = {items for items in subsets(7) if len(items) != 4}
    assert sets_of(result.problem.within, variables) == within
    feasible = [
        s
        for s in within
        if 3 <= sum(s) + len(s) <= 19 and (0 not in s or 2 in s) and total(own.numbers, s) % 2 == 0
        if {1, 5, 6} & set(s) and (4 not in s or 6 in s)
    ]
    expected = in_order(problem, feasible)
    assert listed(result) == expected[:5]
    assert_prefix(result, expected, 5)
    assert listed(kb.Search.resume(result).advance(999)) == expected
    assert_prefix(kb.Search.resume(result).advance(100), expected, 100)
