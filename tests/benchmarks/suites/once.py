"""Each answer once: knapsacks with stocks, line-ups with slots and either-or rules, and general integers."""

import importlib
import random
from functools import partial
from itertools import islice

import checks
import ours
import rosters
from harness import measure_peer, timed
from instances import has, pisinger
from report import cost, finished, speed, times

import kbest_oxidd as kb

COLUMNS = "work", "ours", "compared with", "its time", "ratio"
GT2, GT2_OPTIMUM = "miplib/gt2.mps.gz", 21166
_POINTS_SCALE = 10**9  # CP-SAT takes integers, and the table's points have up to 16 decimals


def _top_k(figures, make, k, limits):
    with timed(figures):
        result = kb.top_k(make(), k, **limits)
    figures.update(ours.answer(result), values=[each.value for each in islice(result, 3)])


def stocked(figures, instance, seed, limits):
    """The same items with stocks up to 100, and a capacity that is the same share of all that is there."""
    plain, chance = instance.problem(), random.Random(seed)
    stocks = [chance.randint(1, 100) for _ in plain.values]
    capacity = plain.capacity * sum(w * n for w, n in zip(plain.weights, stocks)) // sum(plain.weights)
    _top_k(
        figures, lambda: kb.Knapsack(plain.values, plain.weights, capacity, quantities=stocks), 1000, limits
    )


def half_full(figures, seed, limits):
    """Strongly correlated items with stocks up to 100, and room for half of all that is there."""
    chance = random.Random(seed)
    weights, stocks = ([chance.randint(1, most) for _ in range(1000)] for most in (1000, 100))
    values, capacity = [w + 100 for w in weights], sum(w * n for w, n in zip(weights, stocks)) // 2
    _top_k(figures, lambda: kb.Knapsack(values, weights, capacity, quantities=stocks), 1000, limits)


def line_ups(figures, roster, limits):
    importlib.import_module("highspy")  # imports are outside the clock, for peers too
    _top_k(figures, roster.problem, 150, limits)


def model(figures, path, limits):
    importlib.import_module("highspy")
    _top_k(figures, lambda: kb.read(path), 1000, limits)


def cp_sat_optima(figures, roster, count, cap):
    """Solve `count` times on one worker, forbidding each line-up once it is found."""
    from ortools.sat.python import cp_model

    values = []
    with timed(figures):
        cp = cp_model.CpModel()
        taken = [cp.new_bool_var("") for _ in roster.points]
        seats = [[] for _ in taken]
        for players in roster.slots.values():
            for i in players:
                seats[i].append(cp.new_bool_var(""))
            cp.add_exactly_one(seats[i][-1] for i in players)
        for player, own in zip(taken, seats):
            cp.add(sum(own) == player)
        cp.add(cp_model.LinearExpr.weighted_sum(taken, roster.salaries) <= roster.cap)
        sizes = [sum(taken[i] for i in team) for team in roster.teams]
        for size in sizes:
            cp.add(size <= 4)
        for hitters, teams in ((4, 1), (3, 2)) if sizes else ():
            stacked = [cp.new_bool_var("") for _ in sizes]
            for size, flag in zip(sizes, stacked):
                cp.add(size >= hitters * flag)
            cp.add(sum(stacked) >= teams)
        for pitchers, hitters in roster.facing:
            cp.add(4 * sum(taken[i] for i in pitchers) + sum(taken[i] for i in hitters) <= 4)
        cp.maximize(
            cp_model.LinearExpr.weighted_sum(taken, [round(p * _POINTS_SCALE) for p in roster.points])
        )
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, cap
        solver.parameters.linearization_level = 2  # by default its LP lacks the slots, and it is far slower
        while len(values) < count and solver.solve(cp) == cp_model.OPTIMAL:
            chosen = [i for i, player in enumerate(taken) if solver.value(player)]
            values.append(float(sum(roster.points[i] for i in chosen)))
            cp.add(sum(taken[i] for i in chosen) < len(chosen))
            solver.parameters.max_time_in_seconds = max(
                solver.parameters.max_time_in_seconds - solver.wall_time, 0
            )
    figures.update(values=values, timed_out=len(values) < count)


def rows(options):
    seconds, cap = options.our_seconds(), options.peer_seconds(300)
    measured = partial(checks.within_limits, seconds)

    for kind in (1, 2, 3):
        instance = pisinger(options, kind, 1000)
        if options.wants(name := f"best 1,000, {instance.name} with stocks up to 100"):
            us, plain = (
                measured(stocked, instance, options.seed),
                checks.top_k(instance, 1000, **checks.limited(seconds)),
            )
            assert us.count == 1000 or not finished(us)
            ratio = (
                f"{times(us.seconds / plain.seconds)} times as long"
                if finished(us) and finished(plain)
                else ""
            )
            yield name, cost(us), "no stocks", cost(plain), ratio
    if options.wants(
        name := f"best 1,000, strongly correlated and half full, with stocks (seed {options.seed})"
    ):
        yield name, cost(measured(half_full, options.seed)), "", "", ""
    for sport, file, make in (
        ("basketball", rosters.BASKETBALL, rosters.basketball),
        ("baseball", rosters.BASEBALL, rosters.baseball),
    ):
        if has(options, file) and options.wants(name := f"best 150, {sport}"):
            roster = make(options.data)
            us, them = measured(line_ups, roster), measure_peer(cp_sat_optima, roster, 3, cap, seconds=cap)
            assert us.count == 150 or not finished(us)
            checks.same_values(us.values, getattr(them, "values", ()))
            ratio = speed(us, them)
            yield name, cost(us), "CP-SAT, the best 3", cost(them), ratio and f"{ratio} times as fast"
    if has(options, GT2) and options.wants(name := "best 1,000, gt2"):
        us = measured(model, options.data / GT2)
        assert us.best_value == GT2_OPTIMUM if us.count else us.bound <= GT2_OPTIMUM
        yield name, f"{cost(us)}, bound {us.bound:,}", "", "", ""
