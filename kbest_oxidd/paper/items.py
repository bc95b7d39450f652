"""A knapsack as the paper's search sees it: positive integers, in the order in which they are decided."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..api.problem import Knapsack, statement_of
from ..model.numbers import Array, Exact, to_integers

# What each order sorts by, falling, given an item's score and weight. Equal items keep their input order.
ORDERS: dict[str, Callable[[int, int], Exact]] = {
    "efficiency": Fraction,
    "value": lambda score, weight: score,
    "weight": lambda score, weight: weight,
    "input": lambda score, weight: 0,
}


def checked_knapsack(problem: Any) -> None:
    if not isinstance(problem, Knapsack):
        raise TypeError(
            f"problem must be a Knapsack, not {type(problem).__name__}: the paper's search solves nothing "
            "else. top_k takes any Problem"
        )
    if statement_of(problem).domains.stated or not statement_of(problem).encoding.plain:
        raise ValueError(
            "the paper's search takes each item at most once, so it takes no quantities. Use top_k"
        )
    for what, numbers in (("values", problem.values), ("weights", problem.weights)):
        for i, number in enumerate(numbers):
            if number <= 0:
                raise ValueError(
                    f"{what}[{i}] is {number}, but the paper's search needs positive {what}. Use top_k"
                )


def falling(scores: list[int], weights: list[int], order: str) -> list[int]:
    """Return the positions of the items, sorted in one of `ORDERS`."""
    keys = list(map(ORDERS[order], scores, weights))
    return sorted(range(len(keys)), key=keys.__getitem__, reverse=True)


class SortedItems:
    """Position i is item `indices[i]` of the problem, with `scores[i]` and `weights[i]`.

    The work is done on first use, which is where Ctrl-C is caught.
    """

    def __init__(self, problem: Knapsack, order: str) -> None:
        self.statement, self._order = statement_of(problem), order

    @cached_property
    def _scaled(self) -> tuple[list[int], Fraction]:
        # The capacity is scaled with the weights and not rounded down, which would change the steps taken.
        weights, capacity = self.statement.weights_and_capacity
        return to_integers((*weights, capacity), "weights and capacity")

    @cached_property
    def indices(self) -> Array:
        ranked = falling(self.statement.task().level_scores.tolist(), self._scaled[0][:-1], self._order)
        return np.array(ranked, dtype=np.intp)

    @cached_property
    def scores(self) -> list[int]:
        return self.statement.task().level_scores[self.indices].tolist()

    @cached_property
    def weights(self) -> list[int]:
        return [self._scaled[0][item] for item in self.indices.tolist()]

    @property
    def capacity(self) -> int:
        return self._scaled[0][-1]

    @property
    def weight_unit(self) -> Fraction:
        """What a weight of 1 here is in the problem."""
        return self._scaled[1]

    @cached_property
    def resolution(self) -> int:
        """The factor that turns priorities into integers without changing how any two compare.

        A priority is a fraction whose denominator is a weight. Two that differ do so by at least
        1 / resolution, so their multiples still differ after rounding down.
        """
        return max(self.weights, default=1) ** 2

    @cached_property
    def node_bytes(self) -> int:
        """About what a node takes in the queue."""
        bits = len(self.scores) + 2 * (sum(self.scores) * self.resolution + self.capacity).bit_length()
        return 250 + bits // 7
