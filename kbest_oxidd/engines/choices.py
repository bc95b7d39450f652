"""`Choices`: the best choices of the decisions that the solvers have met, which all their threads share."""

import math
import threading
from bisect import bisect_left, insort
from collections import deque
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..effort import solves
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.scale import Scale
from .floats import Forms
from .task import Task

_NOISE = 10**9  # a solver's bound on an objective of integers may be off by its size over this


def sparse_key(amounts: Array) -> bytes:
    """Return a key for some whole numbers, which is short if most are 0."""
    return (taken := amounts.nonzero()[0]).tobytes() + amounts[taken].tobytes()


class Choice(NamedTuple):
    """The best completion so far of a choice, in which only these `variables` have `amounts` other than 0.

    No completion scores above `top`, as far as a solver knows. The `number` stays if a better one is found.
    """

    score: int
    top: float
    variables: Array
    amounts: Array
    number: int

    def point(self, size: int) -> Array:
        """Return the first so many variables."""
        point, end = np.zeros(size), self.variables.searchsorted(size)
        point[self.variables[:end]] = self.amounts[:end]
        return point


class Choices:
    """Every choice that scores above `bound` is here with its best completion, on the solvers' word.

    That word counts only if it `is_trusted`. So many choices are `wanted`, and HiGHS aims at a `quota` of
    them for now. `hints` are points that may lead to a solution, with NaN for what is not given.
    """

    forms: Forms

    def __init__(self, task: Task) -> None:
        self.task, self.scale, self.is_trusted = task, task.scale, not task.scale.is_exact
        self.wanted, self.quota, self.proved, self.bound = 1.0, 1, 0, math.inf
        self._threshold = self._least = -math.inf  # what is asked for, and what a solver is told for safety
        self._own_best = -math.inf  # of the choices that came from the pool
        self.lock = threading.RLock()
        self._all: dict[bytes, Choice] = {}
        self._ranked: list[tuple[int, int, bytes]] = []  # by falling score, and then by age
        self._rejected: set[bytes] = set()  # by `within`
        self.new: deque[Choice] = deque()  # for the pool
        self.hints: deque[Array] = deque()
        self.doubts: list[str] = []
        self.is_enough = threading.Event()  # is set when the quota is proved, and the pool does not know yet

    def aim_at(self, wanted: float, threshold: float, scale: Scale, known: int = 0) -> None:
        """Work towards so many choices, or all that score `threshold` or more. `known` ones are proved."""
        with self.lock:
            self.scale, self.wanted, self._threshold, self._least = scale, wanted, threshold, threshold
            if scale.is_rounded and threshold > -math.inf:
                self._least -= 2 * self.noise(int(threshold))
            if abs(self.bound) < math.inf:
                known = max(known, bisect_left(self._ranked, (scale.room(int(self.bound)) - self.bound + 1,)))
            if known >= self.quota or self.quota < solves.FIRST_QUOTA:
                self.quota = solves.next_quota(known, wanted)
            self.quota, self.proved = int(min(self.quota, wanted)), known

    # What the solvers report.

    def add(self, point: Array, score: int, top: float, is_new: bool = True) -> None:
        """Note a completion, or a better `top` for its choice. Unless it `is_new`, it comes from the pool."""
        key, variables = self._key(point), point.nonzero()[0]
        with self.lock:
            old = self._all.get(key)
            if old is None:
                new = Choice(score, top, variables, point[variables], len(self._all))
                if not is_new:
                    self._own_best = max(self._own_best, score)
                elif not self._is_allowed(point):
                    self._rejected.add(key)
            elif old.score < score:
                new = Choice(score, min(old.top, top), variables, point[variables], old.number)
            elif top < old.top:
                new = old._replace(top=top)
            else:
                return
            self._all[key] = new
            if key in self._rejected:
                return
            if old is not None:
                self._ranked.remove((-old.score, old.number, key))
            insort(self._ranked, (-new.score, new.number, key))
            if is_new:
                self.new.append(new)
        self._signal()

    def _key(self, point: Array) -> bytes:
        return sparse_key(point[: len(self.task.model)][self.task.model.is_decision])

    def _is_allowed(self, point: Array) -> bool:
        task = self.task
        return task.within is None or bool(task.sets_of(point[None, : len(task.model)], Budget())[1][0])

    def lower_bound(self, bound: float) -> None:
        if bound < self.bound:
            with self.lock:
                self.bound = min(self.bound, bound)
            self._signal()

    def _signal(self) -> None:
        if self.is_trusted and self.has_enough(self.quota):
            self.is_enough.set()

    def doubt(self, message: str) -> None:
        """A task of integers then does without the solvers' word. Any other has only that, and warns."""
        if not self.scale.is_rounded:
            self.is_trusted = False
        elif not self.doubts:
            self.doubts.append(message)

    # What they ask.

    def get(self, point: Array) -> Choice | None:
        """Return what is known of the choice that a point makes. Its integers must be whole."""
        return self._all.get(self._key(point))

    def best(self, most: int) -> list[Choice]:
        with self.lock:
            return [self._all[key] for _, _, key in self._ranked[:most]]

    @property
    def are_ahead(self) -> bool:
        """False if another engine has found a choice that is as good as any of the solvers'."""
        return all(each.score > self._own_best for each in self.best(1))

    def _score_of(self, number: float) -> int | None:
        """Return the score of the choice with this number, from 1, if there is one and it is asked for."""
        with self.lock:
            if len(self._ranked) < number or (score := -self._ranked[int(number) - 1][0]) < self._threshold:
                return None
            return score

    def limit(self, quota: float) -> float:
        """Return a score that a missing choice must beat to matter, if so many are wanted."""
        if (last := self._score_of(quota)) is None:
            return self._least - 1
        return last + min(room := self.scale.room(last), self.scale.room(last + room)) * 9 // 10

    def to_beat(self, quota: int) -> tuple[float, list[Choice]]:
        """Return the cutoff of a search for so many choices, and those that it has no need to find again."""
        with self.lock:
            cutoff = self._least - 1 if (last := self._score_of(quota)) is None else last
            rejected = (each for each in map(self._all.__getitem__, self._rejected) if each.score > cutoff)
            # There may be no end to the completions of these, so they count as final.
            return cutoff, self.best(quota) + [each._replace(top=each.score) for each in rejected]

    def is_final(self, choice: Choice) -> bool:
        """Tell whether no completion of a choice is better by more than the tolerance."""
        if choice.top <= choice.score + self.scale.room(choice.score):
            return True
        return self.bound <= choice.score + self.scale.strict.room(choice.score)

    def unfinished(self, quota: int) -> Choice | None:
        return next((each for each in self.best(quota) if not self.is_final(each)), None)

    def has_enough(self, quota: float) -> bool:
        """Tell whether so many choices are proved, or all that are asked for."""
        if (bound := self.bound) < self._threshold or bound == -math.inf:
            return True
        if bound == math.inf or (last := self._score_of(quota)) is None:
            return False
        return last >= bound - self.scale.room(int(bound)) and self.unfinished(int(quota)) is None

    def tolerance_needed(self) -> float:
        """Return the least tolerance that would prove the wanted choices. An exact search wants one extra."""
        if (last := self._score_of(max(self.wanted - 1, 1))) is None or abs(bound := self.bound) == math.inf:
            return math.inf
        ends: list[Any] = [self.scale.exact_value(each) for each in (last, max(int(bound), last))]
        return float(abs(ends[1] - ends[0]) / max(1, min(map(abs, ends))))

    # From a solver's floats to scores.

    def noise(self, score: int) -> int:
        """Return by how much a solver may be wrong about such a score."""
        if self.scale.is_rounded:
            return 5 * self.scale.strict.room(score)
        return (self._largest_value + abs(score - int(self.task.model.constant))) // _NOISE

    @cached_property
    def _largest_value(self) -> int:
        return max(map(abs, self.task.model.values), default=0)

    def score_above(self, gain: float) -> float:
        """Return the most that a choice can score, if a solver says that none gains more than this."""
        if abs(gain) >= (1e20 if self.scale.is_rounded else math.inf):
            return math.copysign(math.inf, gain)
        return self.scale.score_of_gain(gain) if self.scale.is_rounded else math.floor(gain + 0.05)
