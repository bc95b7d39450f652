"""Continuous items and items without an end: exactness, errors, limits, and what is shown."""

import json
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mixed_models
import public_data
import pytest
from loop import solving_again
from matplotlib.figure import Figure

import kbest_oxidd as kb
from kbest_oxidd.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"
WELLS = """Minimize
 cost: 10 a + 14 b + 6 c + 1.5 fa + 0.75 fb + 2.5 fc
Subject To
 need: fa + fb + fc >= 11
 fa - 8 a <= 0
 fb - 7 b <= 0
 fc - 12 c <= 0
Binaries
 a b c
End
"""
# The cheapest water is drawn first.
WELLS_RANKED = [
    (33.5, ("c",)),
    (35.25, ("b", "c")),
    (35.25, ("a", "b")),
    (35.5, ("a", "c")),
    (41.25, ("a", "b", "c")),
]
pulp_warnings = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # about its next release


@pytest.fixture
def wells(tmp_path):
    (tmp_path / "wells.lp").write_text(WELLS)
    return tmp_path / "wells.lp"


def ranked(family):
    return sorted((each.value, each.names) for each in family)


def test_flows_are_ranked_and_marked_as_inexact(wells, capsys):
    result = kb.top_k(problem := kb.read(wells), 9)
    assert ranked(result) == sorted(WELLS_RANKED)
    assert problem.witness(["a", "c"], quantities=True) == {"fa": 8, "fc": 3}
    with pytest.raises(ValueError, match="not a solution"):
        problem.witness(["a"])
    for shown in (result, result.containing("a"), kb.sensitivity(problem)):
        assert all("inexact" in text for text in (repr(shown), str(shown), shown._repr_html_()))
    assert "any" in problem._repr_html_()
    for plot in (result.plot_values, result.plot_histogram, result.plot_frequencies):
        assert plot(ax=Figure().subplots()).has_data()
    assert result.draw()
    assert result.to_pandas()["value"].tolist() == [value for value, _ in WELLS_RANKED]
    for question in ([], ["--sensitivity"], ["--diverse", "2"]):
        for form in ([], ["--csv"], ["--json"]):
            assert main([str(wells), *question, *form]) == 0
            out, errors = capsys.readouterr()
            assert json.loads(out)["is_exact"] is False if "--json" in form else "inexact" in out + errors


def test_without_the_extra(wells, monkeypatch):
    expected = [each.value for each in kb.top_k(kb.read(wells), 9)]
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    assert [each.value for each in kb.top_k(kb.read(wells), 9)] == expected
    # What is left of a budget is defined by an equation, and what is short of a need is only a slack.
    rules = [kb.Linear([4, 3, 1, 0], exactly=6.5), kb.Linear([1, 1, 0, 2], at_least=1.5)]
    problem = kb.Problem([5, 4, 0.1, 0], rules, quantities=[1, 1, math.inf, 0.25], continuous=[2, 3])
    result = kb.top_k(problem, 9)
    assert problem.is_exact and "inexact" not in str(result)
    assert [(each.value, each.items) for each in result] == [(5.25, (0,)), (4.35, (1,))]
    assert problem.witness(result[0], quantities=True) == {2: 2.5, 3: 0.25}


def test_a_tolerance_cannot_fake_a_solution():
    """A site that is open by a billionth, which a solver takes for closed, would let the whole flow pass."""
    rules = [kb.Linear([-1e10, 0, 1, 0], at_most=0), kb.Linear([0, -1e10, 0, 1], at_most=0)]
    rules.append(kb.Linear([0, 0, 1, 1], at_least=2))
    problem = kb.Problem(
        [50, 70, 2, 1], rules, sense="min", quantities=[1, 1, math.inf, math.inf], continuous=[2, 3]
    )
    assert [(each.value, each.items) for each in kb.top_k(problem, 9)] == [
        (54, (0,)),
        (72, (1,)),
        (122, (0, 1)),
    ]


@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_makespan_needs_no_bound(is_hidden):
    rules = [
        kb.Linear([3, 4, 6, -1], at_most=0),
        kb.Linear([3, 4, 6, 1], at_least=13),
        kb.Choose([0], exactly=1),
    ]
    problem = kb.Problem([0, 0, 0, 1], rules, sense="min", quantities={3: math.inf}, hidden=[3] * is_hidden)
    assert [each.value for each in kb.top_k(problem, 4)] == ([7, 9, 10, 13] if is_hidden else [7, 8, 9, 9])


def test_errors():
    with pytest.raises(ValueError, match="objective is unbounded: item 'spill'"):
        kb.Problem([1, 1], names=["a", "spill"], quantities=[1, math.inf], continuous=["spill"])
    with pytest.raises(ValueError, match="objective is unbounded"):
        kb.Problem([1, 1], [kb.Linear([1, -1], at_most=0)], quantities=math.inf)
    with pytest.raises(ValueError, match="decision"):
        kb.Problem([1, 1], continuous=[0, 1])
    with pytest.raises(ValueError, match="continuous"):
        kb.Problem([1, 1], [kb.Requires(0, 1)], continuous=[1])
    with pytest.raises(ValueError, match="not both"):
        kb.Problem([1, 1], hidden=[0], distinct=[1])


def test_the_share_of_an_inexact_problem_is_refused(wells):
    with pytest.raises(ValueError, match="top_fraction"):
        kb.top_fraction(kb.read(wells), 0.5)


def test_the_end_of_what_only_the_objective_limits():
    problem = kb.Problem([1], [kb.Linear([1], at_least=3)], sense="min", quantities=math.inf)
    with pytest.warns(RuntimeWarning, match="finite bound"):
        result = kb.top_k(problem, 10**7)
    assert (result.best_value, result.worst_value, result.status) == (3, result.count + 2, "memory_limit")
    assert result.bound <= result.worst_value + 1


def test_solutions_that_agree_on_a_group_point_to_distinct():
    walks = [[1, 9, 30], [2, 3, 30], [9, 2, 30], [4, 3, 30]]
    trips = [(street, site) for street in range(4) for site in range(3)]
    sites, goes = [f"open_{site}" for site in range(3)], [f"go_{street}_{site}" for street, site in trips]
    rules = [kb.Choose(sites, exactly=2), *(kb.Choose(goes[i : i + 3], exactly=1) for i in range(0, 12, 3))]
    rules += [kb.Requires(name, sites[site]) for name, (_, site) in zip(goes, trips)]
    arguments = [0, 0, 0, *(walks[street][site] for street, site in trips)], rules
    alike = kb.top_k(kb.Problem(*arguments, names=sites + goes, sense="min"), 6)
    assert "agree on 'open_*'" in str(alike) and "distinct=" in alike._repr_html_()
    assert "distinct=" not in str(kb.top_k(alike.problem, 99))
    decided = kb.top_k(kb.Problem(*arguments, names=sites + goes, sense="min", distinct=sites), 6)
    assert [(each.value, each.items) for each in decided] == [(8, (0, 1)), (16, (0, 2)), (17, (1, 2))]


# The fixtures were written by the release that introduced version 3. They are never to be written again.
def test_the_fixtures_open():
    result = kb.load(FIXTURES / "continuous-v3.kbest")
    assert (ranked(result), result.problem.is_exact) == (sorted(WELLS_RANKED)[:3], False)
    assert ranked(kb.Search.resume(pickle.loads(pickle.dumps(result))).advance(9)) == sorted(WELLS_RANKED)
    result = kb.load(FIXTURES / "hidden-values-v3.kbest")
    assert [(each.value, each.items) for each in result] == [(7, (0, 1)), (9, (0, 2))]
    assert [each.value for each in kb.Search.resume(result).advance(9)] == [7, 9, 10, 13]


@pulp_warnings
def test_results_come_early_and_a_stopped_search_goes_on():
    model = mixed_models.makespan(1, (14, 3))
    problem, counts = kb.from_model(model), []
    whole = [each.value for each in kb.top_k(problem, 150)]
    search, seconds = kb.Search(problem), 0.001
    while (result := search.advance(150, time_limit=seconds)).status != "complete":
        counts.append(result.count)
        seconds *= 1.3
        assert [each.value for each in result] == pytest.approx(whole[: result.count])
        assert result.bound <= whole[min(result.count, 149)] + 1e-4 or result.count == 150
        assert all(each not in result and each.value >= result.bound - 1e-4 for each in result.candidates)
    assert counts == sorted(counts)
    assert [each.value for each in result] == pytest.approx(whole)


@pytest.mark.slow
@pulp_warnings
@pytest.mark.parametrize("generator", mixed_models.SIZES, ids=lambda each: each.__name__)
def test_the_best_decisions_begin_as_those_of_highs(generator, tmp_path):
    generator(1, mixed_models.SIZES[generator]).writeLP(path := str(tmp_path / "model.lp"))
    result, figures = kb.top_k(kb.read(path, distinct=mixed_models.DECISIONS), 10), {}
    with ThreadPoolExecutor(1) as thread:
        thread.submit(solving_again, figures, path, 4, 600, mixed_models.DECISIONS).result()
    assert (result.status, result.count) == ("complete", 10)
    assert [each.value for each in result[:4]] == pytest.approx(figures["values"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "row",
    [row for row in public_data.rows("miplib/top_100.csv", "") if row["continuous"] == "yes"],
    ids=lambda row: row["file"],
)
def test_the_reference_answers_of_miplib(row):
    values = [each.value for each in kb.top_k(kb.read(public_data.DATA / "miplib" / row["file"]), 100)]
    expected = [float(row[key]) for key in ("count", "best", "worst", "sum")]
    assert [len(values), values[0], values[-1], sum(values)] == pytest.approx(expected, rel=1e-7)
