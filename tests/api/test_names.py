"""Constraints keep their names, from where they are stated to where they are shown and saved."""

import pickle
import struct
from pathlib import Path

import pytest

import kbest_oxidd as kb
from kbest_oxidd.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"


def names(problem):
    return [each.name for each in problem.constraints]


def named():
    rules = [
        kb.Linear([3, 2, 2], at_most=5, name="budget"),
        kb.Choose([0, 1, 2], at_least=1),
        kb.Requires(0, 1, name="pegs"),
        kb.Holds([kb.Choose([0], exactly=1, name="inner")], at_most=1, name="either"),
        kb.Slots({"heat": [1]}, name="places"),
    ]
    return kb.Problem([6, 5, 4], rules)


def test_every_kind_has_a_name(tmp_path):
    problem = named()
    kb.top_k(problem, 2).save(tmp_path / "saved")
    loaded = kb.load(tmp_path / "saved", constraints=problem.constraints).problem
    for each in (problem, loaded, pickle.loads(pickle.dumps(problem)), problem.replace(capacity=4)):
        assert names(each) == ["budget", None, "pegs", "either", "places"]
        assert each.constraints[3].constraints[0].name == "inner"
    assert repr(problem.constraints[2]) == "Requires(0, 1, name='pegs')"
    with pytest.raises(TypeError, match="Choose name must be a str"):
        kb.Choose([0], exactly=1, name=3)


def test_tables_use_names_and_keep_their_titles():
    ranked = kb.top_k(named().where(kb.Choose([2], at_most=1, name="budget")), 2)
    assert "budget (max 5)" in str(ranked) and "budget (max 5)" in ranked._repr_html_()
    assert list(ranked.to_pandas(totals=True))[1:3] == ["total 0", "total 1"]
    assert list(ranked.to_pandas(totals="names"))[1:4] == ["budget", "total 1", "budget (5)"]


def test_names_from_a_table(tmp_path):
    path = tmp_path / "items.csv"
    path.write_text("name,value,cost,npv,team\na,1,2,3,Red\nb,2,3,4,Blue\n")
    problem = kb.read(path, capacity=4, sum_at_least={"npv": 3}, at_most={"team": 1})
    assert names(problem) == ["cost", "npv", "team: Red", "team: Blue"]
    knapsack = kb.read(path, capacity=4)
    kb.top_k(knapsack, 1).save(tmp_path / "saved")
    for each in (knapsack.replace(capacity=3), kb.load(tmp_path / "saved").problem):
        assert (type(each), names(each)) == (kb.Knapsack, ["cost"])


def test_the_command_numbers_constraints_as_python_does(tmp_path, capsys):
    path = tmp_path / "model.lp"
    path.write_text("Max\n x + y\nst\n budget: x + y <= 1\n x >= 0\n x + y >= 2\nBinaries\n x y\nEnd")
    assert names(kb.read(path)) == ["budget", None, None] and main([str(path)]) == 0
    assert capsys.readouterr().out.splitlines()[-2:] == [
        "  constraint 0: Linear(<2 coefficients>, at_most=1, name='budget')",
        "  constraint 2: Linear(<2 coefficients>, at_least=2)",
    ]


@pytest.mark.parametrize(
    ("rule", "version"),
    [
        (kb.Choose([0], at_most=1), 1),
        (kb.Choose([0], at_most=1, name="one"), 3),
        (kb.Holds([kb.Choose([0], at_most=1, name="one")], at_least=1), 3),
    ],
)
def test_only_names_need_version_3(rule, version, tmp_path):
    kb.top_k(kb.Problem([1], [rule]), 1).save(tmp_path / "saved")
    assert struct.unpack_from("<Q", (tmp_path / "saved").read_bytes(), 8) == (version,)


def test_a_version_3_problem_opens():
    """It maximises 5 a + 4 b + 2 c under `room: a + b + c + a * b <= 2` and `rule: c = 1 -> a <= 0`."""
    result = kb.load(FIXTURES / "problem-v3.kbest")
    assert names(result.problem) == ["room", "rule", "a * b", "a * b", "a * b"]
    assert [each.names for each in result] == [("b", "c"), ("a",)]
    assert list(result.to_pandas()) == ["value", "a", "b", "c"]
    assert [each.value for each in kb.Search.resume(result).advance(9)] == [6, 5, 4, 2, 0]


def test_replace_takes_a_constant():
    knapsack = kb.Knapsack([6, 5], [3, 2], 4)
    shifted = knapsack.replace(constant=10)
    assert [kb.top_k(each, 1).best_value for each in (shifted, shifted.replace(capacity=2))] == [16, 15]
    assert kb.top_k(shifted.replace(constant=0.5), 1).best_value == 6.5
