"""Bounds on the value that the undecided items can still add, for the paper's search."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from ..api.inside.statement import Statement
from ..diagram.arrays import entry_bytes
from ..limits.budget import Budget
from ..model.numbers import Exact, Number, exact, integer_type
from .items import SortedItems, falling

Heuristic: TypeAlias = Callable[[tuple[int, ...], Any], Number]  # a user's, in the problem's own terms
# Given the first undecided position and the residual capacity: the bound, in scores times the resolution.
Estimate: TypeAlias = Callable[[int, int], Exact]


def best_efficiency(items: SortedItems, budget: Budget) -> Estimate:
    """The paper's: the residual capacity, filled at the best value per weight of an undecided item."""

    def better(a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
        return a if a[0] * b[1] >= b[0] * a[1] else b

    rates = [(score * items.resolution, weight) for score, weight in zip(items.scores, items.weights)]
    best = list(accumulate(reversed(rates), better))[::-1]

    def estimate(i: int, residual: int) -> int:
        score, weight = best[i]
        return residual * score // weight

    return estimate


def fractional(items: SortedItems, budget: Budget) -> Estimate:
    """Dantzig's: the undecided items by falling efficiency while they fit, and a part of the next."""
    scores, weights = [score * items.resolution for score in items.scores], items.weights
    ranked = falling(items.scores, weights, "efficiency")
    # For each i: running totals over `ranked`, and where in them the undecided items start. Deciding the
    # most efficient item only moves the start, so the order by efficiency needs a single pair of lists.
    tables, start = [], 0
    for i in range(len(ranked)):
        if i and ranked[start] == i - 1:
            start += 1
        else:
            budget.check(100 * len(ranked))
            ranked, start = [j for j in ranked if j >= i], 0
            loads = [0, *accumulate(weights[j] for j in ranked)]
            gains = [0, *accumulate(scores[j] for j in ranked)]
        tables.append((loads, gains, start))

    def estimate(i: int, residual: int) -> int:
        loads, gains, start = tables[i]
        limit = loads[start] + residual
        stop = bisect_right(loads, limit, start) - 1
        bound = gains[stop] - gains[start]
        if stop + 1 < len(loads):
            bound += (
                (limit - loads[stop]) * (gains[stop + 1] - gains[stop]) // (loads[stop + 1] - loads[stop])
            )
        return bound

    return estimate


def value_to_go(items: SortedItems, budget: Budget) -> Estimate:
    """The exact one: the best that the undecided items can do, looked up in their Pareto list."""
    # A list is two arrays of equal length, both strictly rising: each load, and the best score within it.
    loads = np.zeros(1, dtype=integer_type(items.capacity))
    gains = np.zeros(1, dtype=integer_type(sum(items.scores)))
    lists, resolution = [], items.resolution
    for score, weight in zip(reversed(items.scores), reversed(items.weights)):
        budget.check(6 * (entry_bytes(loads) + entry_bytes(gains)) * len(loads))
        if weight <= items.capacity:
            fits = loads <= items.capacity - weight
            loads = np.concatenate((loads, loads[fits] + weight))
            gains = np.concatenate((gains, gains[fits] + score))
            rising = loads.argsort(kind="stable")
            loads, gains = loads[rising], np.maximum.accumulate(gains[rising])
            last = np.append(loads[1:] != loads[:-1], True)
            loads, gains = loads[last], gains[last]
            better = np.append(True, gains[1:] != gains[:-1])
            loads, gains = loads[better], gains[better]
        lists.append((loads, gains))
    lists.reverse()

    def estimate(i: int, residual: int) -> int:
        loads, gains = lists[i]
        return gains.item(loads.searchsorted(residual, "right") - 1) * resolution

    return estimate


HEURISTICS = {"paper": best_efficiency, "fractional": fractional, "exact": value_to_go}


def users_estimate(heuristic: Heuristic, items: SortedItems, budget: Budget) -> Estimate:
    """Call a user's function in the problem's own terms, and take what it returns without rounding."""
    indices, factor = tuple(items.indices.tolist()), items.statement.scale.score(items.resolution)
    unit = items.weight_unit.numerator if items.weight_unit.denominator == 1 else items.weight_unit

    def estimate(i: int, residual: int) -> Exact:
        budget.check()  # the function may be slow
        bound = exact(heuristic(indices[i:], residual * unit), "the result of heuristic") * factor
        return bound.numerator if bound.denominator == 1 else bound  # integers compare much faster

    return estimate


class Referee:
    """Passes a solution on to `accept` only if the library's own search has the same value at that rank.

    Watching for a value that rises would not do: the solution that was passed over may lie beyond k.
    """

    def __init__(self, statement: Statement, accept: Callable[[int, int], None], budget: Budget) -> None:
        self._growth, self._accept, self._budget = statement.growth(budget), accept, budget
        self._value = statement.scale.value

    def __call__(self, score: int, taken: int) -> None:
        due = self._growth.step(self._budget)
        assert due is not None
        if score != self._growth.committed.worst:
            raise ValueError(
                f"heuristic yields solutions out of order: number {self._growth.committed.count:,} has value "
                f"{self._value(score)}, but one of value {due.value} is still to come. It must never return "
                "less than the undecided items can add"
            )
        self._accept(score, taken)
