"""Models of PuLP, Pyomo, OR-Tools, python-mip and CVXPY are ranked as they stand, and get their answers."""

import copy
import gc
import os
import pickle
import subprocess
import sys
import weakref
from itertools import product

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
import tool_models
from ortools.linear_solver.python import model_builder
from ortools.sat.python import cp_model

import kbest_oxidd as kb
from kbest_oxidd.io.tools.adapters import read_model

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
HAS_PULP_4 = int(pulp.__version__.partition(".")[0]) >= 4


def points(model, variables, **options):
    ranked = kb.top_k(kb.from_model(model, **options), 10**5)
    found = {tuple(map(each.value_of, variables)): each.value for each in ranked}
    assert len(found) == ranked.count
    return found


@pytest.fixture
def cp():
    import cvxpy

    return cvxpy


@pytest.mark.parametrize("tool", ["pulp", "pyomo", "cpsat", "pywraplp", "model_builder", "cvxpy"])
def test_seeded_models_against_brute_force(tool):
    for seed in range(15):
        tool_models.assert_ranked_as_by_brute_force(getattr(tool_models, f"in_{tool}"), seed)


MIP = """
import mip, pytest, tool_models, kbest_oxidd as kb
for seed in range(15):
    tool_models.assert_ranked_as_by_brute_force(tool_models.in_mip, seed)
model = mip.Model()
x, y = model.add_var(var_type="B"), model.add_var(var_type="B")
model += x + y <= 1
model += mip.xsum([]) <= 1
ranked = kb.top_k(kb.from_model(model, distinct=[x]), 5)
assert (ranked.count, ranked.problem.constraints[0].name) == (2, None)
with pytest.raises(TypeError, match="python-mip.*value_of"):
    ranked[0].apply()
model.add_sos([(x, 1), (y, 2)], 1)
with pytest.raises(ValueError, match="special ordered set"):
    kb.from_model(model)
"""


def test_python_mip():
    """Its CBC and that of OR-Tools cannot be loaded into one process."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run([sys.executable, "-c", MIP], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def depots(cost_of_serving=0, kind="Binary"):
    """Two towns, and three sites that serve one town each."""
    model = pulp.LpProblem("depots")
    is_open = {site: model.add_variable(f"open_{site}", cat="Binary") for site in "abc"}
    serves = {
        site: [model.add_variable(f"serves_{site}{town}", 0, 1, kind) for town in (0, 1)] for site in "abc"
    }
    rent = 3 * is_open["a"] + 4 * is_open["b"] + 6 * is_open["c"]
    model += rent + cost_of_serving * serves["a"][0] + cost_of_serving * serves["c"][0] + 10
    for town in (0, 1):
        model += pulp.lpSum(serves[site][town] for site in "abc") == 1, f"town_{town}"
    for site in "abc":
        model += pulp.lpSum(serves[site]) <= is_open[site]
    return model, is_open, serves


def applied(model, ranked):
    for each in ranked:
        each.apply()
        assert model.valid(1e-9) and model.objective.value() == pytest.approx(each.value)
    return [each.value for each in ranked]


def test_the_ways_to_name_the_decisions():
    model, is_open, serves = depots()
    before = model.toDict()
    ways = [is_open, "open_*", [is_open["a"], "open_[bc]"], np.array([*is_open.values()]), is_open.values()]
    for options in ({"hidden": serves}, *({"distinct": each} for each in ways)):
        ranked = kb.top_k(kb.from_model(model, **options), 10)
        assert [each.value for each in ranked] == [17, 19, 20, 23]
    assert model.toDict() == before
    assert [each.name for each in ranked.problem.constraints] == ["town_0", "town_1", None, None, None]
    assert applied(model, ranked) == [17, 19, 20, 23]
    assert HAS_PULP_4 or model.status == pulp.LpStatusOptimal
    assert applied(model, kb.top_k(ranked.problem.where(kb.Choose(["open_a"], exactly=0)), 5)) == [20]


@pytest.mark.parametrize("kind", ["Binary", "Continuous"])
def test_hidden_variables_are_applied_at_their_best(kind):
    model, is_open, _ = depots(5, kind)
    assert applied(model, kb.top_k(kb.from_model(model, distinct=is_open), 10)) == [17, 20, 23, 24]


def test_the_record_has_the_continuous_variables():
    model = pulp.LpProblem("m")
    free, part, fixed = (
        model.add_variable("a"),
        model.add_variable("b", 0.1, 2),
        model.add_variable("c", 0.5, 0.5),
    )
    model += free + part + fixed + model.add_variable("d", None, 3, "Integer")
    record, _ = read_model(model)
    assert (record.model.items, record.fixed) == (["a", "b", "d"], {"c": 0.5})
    assert list(record.model.is_integer) == [False, False, True]
    assert [tuple(map(str, each)) for each in zip(record.model.lower, record.model.upper)] == [
        ("None", "None"),
        ("1/10", "2"),
        ("None", "3"),
    ]


def test_a_completion_is_found_once(monkeypatch):
    model, is_open, serves = depots()
    calls, witness = [], kb.Problem.witness
    monkeypatch.setattr(
        kb.Problem, "witness", lambda *given, **options: calls.append(1) or witness(*given, **options)
    )
    best = kb.top_k(kb.from_model(model, distinct=is_open), 1)[0]
    gc.collect()
    assert (best.value_of(is_open["a"]), calls) == (1, [])
    best.apply()
    assert (sum(map(best.value_of, serves["a"])), calls) == (1, [1])


def test_a_problem_with_hidden_items_is_freed_at_once():
    problem = kb.Problem([1, 0], hidden=[1])
    statement = weakref.ref(problem._statement)
    del problem
    assert statement() is None


def test_pickling_and_saving_leave_the_model_behind(tmp_path):
    model, is_open, _ = depots()
    ranked = kb.top_k(kb.from_model(model, distinct=is_open), 3)
    ranked.save(tmp_path / "saved")
    pickles = [pickle.dumps(each) for each in (ranked[0], ranked, ranked.problem)]
    assert not any(b"pulp" in each for each in pickles)
    solution, result, problem = map(pickle.loads, pickles)
    for each in (solution, result[0], kb.top_k(copy.copy(problem), 1)[0], kb.load(tmp_path / "saved")[0]):
        assert each == ranked[0] and each.value_of("serves_a0") + each.value_of("serves_b0") == 1
        with pytest.raises(ValueError, match="has no model"):
            each.apply()


def test_mistakes_are_told_what_to_do():
    model, is_open, serves = depots()
    for call in (lambda: kb.top_k(model, 3), lambda: kb.read(model), lambda: kb.near_optimal(model, gap=0.1)):
        with pytest.raises(TypeError, match="from_model"):
            call()
    with pytest.raises(TypeError, match="write an LP or MPS file"):
        kb.from_model(object())
    with pytest.raises(TypeError, match=r"read\(path\)"):
        kb.from_model("model.lp")
    with pytest.raises(TypeError, match="distinct must be a variable"):
        kb.from_model(model, distinct=3)
    other = depots()
    for options, message in [
        ({"distinct": is_open, "hidden": serves}, "not both"),
        ({"distinct": []}, "no decision"),
        ({"distinct": "shut_*"}, "no name matches"),
        ({"distinct": other[1]}, "open_a is not a variable of the model"),
    ]:
        with pytest.raises(ValueError, match=message):
            kb.from_model(model, **options)
    if HAS_PULP_4:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "few", {is_open["a"]: 1})
    else:
        model.sos1["few"] = {is_open["a"]: 1}
    with pytest.raises(ValueError, match="special ordered set"):
        kb.from_model(model)


def test_pyomo_counts_only_what_is_active():
    model = pyo.ConcreteModel()
    model.x, model.rate = pyo.Var("abcd", within=pyo.Binary), pyo.Var(initialize=0.5)
    model.most, model.off = pyo.Param(initialize=1, mutable=True), pyo.Block()
    model.rate.fix()
    x = model.x
    model.goal = pyo.Objective(expr=model.rate * x["a"] + 2 * x["b"] + 4 * x["c"] ** 2)
    model.other = pyo.Objective(expr=x["d"])
    model.pairs = pyo.Constraint(expr=(0, x["a"] * x["b"] + x["c"], model.most))
    model.off.never = pyo.Constraint(expr=pyo.sin(x["d"]) >= 2)
    with pytest.raises(ValueError, match=r"several objectives.*a-second-goal"):
        kb.from_model(model)
    model.other.deactivate()
    with pytest.raises(ValueError, match=r"'off\.never' has the term 'sin"):
        kb.from_model(model)
    model.off.deactivate()
    expected = {(a, b, c): a / 2 + 2 * b + 4 * c for a, b, c in product((0, 1), repeat=3) if a * b + c <= 1}
    assert points(model, [x[key] for key in "abc"], distinct=x) == expected
    second = kb.top_k(kb.from_model(model), 2)[1]
    assert (second.value_of(x), second.value_of(model.rate)) == ({"a": 1, "b": 0, "c": 0}, 0.5)
    model.one = pyo.SOSConstraint(var=x, sos=1)
    with pytest.raises(ValueError, match="SOSConstraint 'one'"):
        kb.from_model(model)
    with pytest.raises(ValueError, match="create_instance"):
        kb.from_model(pyo.AbstractModel())


LOGIC = {
    "enforced": lambda m, a, b, c, x, y: m.add(x + y == 3).only_enforce_if(a, ~b),
    "unequal": lambda m, a, b, c, x, y: m.add(x != y + a).only_enforce_if(c),
    "or": lambda m, a, b, c, x, y: m.add_bool_or(a, ~b).only_enforce_if(c),
    "empty or": lambda m, a, b, c, x, y: m.add_bool_or([]).only_enforce_if(c),
    "and": lambda m, a, b, c, x, y: m.add_bool_and(a, ~b).only_enforce_if(~c),
    "xor": lambda m, a, b, c, x, y: m.add_bool_xor(a, ~b, c),
    "implication": lambda m, a, b, c, x, y: m.add_implication(a, ~c),
    "at most one": lambda m, a, b, c, x, y: m.add_at_most_one(a, b, ~c),
    "exactly one": lambda m, a, b, c, x, y: m.add_exactly_one(~a, b, c),
    "all different": lambda m, a, b, c, x, y: m.add_all_different(x, y + 1, 2 * a, 3),
    "product": lambda m, a, b, c, x, y: m.add_multiplication_equality(c, [a, ~b]),
    "maximum": lambda m, a, b, c, x, y: m.add_max_equality(x, [y - 1, a]),
    "absolute": lambda m, a, b, c, x, y: m.add_abs_equality(x, y),
    "assumption": lambda m, a, b, c, x, y: m.add_assumptions([a, ~b]),
}


@pytest.mark.parametrize("kind", LOGIC)
def test_cpsat_constraints_have_the_solutions_that_it_lists(kind):
    model = cp_model.CpModel()
    variables = [model.new_bool_var(name) for name in ("", "same", "same")]
    variables += [
        model.new_int_var(0, 3, "x"),
        model.new_int_var_from_domain(cp_model.Domain.from_values([-1, 1, 2]), "y"),
    ]
    LOGIC[kind](model, *variables)
    listed = set()

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            listed.add(tuple(map(self.value, variables)))

    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
    solver.parameters.catch_sigint_signal = False  # or later tests would get no Ctrl-C
    solver.solve(model, Listener())
    model.maximize(0.5 * variables[3] - 2 * ~variables[0])
    before = str(model.proto)
    assert points(model, variables) == {each: 0.5 * each[3] - 2 * (1 - each[0]) for each in listed} != {}
    assert str(model.proto) == before


def test_what_or_tools_cannot_do():
    model = cp_model.CpModel()
    x = model.new_int_var(0, 3, "x")
    best = kb.top_k(kb.from_model(model), 1)[0]
    with pytest.raises(TypeError, match="value_of"):
        best.apply()
    with pytest.raises(ValueError, match="not a variable of the model"):
        best.value_of(cp_model.CpModel().new_bool_var("x"))
    model.add_allowed_assignments([x], [[1]]).with_name("menu")
    with pytest.raises(ValueError, match="'menu' is of the kind table"):
        kb.from_model(model)


def test_an_enforced_row_of_the_model_builder():
    model = model_builder.Model()
    on, x = model.new_bool_var("on"), model.new_int_var(0, 2, "x")
    model.add_enforced(x <= 0, on, False)
    model.maximize(x - on)
    assert points(model, [on, x]) == {(0, 0): 0, (1, 0): -1, (1, 1): 0, (1, 2): 1}


def test_cvxpy_matrices_and_parameters(cp):
    x, costs = cp.Variable((2, 3), "x", boolean=True), cp.Parameter((2, 3), value=[[1, 8], [2, 16], [4, 32]])
    once = (cp.sum(x, axis=1) == 1).set_label("once")
    model = cp.Problem(cp.Minimize(cp.sum(cp.multiply(costs, x))), [once, cp.cumsum(x[0])[1] <= x[1, 2]])
    ranked = kb.top_k(kb.from_model(model), 10)
    assert [each.value for each in ranked] == [12, 20, 33, 34, 36] and x.value is None
    assert [each.name for each in ranked.problem.constraints] == ["once[0]", "once[1]", None]
    assert ranked[0].names == ("x[0,2]", "x[1,0]") and ranked[0].value_of(x[:, 0]).tolist() == [0, 1]
    ranked[0].apply()
    assert x.value.tolist() == ranked[0].value_of(x).tolist() == [[0, 0, 1], [1, 0, 0]]
    with pytest.raises(ValueError, match="of the kind exp"):
        kb.from_model(cp.Problem(cp.Minimize(cp.exp(x[0, 0]))))


QUADRATIC = [
    lambda cp, x: x[0] * (1 - x[1]) + x[2],
    lambda cp, x: cp.quad_form(x, np.array([[2, -1, 0], [-1, 2, -2], [0, -2, 3]])),
    lambda cp, x: cp.sum_squares(x[:2] - x[1:]),
    lambda cp, x: cp.square(x[0] + x[1] - x[2]) + x[:2] @ x[1:],
]


def by_cvxpy(x, expression):
    values = {}
    for point in product((0, 1), repeat=3):
        x.value = np.array(point)
        values[point] = expression.value
    return values


@pytest.mark.parametrize("form", QUADRATIC)
def test_cvxpy_products_in_a_constraint(cp, form):
    x = cp.Variable(3, boolean=True)
    found = points(cp.Problem(cp.Minimize(0), [form(cp, x) <= 1]), [x[0], x[1], x[2]])
    assert set(found) == {point for point, value in by_cvxpy(x, form(cp, x)).items() if value <= 1}


def test_cvxpy_products_in_the_objective(cp):
    x = cp.Variable(3, boolean=True)
    for form in QUADRATIC:
        assert points(cp.Problem(cp.Minimize(form(cp, x))), [x[0], x[1], x[2]]) == by_cvxpy(x, form(cp, x))


SHAPED = {
    "middle axis": lambda cp, x: cp.sum(x, axis=1) <= 1,
    "two axes": lambda cp, x: cp.sum(x, axis=(0, 2)) == np.array([1, 3]),
    "reshape": lambda cp, x: cp.sum(cp.reshape(x, (2, 4), order="C"), axis=0) == 1,
    "broadcast": lambda cp, x: x <= x[0, 1],
    "transpose": lambda cp, x: cp.transpose(x, (2, 0, 1))[0] >= x[1],
    "concatenate": lambda cp, x: cp.concatenate([x[0, 0], x[1, :, 1]]) >= np.array([1, 0, 0, 1]),
    "cumsum": lambda cp, x: cp.cumsum(x, axis=1) <= np.arange(8).reshape(2, 2, 2) % 3,
    "no limit": lambda cp, x: 2 * x[0] <= np.array([[1, np.inf], [np.inf, 0]]),
}


@pytest.mark.parametrize("kind", SHAPED)
def test_cvxpy_with_three_axes(cp, kind):
    x = cp.Variable((2, 2, 2), boolean=True)
    rule, expected = SHAPED[kind](cp, x), set()
    ranked = kb.top_k(kb.from_model(cp.Problem(cp.Maximize(cp.sum(x)), [rule])), 256)
    for point in product((0, 1), repeat=8):
        x.value = np.reshape(point, x.shape)
        if rule.value():
            expected.add(point)
    assert {tuple(each.value_of(x).flat) for each in ranked} == expected != set()


@pytest.mark.parametrize(
    "marks",
    [{"integer": [(0,), (1,)], "boolean": []}, {"boolean": [(0, 1), (1, 1)], "integer": [(1,), (0,)]}],
)
def test_cvxpy_attributes_of_some_entries(cp, marks):
    x = cp.Variable((2, 2), **marks)
    model = cp.Problem(cp.Maximize(cp.sum(cp.multiply(np.array([[1, 3], [9, 27]]), x))), [x <= 2.5, x >= 0])
    assert kb.top_k(kb.from_model(model), 1).best_value == pytest.approx(model.solve(solver="SCIPY"))


def test_a_wrong_matrix_of_cvxpy_is_refused(cp, monkeypatch):
    from cvxpy.cvxcore.python import canonInterface

    right = canonInterface.get_problem_matrix
    monkeypatch.setattr(canonInterface, "get_problem_matrix", lambda *given: 2 * right(*given))
    with pytest.raises(ValueError, match="do not give its own value"):
        kb.from_model(cp.Problem(cp.Maximize(cp.sum(cp.Variable(2, boolean=True)))))


def test_pyomo_decisions_that_nothing_uses():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(3), within=pyo.Binary), pyo.Var(range(2), within=pyo.Binary)
    x, y = list(model.x.values()), list(model.y.values())
    model.goal = pyo.Objective(expr=0 * x[0] + 2 * x[1] + x[2] - x[2] + y[0])
    expected = {point: 2 * point[1] for point in product((0, 1), repeat=3)}
    for distinct in (model.x, x, iter(x), "x[*]", model.x[:]):
        assert points(model, x, distinct=distinct) == expected
    assert points(model, y, distinct=y) == {point: point[0] for point in product((0, 1), repeat=2)}
    with pytest.warns(UserWarning, match=r"never mentions.*'y\[1\]'") as seen:
        assert len(points(model, y, distinct=model.y)) == 4
    assert seen[0].filename == __file__
    assert kb.from_model(model).names == ("x[1]", "y[0]")


def test_decisions_of_pulp_and_cvxpy_that_nothing_uses(cp):
    model = pulp.LpProblem("m")
    x = [model.add_variable(name, cat="Binary") for name in "abc"]
    model += 0 * x[0] + 2 * x[1]
    y = [cp.Variable(boolean=True) for _ in x]
    for source, variables in ((model, x), (cp.Problem(cp.Minimize(0 * y[0] + 2 * y[1])), y)):
        assert points(source, variables, distinct=variables) == {
            p: 2 * p[1] for p in product((0, 1), repeat=3)
        }
        kb.top_k(kb.from_model(source, distinct=variables).where(kb.Choose([0, 1, 2], exactly=3)), 1)[
            0
        ].apply()
    assert [each.value() for each in x] == [each.value for each in y] == [1, 1, 1]


def test_fixed_variables_keep_their_values_in_copies(tmp_path):
    model = pulp.LpProblem("m", pulp.LpMaximize)
    model += model.add_variable("b", cat="Binary") + model.add_variable("x", 2.5, 2.5)
    model.writeLP(str(tmp_path / "model.lp"))
    for problem in (kb.from_model(model), kb.read(tmp_path / "model.lp")):
        ranked = kb.top_k(problem, 1)
        ranked.save(tmp_path / "saved")
        kb.load(tmp_path / "saved").save(tmp_path / "again")
        loaded = kb.load(tmp_path / "again")
        unpickled = [pickle.loads(pickle.dumps(each)) for each in (ranked[0], loaded, problem)]
        copies = [loaded[0], kb.Search.resume(loaded).advance(2)[1], unpickled[0], unpickled[1][0]]
        assert [each.value_of("x") for each in (*copies, kb.top_k(unpickled[2], 1)[0])] == [2.5] * 5
