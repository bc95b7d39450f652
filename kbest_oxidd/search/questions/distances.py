"""The distance between solutions, which sums the differences of their counts: measured, and as rows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engines.task import Task
from ...limits.budget import Budget
from ...model.digits import Digits
from ...model.model import Bounds, LinearRow
from ...model.numbers import Array
from .scanning import Batch


class BatchCounts(NamedTuple):
    """The solutions of a batch, which agree on all but the `items`.

    `varying` has a row for each solution and a column for each of those items. `shared` has the count of
    every other item, and 0 for these.
    """

    items: Array
    varying: Array
    shared: Array

    @classmethod
    def of(cls, batch: Batch, digits: Digits) -> "BatchCounts":
        shared, items, varying = digits.counts(batch.forced), digits.item_of[batch.columns], batch.taken
        if not digits.encoding.plain:
            items, place = np.unique(items, return_inverse=True)
            varying = np.tile(shared[items], (len(varying), 1))
            for taken, at, units in zip(batch.taken.T, place, digits.units_of[batch.columns].tolist()):
                varying[taken, at] += units
        shared[items] = 0
        return cls(items, varying, shared)

    def lacking(self, rows: Array, items: Array) -> Array:
        """Return those of the rows that have none of the items that a Boolean array marks."""
        if self.shared[items].any():
            return rows[:0]
        return rows[~(self.varying[:, items[self.items]][rows] != 0).any(axis=1)]

    def cells(self, rows: Array) -> int:
        """Return how many entries `distances` makes for each of the others."""
        return len(rows) * (1 if self.varying.dtype == bool else len(self.items) + 1)

    def distances(self, rows: Array, others: Array) -> Array:
        """Return the distance of each of these rows from each of `others`, which have all the counts."""
        own, theirs = self.varying[rows], others[:, self.items]
        elsewhere = abs(others - self.shared).sum(axis=1) - abs(theirs).sum(axis=1)
        if own.dtype != bool:
            return abs(own[:, None] - theirs).sum(axis=2) + elsewhere
        # These sums of zeros and ones stay below 2 ** 24, so they are exact.
        common = np.einsum("ij,kj->ik", own.astype(np.float32), theirs.astype(np.float32)).astype(np.int64)
        return own.sum(axis=1)[:, None] + (theirs.sum(axis=1) + elsewhere) - 2 * common


def kept_apart(task: Task, others: Sequence[Array], distance: int, budget: Budget) -> Task:
    """Return the task whose solutions are `distance` or more from each of `others`, given as counts.

    Where the other has the least or the most of an item, the difference is linear. In between, it is
    `count - other + 2 * shortfall`, with a hidden shortfall of at most `max(other - count, 0)`.
    """
    if not others:
        return task
    shortfalls, least, rows = _Shortfalls(task), task.digits.least, []
    rising, fixed = _all_units(task)
    for counts in others:
        terms, constant = dict(rising), fixed  # the distance
        for item in (counts != least).nonzero()[0].tolist():
            count, floor = int(counts[item]), int(least[item])
            if count >= shortfalls.most(item):
                terms[item], constant = terms.get(item, 0) - 2, constant + count + floor
            else:
                terms[shortfalls.of(item, count)], constant = 2, constant - count + floor
        step = math.gcd(*terms.values()) or 1
        rows.append(
            LinearRow({j: n // step for j, n in terms.items()}, -((constant - distance) // step), None)
        )
    return task.extended(rows + shortfalls.rows, budget, shortfalls.bounds)


def _all_units(task: Task) -> tuple[dict[int, int], int]:
    """Return the number of units in a solution, above the least of each item, as a sum and a constant.

    The groups whose number an equation fixes go into the constant. For a line-up of fixed size, a distance is
    then a short row: at most so many of the other's items.
    """
    rows, items = task.model.rows, task.digits.item_of
    terms = dict.fromkeys(items[task.model.is_decision[items]].tolist(), 1)
    fixed = -int(task.digits.least[list(terms)].sum())
    is_equation = [low is not None and low == high for low, high in zip(rows.lower, rows.upper)]
    for row in sorted(rows.where(np.array(is_equation, dtype=bool)), key=lambda row: -len(row.terms)):
        if row.switch is None and row.terms.items() <= terms.items():
            fixed += row.lower
            for item in row.terms:
                del terms[item]
    return terms, fixed


class _Shortfalls:
    """Further hidden integers of a task, with their `bounds` and the `rows` that tie them to the items."""

    def __init__(self, task: Task) -> None:
        self._model, self._digits = task.model, task.digits
        self.bounds: list[Bounds] = []
        self.rows: list[LinearRow] = []
        self._made: dict[tuple[int, int], int] = {}

    def most(self, item: int) -> int:
        return min(
            self._model.upper[item], int(self._digits.least[item]) + sum(self._digits.units(item).values())
        )

    def of(self, item: int, mark: int) -> int:
        """Return a variable that can reach, but not pass, what the item's count lacks of `mark`."""
        if (item, mark) not in self._made:
            short = self._made[item, mark] = len(self._model) + len(self.bounds)
            below, above = mark - int(self._digits.least[item]), self.most(item) - mark
            self.bounds += [(0, below), (0, 1)]
            self.rows += [
                LinearRow({short: 1, short + 1: -below}, None, 0),
                LinearRow({item: 1, short: 1, short + 1: above}, None, mark + above),
            ]
        return self._made[item, mark]
