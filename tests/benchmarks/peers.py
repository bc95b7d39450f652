"""The peers' side of each measurement. Their libraries are imported only in their own processes."""

import random
from itertools import islice

from harness import timed
from public_data import problem_of

import kbest_oxidd as kb


def _graphillion_knapsack(problem):
    """Return the feasible sets and the values, with one edge an item, in efficiency order."""
    from graphillion import GraphSet

    order = sorted(range(len(problem.values)), key=lambda i: -problem.values[i] / problem.weights[i])
    edges = {(2 * j + 1, 2 * j + 2): i for j, i in enumerate(order)}
    GraphSet.set_universe(list(edges), traversal="as-is")
    feasible = GraphSet({}).cost_le({edge: problem.weights[i] for edge, i in edges.items()}, problem.capacity)
    return feasible, {edge: problem.values[i] for edge, i in edges.items()}


def graphillion_threshold(figures, file, threshold):
    import graphillion  # noqa: F401

    problem = problem_of(file)
    with timed(figures):
        feasible, values = _graphillion_knapsack(problem)
        best = feasible.cost_ge(values, threshold)
    figures.update(count=best.len())


def graphillion_max_iter(figures, file, k):
    feasible, values = _graphillion_knapsack(problem_of(file))
    with timed(figures):
        sets = list(islice(feasible.max_iter(values), k))
    figures.update(values=[sum(values[edge] for edge in edges) for edges in sets])


def graphillion_min_iter(figures, side, k):
    """Rank the paths between opposite corners of a grid, whose edges have seeded random lengths."""
    from graphillion import GraphSet, tutorial

    GraphSet.set_universe(tutorial.grid(side - 1), traversal="bfs")
    chance = random.Random(1)
    lengths = {edge: chance.randint(1, 100) for edge in GraphSet.universe()}
    paths = GraphSet.paths(1, side * side)
    with timed(figures):
        sets = list(islice(paths.min_iter(lengths), k))
    values = [sum(lengths[edge] for edge in edges) for edges in sets]
    figures.update(values=values, dump=paths.dumps(), lengths=list(lengths.values()))


def cp_sat(figures, file, instance, threshold, cap):
    from ortools.sat.python import cp_model

    class Counter(cp_model.CpSolverSolutionCallback):
        count = 0

        def on_solution_callback(self):
            self.count += 1

    problem = problem_of(file, instance)
    with timed(figures):
        model = cp_model.CpModel()
        taken = [model.new_bool_var("") for _ in problem.values]
        model.add(cp_model.LinearExpr.weighted_sum(taken, problem.values) >= threshold)
        for each in problem.constraints:
            if isinstance(each, kb.Choose):
                used = sum(taken[i] for i in each.items)
            else:
                used = cp_model.LinearExpr.weighted_sum(taken, each.coefficients)
            model.add_linear_constraint(used, each.at_least or 0, each.at_most)
        solver, counter = cp_model.CpSolver(), Counter()
        solver.parameters.enumerate_all_solutions = True
        solver.parameters.num_workers = 1
        solver.parameters.max_time_in_seconds = cap
        status = solver.solve(model, counter)
    figures.update(count=counter.count, finished=status == cp_model.OPTIMAL)
