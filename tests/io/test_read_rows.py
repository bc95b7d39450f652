"""What a file's rows become when they pass through the flat arrays of a model."""

from fractions import Fraction

import pytest

import kbest_oxidd as kb


@pytest.fixture
def read(tmp_path):
    def reading(text):
        (path := tmp_path / "model").write_text(text)
        return kb.read(path)

    return reading


def long_mps(last):
    rows = range(6000)
    lines = ["NAME long", "ROWS", " N cost", *(f" G row{i}" for i in rows), "COLUMNS"]
    lines += (f" x{i % 3} row{i} {i + 1}" for i in rows)
    return "\n".join([*lines, last, "BOUNDS", *(f" BV B x{j}" for j in range(3)), "ENDATA"])


def test_a_long_file_with_columns_in_any_order(read):
    constraints = read(long_mps(" x0 row5999 7")).constraints
    assert [each.coefficients for each in constraints[:-1]] == [{i % 3: i + 1} for i in range(5999)]
    assert (constraints[-1].name, constraints[-1].coefficients) == ("row5999", {2: 6000, 0: 7})


def test_a_fault_far_down_has_its_line(read):
    with pytest.raises(ValueError, match="line 12005: variable 'x0' has a second coefficient in row 'row3'"):
        read(long_mps(" x0 row3 7"))


def test_constraints_keep_their_order_where_some_fall_away(read):
    problem = read(
        "Maximize\n [ 2 x * y ] / 2 + k\nSubject To\n"
        " empty: 0 x + k <= 2\n when: x = 1 -> y + 0.5 k >= 2\n idle: y = 1 -> k >= 1\n"
        " open: x + y <= inf\n last: 0 x + 2.0 y + 0.25 z - k <= 0.5\n"
        "Bounds\n k = 2\nBinaries\n x y z\nEnd\n"
    )
    assert (problem.names, problem.constant) == (("x", "y", "z", "x * y"), 2)
    assert [each.name for each in problem.constraints] == ["when", "last", *["x * y"] * 3]
    when, last = problem.constraints[:2]
    members = [(each.coefficients, each.at_least, each.at_most) for each in when.constraints]
    assert members == [({0: 1}, None, 0), ({1: 1}, 1, None)]
    assert repr((last.coefficients, last.at_most)) == "({1: 2, 2: 0.25}, 2.5)"


@pytest.mark.parametrize("text", ["-.5", "+2.", "-0.0", "007.250", "-12", "1.5D1", "0." + "142857" * 8])
def test_every_spelling_of_a_decimal_is_exact(read, text):
    problem = read(f"NAME\nROWS\n N cost\nCOLUMNS\n x cost {text}\nBOUNDS\n BV B x\nENDATA\n")
    expected = Fraction(text.replace("D", "e"))
    assert problem.values == (expected,) and isinstance(problem.values[0], int) == (expected.denominator == 1)
