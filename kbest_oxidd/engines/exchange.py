"""`Exchange`: passes the news between the solvers' choices and the pool, on the query's thread."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..effort import solves
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.warnings import warn
from .choices import Choice, Choices
from .floats import EXACT, floats_of, forms_of
from .known import Candidate
from .pool import Pool

_CELLS = 1 << 20  # points times variables, in one step


class Exchange:
    def __init__(self, choices: Choices) -> None:
        self._choices, self._task = choices, choices.task
        self._bound, self._told = math.inf, 0  # what has been passed on, and how many doubts
        self._pooled = 0, 0  # the pool's additions and the quota, when the pool was last looked through

    def prepare(self, budget: Budget) -> None:
        """Give the solvers their model, and what is known from before this search."""
        choices = self._choices
        choices.forms = forms_of(self._task.model, budget)
        choices.hints += islice(self._hints(budget), choices.quota + 1)
        for doubt in choices.forms.doubts:
            choices.doubt(doubt)

    def _hints(self, budget: Budget) -> Iterator[Array]:
        """Yield the model's own values, and the earlier solutions that the rows of the decisions allow."""
        if start := self._task.known.start:
            point = np.full(len(self._task.model), math.nan)
            point[list(start)] = floats_of(list(start.values()))
            yield np.where(abs(point) < EXACT, point, math.nan)
        for point in map(self._point, self._task.known.best_first()[: solves.MOST_HINTS]):
            if self._task.decisions_checker.meets(point[None].astype(np.int64), budget.check)[0]:
                yield point

    def _point(self, solution: Candidate) -> Array:
        model, counts = self._task.model, self._task.digits.encoding.counts(solution.columns)
        point = np.zeros(len(model))
        point[: len(counts)] = counts * model.is_decision[: len(counts)]
        if (completion := solution.completion) is not None:
            is_ours = completion.variables < len(point)
            point[completion.variables[is_ours]] = completion.amounts[is_ours]
        return point

    def take_over(self, pool: Pool) -> None:
        """Tell the solvers of the best that the other engines have put into the pool."""
        choices, (ceiling, count, _) = self._choices, pool.proof
        if (pool.listed.added, choices.quota) != self._pooled:
            best = pool.solutions_after(0, choices.quota)
            for each, is_final in zip(pool.candidates(best), map(pool.is_final, best)):
                choices.add(self._point(each), each.score, each.score if is_final else math.inf, is_new=False)
        self._pooled = pool.listed.added, choices.quota
        if count < choices.quota and ceiling < self._task.extremes[1]:
            choices.lower_bound(ceiling if ceiling >= pool.bottom else -math.inf)

    @property
    def has_news(self) -> bool:
        choices = self._choices
        return bool(choices.new) or (choices.is_trusted and choices.bound < self._bound)

    def hand_over(self, pool: Pool) -> bool:
        """Put what is new into the pool, tell the user of any doubt, and tell whether there was any news."""
        choices, is_even = self._choices, self._pooled[0] == pool.listed.added
        choices.is_enough.clear()
        with choices.lock:  # the bound is true only with all the choices that have come before it
            bound, new = choices.bound, list(choices.new)
            latest = {each.number: each for each in new}.values()
            final = {each.number for each in latest if choices.is_final(each)}
        for are_final in (False, True):
            self._list([each for each in latest if (each.number in final) == are_final], pool, are_final)
        for _ in new:
            choices.new.popleft()
        self._pooled = (pool.listed.added, self._pooled[1]) if is_even else self._pooled
        for doubt in choices.doubts[self._told :]:
            self._told += 1
            warn(doubt, RuntimeWarning)
        if not choices.is_trusted or bound >= self._bound:
            return bool(new)
        if bound == -math.inf:
            pool.lower_ceiling(pool.bottom - 1)
        else:  # where the scores are rounded, the tolerance leaves room for the noise
            pool.lower_ceiling(int(bound) + (0 if choices.scale.is_rounded else choices.noise(int(bound))))
        self._bound = bound
        return True

    def candidates(self, most: int) -> list[Candidate]:
        """Return the best choices, for a query that has no pool yet."""
        self._list(self._choices.best(most), pool := Pool(self._task), are_final=False)
        return pool.candidates(pool.solutions_after(0, most))

    def _list(self, choices: list[Choice], pool: Pool, are_final: bool) -> None:
        model = self._task.model
        for start in range(0, len(choices), step := _CELLS // (len(model) + 1) + 1):
            some = choices[start : start + step]
            points = np.array([each.point(len(model)) for each in some])
            scores = np.array([each.score for each in some], dtype=object)
            pool.add(points if model.is_mixed else points.astype(np.int64), scores, Budget(), are_final)
