"""Shortlists beside CP-SAT, and the best value with and without every item."""

import importlib
import math
from collections import Counter
from fractions import Fraction
from functools import partial
from random import Random

import checks
import generators
import public_data
from harness import measure_peer, timed
from instances import Instance, has, pisinger, public, seeded
from linear import rows_of
from report import cost, finished, speed, times

import kbest_oxidd as kb

COLUMNS = "work", "ours", "compared with", "its time", "ratio"
LINE_UPS, DISTANCE, SHARE = 150, 6, Fraction(2, 5)
_RECHECKED = 10  # items whose best values are found again by a search each


def _football(data):
    return generators.line_up(public_data.football_players(data))


def shortlist(figures, instance, limits):
    importlib.import_module("highspy")  # imports are outside the clock, for peers too
    problem = instance.problem()
    with timed(figures):
        found = kb.diverse(problem, LINE_UPS, DISTANCE, SHARE, **limits)
    status = "complete" if len(found) == LINE_UPS else "time_limit"
    figures.update(status=status, count=len(found), found=[(each.value, each.items) for each in found])


def cp_sat_shortlist(figures, instance, ours, cap):
    """Solve once for each line-up, on one worker, and then add its rules.

    Among ties CP-SAT may choose another line-up, which would change all the later ones. So each step finds
    its own optimum, but goes on under the rules of our line-up, and every value can be compared.
    """
    from ortools.sat.python import cp_model

    problem, values, used = instance.problem(), [], Counter()
    points = [Fraction(str(each)) for each in problem.values]
    scale = math.lcm(*(each.denominator for each in points))
    with timed(figures):
        cp = cp_model.CpModel()
        taken = [cp.new_bool_var("") for _ in points]
        for terms, least, most in rows_of(problem):
            total = cp_model.LinearExpr.weighted_sum([taken[i] for i in terms], list(terms.values()))
            cp.add_linear_constraint(total, least or 0, cp_model.INT_MAX if most is None else most)
        cp.maximize(cp_model.LinearExpr.weighted_sum(taken, [int(each * scale) for each in points]))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, cap
        solver.parameters.linearization_level = 2
        for _, items in ours:
            if solver.solve(cp) != cp_model.OPTIMAL:
                break
            values.append(float(sum(each for each, player in zip(points, taken) if solver.value(player))))
            cp.add(sum(taken[i] for i in items) <= len(items) - math.ceil(DISTANCE / 2))
            used.update(items)
            for i in items:
                if used[i] == math.floor(SHARE * LINE_UPS):
                    cp.add(taken[i] == 0)
            left = solver.parameters.max_time_in_seconds - solver.wall_time
            solver.parameters.max_time_in_seconds = max(left, 0)
    figures.update(values=values, timed_out=len(values) < len(ours))


def sensitivity(figures, instance, seed, limits):
    importlib.import_module("highspy")
    problem = instance.problem()
    with timed(figures):
        report = kb.sensitivity(problem, **limits)
    decided = sorted(set(range(len(problem.names))).difference(report.undecided))
    for item in Random(seed).sample(decided, min(_RECHECKED, len(decided))):
        again = (kb.top_k(problem.where(kb.Choose([item], exactly=n)), 1).best_value for n in (1, 0))
        assert report[item] == tuple(again), (instance.name, item)
    figures.update(status=report.status, count=len(decided))


def rows(options):
    seconds, cap = options.our_seconds(), options.peer_seconds(600)
    measured = partial(checks.within_limits, seconds)

    name = f"{LINE_UPS} football line-ups at distance {DISTANCE} and share {float(SHARE)}"
    if has(options, public_data.FOOTBALL) and options.wants(name):
        instance = Instance(name, _football, (options.data,))
        us = measured(shortlist, instance)
        them = measure_peer(cp_sat_shortlist, instance, us.found, cap, seconds=cap)
        solved = getattr(them, "values", ())
        checks.same_values([value for value, _ in us.found], solved)
        ratio = speed(us, them)
        if finished(us) and them.over:
            ratio = f"at least {times(them.seconds / us.seconds)}"
        spent = cost(them) + f" ({len(solved)} found)" * bool(them.over)
        yield name, cost(us), "CP-SAT, solving for each", spent, ratio and f"{ratio} times as fast"
    squad = public(options, public_data.SQUAD, name="the squad") or seeded(
        options, "a squad", generators.squad, 865
    )
    for instance in (*(pisinger(options, kind, 1000) for kind in (1, 2, 3)), squad):
        if options.wants(name := f"sensitivity, {instance.name}"):
            us, ranked = (
                measured(sensitivity, instance, options.seed),
                checks.top_k(instance, 1000, **checks.limited(seconds)),
            )
            both = finished(us) and finished(ranked)
            ratio = f"{times(us.seconds / ranked.seconds)} times as long" * both
            yield name, cost(us), "our best 1,000", cost(ranked), ratio
