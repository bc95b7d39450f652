"""The solvers that work beside a search: their threads, their limits, and what they give a stopped query."""

import subprocess
import sys
import threading
import time
from dataclasses import replace
from itertools import product
from random import Random
from unittest.mock import patch

import generators
import numpy as np
import pulp
import pytest
from effort import effort
from hypothesis import given, settings
from hypothesis import strategies as st

import kbest_oxidd as kb
from kbest_oxidd.effort.settings import Settings, using
from kbest_oxidd.engines.highs.calls import Mip
from kbest_oxidd.engines.highs.no_goods import NoGoods, Sparse
from kbest_oxidd.search.scheduler import Scheduler


def solver_threads():
    return [each for each in threading.enumerate() if each.name == "kbest_oxidd solver"]


def stalled(until):
    """Keep our own searches from getting anywhere, and press Ctrl-C once the solvers' choices meet a test."""

    def idle(scheduler, request, cores, budget):
        budget.poll()
        time.sleep(0.002)
        if until(cores.choices):
            raise KeyboardInterrupt

    return patch.object(Scheduler, "_own_turn", idle)


AT_ONCE = replace(Settings(), solver_delay=0, quick_work=None)


@pytest.mark.parametrize("bad", [0, -1, 1.5, "2"])
def test_a_bad_number_of_threads_is_refused(bad):
    problem = kb.Problem([1, 2])
    for ask in (
        kb.sensitivity,
        kb.conflict,
        lambda *a, **k: kb.top_k(*a, 1, **k),
        lambda *a, **k: kb.diverse(*a, 1, **k),
    ):
        with pytest.raises((TypeError, ValueError), match="threads"):
            ask(problem, threads=bad)


def test_a_quick_query_starts_no_thread():
    with (
        using(replace(Settings(), solver_delay=600)),  # so that it is quick on any machine
        patch.object(threading.Thread, "start", side_effect=AssertionError("a thread was started")),
    ):
        assert kb.top_k(generators.set_cover(1, (20, 40)), 10, threads=4).count == 10


@pytest.mark.parametrize("seed", range(3))
def test_an_exact_result_is_the_same_with_any_number_of_threads(seed):
    problem = generators.auction(seed, 40)
    expected = kb.top_k(problem, 30, threads=1).zdd
    for threads in (1, 2, 4):
        with effort("all solvers"):
            assert kb.top_k(problem, 30, threads=threads).zdd == expected


def test_a_stopped_exact_query_has_the_best_as_candidates_and_is_told_of_a_tolerance():
    problem = generators.set_cover(2, (20, 40))
    expected = [each.value for each in kb.top_k(problem, 10)]
    problem = generators.set_cover(2, (20, 40))
    calls = iter(range(3, -1, -1))
    with (
        using(replace(AT_ONCE, patience=0)),
        stalled(lambda choices: choices.has_enough(11) and not next(calls)),
        pytest.warns(RuntimeWarning) as caught,
    ):
        result = kb.top_k(problem, 10, threads=2)
    assert (result.count, [each.value for each in result.candidates]) == (0, expected)
    assert ["made with tolerance=" in str(each.message) for each in caught] == [True, False]


def test_a_result_says_when_only_the_order_of_ties_is_unproved():
    problem = kb.Problem([0] * 8, [kb.Choose(range(5), exactly=2), kb.Choose(range(3, 8), exactly=2)])
    with using(AT_ONCE), stalled(lambda choices: choices.best(1)), pytest.warns(RuntimeWarning):
        result = kb.top_k(problem, 5)
    assert "only the order of ties is unproved" in str(result)
    assert "order of ties" not in str(kb.top_k(problem, 5))


def _held_by_pulp(weights, chosen):
    model = pulp.LpProblem("split", pulp.LpMinimize)
    x = [model.add_variable(f"x{i:02}", cat="Binary") for i in range(len(chosen))]
    model += pulp.lpSum(x)
    for row in weights:
        model += pulp.lpDot(row.tolist(), x) == int(row @ chosen)
    for each, value in zip(x, chosen.tolist()):
        each.varValue = value
    return model


def _held_by_pyomo(weights, chosen):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(chosen)), within=pyo.Binary, initialize=dict(enumerate(chosen.tolist())))
    model.cost, model.rows = pyo.Objective(expr=sum(model.x.values())), pyo.ConstraintList()
    for row in weights:
        model.rows.add(sum(int(a) * model.x[i] for i, a in enumerate(row)) == int(row @ chosen))
    return model


def _held_by_cvxpy(weights, chosen):
    import cvxpy

    x = cvxpy.Variable((5, len(chosen) // 5), boolean=True)
    x.value = chosen.reshape(x.shape)
    rows = [cvxpy.sum(cvxpy.multiply(row.reshape(x.shape), x)) == int(row @ chosen) for row in weights]
    return cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(x)), rows)


def _held_by_cpsat(weights, chosen):
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(len(chosen))]
    model.minimize(sum(x))
    for row in weights:
        model.add(sum(int(a) * each for a, each in zip(row, x)) == int(row @ chosen))
    for each, value in zip(x, chosen.tolist()):
        model.add_hint(each, value)
    return model


def _held_by_pywraplp(weights, chosen):
    from ortools.linear_solver import pywraplp

    model = pywraplp.Solver.CreateSolver("SAT")
    x = [model.BoolVar(f"x{i}") for i in range(len(chosen))]
    model.Minimize(sum(x))
    for row in weights:
        model.Add(sum(int(a) * each for a, each in zip(row, x)) == int(row @ chosen))
    model.SetHint(x, chosen.astype(float).tolist())
    return model


@pytest.mark.parametrize(
    "make", [_held_by_pulp, _held_by_pyomo, _held_by_cvxpy, _held_by_cpsat, _held_by_pywraplp]
)
def test_the_values_that_a_model_holds_are_a_first_solution(make):
    """No solver finds a solution of this market split by itself."""
    g = np.random.default_rng(0)
    weights, chosen = g.integers(0, 100, (8, 60)), g.integers(0, 2, 60)
    problem, until = kb.from_model(make(weights, chosen)), time.monotonic() + 60
    with (
        using(AT_ONCE),
        stalled(lambda choices: choices.best(1) or time.monotonic() > until),
        pytest.warns(RuntimeWarning),
    ):
        (candidate,) = kb.top_k(problem, 3).candidates
    assert candidate.value == chosen.sum()


def test_a_query_does_not_wait_for_a_solver_that_heeds_nothing():
    has_begun, may_end = threading.Event(), threading.Event()

    def deaf(*_):
        has_begun.set()
        may_end.wait(120)
        raise MemoryError

    def press(report):
        if has_begun.is_set():
            raise KeyboardInterrupt

    problem = generators.set_cover(2, (20, 40)).replace(tolerance=1e-6)
    with (
        effort("highs"),
        patch.object(Mip, "search", deaf),
        pytest.warns(RuntimeWarning, match="interrupted"),
    ):
        result = kb.top_k(problem, 10, progress=press, threads=1)
    left = solver_threads()
    may_end.set()
    assert result.status == "interrupted" and left and all(each.daemon for each in left)


def test_no_thread_outlives_a_query_that_is_complete():
    before = set(solver_threads())
    with effort("neighbours"):
        assert kb.top_k(generators.auction(1, 40).replace(tolerance=0.01), 10).status == "complete"
    for each in set(solver_threads()) - before:
        each.join(60)
        assert not each.is_alive()


@pytest.mark.slow
def test_the_interpreter_ends_cleanly_while_solvers_are_at_work():
    """The second limit leaves a thread that chooses the order, which would take many minutes."""
    script = """
import itertools, kbest_oxidd as kb
n = 30
cells = list(itertools.product(range(n), repeat=3))
pairs = itertools.product(range(n), range(n), range(3))
lines = [[(a, b, c)[i:] + (a, b, c)[:i] for c in range(n)] for a, b, i in pairs]
search = kb.Search(kb.Problem([0] * len(cells), [kb.Choose(each, exactly=1) for each in lines], names=cells))
print([search.advance(10, time_limit=0.8).status for _ in range(2)])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.strip()) == (0, "['time_limit', 'time_limit']"), done.stderr


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_no_good_rows_exclude_just_their_points(seed):
    g, lower, upper = Random(seed), np.array([0.0, -1, 0]), np.array([3.0, 2, 2])
    matrix = np.array([[g.choice([-2, -1, 0, 1, 1, 3]) for _ in range(3)] for _ in range(2)], dtype=float)
    low = matrix @ [1, 0, 1] - [g.choice([0, 0, 1, 9]) for _ in range(2)]
    high = matrix @ [1, 0, 1] + [g.choice([0, 2, 9]) for _ in range(2)]
    points = [np.array(each, dtype=float) for each in product(range(4), range(-1, 3), range(3))]
    points = [each for each in points if (low <= matrix @ each).all() and (matrix @ each <= high).all()]
    excluded = np.array(g.sample(points, min(len(points), g.randint(1, 3))))
    rows, columns = matrix.nonzero()
    stated = Sparse(low, high, np.bincount(rows, minlength=2), columns, matrix[rows, columns])
    no_goods = NoGoods(stated, lower, upper, np.ones(3, dtype=bool), excluded, has_escape=False)

    def meets(values, rows):
        row_of = np.arange(len(rows.lengths)).repeat(rows.lengths)
        return np.bincount(row_of, rows.coefficients * values[rows.columns], len(rows.lengths)) >= rows.lower

    for point in points:
        # A flag is best turned on wherever its own row allows that.
        flags = meets(np.append(point, np.ones(len(no_goods.marks))), no_goods.rows[0])
        assert (flags == (no_goods.signs * point[no_goods.flagged] >= no_goods.marks)).all()
        assert (meets(np.append(point, flags), no_goods.rows[1]) == (point != excluded).any(axis=1)).all()
