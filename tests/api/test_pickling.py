"""Problems and families cross process boundaries."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_prefix, in_order, knapsacks, listed, problems, subsets, total

import kbest_oxidd as kb


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.slow
@settings(max_examples=60)
@given(problems(7) | knapsacks(8), st.integers(0, 30), st.sampled_from([pickled, copy.deepcopy]))
def test_copies_give_the_same_solutions_in_the_same_order(case, k, copied):
    before_first_use = copied(case.make())
    problem, expected = case.solved()
    for each in (before_first_use, copied(problem)):
        assert type(each) is type(problem) and each.manager != problem.manager
        assert_prefix(kb.top_k(each, k), expected, k)
    result = kb.top_k(problem, k)
    assert_prefix(copied(result), expected, k)
    assert_prefix(kb.Search.resume(copied(result)).advance(k + 9), expected, k + 9)
    rest = copied(result - problem.family(items for _, items in expected[:3]))
    assert (type(rest), listed(rest)) == (kb.Family, expected[3:k])


def test_families_pickled_together_share_one_manager():
    problem = kb.Knapsack([6, 5, 4], [3, 2, 2], 4)
    few, many = pickled([kb.top_k(problem, 2), kb.top_k(problem, 4)])
    assert few.problem is many.problem
    assert few.zdd & many.zdd == few.zdd


def best_and_shared(problem, baseline):
    result = kb.top_k(problem, 40)
    return result, result & baseline


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "start", [m for m in ("spawn", "fork") if m in multiprocessing.get_all_start_methods()]
)
def test_a_sweep_of_scenarios_on_a_process_pool(start):
    values, weights = [i * 7 % 5 + 1 for i in range(10)], [i * 5 % 7 + 1 for i in range(10)]
    base = kb.Knapsack(values, weights, 18)
    baseline = kb.top_k(base, 100)
    scenarios = [base.replace(capacity=capacity) for capacity in range(15, 21)]
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        answers = list(pool.map(best_and_shared, scenarios, [baseline] * len(scenarios), timeout=120))
    for scenario, (result, shared) in zip(scenarios, answers):
        expected = in_order(base, [s for s in subsets(10) if total(weights, s) <= scenario.capacity])
        assert_prefix(result, expected, 40)
        assert listed(shared) == [entry for entry in expected[:40] if entry[1] in baseline]
        assert baseline & result == shared
    assert any(0 < shared.count < 40 for _, shared in answers)


class Trip(kb.Knapsack):
    __slots__ = ("days",)

    def __init__(self, days):
        super().__init__([6, 5, 4], [3, 2, 2], days)
        self.days, self.notes = days, ["wet"]


class Ceiling(kb.Linear):
    def __init__(self, reason):
        super().__init__([1, 1, 1], at_most=1)
        self.reason = reason


class Shortlist(kb.Result):
    pass


@pytest.mark.parametrize("copied", [pickled, copy.copy, copy.deepcopy])
def test_subclasses_keep_their_attributes(copied):
    trip = Trip(4)
    trip.best = kb.top_k(trip, 2)
    trip.best.__class__, trip.best.author = Shortlist, "me"
    other = copied(trip)
    assert (type(other), other.days, other.notes, kb.top_k(other, 1).best_value) == (Trip, 4, ["wet"], 9)
    other.days = 5
    assert trip.days == 4
    for best in (other.best, copied(trip.best)):
        assert (type(best), best.author, best.problem.notes, best.status) == (
            Shortlist,
            "me",
            ["wet"],
            "complete",
        )
        assert best == trip.best and best.problem.best == best
    for rule in (copied(Ceiling("law")), copied(kb.Problem([1, 2, 3], [Ceiling("law")])).constraints[0]):
        assert (type(rule), rule.reason, rule.at_most) == (Ceiling, "law", 1)


def test_a_shallow_copy_shares_the_manager():
    problem = kb.Knapsack([6, 5, 4], [3, 2, 2], 4)
    assert kb.top_k(copy.copy(problem), 2).zdd == copy.copy(kb.top_k(problem, 2)).zdd
