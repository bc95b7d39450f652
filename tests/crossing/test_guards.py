"""What the user hears when a proof is false, when floats cannot be trusted, or when no engine can go on."""

import pickle
import sys
from dataclasses import replace
from math import inf
from random import Random
from unittest.mock import patch

import pytest

import kbest_oxidd as kb
from kbest_oxidd.cli.command import main
from kbest_oxidd.effort.settings import Settings, using
from kbest_oxidd.engines.highs.calls import Completer
from kbest_oxidd.engines.scip.calls import OneTree

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sites(**options):
    """Return a problem in which each of eight sites allows some flow, and two flows share a limit."""
    g, flows = Random(1), [("flow", i) for i in range(8)]
    values = {i: -g.randint(5, 30) for i in range(8)} | {flow: g.randint(2, 9) for flow in flows}
    rules = [kb.Linear({flow: 1, i: -g.randint(3, 9)}, at_most=0) for i, flow in enumerate(flows)]
    rules += [kb.Linear({flow: g.randint(1, 9) for flow in flows}, at_most=90) for _ in range(2)]
    return kb.Problem(values, rules, quantities=dict.fromkeys(flows, 9), **options), flows


def inexact_sites():
    return sites(continuous=sites()[1])[0]


def test_a_solution_that_beats_a_proved_bound_is_reported():
    run = OneTree.run

    def too_low(*arguments):
        bound, status = run(*arguments)
        return bound - 60 * (status == "paused"), status

    assert kb.top_k(inexact_sites(), 200).count == 200
    with patch.object(OneTree, "run", too_low), pytest.warns(RuntimeWarning, match="contradicts the"):
        kb.top_k(inexact_sites(), 200)


def test_a_completion_that_differs_from_the_proved_value_is_reported():
    problem, completed = inexact_sites(), Completer.completed

    def with_half_the_flow(completer, point):
        best = completed(completer, point)
        return None if best is None else best * (1 + completer._floats.model.is_integer) / 2

    with patch.object(Completer, "completed", with_half_the_flow):
        best = kb.top_k(problem, 1)
    with pytest.warns(RuntimeWarning, match="best completion of this solution .* contradicts"):
        pickle.loads(pickle.dumps(best))[0].value_of(("flow", 0))


def test_numbers_that_stay_too_far_apart_name_their_constraint():
    rules = [
        kb.Linear({"x": 1, "y": 1e-13, "a": -5}, at_most=1, name="the thin pipe"),
        kb.Linear({"x": 1e-13, "y": 1, "b": -5}, at_most=1e14),
        kb.Linear({"x": 1, "y": 1, "a": 1}, at_least=1),
    ]
    values = {"a": -1, "b": -2, "x": 1, "y": 1e-13}
    with pytest.warns(RuntimeWarning, match="too far apart") as caught:
        problem = kb.Problem(values, rules, quantities={"x": inf, "y": inf}, continuous=["x", "y"])
        assert kb.top_k(problem, 4).best_value == pytest.approx(5)  # and it is not taken for unbounded
    assert "the thin pipe" in str(caught[0].message)


def test_a_solver_that_fails_gives_a_result_with_advice():
    import pyscipopt

    class Failing(pyscipopt.Model):
        def optimizeNogil(self):
            raise Exception("SCIP: error in LP solver!")

    with patch("pyscipopt.Model", Failing):
        assert [each.value for each in kb.top_k(inexact_sites(), 3)] == pytest.approx(
            [133, 128 + 4 / 7, 126]
        )  # HiGHS goes on alone
        with using(Settings(solvers=("scip",))), pytest.warns(RuntimeWarning, match="LP solver.*other units"):
            assert kb.top_k(inexact_sites(), 3).status != "complete"


@pytest.mark.parametrize("ask", [kb.top_k, kb.diverse, lambda problem, _: kb.sensitivity(problem)])
def test_the_advice_to_install_a_solver_reaches_the_user(ask):
    problem = sites(distinct=range(8))[0]
    with (
        patch.dict(sys.modules, ortools=None),
        using(Settings(most_dense_entries=0, patience=0)),
        pytest.warns(RuntimeWarning) as caught,
    ):
        ask(problem, 5)
    assert "the extra models has a solver for it" in str(caught[-1].message)
    assert not any("out of memory" in str(each.message) for each in caught)


@pytest.mark.parametrize("query", [["-k", "5"], ["--diverse", "5"], ["--sensitivity"]])
def test_the_command_prints_that_advice(query, tmp_path, capsys):
    path = tmp_path / "flows.lp"
    path.write_text(
        "Maximize\n v: 3 x + 4 y - 5 a - 6 b\nSubject To\n p: x - 7 a <= 0\n q: y - 7 b <= 0\n"
        " r: 2 x + 3 y <= 20\n s: 3 x + 2 y <= 21\n"
        "Bounds\n x <= 9\n y <= 9\nBinary\n a b\nGeneral\n x y\nEnd\n"
    )
    with patch.dict(sys.modules, ortools=None), using(Settings(most_dense_entries=0, patience=0)):
        main([str(path), "--distinct", "a", "--distinct", "b", *query])
    assert "the extra models has a solver for it" in capsys.readouterr().err


@pytest.mark.parametrize("fill", [{}, {"spare_fill": 0}, {"spare_fill": 0, "most_fill": 0}])
def test_a_chain_of_stock_balances_however_much_of_it_is_substituted(fill):
    g, weeks = Random(3), range(9)
    costs, demands = [g.randint(50, 90) for _ in weeks], [g.randint(5, 20) + 0.5 for _ in weeks]
    levels = [("level", t) for t in weeks]
    rules = [
        kb.Linear({levels[t]: 1, t: -30} | ({levels[t - 1]: -1} if t else {}), exactly=-demands[t])
        for t in weeks
    ]
    expected = []
    for mask in range(1 << len(weeks)):
        stocks = [sum(30 * (mask >> s & 1) - demands[s] for s in range(t + 1)) for t in weeks]
        if min(stocks) >= 0:
            expected.append(sum(costs[t] for t in weeks if mask >> t & 1) + sum(stocks) / 4)
    with using(replace(Settings(), **fill)):
        values = dict(enumerate(costs)) | dict.fromkeys(levels, 0.25)
        problem = kb.Problem(
            values, rules, sense="min", quantities=dict.fromkeys(levels, inf), continuous=levels
        )
        assert problem.is_exact
        assert [each.value for each in kb.top_k(problem, 30)] == sorted(expected)[:30]


def test_a_result_with_a_valued_hidden_item_that_has_no_least_opens_and_resumes(tmp_path):
    def made():
        rules = [kb.Linear({"z": 1, "a": -3, "b": 2, "c": -4}, at_most=-1)]
        return kb.Problem(
            {"a": -2, "b": 9, "c": -5, "z": 2}, rules, quantities={"z": (-inf, 9)}, distinct=list("abc")
        )

    worth = [
        -2 * a + 9 * b - 5 * c + 2 * (3 * a - 2 * b + 4 * c - 1)
        for a in (0, 1)
        for b in (0, 1)
        for c in (0, 1)
    ]
    kb.top_k(made(), 3).save(path := tmp_path / "three.kbest")
    loaded = kb.load(path)
    assert [each.value for each in loaded] == sorted(worth, reverse=True)[:3]
    assert [each.value for each in kb.Search.resume(loaded).advance(k=8)] == sorted(worth, reverse=True)
