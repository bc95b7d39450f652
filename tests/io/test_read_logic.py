"""Indicators, products of binaries and semi-continuous variables in LP and MPS files."""

from itertools import product

import pytest
from test_read_models import LP, MPS, edited, read, solutions  # noqa: F401

import kbest_oxidd as kb
from kbest_oxidd.cli import main
from kbest_oxidd.io.models.lp import read_lp
from kbest_oxidd.io.models.mps import read_mps

# ruff: noqa: F811
LP_ALL, MPS_ALL = edited(LP, "<= 5", "<= 6"), edited(MPS, "load 5", "load 6")


@pytest.mark.parametrize(
    ("text", "edits", "expected"),
    [
        (LP, ("load:", "load: x = 1 ->", "<= 5", ">= 6"), ["", "y", "xy"]),
        (LP, ("load:", "x=0->", "<= 5", "= 4"), ["x", "y", "xy"]),
        (MPS, ("load 5", "load 3", "ENDATA", "INDICATORS\n IF load x 0\nENDATA"), ["", "x", "xy"]),
        (LP_ALL, ("4 y", "4 y + [ x * y ]"), ["", "x", "y"]),
        (LP, ("4 y", "4 y - [2 y*x - 2 y^2 + x ^ 2]"), ["", "x", "xy"]),
        (MPS_ALL, ("ENDATA", "QCMATRIX load\n x y 0.5\n y x 0.5\nENDATA"), ["", "x", "y"]),
        (MPS_ALL, ("ENDATA", "QCMATRIX load\n y y 3\nENDATA"), ["", "x"]),
    ],
)
def test_indicators_and_products_in_constraints(read, text, edits, expected):
    assert list(solutions(read(edited(text, *edits)))) == expected


PRODUCTS = [
    edited(LP_ALL, "3 y", "3 y + [ 4 x ^ 2 - 10 x * y ] / 2"),
    edited(LP_ALL, "3 y", "3 y - [10 y*x - 4 x*x]/2"),
    edited(MPS_ALL, "ENDATA", "QUADOBJ\n x x 4\n x y -5\nENDATA"),
    edited(MPS_ALL, "ENDATA", "QSECTION cost\n x x 4\n y x -5\nENDATA"),
    edited(MPS_ALL, "ENDATA", "QMATRIX\n x x 4\n x y -5\n y x -5\nENDATA"),
]


@pytest.mark.parametrize("text", PRODUCTS)
def test_a_helper_carries_the_value_of_a_product(text):
    record = (read_mps if text.startswith("NAME") else read_lp)(text)
    assert (record.model.values, record.helpers, record.model.is_mixed) == ([3, 3, -5], 1, False)


@pytest.mark.parametrize("text", PRODUCTS)
def test_products_in_the_objective(read, text):
    assert solutions(read(text)) == {"": 0, "xy": 1, "x": 3, "y": 3}


def semi(bounds, types="Generals\n x\n"):
    start = f"Max\n x + y\nst\n c: -6 <= x + y <= 6\nBounds\n {bounds}\n"
    return f"{start}Binaries\n y\n{types}Semi-continuous\n x\nEnd"


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        (semi("3 <= x <= 4"), [0, 3, 4]),
        (semi("x >= 4.5"), [0, 5, 6]),
        (semi("-3 <= x <= -2"), [-3, -2, 0]),
        (semi("x <= 2"), [0, 1, 2]),
        (edited(MPS, "load 5", "load 99", "UP B x 1", "LO B x 3\n SC B x 4"), [0, 3, 4]),
        (edited(MPS, "load 5", "load 99", "UP B x 1", "SI B x 4\n LO B x 4"), [0, 4]),
    ],
)
def test_semi_continuous_integers(read, text, counts):
    found = sorted((each.value_of("x"), each.value_of("y")) for each in kb.top_k(read(text), 99))
    assert found == [(x, y) for x, y in product(counts, (0, 1)) if x + y <= 6]


def test_the_record_of_a_semi_continuous_variable():
    record = read_lp(semi("x >= 2.5", types=""))
    model = record.model
    assert (model.lower, model.upper, record.helpers) == ([0, 0, 0], [None, 1, 1], 1)
    assert (list(model.is_integer), list(model.is_decision)) == ([False, True, True], [False, True, False])
    assert model.names == ["c", "bounds of x", "bounds of x"] and model.rows.owners == [0, 1]
    assert [(each.least, each.most, each.owner) for each in model.disjunctions] == [(1, 2, 2)]


def test_a_semi_continuous_variable_at_its_best(read):
    ranked = kb.top_k(read(semi("5.25 <= x <= 5.5", types="")), 9)
    assert [each.names for each in ranked] == [(), ("y",)]
    assert [each.value for each in ranked] == pytest.approx([5.5, 1])
    assert [each.value_of("x") for each in ranked] == pytest.approx([5.5, 0])


def test_helpers_never_show(read, tmp_path):
    problem = read(edited(LP, "4 y", "4 y - [ x * y ]"))
    kb.top_k(problem, 9).save(tmp_path / "saved")
    for ranked in (kb.top_k(problem, 9), kb.load(tmp_path / "saved")):
        assert ranked.problem.witness(["x", "y"]) == () and "over 2 items," in repr(ranked.problem)
        assert list(ranked.to_pandas()) == ["value", "x", "y"] and list(ranked.item_table().index) == [
            "x",
            "y",
        ]
    for values in ([-1, -2], {"x": -1, "y": -2}):
        assert kb.top_k(problem.replace(values=values), 1).best_value == -3
    assert list(solutions(read(edited(LP, "4 y", "4 y - [ x * y ]"), exactly=2))) == ["xy"]


def test_distinct_hides_the_rest(read, tmp_path, capsys):
    assert solutions(read(edited(LP, "+ 3 y", ""), distinct="x")) == {"": 0, "x": 1}
    assert main([str(tmp_path / "model"), "--distinct", "x", "--csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["1,0,,", "2,1,0,x"]
    assert main([str(tmp_path / "model"), "--distinct", "z"]) == 1
    assert "the pattern for --distinct" in capsys.readouterr().err


def test_distinct_ranks_each_choice_at_its_best(read):
    assert solutions(read(LP, distinct="x", sense="max")) == {"": 3, "x": 1}
