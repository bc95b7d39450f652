"""The core: what is left to decide once a threshold has fixed every column that it can."""

from collections import defaultdict
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ...limits.budget import Budget
from ...limits.steps import Pausable, Steps
from ...model.numbers import Array, integer_array, integer_type
from ...model.program import FREE, Row
from ..bounds.cardinality import Cardinality
from ..bounds.duals import Duals, combined
from ..bounds.knapsack import Relaxation, Table
from .reach import Reach, narrow_windows


class Transition(NamedTuple):
    """What one column does to the residuals. The first five have one entry for each row it is in.

    A state keeps a residual only for the rows that are open: begun, and not yet finished. Each has a
    slot, which it hands on when it ends. A residual below `least` cannot be met, and all those from
    `most` up are alike, since the columns to come cannot use more. So a finished row leaves a 0.
    """

    slots: Array
    skipping: Array  # added to the residual: the limit where the row begins, else 0
    taking: Array
    least: Array
    most: Array
    rows: Array  # the row in each slot so far


class Surrogate:
    """A weighted sum of the rows: one knapsack, whose table bounds the score to come."""

    def __init__(self, rows: list[Row], multipliers: list[int], scores: Array, threshold: int) -> None:
        self.table = Table(Relaxation(scores, *combined(rows, multipliers, len(scores))), threshold)
        span = sum((row.most - row.least) * (multiplier + 1) for row, multiplier in zip(rows, multipliers))
        self._multipliers = np.array(multipliers, dtype=integer_type(span))
        limits = [0] * (len(scores) + 1)
        for row, multiplier in zip(rows, multipliers):
            limits[row.columns[0]] += row.limit * multiplier
        self._not_begun = list(accumulate(reversed(limits)))[::-1]

    def value_to_go(self, column: int, rows: Array, residuals: Array) -> Array:
        """Bound the score from `column` on, for each column of the `residuals` of the open `rows`."""
        residual = self._multipliers[rows] @ residuals.astype(self._multipliers.dtype, copy=False)
        return self.table.value_to_go(column, residual + self._not_begun[column])


class Core:
    """The free `levels` at `threshold`, their `steps`, and a `surrogate` for the rows.

    The `forced` levels are in every solution that reaches the threshold, and score `offset`. With
    `keep_all`, for automata that must see every level, a decided level stays, with one choice.
    """

    def __init__(self, duals: Duals, threshold: int, keep_all: bool, budget: Budget) -> None:
        assert duals.rows is not None
        self.threshold = threshold
        decided = duals.decisions(threshold)
        self.fixes_any = bool((decided != duals.decided).any())
        free = decided == FREE
        self.levels = np.arange(len(free)) if keep_all else free.nonzero()[0]
        self.choices = decided[self.levels]
        self.forced = self.levels[:0] if keep_all else (decided == 1).nonzero()[0]
        self.offset = int(duals.scores[self.forced].sum())
        self.scores = integer_array(duals.scores[self.levels].tolist())
        self.span = int(abs(self.scores).sum()) + 1  # more than the size of any set's score
        self.least = min(max(threshold - self.offset, -self.span), self.span)  # that the levels must score

        column_of = np.zeros(len(free), dtype=np.intp)
        column_of[self.levels] = np.arange(len(self.levels))
        rows, multipliers = [], []
        for row, multiplier in zip(duals.rows, duals.multipliers):
            budget.check()
            for columns, coefficients, limit in row.restricted(decided):
                order = columns.argsort()
                rows.append(Row(column_of[columns[order]], coefficients[order], limit))
                multipliers.append(multiplier)
        self.feasible = all(row.least <= row.limit for row in rows)
        if not self.feasible:
            rows, multipliers = [], []
        self.rows = rows
        # A table may skip a level that must be taken, so it gets that score in advance instead.
        sure_scores = np.where(self.choices == 1, self.scores, 0)
        self.sure_to_go = [*sure_scores[::-1].cumsum()[::-1].tolist(), 0]
        self.multipliers = multipliers
        self.residual_type = integer_type(max((row.most - row.least for row in rows), default=0))
        self._steps: list[Transition] | None = None
        self.reaches: dict[int, list[tuple[int, Reach]]] = {}  # by column: the slots to check after it

    @property
    def has_one_row(self) -> bool:
        """Whether there is just one row, which spans all levels, and these are all free."""
        spans = [len(row.columns) for row in self.rows]
        return spans == [len(self.levels)] and bool((self.choices == FREE).all())

    @cached_property
    def surrogate(self) -> Surrogate:
        free_scores = np.where(self.choices == FREE, self.scores, 0)
        return Surrogate(
            self.rows, self.multipliers, free_scores, self.threshold - self.offset - self.sure_to_go[0]
        )

    def extend_tables(self, most_entries: int, budget: Budget) -> None:
        """Give the surrogate, and the narrow sums between them, tables of so many entries."""
        self.surrogate.table.extend(most_entries, budget)
        windows, reaches = narrow_windows(self.rows), defaultdict(list)
        for index, window in windows:
            reach = Reach(self.rows[index], window, most_entries // len(windows), budget)
            for column in self.rows[index].columns.tolist():
                rows = self.planned(budget)[column].rows
                reaches[column].append((int((rows == index).argmax()), reach))
        self.reaches = reaches

    def count_items(self, units: Array, budget: Budget) -> None:
        """Tighten the table by the cardinality bound. `units` is as in `Duals`."""
        table = self.surrogate.table
        if table.second_bound is None and len(self.levels):
            cardinality = Cardinality(table.relaxation, units[self.levels], budget)
            table.second_bound = cardinality.bound if cardinality.is_of_use else None

    def attained(self) -> int:
        """Return the score of a good set that meets the surrogate row."""
        return self.surrogate.table.attained() + self.offset + self.sure_to_go[0]

    def steps(self) -> Steps[list[Transition]]:
        """Return the step of each column."""
        if self._steps is None:
            self._steps = yield from _plan(self.rows, len(self.levels), self.residual_type)
        return self._steps

    def planned(self, budget: Budget) -> list[Transition]:
        """Return the steps, without a pause."""
        return self._steps or Pausable(self.steps()).finish(budget)


def _plan(rows: list[Row], columns: int, dtype: Any) -> Steps[list[Transition]]:
    entries: list[list[tuple[int, int, int, int]]] = [[] for _ in range(columns)]
    for index, row in enumerate(rows):
        yield 200 * len(row.columns)
        least, most = row.least, row.most
        for column, coefficient in zip(row.columns.tolist(), row.coefficients.tolist()):
            least, most = (least - coefficient, most) if coefficient < 0 else (least, most - coefficient)
            entries[column].append((index, coefficient, least, most))

    steps: list[Transition] = []
    slot_of: dict[int, int] = {}
    spare_slots: list[int] = []
    in_slot: list[int] = []
    for column_entries in entries:
        yield 8 * len(in_slot) + 1000
        slots: list[int] = []
        changes: list[int] = []
        for index, coefficient, least, most in column_entries:
            opening = 0
            if index not in slot_of:
                if not spare_slots:
                    spare_slots.append(len(in_slot))
                    in_slot.append(0)
                slot_of[index] = spare_slots.pop()
                in_slot[slot_of[index]] = index
                opening = rows[index].limit
            slots.append(slot_of[index])
            changes += opening, opening - coefficient, least, most
        spare_slots += [slot_of[index] for index, _, least, most in column_entries if least == most]
        parts = np.array(changes, dtype=dtype).reshape(-1, 4, 1)
        slot_rows = np.array(in_slot, dtype=np.intp)
        steps.append(
            Transition(
                np.array(slots, dtype=np.intp), parts[:, 0], parts[:, 1], parts[:, 2], parts[:, 3], slot_rows
            )
        )
    return steps
