"""Constraints that are not rows: a ZDD to stay within, and a user's own states."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from ...diagram.graph import BASE, EMPTY, Graph
from ...limits.budget import Budget
from ...model.constraints import Constraint
from ...model.numbers import Array, exact, integer_type
from ...model.scale import Scale
from .core import Core

REJECTED = 0
_MOST_USES = 50_000_000


class Automaton(Protocol):
    """Steps arrays of state numbers through every level in turn, once."""

    root: int

    def step(self, level: int, states: Array) -> Array:
        """Return, for each state, the one after taking and the one after skipping: shape (states, 2)."""

    def value_to_go(self, level: int, states: Array, residuals: Array) -> Array | None:
        """Bound the score of the levels from `level` on, for each state and its column of `residuals`."""

    def accepts(self, states: Array) -> Array:
        """Mark the states in which a set may end."""


def best_sums(graph: Graph, scores: Array, budget: Budget) -> Array:
    """Return the highest sum of `scores` among the sets under each node.

    `scores` has one entry a level, or one row a level to get one row a node.
    """
    beyond = 2 * int(abs(scores).sum(axis=0).max(initial=0) if scores.ndim > 1 else abs(scores).sum()) + 1
    budget.check(8 * len(graph) * math.prod(scores.shape[1:]))
    best = np.zeros((len(graph), *scores.shape[1:]), dtype=integer_type(beyond))
    best[EMPTY] = -beyond
    scores = scores.astype(best.dtype)
    for level, nodes in graph.layers:
        budget.check()
        best[nodes] = np.maximum(best[graph.lo[nodes]], best[graph.hi[nodes]] + scores[level])
    return best


class WithinAutomaton:
    """The state is a node of the ZDD. Its sets bound the score to come, and what each row must yet hold."""

    def __init__(self, graph: Graph, core: Core, budget: Budget) -> None:
        self.graph, self.root, self._steps = graph, graph.root, core.planned(budget)
        self._best = best_sums(graph, core.scores, budget)
        self._least_use: Array | None = None  # shape (nodes, rows)
        if 0 < len(core.rows) * (len(graph) + len(core.levels)) <= _MOST_USES:
            savings = np.zeros((len(core.levels), len(core.rows)), dtype=core.residual_type)
            for i, row in enumerate(core.rows):
                savings[row.columns, i] = -row.coefficients
            self._least_use = -best_sums(graph, savings, budget)

    def step(self, level: int, states: Array) -> Array:
        here = self.graph.level[states] == level
        take = np.where(here, self.graph.hi[states], REJECTED)
        return np.stack((take, np.where(here, self.graph.lo[states], states)), axis=1)

    def value_to_go(self, level: int, states: Array, residuals: Array) -> Array:
        if self._least_use is not None:
            least_use = self._least_use[states[None, :], self._steps[level - 1].rows[:, None]]
            states = np.where((residuals >= least_use).all(axis=0), states, EMPTY)
        return self._best[states]

    def accepts(self, states: Array) -> Array:
        return states == BASE


class UserAutomaton:
    """Numbers the states of a user's constraint at each level, and asks it once for each."""

    def __init__(
        self, constraint: Constraint[Any], items: Sequence[int], scores: Array, scale: Scale, budget: Budget
    ) -> None:
        self._constraint, self._items, self._scale, self._budget = constraint, items, scale, budget
        self._span = int(abs(scores).sum()) + 1
        self._states: list[Any] = [None, constraint.root()]
        self.root = REJECTED if self._states[1] is None else 1

    def _ask(self, states: Array, question: Any, dtype: Any) -> Array:
        distinct, where = np.unique(states, return_inverse=True)
        answers = []
        for number in distinct.tolist():
            self._budget.check(256)
            answers.append(question(self._states[number]))
        return np.array(answers, dtype=dtype)[where]

    def step(self, level: int, states: Array) -> Array:
        if level >= len(self._items):  # a hidden column
            return np.stack((states, states), axis=1)
        numbers: dict[Hashable, int] = {None: REJECTED}

        def number(state: Any, take: bool) -> int:
            child = self._constraint.child(state, self._items[level], take)
            if not isinstance(child, Hashable):
                kind = type(self._constraint).__name__
                raise TypeError(
                    f"{kind}.child must return a hashable state or None, not {type(child).__name__}"
                )
            return numbers.setdefault(child, len(numbers))

        children = self._ask(states, lambda state: (number(state, True), number(state, False)), np.intp)
        self._states = list(numbers)
        return children

    def value_to_go(self, level: int, states: Array, residuals: Array) -> Array | None:
        bound = getattr(self._constraint, "bound", None)
        if not callable(bound) or level >= len(self._items):
            return None
        item = self._items[level]
        return self._ask(states, lambda state: self._score(bound(state, item)), integer_type(self._span))

    def _score(self, bound: Any) -> int:
        if bound is None:
            return self._span
        rounded = isinstance(bound, float | np.floating)
        if rounded and math.isinf(bound):
            return self._span if (bound > 0) == (self._scale.unit > 0) else -self._span
        score = self._scale.score(exact(bound, f"{type(self._constraint).__name__}.bound"))
        if rounded:  # the user's float sum may have been rounded to the wrong side
            score += self._span * Fraction(1, 10**12)
        return min(max(math.floor(score), -self._span), self._span)

    def accepts(self, states: Array) -> Array:
        return self._ask(states, lambda state: bool(self._constraint.accept(state)), bool)
