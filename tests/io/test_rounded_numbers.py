"""A model means what its author typed, whatever float arithmetic and a file's writer did to its numbers."""

import math
import random
from decimal import Decimal
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pulp
import pytest
import tool_models
from tool_models import COMPARE

import kbest_oxidd as kb
from kbest_oxidd.model.constraints import bounds_of, coefficients_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
BOUNDS = [(0, 1), (0, 1), (0, 3), (-1, 2)]
NAMES = [f"x{j}" for j in range(len(BOUNDS))]
POINTS = list(product(*(range(least, most + 1) for least, most in BOUNDS)))


def dot(numbers, x):
    return sum(a * each for a, each in zip(numbers, x))


# Each has the two sides of a row, from the variables, weights, a point that meets the limit, and a number.
FORMS = {
    "mean": lambda x, w, p, c: (dot(w, x) * (1 / c(7)), dot(w, p) / c(7)),
    "marked up": lambda x, w, p, c: (c("1.1") * dot(w, x), c("1.1") * dot(w, p)),
    "offset": lambda x, w, p, c: (dot(w, x) + c("1000.4"), dot(w, p) + c("1000.4")),
    "share": lambda x, w, p, c: (dot(w, x) - dot(w, p) + sum(x), c("0.7") * sum(x) + c("0.3") * sum(x)),
    "residue": lambda x, w, p, c: (
        c("0.1") * x[0] + c("0.2") * x[0] + dot(w[1:], x[1:]),
        c("0.3") * x[0] + dot(w[1:], p[1:]),
    ),
    "total": lambda x, w, p, c: (dot(w, x) * (1 / c("98765.4321")), dot(w, p) / c("98765.4321")),
    "roots": lambda x, w, p, c: (
        dot([c(abs(a) + 2) ** c("0.5") for a in w], x),
        dot([c(abs(a) + 2) ** c("0.5") for a in w], p),
    ),
    "inverses": lambda x, w, p, c: (dot([1 / a for a in w], x), dot([1 / a for a in w], p)),
}


def seeded(seed):
    """Return what states a row in floats, and the points that satisfy it in decimals of 28 digits."""
    rng = random.Random(seed)
    form, way = list(FORMS.values())[seed % len(FORMS)], rng.choice(list(COMPARE))
    scale, most = rng.choice([(1, 9), (10, 30), (100, 9999)])
    weights = [Decimal(rng.choice([1, 1, -1]) * rng.randint(1, most)) / scale for _ in BOUNDS]
    point = rng.choice(POINTS)

    def holds(x):
        left, right = form(x, weights, point, Decimal)
        return COMPARE[way](round(left - right, 18), 0)

    return lambda x: COMPARE[way](*form(x, list(map(float, weights)), point, float)), set(
        filter(holds, POINTS)
    )


def built(tool, rule):
    spec = SimpleNamespace(bounds=BOUNDS, rows=[], values=[1, 2, 3, 4], constant=0, maximise=True)
    model, x, _ = getattr(tool_models, f"in_{tool}")(spec)
    if tool == "pyomo":
        import pyomo.environ as pyo

        model.row = pyo.Constraint(expr=rule(x))
    elif tool == "cvxpy":
        model = type(model)(model.objective, [rule(x)])
    else:
        (getattr(model, "Add", None) or model.add)(rule(x))
    return model, x


def points(problem, variables=NAMES):
    return {tuple(map(each.value_of, variables)) for each in kb.top_k(problem, 1000)}


@pytest.mark.parametrize("tool", ["pulp", "pyomo", "pywraplp", "cvxpy"])
def test_rows_of_tools(tool):
    for seed in range(len(FORMS)):
        rule, expected = seeded(seed)
        model, x = built(tool, rule)
        assert points(kb.from_model(model), x) == expected, seed


def lp_text(model, digits):
    (row,) = model.constraints()
    terms = " ".join(f"{a:+.{digits}g} {each.name}" for each, a in row.items())
    bounds = "".join(f" {least} <= {name} <= {most}\n" for name, (least, most) in zip(NAMES, BOUNDS))
    limit = f"{('<=', '=', '>=')[row.sense + 1]} {-row.constant:.{digits}g}"
    return f"Maximize\n x0\nSubject To\n {terms} {limit}\nBounds\n{bounds}General\n {' '.join(NAMES)}\nEnd\n"


def written(model, form, folder):
    path = folder / "model"
    if isinstance(form, int):
        path.write_text(lp_text(model, form))
    else:
        getattr(model, form)(str(path))
    return path


@pytest.mark.parametrize("form", ["writeLP", "writeMPS", 15, 16, 17])
def test_rows_of_files(form, tmp_path):
    for seed in range(8, 24):
        rule, expected = seeded(seed)
        assert points(kb.read(written(built("pulp", rule)[0], form, tmp_path))) == expected, seed


@pytest.fixture
def read(tmp_path):
    def read(rows, bounds="", objective="a + b + c", types="Binaries\n a b c"):
        path = tmp_path / "model.lp"
        path.write_text(f"Maximize\n {objective}\nSubject To\n {rows}\nBounds\n {bounds}\n{types}\nEnd\n")
        return kb.read(path)

    return read


@pytest.mark.parametrize(
    ("row", "best"),
    [
        ("1000000001 a + b + c <= 1000000000", 2),
        ("10000000000000001 a + b + c <= 10000000000000000", 2),
        ("1234567890.13 a + 0.01 b + 0.01 c <= 1234567890.12", 2),
        ("12345678.91 a + 23456789.13 b + 34567891.27 c <= 70370359.30", 2),
        ("1000000000000.01 a + b + c <= 1000000000002", 2),
        ("a + b + c <= 2.999999999", 2),
        ("a + b + c <= 2.999999999999", 2),
        ("a + b + c <= 2.9999999999999999999", 2),
        ("0.1234567891 a + 0.2345678912 b + 0.3456789123 c <= 0.7037035925", 2),
        ("1e-13 a <= 0", 2),
        ("a + b + c <= 2.9999999999999996", 3),
        ("5.551115123125783e-17 a <= 0", 3),
        ("a - b <= -5.55111512313e-17", 3),
        ("0.10000000000000001 a + 0.20000000000000001 b <= 0.29999999999999999", 3),
        ("0.10000000149011612 a + 0.20000000298023224 b <= 0.3", 3),
        ("a + b + 0.333333333333 + 0.333333333333 c = 2.66666666667", 3),
        ("0.333333333333 a + 0.666666666667 a + b = 2", 3),
        ("4.0499999999493747e-05 a + 6.0749999999240624e-05 b <= 1.0124999999873437e-04", 3),
        ("9.112499999886094e-06 a + 7.0874999999114049e-06 b = 1.6199999999797499e-05", 3),
        ("c = 1 -> 0.333333333333 a + 0.333333333333 b >= 0.666666666667", 3),
    ],
)
def test_what_is_exact_and_what_was_rounded(read, row, best):
    assert kb.top_k(read(row), 1).best_value == best


def test_bounds_and_values(read):
    problem = read(
        "a <= 9", "1.0000000000000002 <= a <= 2.9999999999999996", "0.333333333333 a", "General\n a"
    )
    assert [each.value for each in kb.top_k(problem, 9)] == [1, 2 / 3, 1 / 3]
    tied = read("a + b + c <= 1", objective="0.30000000000000004 a + 0.3 b + 5.551115123125783e-17 c")
    assert [each.value for each in kb.top_k(tied, 4)] == [0.3, 0.3, 0, 0]


@pytest.mark.parametrize("limit", ["", "t <= 3.14626436994"])
def test_a_continuous_variable_that_a_rounded_equation_defines(read, limit):
    """The limit is the sum of the square roots of 2 and 3, rounded down further than they were."""
    rows = f"t - 1.4142135623730951 a - 1.7320508075688772 b = 0\n {limit}"
    assert kb.top_k(read(rows, "" if limit else "t <= 3.146264369941972"), 1).best_value == 3


def test_restored_rows_have_small_numbers(read):
    shares = [f"{each / math.pi:.17g}" for each in (3, 5, 11, 8)]
    (row,) = read("{} a + {} b + {} c = {}".format(*shares)).constraints

    numbers = [*coefficients_of(row).values(), *bounds_of(row)]
    assert [Fraction(each) / numbers[0] * 3 for each in numbers] == [3, 5, 11, 8, 8]


def test_fractions_with_no_small_common_denominator():
    model = pulp.LpProblem("m", pulp.LpMaximize)
    x = [model.add_variable(f"x{i}", cat="Binary") for i in range(2500)]
    model += pulp.lpDot(1 / np.arange(1, 2501), x)
    assert sum(kb.from_model(model).values) == pytest.approx(math.log(2500.5) + np.euler_gamma)


def test_our_own_constraints_are_as_given():
    assert kb.top_k(kb.Problem([1], [kb.Linear([0.1 + 0.2], at_most=0.3)]), 1).best_value == 0


def test_slack_does_not_show_in_a_continuous_value():
    model = pulp.LpProblem("m", pulp.LpMaximize)
    a, y, _ = model.add_variable("a", cat="Binary"), model.add_variable("y", 0), model.add_variable("idle")
    model += a + y
    model += math.sqrt(2) * y + a <= math.sqrt(8) + 1
    best = kb.top_k(kb.from_model(model), 1)[0]
    best.apply()
    assert best.value == pytest.approx(3, abs=1e-10) and model.valid(1e-10)
