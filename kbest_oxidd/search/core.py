"""The core: what is left to decide once a threshold has fixed every column that it can."""

from typing import NamedTuple

import numpy as np

from ..model.numbers import Array, integer_array, integer_type
from ..model.program import FREE, Row
from .budget import Budget
from .knapsack import Relaxation, Table
from .prices import Prices, combined


class Step(NamedTuple):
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
    unopened: int  # the weighted limits of the rows not yet begun


class Core:
    """The free `levels` at `threshold`, their `steps`, and a table for the weighted sum of the rows.

    The `forced` levels are in every solution that reaches the threshold, and score `offset`. With
    `keep_all`, for machines that must see every level, a decided level stays, with one choice.
    """

    def __init__(self, prices: Prices, threshold: int, keep_all: bool, budget: Budget) -> None:
        assert prices.rows is not None
        self.threshold = threshold
        decided = prices.decisions(threshold)
        self.fixes_any = bool((decided != prices.decided).any())
        free = decided == FREE
        self.levels = np.arange(len(free)) if keep_all else free.nonzero()[0]
        self.choices = decided[self.levels]
        self.forced = (decided == 1).nonzero()[0][: 0 if keep_all else None]
        self.offset = int(prices.scores[self.forced].sum())
        self.scores = integer_array(prices.scores[self.levels].tolist())

        column_of = np.zeros(len(free), dtype=np.intp)
        column_of[self.levels] = np.arange(len(self.levels))
        rows, multipliers = [], []
        for row, multiplier in zip(prices.rows, prices.multipliers):
            budget.check()
            for columns, coefficients, limit in row.restricted(decided):
                order = columns.argsort()
                rows.append(Row(column_of[columns[order]], coefficients[order], limit))
                multipliers.append(multiplier)
        self.feasible = all(row.least <= row.limit for row in rows)
        if not self.feasible:
            rows, multipliers = [], []
        self.rows = rows
        weights, capacity = combined(rows, multipliers, len(self.levels))
        # The table may skip a level that must be taken, so it gets that score in advance instead.
        table_scores = np.where(self.choices == FREE, self.scores, 0)
        sure_scores = np.where(self.choices == 1, self.scores, 0)
        self.sure_to_go = [*sure_scores[::-1].cumsum()[::-1].tolist(), 0]
        relaxation = Relaxation(table_scores, weights, capacity)
        self.table = Table(relaxation, threshold - self.offset - self.sure_to_go[0])

        spans = [row.most - row.least for row in rows]
        self.residual_type = integer_type(max(spans, default=0))
        surrogate_span = sum(span * max(multiplier, 1) for span, multiplier in zip(spans, multipliers))
        self.multipliers = np.array(multipliers, dtype=integer_type(surrogate_span))
        self._plan(rows, multipliers, budget)

    def _plan(self, rows: list[Row], multipliers: list[int], budget: Budget) -> None:
        entries: list[list[tuple[int, int, int, int]]] = [[] for _ in self.levels]
        for index, row in enumerate(rows):
            budget.check(200 * len(row.columns))
            least, most = row.least, row.most
            for column, coefficient in zip(row.columns.tolist(), row.coefficients.tolist()):
                least, most = least - min(coefficient, 0), most - max(coefficient, 0)
                entries[column].append((index, coefficient, least, most))

        self.steps: list[Step] = []
        slot_of: dict[int, int] = {}
        spare_slots: list[int] = []
        in_slot: list[int] = []
        unopened = sum(row.limit * multiplier for row, multiplier in zip(rows, multipliers))
        for column_entries in entries:
            budget.check(8 * len(in_slot) + 1000)
            slots, changes = [], []
            for index, coefficient, least, most in column_entries:
                opening = 0
                if index not in slot_of:
                    if not spare_slots:
                        spare_slots.append(len(in_slot))
                        in_slot.append(0)
                    slot_of[index] = spare_slots.pop()
                    in_slot[slot_of[index]] = index
                    opening = rows[index].limit
                    unopened -= opening * multipliers[index]
                slots.append(slot_of[index])
                changes.append((opening, opening - coefficient, least, most))
            spare_slots += [slot_of[index] for index, _, least, most in column_entries if least == most]
            skipping, taking, floor, cap = (
                np.array(changes, dtype=self.residual_type).reshape(-1, 4).T[:, :, None]
            )
            slot_rows = np.array(in_slot, dtype=np.intp)
            self.steps.append(
                Step(np.array(slots, dtype=np.intp), skipping, taking, floor, cap, slot_rows, unopened)
            )
        self.slot_count = len(in_slot)
