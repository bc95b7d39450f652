"""`tolerance=`: what it accepts, what it promises, and how it is kept."""

import json
import pickle
import sys
from fractions import Fraction
from itertools import islice, product
from pathlib import Path
from random import Random
from unittest.mock import patch

import pulp
import pytest
from effort import effort

import kbest_oxidd as kb
from kbest_oxidd.cli.command import main

FIXTURE = Path(__file__).parents[1] / "fixtures" / "tolerance-v4.kbest"


def depots(seed=0, **options):
    """Return a problem of six depots with whole-number loads, and the value of each choice of them."""
    g = Random(seed)
    rents, prices = [g.randint(20, 40) for _ in range(6)], [g.randint(1, 9) for _ in range(6)]
    values = dict(enumerate(rents)) | {("load", i): price for i, price in enumerate(prices)}
    rules = [kb.Linear({("load", i): 1, i: -4}, at_most=0) for i in range(6)]
    rules.append(kb.Linear({("load", i): 1 for i in range(6)}, at_least=7))
    loads = {("load", i): 4 for i in range(6)}
    answers = {}
    for taken in product((0, 1), repeat=6):
        if len(cheapest := sorted(price for price, is_open in zip(prices, taken) if is_open)) >= 2:
            items = tuple(i for i in range(6) if taken[i])
            answers[items] = sum(rents[i] for i in items) + 4 * cheapest[0] + 3 * cheapest[1]
    return kb.Problem(values, rules, sense="min", quantities=loads, distinct=range(6), **options), answers


def check(result, answers, tolerance):
    inside = {each.items: each.value for each in result}
    assert inside == {items: answers[items] for items in inside} and len(inside) == result.count
    assert list(inside.values()) == sorted(inside.values())
    assert (result.best_value, result.worst_value) == (min(inside.values()), max(inside.values()))
    if outside := [value for items, value in answers.items() if items not in inside]:
        assert result.bound <= min(outside) and result.worst_value <= min(outside) * (1 + tolerance)


def test_the_default_is_exact():
    assert (kb.Problem([1, 2]).tolerance, kb.Problem([1, 2]).is_exact) == (None, True)
    assert (kb.Problem([1, 2], tolerance=0).tolerance, kb.Problem([1, 2], tolerance=0).is_exact) == (0, False)


@pytest.mark.parametrize(("given", "kept"), [(None, 1e-6), (1e-9, 1e-6), (0.01, 0.01)])
def test_continuous_items_need_a_millionth(given, kept):
    rules = [kb.Linear([-5, 1], at_most=0), kb.Linear([1, 2], at_most=7)]
    assert kb.Problem([-1, 1], rules, quantities=[1, 9], continuous=[1], tolerance=given).tolerance == kept


@pytest.mark.parametrize("bad", [-0.01, 1, 5, float("nan"), float("inf"), "1%", True, [0.1]])
def test_a_bad_tolerance_is_refused(bad):
    with pytest.raises((TypeError, ValueError), match="tolerance"):
        kb.Problem([1, 2], tolerance=bad)


def test_scenarios_keep_it_or_change_it():
    loose = kb.Knapsack([6, 5, 4], [3, 2, 2], 4).replace(tolerance=Fraction(1, 20))
    assert loose.tolerance == loose.replace(sense="min").tolerance == 0.05
    assert (
        loose.where(kb.Choose([0], exactly=0)).tolerance
        == pickle.loads(pickle.dumps(loose)).tolerance
        == 0.05
    )
    assert loose.replace(tolerance=None).is_exact
    with pytest.raises(ValueError, match="inexact"):
        kb.top_fraction(loose, 0.5)


@pytest.mark.parametrize("way", [False, "highs", "neighbours", "solver"])
@pytest.mark.parametrize("tolerance", [1e-6, 0.2])
def test_the_promise_holds_as_a_search_goes_on(way, tolerance, tmp_path):
    problem, answers = depots(1, tolerance=tolerance)
    search, held = kb.Search(problem), set()
    with effort(way):
        for k in (1, 4, 9):
            check(result := search.advance(k), answers, tolerance)
            assert result.count == k and held <= set(result) and "inexact" in repr(result)
            held = {*result, next(search)}
            search.result().save(tmp_path / "saved")
            search = kb.Search.resume(kb.load(tmp_path / "saved"))
            assert search.problem.tolerance == tolerance and set(search.result()) == held


@pytest.mark.parametrize("way", [False, "neighbours"])
def test_a_threshold_gets_every_solution_whatever_the_tolerance(way):
    problem, answers = depots(2, tolerance=0.3)
    best, third = min(answers.values()), sorted(answers.values())[2]
    with effort(way):
        near, tied = kb.near_optimal(problem, gap=0.1), kb.top_k(problem, 3, ties="all")
    assert {each.items for each in near} == {items for items, value in answers.items() if value <= 1.1 * best}
    assert {each.items for each in tied} >= {items for items, value in answers.items() if value <= third}


def test_a_knapsack_with_a_tolerance_still_comes_in_bulk():
    g = Random(3)
    exact = kb.Knapsack(*([g.randint(1, 99) for _ in range(60)] for _ in range(2)), 1500)
    search = kb.Search(exact.replace(tolerance=0.01))
    assert [each.value for each in islice(search, 3)] == [each.value for each in kb.top_k(exact, 3)]
    assert search.advance(10**6).histogram() == kb.top_k(exact, 10**6).histogram()


def test_a_saved_result_of_version_4_opens_and_resumes():
    assert FIXTURE.read_bytes()[8] == 4
    loaded, answers = kb.load(FIXTURE), depots(1)[1]
    assert (loaded.count, loaded.problem.tolerance, loaded.status) == (5, 0.05, "complete")
    check(loaded, answers, 0.05)
    check(more := kb.Search.resume(loaded).advance(20), answers, 0.05)
    assert more.count == 20 and set(loaded) < set(more)


def test_the_command_takes_it(tmp_path, capsys):
    (path := tmp_path / "items.csv").write_text("name,value,weight\na,6,3\nb,5,2\nc,4,2\n")
    given = [str(path), "--capacity", "4", "--tolerance", "1%", "--threads", "1", "-k", "2"]
    assert main([*given, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["is_exact"], [each["value"] for each in printed["solutions"]]) == (False, [9, 6])
    assert main(given) == 0 and "a tolerance of 0.01" in capsys.readouterr().out
    assert main([*given, "--tolerance", "300%"]) == 1 and "below 1" in capsys.readouterr().err


def flows():
    """Return a PuLP model in which each of eight pipes allows some flow, and the pipes."""
    g, model = Random(1), pulp.LpProblem("pipes", pulp.LpMaximize)
    pipes = [model.add_variable(f"pipe_{i}", cat="Binary") for i in range(8)]
    flow = [model.add_variable(f"flow_{i}", 0) for i in range(8)]
    model += pulp.lpSum(g.randint(2, 9) * each - g.randint(5, 30) * pipe for each, pipe in zip(flow, pipes))
    for each, pipe in zip(flow, pipes):
        model += each <= g.randint(3, 9) * pipe
    for _ in range(2):
        model += pulp.lpSum(g.randint(1, 9) * each for each in flow) <= 90
    return model, pipes


def test_every_question_works_with_highs_alone():
    def answers():
        problem = kb.from_model(flows()[0])
        found = [*kb.top_k(problem, 6), *kb.near_optimal(problem, gap=0.05), *kb.diverse(problem, 3, 3)]
        return [each.value for each in found] + kb.sensitivity(problem).best_with[8:]

    expected = answers()
    with patch.dict(sys.modules, pyscipopt=None, ortools=None):
        assert answers() == pytest.approx(expected)


@pytest.mark.parametrize(
    "ask", [kb.top_k, kb.diverse, lambda problem, k: list(islice(kb.Search(problem), k))]
)
def test_apply_uses_the_completion_that_is_known(ask):
    model, _ = flows()
    solutions = list(ask(kb.from_model(model), 4))
    with patch("kbest_oxidd.api.inside.witness.completed", side_effect=AssertionError("it solves again")):
        for each in solutions:
            each.apply()
            assert model.valid(1e-6) and model.objective.value() == pytest.approx(each.value)
