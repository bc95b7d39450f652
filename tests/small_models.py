"""Seeded models with loose relaxations that brute force can still list."""

from fractions import Fraction
from random import Random

import generators
import numpy as np
from effort import effort
from oracle import fraction, in_order

import kbest_oxidd as kb


def packing(seed, n=12):
    """Knapsacks of either sign, a switch with a big M, and values that tie a lot."""
    chance = Random(seed)
    rows = [[chance.randint(-4, 25) for _ in range(n)] for _ in range(3)]
    constraints = [kb.Linear(row, at_most=sum(row) // 2) for row in rows]
    constraints.append(kb.Linear({0: -99, **dict.fromkeys(chance.sample(range(1, n), 4), 1)}, at_most=0))
    return kb.Problem([chance.randint(-1, 3) for _ in range(n)], constraints)


def narrow_sums(seed, n=13):
    chance = Random(seed)
    amounts = [chance.randint(-200, 900) for _ in range(n)]
    paid = sum(chance.sample(amounts, 5))
    window = kb.Linear(amounts, at_least=paid, at_most=paid + chance.choice([0, 3, 25]))
    return kb.Problem([chance.randint(0, 1) for _ in range(n)], [window])


def badly_scaled(seed, n=11):
    """Rows that the last digits of huge coefficients decide. A solver's tolerance swallows those digits."""
    chance = Random(seed)
    big = chance.choice([10**9, 10**12, 10**18, 10**30])
    constraints = []
    for _ in range(3):
        row = [big * chance.randint(0, 2) + chance.randint(-3, 3) for _ in range(n)]
        some = sum(each for each in row if chance.random() < 0.5)
        constraints.append(kb.Linear(row, **{chance.choice(["at_most", "at_least"]): some}))
    tiny = [Fraction(chance.randint(1, 9), big) if i else 1 for i in range(n)]
    constraints.append(kb.Linear(tiny, at_most=1 + Fraction(12, big)))
    scale = chance.choice([1, big])
    return kb.Problem([scale * chance.randint(0, 3) + chance.randint(-5, 5) for _ in range(n)], constraints)


def all_tied(seed):
    return kb.Problem([0] * 14, generators.independent_set(seed, 14).constraints[::3])


MODELS = {
    "packing": packing,
    "narrow sums": narrow_sums,
    "badly scaled": badly_scaled,
    "all tied": all_tied,
    "set cover": lambda seed: generators.set_cover(seed, (14, 12)),
    "independent set": lambda seed: generators.independent_set(seed, 14),
    "auction": lambda seed: generators.auction(seed, 14),
    "generalised assignment": lambda seed: generators.generalised_assignment(seed, (3, 5), percent=150),
    "facility location": lambda seed: generators.facility_location(seed, (3, 4)),
    "projects": lambda seed: generators.project_selection(seed, 13),
}


def terms(constraint):
    if isinstance(constraint, kb.Requires):
        return {constraint.item: 1, constraint.other: -1}
    if isinstance(constraint, kb.Choose):
        return dict.fromkeys(constraint.items, 1)
    given = constraint.coefficients
    return given if isinstance(given, dict) else dict(enumerate(given))


def feasible(problem):
    """Return every solution of a problem whose constraints name items by index."""
    n = len(problem.values)
    sets = np.arange(1 << n)[:, None] >> np.arange(n) & 1
    for constraint in problem.constraints:
        numbers = [each if isinstance(each, int) else fraction(each) for each in terms(constraint).values()]
        small = all(isinstance(each, int) and abs(each) < 10**15 for each in numbers)
        sums = sets[:, list(terms(constraint))] @ np.array(numbers, dtype=int if small else object)
        for bound, sign in ((constraint.at_least, -1), (constraint.at_most, 1)):
            if bound is not None:
                holds = sign * sums <= sign * (bound if isinstance(bound, int) else fraction(bound))
                sets, sums = sets[holds], sums[holds]
    return [tuple(row.nonzero()[0].tolist()) for row in sets]


def solved(problem, way=True):
    """Return a problem and its solutions in order. Its manager is made now, under the effort `way`."""
    with effort(way):
        return problem, in_order(problem, feasible(problem))
