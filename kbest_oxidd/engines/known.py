"""`Known`: what one search of a problem leaves for the next, and for whoever asks for a completion."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model.numbers import Array

MOST_KEPT = 10_000  # solutions. The oldest make room for more.


class Completion(NamedTuple):
    """The `score` of a solution when these hidden `variables` have these `amounts`, and all others are 0."""

    score: int
    variables: Array
    amounts: Array


class Candidate(NamedTuple):
    """A solution as the `columns` of the encoding, with any completion that gives it its score."""

    score: int
    columns: Array
    completion: Completion | None


class Known:
    """Solutions of the problem, or of tasks that add rules to it or drop some. A search must check them.

    `start` has the amounts that the user's model held. Unless it `advises`, nobody is told of a tolerance.
    No solution of the problem itself scores above `ceiling`, if that is inexact.
    """

    def __init__(self, advises: bool = False) -> None:
        self.advises, self.ceiling = advises, math.inf
        self.start: Mapping[int, Any] = {}
        self._met: dict[bytes, Candidate] = {}
        self._best: dict[tuple[bytes, int], Completion] = {}

    def keep(self, solutions: Iterable[Candidate], are_final: bool) -> None:
        """Remember solutions. If they `are_final`, they are given out with these completions."""
        for each in solutions:
            self._met[key := _key(each.columns)] = each
            if are_final and each.completion is not None:
                self._best[key, each.score] = each.completion
        _trim(self._met)
        _trim(self._best)

    def best_first(self) -> list[Candidate]:
        return sorted(self._met.copy().values(), key=lambda each: -each.score)

    def completion(self, columns: Iterable[int], score: int) -> Completion | None:
        """Return the completion that a solution was given out with, under this score."""
        return self._best.get((_key(columns), score))

    def __reduce__(self) -> tuple[Any, ...]:
        return Known, ()


def _trim(kept: dict[Any, Any]) -> None:
    for key in list(kept)[:-MOST_KEPT] if len(kept) > MOST_KEPT else ():
        kept.pop(key, None)


def _key(columns: Any) -> bytes:
    return np.sort(np.asarray(columns, dtype=np.int32)).tobytes()
