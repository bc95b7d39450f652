"""Many goals of a problem with at most one row, from shared Pareto frontiers.

A goal needs the frontier of all the columns but its own. Halving the goals again and again, and adding the
columns that neither half mentions before they part, makes all those frontiers in n log n steps.
"""

import math

import numpy as np

from ...diagram.arrays import entry_bytes
from ...effort import settings
from ...limits.budget import Budget
from ...model.numbers import Array, integer_type
from .goals import Goals, Neighbourhood


class _TooLong(Exception):
    """A frontier has more entries than is worth their memory."""


class Frontiers:
    """A frontier has three rows: the ascending weights that changes add, their gains, and their costs."""

    def __init__(self, around: Neighbourhood, goals: Goals, budget: Budget) -> None:
        self._around, self._goals, self._budget = around, goals, budget
        weights, self._room = np.zeros(len(around.default), dtype=object), 0
        for row in around.duals.rows or ():
            weights[row.columns] = row.coefficients.tolist()
            self._room = row.limit - sum(weights[around.default].tolist())
        rows = [np.where(around.default, -weights, weights).tolist(), around.gains, around.costs]
        span = max(sum(map(abs, each)) for each in rows)
        self._changes = np.array(rows, dtype=integer_type(2 * span + abs(self._room)))
        self._weights = rows[0]
        self._heaviest = self._room - sum(weight for weight in self._weights if weight < 0)
        self._gap = self._allowance = 0

    def settle(self, chosen: list[int], gap: int) -> bool:
        """Find each goal's best solution if it is within `gap` of its bound. Tell whether they all fitted."""
        self._gap, self._allowance = gap, self._around.allowance(gap)
        # The dearest first: few of them can be combined, so the frontier stays short for long.
        core = sorted(self._around.core(gap).tolist(), key=self._around.costs.__getitem__, reverse=True)
        try:
            self._descend(np.zeros((3, 1), dtype=self._changes.dtype), chosen, core)
        except _TooLong:
            return False
        return True

    def _descend(self, frontier: Array, chosen: list[int], columns: list[int]) -> None:
        """Settle some goals, given the frontier of all the core but `columns`."""
        patterns = [self._goals.goals[goal].pattern for goal in chosen]
        mentioned = set().union(*patterns).intersection(columns)
        for column in columns:
            if column not in mentioned:
                frontier = self._extended(frontier, column)
        if not mentioned or len(chosen) == 1:
            self._read(frontier, chosen)
            return
        aloof = [goal for goal, pattern in zip(chosen, patterns) if mentioned.isdisjoint(pattern)]
        half = aloof or chosen[: len(chosen) // 2]
        for part in (half, sorted(set(chosen).difference(half))):
            self._descend(frontier, part, [column for column in columns if column in mentioned])

    def _extended(self, frontier: Array, column: int) -> Array:
        self._budget.check(12 * entry_bytes(frontier) * frontier.shape[1])
        if frontier.shape[1] > settings.current().longest_frontier:
            raise _TooLong
        changed = frontier + self._changes[:, column, None]
        changed = changed.compress((changed[2] <= self._allowance) & (changed[0] <= self._heaviest), axis=1)
        both = np.concatenate((frontier, changed), axis=1)
        order = both[0].argsort(kind="stable")
        weights, gains = both[0].take(order), both[1].take(order)
        keep = np.ones(len(order), dtype=bool)
        keep[1:] = gains[1:] > np.maximum.accumulate(gains)[:-1]
        keep[:-1] &= ~(keep[1:] & (weights[1:] == weights[:-1]))
        return both.take(order.compress(keep), axis=1)

    def _read(self, frontier: Array, chosen: list[int]) -> None:
        around = self._around
        patterns = [self._goals.goals[goal].pattern for goal in chosen]
        changes = list(map(around.changes, patterns))
        rooms = [self._room - sum(self._weights[column] for column in each) for each in changes]
        fitting = frontier[0].searchsorted(np.array(rooms, dtype=frontier.dtype), side="right").tolist()
        for goal, pattern, own, count in zip(chosen, patterns, changes, fitting):
            gain = sum(around.gains[column] for column in own) + int(frontier[1, count - 1])
            score = around.score + gain if count else -math.inf
            self._goals.note(goal, score, around.ceiling(around.top(pattern) - self._gap))
