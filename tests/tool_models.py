"""One seeded model, as each modelling tool states it, and its solutions by brute force."""

import operator
import random
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import kbest_oxidd as kb

COMPARE = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


def seeded(seed, whole=False):
    """Return a small model. Its rows pass through one point, so that it has a solution."""
    rng = random.Random(seed)
    bounds = [rng.choice([(0, 1), (0, 1), (0, 3), (-2, 1), (1, 1), (2, 2)]) for _ in range(5)]
    point = [rng.randint(*each) for each in bounds]

    def number():
        return rng.choice([-1, 1]) * rng.randint(1, 9) * (1 if whole else rng.choice([1, 0.25]))

    rows = []
    for i in range(rng.randint(1, 3)):
        terms = {j: number() for j in rng.sample(range(5), 3)}
        way, slack = rng.choice([("<=", 3), ("<=", 0), (">=", -4), ("==", 0)])
        rows.append((f"row{i}", terms, way, sum(a * point[j] for j, a in terms.items()) + slack))
    values = [number() for _ in bounds]
    return SimpleNamespace(
        bounds=bounds, rows=rows, values=values, constant=number(), maximise=rng.random() < 0.5
    )


def brute_force(spec):
    return {
        point: Fraction(spec.constant + sum(map(operator.mul, spec.values, point)))
        for point in product(*(range(least, most + 1) for least, most in spec.bounds))
        if all(COMPARE[way](dot(terms, point), side) for _, terms, way, side in spec.rows)
    }


def dot(terms, x):
    return sum(a * x[j] for j, a in terms.items())


def goal(spec, x):
    return dot(dict(enumerate(spec.values)), x) + spec.constant


def rows(spec, x):
    return ((name, COMPARE[way](dot(terms, x), side)) for name, terms, way, side in spec.rows)


# Each of these returns the model, its variables, and what gives its objective once they have values.


def in_pulp(spec):
    import pulp

    model = pulp.LpProblem("m", pulp.LpMaximize if spec.maximise else pulp.LpMinimize)
    x = [model.add_variable(f"x{j}", *ends, "Integer") for j, ends in enumerate(spec.bounds)]
    model += goal(spec, x)
    for name, row in rows(spec, x):
        model += row, name
    return model, x, model.objective.value


def in_pyomo(spec):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(spec.bounds)), within=pyo.Integers, bounds=lambda _, j: spec.bounds[j])
    for j, (least, most) in enumerate(spec.bounds):
        if least == most:
            model.x[j].setub(most + 5)
            model.x[j].fix(least)
    model.goal = pyo.Objective(
        expr=goal(spec, model.x), sense=pyo.maximize if spec.maximise else pyo.minimize
    )
    for name, row in rows(spec, model.x):
        model.add_component(name, pyo.Constraint(expr=row))
    return model, list(model.x.values()), model.goal


def in_cpsat(spec):
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    x = [model.new_int_var(*ends, f"x{j}") for j, ends in enumerate(spec.bounds)]
    (model.maximize if spec.maximise else model.minimize)(goal(spec, x))
    for name, row in rows(spec, x):
        model.add(row).with_name(name)
    return model, x, None


def in_pywraplp(spec):
    from ortools.linear_solver import pywraplp

    model = pywraplp.Solver.CreateSolver("SCIP")
    x = [model.IntVar(*ends, f"x{j}") for j, ends in enumerate(spec.bounds)]
    (model.Maximize if spec.maximise else model.Minimize)(goal(spec, x))
    for name, row in rows(spec, x):
        model.Add(row, name)
    return model, x, None


def in_model_builder(spec):
    from ortools.linear_solver.python import model_builder

    model = model_builder.Model()
    x = [model.new_int_var(*ends, f"x{j}") for j, ends in enumerate(spec.bounds)]
    (model.maximize if spec.maximise else model.minimize)(goal(spec, x))
    for name, row in rows(spec, x):
        model.add(row, name)
    return model, x, None


def in_mip(spec):
    import mip

    model = mip.Model()
    x = [model.add_var(f"x{j}", *ends, var_type=mip.INTEGER) for j, ends in enumerate(spec.bounds)]
    model.objective = (mip.maximize if spec.maximise else mip.minimize)(goal(spec, x))
    for name, row in rows(spec, x):
        model.add_constr(row, name)
    return model, x, None


def in_cvxpy(spec):
    import cvxpy
    import numpy as np

    x = cvxpy.Variable(len(spec.bounds), "x", integer=True, bounds=list(np.array(spec.bounds).T))
    objective = (cvxpy.Maximize if spec.maximise else cvxpy.Minimize)(
        np.array(spec.values) @ x + spec.constant
    )
    model = cvxpy.Problem(objective, [row.set_label(name) for name, row in rows(spec, x)])
    return model, [x[j] for j in range(x.size)], lambda: model.value


def assert_ranked_as_by_brute_force(build, seed):
    spec = seeded(seed, whole=build is in_cpsat)
    model, x, objective = build(spec)
    problem, expected = kb.from_model(model), brute_force(spec)
    ranked = list(kb.top_k(problem, 10**4))
    assert {tuple(map(each.value_of, x)): each.value for each in ranked} == expected != {}
    assert [each.value for each in ranked] == sorted(expected.values(), reverse=spec.maximise)
    names = {each.name for each in problem.constraints if not each.name.startswith("bounds of")}
    varying = {name for name, terms, *_ in spec.rows if any(len({*spec.bounds[j]}) > 1 for j in terms)}
    assert varying <= names <= {name for name, *_ in spec.rows}
    for each in ranked[:5] if objective is not None else ():
        each.apply()
        assert objective() == each.value
