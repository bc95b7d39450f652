"""`Goals`: for each of many patterns of columns, what is known of the best solution that matches it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...diagram.scored import Scored
from ...engines.bounds.duals import Duals
from ...limits.budget import Budget
from ...model.encoding import Pattern
from ...model.numbers import Array
from ...model.program import FREE
from .question import Found


class Goal(NamedTuple):
    """One way to reach an answer, which is the best score among its goals."""

    answer: int
    pattern: Pattern


class Goals:
    """`found` has the best score seen for each answer, and `tops` a score that each goal cannot beat.

    Both are true at every moment, and only come closer. No solution at all is minus infinity.
    """

    def __init__(self, goals: Sequence[Goal], answers: int) -> None:
        self.goals = goals
        self.found: list[float] = [-math.inf] * answers
        self.tops: list[float] = [math.inf] * len(goals)
        self._open = list(range(len(goals)))
        self._goals_of: list[list[int]] = [[] for _ in range(answers)]
        for goal, (answer, _) in enumerate(goals):
            self._goals_of[answer].append(goal)

    def is_open(self, goal: int) -> bool:
        """Tell whether the goal may still better its answer."""
        return self.tops[goal] > self.found[self.goals[goal].answer]

    def is_undecided(self, answer: int) -> bool:
        return any(map(self.is_open, self._goals_of[answer]))

    def open(self) -> list[int]:
        self._open = list(filter(self.is_open, self._open))
        return self._open

    def undecided(self) -> set[int]:
        """Return the answers that are not proved."""
        return {self.goals[goal].answer for goal in self.open()}

    def answers(self) -> list[float | None]:
        """Return the score of each answer, or None where it is not proved."""
        undecided = self.undecided()
        return [None if answer in undecided else score for answer, score in enumerate(self.found)]

    def note(self, goal: int, score: float, ceiling: float) -> None:
        """Record that a solution of the goal has this score, and that no better one is above `ceiling`."""
        answer = self.goals[goal].answer
        self.found[answer] = max(self.found[answer], score)
        self.tops[goal] = min(self.tops[goal], max(score, ceiling))

    def close(self, answer: int, score: float) -> None:
        """Record that no solution beats this score for an answer, or the one that was found before."""
        self.found[answer] = max(self.found[answer], score)
        for goal in self._goals_of[answer]:
            self.tops[goal] = min(self.tops[goal], self.found[answer])

    def learn(self, found: Found, ceiling: float, budget: Budget) -> None:
        """Take what some solutions show. They include all of the problem's that score above `ceiling`."""
        scored = found.scored
        layer_of = dict(zip(found.columns.tolist(), range(len(found.columns))))
        losses, best = least_losses(scored, budget), set(found.best_set().tolist())
        for goal in self.open():
            pattern = self.goals[goal].pattern
            # The best that matches the pattern loses as much as any one of its decisions does, or more.
            each = [
                losses[layer_of[column]][taken] if column in layer_of else math.inf
                for column, taken in pattern.items()
                if (column in best) != taken
            ]
            top = -math.inf if math.inf in each else scored.best - max(each, default=0)
            varying = [column for column in pattern if column in layer_of]
            is_reached = not each or len(varying) <= 1
            self.note(goal, top if is_reached else -math.inf, max(top, ceiling))


def least_losses(scored: Scored, budget: Budget) -> list[tuple[float, float]]:
    """Return, for each layer, the least loss of a set that skips it and of one that takes it."""
    graph, never = scored.graph, scored.spread + 1
    budget.check(60 * len(graph))
    layers = len(graph.layers)
    height = layers - graph.levels[::-1].searchsorted(graph.level)  # 0 for the terminals
    above = np.full(len(graph), never, dtype=scored.lo_loss.dtype)  # the least loss on the way to each node
    above[graph.root] = 0
    arriving = np.full(layers + 1, never, dtype=above.dtype)  # by the height at which an edge ends
    losses = []
    for at, (_, nodes) in reversed(list(enumerate(graph.layers, 1))):
        budget.check()
        skipping, taking = (
            np.minimum(above[nodes] + loss[nodes], never) for loss in (scored.lo_loss, scored.hi_loss)
        )
        # A set also skips a layer by an edge that passes over it.
        pair = int(min(skipping.min(), arriving[:at].min())), int(taking.min())
        losses.append((pair[0] if pair[0] < never else math.inf, pair[1] if pair[1] < never else math.inf))
        for children, loss in ((graph.lo[nodes], skipping), (graph.hi[nodes], taking)):
            np.minimum.at(above, children, loss)
            np.minimum.at(arriving, height[children], loss)
    return losses[::-1]


class Neighbourhood:
    """The solutions as changes to the `default` set, which the duals favour and which scores `score`.

    A goal's own changes bring its bound down to `top(pattern)`. A solution within some gap of that bound can
    make further changes only in the `core` for that gap, which is the same for all the goals.
    """

    def __init__(self, duals: Duals) -> None:
        self.duals = duals
        self.free = duals.decided == FREE
        self.default = np.where(self.free, duals.reduced > 0, duals.decided == 1)
        self.score = int(duals.scores[self.default].sum())
        self.costs: list[int] = abs(duals.reduced).tolist()
        self.gains: list[int] = np.where(self.default, -duals.scores, duals.scores).tolist()
        self._is_free, self._is_default = self.free.tolist(), self.default.tolist()

    def changes(self, pattern: Pattern) -> list[int]:
        return [column for column, taken in pattern.items() if taken != self._is_default[column]]

    def allows(self, pattern: Pattern) -> bool:
        """Tell whether the pattern agrees with what the rows force."""
        return all(self._is_free[column] for column in self.changes(pattern))

    def top(self, pattern: Pattern) -> int:
        cost = sum(self.costs[column] for column in self.changes(pattern))
        return (self.duals.bound - cost) // self.duals.denominator

    def allowance(self, gap: int) -> int:
        """Return the most that the further changes can cost."""
        return min((gap + 1) * self.duals.denominator - 1, sum(self.costs))

    def core(self, gap: int) -> Array:
        return (self.free & (abs(self.duals.reduced) <= self.allowance(gap))).nonzero()[0]

    def ceiling(self, floor: int) -> float:
        """Return the most that a solution which misses `floor` can score."""
        return floor - 1 if floor > self.duals.bottom else -math.inf
