"""Solutions that differ: each is the first that is far enough from those before, and has no spent item.

The rules only ever get stricter. So any ranking of the problem under some of them can be scanned in order:
the first of its solutions that meets all the rules is the next pick, and the scan goes on from there. When
it stops yielding picks, a new ranking is made under the bans, and the other rules that got in its way.
"""

import math
from bisect import bisect_left
from collections.abc import Generator, Mapping
from contextlib import closing
from itertools import count
from operator import neg
from typing import NamedTuple

import numpy as np

from ...diagram.arrays import entry_bytes
from ...effort import questions
from ...engines.task import Task
from ...limits.budget import Budget
from ...model.model import LinearRow
from ...model.numbers import Array
from .distances import BatchCounts, kept_apart
from .lazy import LazyRows
from .scanning import Batch, TooManyTies, scanned


class Pick(NamedTuple):
    score: int
    columns: Array


class Shortlist:
    """Picks solutions of a task that are `distance` apart, with each item in at most `caps[item]`.

    If the task `has_countless_ties`, its levels follow an optimum, and no other order is quicker.
    """

    def __init__(
        self, task: Task, distance: int, caps: Mapping[int, int], has_countless_ties: bool, budget: Budget
    ) -> None:
        self._budget = budget
        self._digits = digits = task.digits
        caps = {item: cap for item, cap in caps.items() if task.model.is_decision[item]}
        self._distance = min(max(distance, 1), sum(digits.encoding.units) + 1)
        self._left = np.full(len(digits.least), 1 << 62)  # how many more picks may have each item
        self._left[list(caps)] = [min(cap, 1 << 62) for cap in caps.values()]
        self._counts: list[Array] = []  # of each pick
        self._scores: list[int] = []
        self._stated: set[int] = set()  # the picks whose distance is a row of the ranking
        # Automata need the levels as they are, and the manager has the columns of a count side by side.
        self._is_exact = task.scale.is_exact
        # Where solvers find the solutions one by one, a long scan costs more than a search for each pick.
        self._is_dear = (task.has_tails or not self._is_exact) and (self._distance > 1 or bool(caps))
        self._ceiling = math.inf
        self._lazy = LazyRows(task, budget, self._is_exact and not self._is_dear)
        self._sorts_ties = self._is_exact and (
            digits.encoding.plain and not task.has_automata and not has_countless_ties
        )

    def picks(self, expected: int) -> Generator[Pick, None, None]:
        """Yield the picks until there is none left. `expected` is how many will be asked for."""
        pace, is_done = questions.Scans(expected), False
        patience = questions.Patience()
        while not is_done:
            try:
                is_done = yield from self._short_scan(patience) if self._is_dear else self._scan(pace)
            except TooManyTies:
                self._sorts_ties = False

    def _task(self) -> Task:
        spent = (self._left == 0).nonzero()[0].tolist()
        task = self._lazy.task.extended([LinearRow({item: 1}, 0, 0) for item in spent], self._budget)
        others = [self._counts[pick] for pick in sorted(self._stated)]
        return kept_apart(task, others, self._distance, self._budget)

    def _short_scan(self, patience: questions.Patience) -> Generator[Pick, None, bool]:
        """Yield the picks of a ranking under all the rules, until a new one would be sooner."""
        self._stated = set(range(len(self._scores)))
        task = self._task()
        task = task.changed(ceiling=min(task.ceiling, self._ceiling))
        with closing(scanned(task, (4**power for power in count()), False, self._budget)) as batches:
            patience.begin()
            while True:
                batch, known = None, len(self._scores)
                with self._budget.attempt(seconds=patience.seconds_left):
                    if (batch := next(batches, None)) is None:
                        return True
                if batch is None:
                    return False
                counts, self._ceiling = BatchCounts.of(batch, self._digits), batch.top
                yield from self._picks(
                    batch, counts, counts.lacking(np.arange(len(batch.scores)), self._left == 0)
                )
                if not patience.goes_on(len(self._scores) > known):
                    return False

    def _scan(self, pace: questions.Scans) -> Generator[Pick, None, bool]:
        """Yield the picks of one ranking, and tell whether it was scanned to its end."""
        task, blockers = self._task(), set[int]()
        aims = pace.begin(bool(self._stated), self._budget.work, self._is_exact)
        for batch in scanned(task, aims, self._sorts_ties, self._budget):
            counts, known = BatchCounts.of(batch, self._digits), len(self._scores)
            unspent = counts.lacking(np.arange(len(batch.scores)), self._left == 0)
            allowed = self._lazy.allowed(batch, unspent)
            blocked_by = yield from self._picks(batch, counts, allowed)
            blockers |= _chief(blocked_by)
            picked, broken = len(self._scores) - known, len(unspent) - len(allowed)
            pace.note(picked, len(batch.scores) - picked - broken - len(blocked_by), broken, len(blocked_by))
            if (obstacle := pace.obstacle(self._budget.work)) is not None:
                if obstacle == "rows":
                    self._lazy.recall()
                elif obstacle == "distances":
                    self._stated |= blockers
                return False
        return True

    def _picks(self, batch: Batch, counts: BatchCounts, rows: Array) -> Generator[Pick, None, Array]:
        """Yield the picks among some rows. Return, for each row that is too near a pick, the latest such."""
        blocked_by = []
        # At a distance of 1, two solutions only need to differ, which those with different scores do.
        oldest = (
            0
            if self._distance > 1 or not self._is_exact
            else bisect_left(self._scores, -batch.scores[0], key=neg)
        )
        newest = len(self._scores)
        while len(rows) and newest > oldest:
            first = max(newest - questions.picks_at_once(counts.cells(rows), len(self._left)), oldest)
            others = np.array(self._counts[first:newest])[::-1]
            self._budget.check(3 * entry_bytes(others) * len(others) * (len(self._left) + counts.cells(rows)))
            near = counts.distances(rows, others) < self._distance
            is_near = near.any(axis=1)
            blocked_by.append(newest - 1 - near[is_near].argmax(axis=1))
            rows, newest = rows[~is_near], first
        while len(rows):
            self._budget.check(len(rows) * len(batch.columns))
            pick = Pick(batch.scores[rows[0]], batch.columns_of(rows[0]))
            self._counts.append(own := self._digits.counts(pick.columns))
            self._scores.append(pick.score)
            self._left[own != 0] -= 1
            yield pick
            rows = counts.lacking(rows[1:], self._left == 0)
            is_near = counts.distances(rows, own[None])[:, 0] < self._distance
            blocked_by.append(np.full(np.count_nonzero(is_near), len(self._scores) - 1))
            rows = rows[~is_near]
        return np.concatenate([rows, *blocked_by])


def _chief(blocked_by: Array) -> set[int]:
    """Return the picks that are worth a row, given which one was in the way of each solution."""
    picks, blocked = np.unique(blocked_by, return_counts=True)
    least = min(questions.LEAST_BLOCKED * len(blocked_by), blocked.max(initial=0))
    return set(picks[blocked >= least].tolist())
