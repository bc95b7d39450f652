"""List the solutions of a task in their order, in arrays."""

import math
from collections.abc import Generator, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...diagram.graph import EMPTY
from ...diagram.scored import Scored
from ...diagram.stream import best_first, first_set_bytes
from ...effort import questions, settings
from ...engines.task import Task
from ...limits.budget import Budget
from ...model.numbers import Array
from .question import Found, prefixes


class TooManyTies(Exception):
    """So many solutions have one score that they must be searched for in the order of their ties."""


class Batch(NamedTuple):
    """Consecutive solutions. Each has a row of `taken`, which marks its `columns`; all have the `forced`."""

    scores: list[int]
    taken: Array
    columns: Array
    forced: Array
    top: int  # no solution of the task scores more

    def columns_of(self, row: int) -> Array:
        return np.concatenate((self.forced, self.columns[self.taken[row]]))


def scanned(
    task: Task, aims: Iterator[int], sorts_ties: bool, budget: Budget
) -> Generator[Batch, None, None]:
    """Yield all the solutions, in order. `aims` has the sizes to which their ranking is to grow.

    With `sorts_ties`, the search takes the levels in the order that suits it, which can be many times
    quicker. Each tie is then listed whole, and sorted.
    """
    done = 0
    for found in _prefixes(task, aims, sorts_ties, budget):
        budget.check(first_set_bytes(found.scored))
        ranked, listed, done = best_first(found.scored), 0, done * task.scale.is_exact
        waiting: list[tuple[int, int]] = []
        while listed < found.count:
            size = int(min(questions.batch(listed, len(found.columns)), found.count - listed))
            budget.check(size * (questions.LISTING_WORK + 8 * len(found.columns)))
            if not (sets := list(islice(ranked, size))):
                break
            waiting += sets[max(done - listed, 0) :]
            listed += len(sets)
            ready = len(waiting)
            if sorts_ties and (
                listed < found.count or (found.ceiling is not None and found.ceiling >= sets[-1][0])
            ):
                ready -= sum(score == sets[-1][0] for score, _ in waiting)
            if ready:
                yield _batch(found, waiting[:ready], sorts_ties)
                done, waiting = done + ready, waiting[ready:]
            if len(waiting) > settings.current().most_sorted_ties:
                raise TooManyTies


def _prefixes(task: Task, aims: Iterator[int], any_order: bool, budget: Budget) -> Iterator[Found]:
    if not task.is_a_graph(budget):
        yield from prefixes(task, aims, any_order, budget)
    elif (graph := task.within) is not None and graph.root != EMPTY:
        scored = Scored(graph, task.level_scores, 0, budget)
        yield Found(scored, graph.levels, graph.levels[:0], math.inf, None)


def _batch(found: Found, sets: list[tuple[int, int]], sorts_ties: bool) -> Batch:
    width, scores = len(found.columns) // 8 + 1, [score for score, _ in sets]
    packed = np.frombuffer(b"".join([mask.to_bytes(width, "little") for _, mask in sets]), dtype=np.uint8)
    bits = np.unpackbits(packed.reshape(-1, width), axis=1, count=len(found.columns), bitorder="little")
    bits[:, found.columns < 0] = 0
    always = bits.all(axis=0)
    varying = np.flatnonzero(bits.any(axis=0) & ~always)
    varying = varying[found.columns[varying].argsort()]
    taken = bits[:, varying].view(bool)
    if sorts_ties:  # of two sets, the one that takes the first column at which they differ comes first
        ties = np.cumsum([score != before for score, before in zip(scores, scores[:1] + scores)])
        taken = taken[np.lexsort((*np.packbits(~taken, axis=1).T[::-1], ties))]
    top = found.scored.best if found.ceiling is None else max(found.scored.best, found.ceiling)
    return Batch(
        scores, taken, found.columns[varying], np.concatenate((found.forced, found.columns[always])), top
    )
