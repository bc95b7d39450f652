"""Puts questions about a pool's task to CP-SAT, and checks each solution in integers."""

import numpy as np

from ...effort.solvers import Way
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from ..bounds.duals import propagate
from ..pool import Pool
from .calls import Answer, CpSat, Failure, Kept


class WrongAnswer(Failure):
    """The solver has contradicted the constraints, or a solution that is known."""


class Asker:
    """Where our own engines have a program of the task, its duals narrow each question."""

    def __init__(self, pool: Pool, budget: Budget) -> None:
        self._pool, self._task = pool, pool.task
        self._duals = self._task.duals(budget) if self._task.is_lowerable else None
        self._kept: dict[bool, Kept] = {}
        self._rejected = np.zeros((0, self._task.visible), dtype=bool)  # by what the solver does not know

    def shed(self) -> None:
        self._kept = {}

    def decisions(self, floor: int, top: Array | None = None, budget: Budget | None = None) -> Array:
        """Return how solutions that score `floor` or more decide each column, given their `top` levels."""
        decided = (
            np.full(self._task.visible, FREE, np.int8)
            if self._duals is None
            else self._duals.decisions(floor)
        )
        if top is not None and budget is not None:
            decided[: len(top)] = top
            if self._duals is not None:
                propagate(self._task.program(budget).rows, decided, budget)
        return decided

    def search(self, decided: Array, way: Way, passed: int, budget: Budget) -> CpSat:
        """Return a search for the solutions that agree with `decided`.

        Where hidden variables have a score, it leaves out the sets that are known to score `passed` or more.
        """
        task, shown = self._task, decided[: self._task.visible]
        known = self._rejected
        if task.has_tails:
            known = np.concatenate((known, self._pool.sets_between(passed, task.extremes[1])))
        with_digits = (way.with_digits or len(known) > 0) and not task.digits.encoding.plain
        if with_digits not in self._kept:
            self._kept[with_digits] = Kept(task, with_digits, budget)
        search = CpSat(self._kept[with_digits], shown, self._hidden(decided, budget), way.relaxation, budget)
        search.exclude(known[((known == shown) | (shown == FREE)).all(axis=1)])
        return search

    def _hidden(self, decided: Array, budget: Budget) -> dict[int, int]:
        """Return the values of the hidden variables whose columns are all decided."""
        if len(decided) == self._task.visible:
            return {}
        columns = self._task.program(budget).columns
        variables, values = columns.variable[self._task.visible :], columns.points((decided == 1)[None])[0]
        fixed = list(
            set(variables.tolist()).difference(
                variables[decided[self._task.visible :] == FREE].tolist(), [-1]
            )
        )
        return dict(zip(fixed, values[fixed].tolist()))

    def admit(self, answer: Answer, floor: int, budget: Budget) -> tuple[Array, Array]:
        """Put the solutions of an answer into the pool, and return the levels and the score of each.

        The solver does not know `within` or a user's own constraints. The pool leaves out what they reject.
        """
        task, scores = self._task, self._task.scores_of(answer.points)
        is_wanted = (floor <= scores) & (scores <= self._pool.proof.ceiling)
        if not self._pool.offer(answer.points, budget).all() or not is_wanted.all():
            raise WrongAnswer("one of its solutions breaks a constraint")
        sets, allowed = task.sets_of(answer.points, budget)
        if answer.bound is not None:  # it was optimising, and would come back to them
            self._rejected = np.concatenate((self._rejected, sets[~allowed]))
        return sets, scores
