"""Small problems with exact sums, many ties or redundant rules, on which a search can stall."""

from collections import Counter
from itertools import islice

import checks
import generators
import peers
from instances import Instance, has, seeded
from linear import rows_of
from public_data import FOOTBALL, football_players
from report import cost, finished

COLUMNS = "work", "ours", "solutions", "checked against"
ALL = 10**12


def _sums(amounts):
    sums = [0]
    for amount in amounts:
        sums += [total + amount for total in sums]
    return sums


def meeting_in_the_middle(instance, run, k):
    problem = instance.problem()
    (payment,), half = problem.constraints, len(problem.values) // 2
    left = Counter(_sums(payment.coefficients[:half]))
    count = sum(left[payment.at_most - total] for total in _sums(payment.coefficients[half:]))
    assert run.count == count if finished(run) else run.count <= count, (run.count, count)
    return "meeting in the middle"


def the_constraints(instance, run, k):
    """Every solution has the same value, so any k that meet the constraints are right."""
    assert run.count == k or not finished(run)
    for terms, low, high in rows_of(instance.problem()):
        for items in run.sets:
            total = sum(terms.get(item, 0) for item in items)
            assert (low is None or low <= total) and (high is None or total <= high), items
    return "the constraints"


def murty(instance, run, k):
    assert run.count == k or not finished(run)
    costs = generators.assignment_costs(*instance.arguments)
    checks.same_values(run.values, islice(peers.cheapest_assignments(costs), k))
    return "Murty's method"


def without_indicators(instance, run, k):
    plain = checks.top_k(Instance(instance.name, generators.line_up, instance.arguments[:1]), k, listed=k)
    assert run.count == plain.count or not finished(run)
    checks.same_values(run.values, plain.values)
    return f"the same without them, {cost(plain)}"


def _line_up(options):
    if has(options, FOOTBALL):
        source, pool = "DraftKings", football_players(options.data)
    else:
        source, pool = f"seed {options.seed}", generators.players(options.seed, 26)
    return Instance(f"a line-up with indicator items ({source})", generators.line_up, (pool, True))


def rows(options):
    for instance, k, check in (
        (Instance("30 invoices", generators.invoices, (36, 30)), ALL, meeting_in_the_middle),
        (seeded(options, "sharing out 24 jobs", generators.sharing_out, 24), 1, the_constraints),
        (Instance("assignment, 30 x 30", generators.assignment, (30, 30)), 200, murty),
        (_line_up(options), 150, without_indicators),
        (seeded(options, "40 invoices", generators.invoices, 40), ALL, meeting_in_the_middle),
    ):
        if options.wants(name := f"{'all answers' if k == ALL else f'best {k}'}, {instance.name}"):
            run = checks.top_k(instance, k, listed=min(k, 1000), **checks.limited(options.our_seconds()))
            yield name, cost(run), f"{run.count:,}", check(instance, run, k)
