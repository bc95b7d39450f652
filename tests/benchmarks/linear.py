"""A problem's constraints as plain rows, for the peers and for shuffling."""

from random import Random
from typing import NamedTuple

import kbest_oxidd as kb


class Row(NamedTuple):
    terms: dict  # the coefficients that are not 0, by item index
    at_least: object
    at_most: object


def rows_of(problem):
    """Return a row for each `Linear`, `Choose` and `Requires` of a problem."""
    named = {name: i for i, name in enumerate(problem.names)}
    rows = []
    for each in problem.constraints:
        if isinstance(each, kb.Requires):
            terms = [(each.item, 1), (each.other, -1)]
        elif isinstance(each, kb.Choose):
            terms = [(item, 1) for item in each.items]
        else:
            stated = each.coefficients
            terms = stated.items() if isinstance(stated, dict) else enumerate(stated)
        sums = {}
        for item, coefficient in terms:
            index = item if isinstance(item, int) else named[item]
            sums[index] = sums.get(index, 0) + coefficient
        rows.append(Row({i: number for i, number in sums.items() if number}, each.at_least, each.at_most))
    return rows


def shuffled(problem, seed):
    """Return the same model with its rows and its columns in a random order."""
    chance, n = Random(seed), len(problem.values)
    order = chance.sample(range(n), n)
    place = {old: new for new, old in enumerate(order)}
    constraints = [
        kb.Linear(dict(sorted((place[i], number) for i, number in terms.items())), at_least=low, at_most=high)
        for terms, low, high in rows_of(problem)
    ]
    chance.shuffle(constraints)
    values = problem.values
    return kb.Problem([values[i] for i in order], constraints, sense=problem.sense)
