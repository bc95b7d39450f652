"""The engine that looks for new choices near the best ones, by large neighbourhood search.

Most decisions of a good choice are fixed, and HiGHS solves the rest with the known choices ruled out. That
proves nothing, but it gives the other engines their cutoffs, and a stopped query its candidates. The free
decisions are *linked* by rows, or *differing* between good choices, or a *scattered* few of those that
are taken, with all that are not.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...effort import shares, solves
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.presolve.whole import whole_rows
from ..choices import Choice, Choices
from .boxes import Box, Part
from .calls import Mip
from .no_goods import TooWide
from .solving import Solving

_MOST_SPREADS = 30


class Neighbours(Solving):
    name, proves = "neighbours", False

    def __init__(self, choices: Choices, pace: shares.Pace) -> None:
        super().__init__(choices, pace)
        self._kinds = solves.Neighbourhoods()
        self._random = self._kinds.random
        self._top: int | None = None  # the best score at the last step
        self._may_guess = self.floats.model.is_mixed
        self._tried: set[tuple[int, int]] = set()  # choices for which a better completion has been sought

    def _is_idle(self) -> bool:
        choices = self.choices
        if choices.best(1):
            return not choices.hints and choices.has_enough(choices.quota)
        return not choices.hints and not self._may_guess

    def weight(self, state: shares.State) -> float:
        if self.choices.hints:
            return shares.HINT_WEIGHT
        if not self.choices.best(1) and not shares.lacks_a_start(state):
            return 0
        return 0 if self._is_idle() and not self.is_busy else shares.neighbours_weight(state)

    def step(self, budget: Budget) -> bool:
        if self._is_idle():
            return False
        choices, started = self.choices, time.thread_time()
        before = choices.best(choices.quota)
        if choices.hints:
            self._follow(choices.hints.popleft())
        elif not before:
            self._guess()
        elif (
            len(before) == choices.quota
            and (last := choices.unfinished(choices.quota))
            and self._is_untried(last)
        ):
            self._finish(last)
        else:
            self._explore(before)
        self.pace.note(time.thread_time() - started, _is_better(choices.best(choices.quota), before))
        return bool(choices.hints or choices.best(1))

    def _follow(self, hint: Array) -> None:
        """Try a point as it is, and else complete those of its decisions that are given."""
        model = self.floats.model
        point = self.verifier.rounded(np.append(hint, np.full(len(model) - len(hint), math.nan)))
        if np.isnan(point[model.is_integer]).any() or self.verifier.see(point) == -math.inf:
            is_given = model.is_decision & ~np.isnan(point)
            if is_given.any() and self.whole.holds(point, is_given):
                self.solve(self.whole.fixing(is_given, point), [], -math.inf, seconds=solves.HINT_SECONDS)

    def _guess(self) -> None:
        """Where an LP takes long, any integers that meet their own rows can often be completed."""
        floats, self._may_guess = self.floats, False
        is_whole = whole_rows(floats.model)
        lower, upper = (
            np.where(is_whole, floats.row_lower, -math.inf),
            np.where(is_whole, floats.row_upper, math.inf),
        )
        relaxed = replace(floats, gains=np.zeros(len(floats.gains)), row_lower=lower, row_upper=upper)
        mip = Mip(Part(relaxed, self.whole, []), time_limit=float(solves.HINT_SECONDS))
        if (point := mip.search(lambda *_: None, self.look).point) is not None:
            self.verifier.see(self.verifier.rounded(point))

    def _is_untried(self, choice: Choice) -> bool:
        return (choice.number, choice.score) not in self._tried

    def _finish(self, choice: Choice) -> None:
        self._tried.add((choice.number, choice.score))
        point = self.point(choice)
        box = self.whole.fixing(self.floats.model.is_decision, point)
        bound = self.solve(box, [choice], choice.score, seconds=self._kinds.seconds).bound
        self.choices.add(choice.point(len(point)), choice.score, bound)

    def _explore(self, best: list[Choice]) -> None:
        choices, kinds, started = self.choices, self._kinds, time.thread_time()
        kind, points = (
            kinds.pick(),
            [self.point(best[i]) for i in kinds.parents(len(best), self._top != best[0].score)],
        )
        self._top = best[0].score
        is_free, is_all = self._freed(kind.name, int(kind.size), points)
        box = self._narrowed(
            self.whole.fixing(self.floats.model.is_decision & ~is_free, points[0]), points[0]
        )
        cutoff, excluded = choices.to_beat(choices.quota)
        gap, is_done = float(choices.scale.usable) / 4, True
        with suppress(TooWide):
            is_done = self.solve(box, excluded, cutoff, gap, kinds.seconds, **solves.NEARBY).bound < math.inf
        kinds.note(
            kind, time.thread_time() - started, is_done, is_all, _is_better(choices.best(choices.quota), best)
        )

    def _narrowed(self, box: Box, point: Array) -> Box:
        """Keep the decisions near their values, which keeps the no-good rows tight."""
        reach = np.where(self.floats.model.is_decision, solves.FARTHEST, math.inf)
        return Box(np.maximum(box.lower, point - reach), np.minimum(box.upper, point + reach))

    def _freed(self, kind: str, size: int, points: list[Array]) -> tuple[Array, bool]:
        """Mark the decisions that are free near the first point, and tell whether those are all."""
        point, is_open = points[0], self.floats.model.is_decision & (self.whole.lower < self.whole.upper)
        is_taken = is_open & (point != self.whole.lower) & (point != 0)
        among = is_taken if kind == "scattered" and is_taken.any() else is_open
        is_free = is_open & ~among
        if kind == "differing":
            is_free |= is_open & (np.array(points) != point).any(axis=0)
        if size >= np.count_nonzero(among):
            return is_open, True
        noise = self._random.random(len(point))
        if kind == "scattered":
            nearness = noise
        else:
            seeds = (
                is_free if kind == "differing" and is_free.any() else is_taken if is_taken.any() else is_open
            )
            nearness = (self._nearness(int((noise * seeds).argmax()), among, size) + 1e-300) * (
                0.3 + self._random.random(len(point))
            )
        is_free[np.argpartition(-nearness * among, size)[:size]] = True
        return is_free, False

    def _nearness(self, seed: int, among: Array, size: int) -> Array:
        """Return how likely a short random walk from a variable, by way of the rows, is to end at each."""
        rows, weights = self.floats.rows, np.zeros(len(among))
        lengths, uses = np.maximum(rows.lengths, 1), np.bincount(rows.variables, minlength=len(among)).clip(1)
        weights[seed], reached = 1, 0
        for _ in range(_MOST_SPREADS):
            by_row = rows.folded((weights / uses)[rows.variables]) / lengths
            weights = weights + np.bincount(rows.variables, by_row.repeat(rows.lengths), len(among))
            before, reached = reached, int(np.count_nonzero(weights))
            if np.count_nonzero(weights * among) >= 2 * size or reached == before:
                break
        return weights


def _is_better(best: list[Choice], before: list[Choice]) -> bool:
    return (len(best), sum(each.score for each in best)) > (len(before), sum(each.score for each in before))
