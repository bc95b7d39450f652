"""The peers' side of each measurement. Their libraries are imported only in their own processes."""

import random
import time
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count, islice

import numpy as np
from harness import timed
from linear import Row, rows_of


def _graphillion_knapsack(problem):
    """Return the feasible sets and the values, with one edge an item, in efficiency order."""
    from graphillion import GraphSet

    order = sorted(range(len(problem.values)), key=lambda i: -problem.values[i] / problem.weights[i])
    edges = {(2 * j + 1, 2 * j + 2): i for j, i in enumerate(order)}
    GraphSet.set_universe(list(edges), traversal="as-is")
    feasible = GraphSet({}).cost_le({edge: problem.weights[i] for edge, i in edges.items()}, problem.capacity)
    return feasible, {edge: problem.values[i] for edge, i in edges.items()}


def graphillion_threshold(figures, instance, threshold):
    import graphillion  # noqa: F401

    problem = instance.problem()
    with timed(figures):
        feasible, values = _graphillion_knapsack(problem)
        best = feasible.cost_ge(values, threshold)
    figures.update(count=best.len())


def _first(figures, sets, k, cap):
    """Time taking k sets from an iterator, but stop after `cap` seconds."""
    taken, deadline = [], time.monotonic() + cap
    with timed(figures):
        for each in islice(sets, k):
            taken.append(each)
            if time.monotonic() > deadline:
                figures.update(timed_out=True)
                break
    return taken


def graphillion_max_iter(figures, instance, k, cap):
    feasible, values = _graphillion_knapsack(instance.problem())
    sets = _first(figures, feasible.max_iter(values), k, cap)
    figures.update(values=[sum(values[edge] for edge in edges) for edges in sets])


def graphillion_min_iter(figures, side, k, cap):
    """Rank the paths between opposite corners of a grid, whose edges have seeded random lengths."""
    from graphillion import GraphSet, tutorial

    GraphSet.set_universe(tutorial.grid(side - 1), traversal="bfs")
    chance = random.Random(1)
    lengths = {edge: chance.randint(1, 100) for edge in GraphSet.universe()}
    paths = GraphSet.paths(1, side * side)
    sets = _first(figures, paths.min_iter(lengths), k, cap)
    values = [sum(lengths[edge] for edge in edges) for edges in sets]
    figures.update(values=values, dump=paths.dumps(), lengths=list(lengths.values()))


def _rows_down_to(problem, threshold):
    """Return the rows of a problem, and one more that admits only values as good as the threshold."""
    bounds = (threshold, None) if problem.sense == "max" else (None, threshold)
    return [*rows_of(problem), Row(dict(enumerate(problem.values)), *bounds)]


def cp_sat(figures, instance, threshold, cap):
    """Count the solutions down to the threshold on one worker. All numbers must be integers."""
    from ortools.sat.python import cp_model

    class Counter(cp_model.CpSolverSolutionCallback):
        count = 0

        def on_solution_callback(self):
            self.count += 1

    problem = instance.problem()
    rows = _rows_down_to(problem, threshold)
    with timed(figures):
        model = cp_model.CpModel()
        taken = [model.new_bool_var("") for _ in problem.values]
        for terms, low, high in rows:
            model.add_linear_constraint(
                cp_model.LinearExpr.weighted_sum([taken[i] for i in terms], list(terms.values())),
                cp_model.INT_MIN if low is None else low,
                cp_model.INT_MAX if high is None else high,
            )
        solver, counter = cp_model.CpSolver(), Counter()
        solver.parameters.enumerate_all_solutions = True
        solver.parameters.num_workers = 1
        solver.parameters.max_time_in_seconds = cap
        status = solver.solve(model, counter)
    assert status != cp_model.MODEL_INVALID, model.validate()
    figures.update(count=counter.count, timed_out=status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE))


def scip(figures, instance, threshold, cap):
    """Count the solutions down to the threshold with SCIP's own settings for counting.

    The objective stays in the model. It does not change the count, and it guides the search: without
    it, SCIP takes twice as long on p0201.
    """
    from pyscipopt import ExprCons, Model, quicksum

    problem = instance.problem()
    rows = _rows_down_to(problem, threshold)
    with timed(figures):
        model = Model()
        model.hideOutput()
        sign = -1 if problem.sense == "max" else 1
        taken = [model.addVar(vtype="B", obj=sign * float(value)) for value in problem.values]
        for terms, *bounds in rows:
            total = quicksum(float(number) * taken[i] for i, number in terms.items())
            model.addCons(ExprCons(total, *(None if bound is None else float(bound) for bound in bounds)))
        model.setParamsCountsols()
        model.setParam("limits/time", cap)
        model.count()
    status = model.getStatus()  # SCIP rejects each solution once it is counted, and so ends as infeasible
    assert status in ("infeasible", "timelimit"), status
    figures.update(count=model.getNCountedSols(), timed_out=status == "timelimit")


def cheapest_assignments(costs):
    """Yield the costs of all assignments of a square matrix, cheapest first, by Murty's method.

    A part of the solutions is a matrix of the rows and columns that are still free, with infinite costs
    in its forbidden cells. Its best assignment splits the rest of it into one part for each row: the
    rows before keep their columns, and that row may not.
    """
    from scipy.optimize import linear_sum_assignment

    queue, order = [], count()

    def add(fixed, free):
        with suppress(ValueError):  # the part is empty
            rows, columns = linear_sum_assignment(free)
            heappush(queue, (fixed + free[rows, columns].sum(), next(order), fixed, free, columns))

    add(0.0, costs)
    while queue:
        cost, _, fixed, free, columns = heappop(queue)
        yield cost
        free = free[:, columns]  # the best assignment is now the diagonal
        for row in range(len(free) - 1):
            part = free[row:, row:].copy()
            part[0, 0] = np.inf
            add(fixed, part)
            fixed += free[row, row]


def murty(figures, costs, k, cap):
    import scipy.optimize  # noqa: F401

    figures.update(values=_first(figures, cheapest_assignments(costs), k, cap))
