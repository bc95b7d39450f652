"""The distance between solutions, which sums the differences of their counts: measured, and as rows."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.encoding import units_for
from ...model.numbers import Array
from ...model.program import Row, row_of
from .question import Question, equalities
from .scanning import Batch
from .tallies import Tallies


class BatchCounts(NamedTuple):
    """The solutions of a batch, which agree on all but the `items`.

    `varying` has a row for each solution and a column for each of those items. `shared` has the count of
    every other item, and 0 for these.
    """

    items: Array
    varying: Array
    shared: Array

    @classmethod
    def of(cls, batch: Batch, tallies: Tallies) -> "BatchCounts":
        shared, items, varying = tallies.counts(batch.forced), tallies.item_of[batch.columns], batch.taken
        if not tallies.encoding.plain:
            items, place = np.unique(items, return_inverse=True)
            varying = np.tile(shared[items], (len(varying), 1))
            for taken, at, units in zip(batch.taken.T, place, tallies.units_of[batch.columns].tolist()):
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


def kept_apart(question: Question, tallies: Tallies, others: Sequence[Array], distance: int) -> Question:
    """Return the question whose solutions are `distance` or more from each of `others`, given as counts.

    Where the other has the least or the most of an item, the difference is linear. In between, it is
    `count - other + 2 * shortfall`, with hidden columns for a shortfall of at most `max(other - count, 0)`.
    """
    if not others:
        return question
    shortfalls = _Shortfalls(tallies, len(question.program.scores))
    rising, fixed = _all_units(question, tallies)
    rows = []
    for counts in others:
        terms, constant = Counter(rising), fixed  # the distance, as a sum of columns
        for item in (counts != tallies.least).nonzero()[0].tolist():
            above = int(counts[item] - tallies.least[item])
            if counts[item] >= tallies.most(item):
                terms.subtract({column: 2 * units for column, units in tallies.units(item).items()})
                constant += above
            else:
                terms.update({column: 2 * units for column, units in shortfalls.of(item, above).items()})
                constant -= above
        step = math.gcd(*terms.values()) or 1
        row = row_of(
            {column: -units // step for column, units in terms.items()}, (constant - distance) // step
        )
        rows.append(row._replace(limit=max(row.limit, row.least - 1)))
    hidden = shortfalls.columns - len(question.program.scores)
    return question.with_rows(rows + shortfalls.rows, hidden)


def _all_units(question: Question, tallies: Tallies) -> tuple[dict[int, int], int]:
    """Return the number of units in a solution, as a sum of columns and a constant.

    The groups whose number an equality fixes go into the constant. For a line-up of fixed size, a distance is
    then a short row: at most so many of the other's items.
    """
    units, fixed = dict(enumerate(tallies.units_of.tolist())), 0
    for row, _ in sorted(equalities(question.program.rows), key=lambda pair: -len(pair[0].columns)):
        if (terms := row.terms()).items() <= units.items():
            units, fixed = (
                {column: units[column] for column in units if column not in terms},
                fixed + row.limit,
            )
    return units, fixed


class _Shortfalls:
    """Hidden counts, numbered from `columns` on, with the `rows` that tie them to the items."""

    def __init__(self, tallies: Tallies, columns: int) -> None:
        self._tallies, self.columns = tallies, columns
        self.rows: list[Row] = []
        self._made: dict[tuple[int, int], dict[int, int]] = {}

    def of(self, item: int, mark: int) -> dict[int, int]:
        """Return the units of a count that can reach, but not pass, what the item's units lack of `mark`."""
        if (item, mark) not in self._made:
            short = dict(enumerate(units_for(mark), self.columns))
            is_short = self.columns + len(short)
            self.columns = is_short + 1
            spare = self._tallies.most(item) - int(self._tallies.least[item]) - mark
            self.rows += [
                row_of(short | {is_short: -mark}, 0),
                row_of(self._tallies.units(item) | short | {is_short: spare}, mark + spare),
            ]
            self._made[item, mark] = short
        return self._made[item, mark]
