"""`LazyRows`: rows that are left out of a search, and checked on the solutions that it lists.

Rows that the best solutions seldom break, such as a limit for each team, cost the search a great deal: they
keep its states from merging. Checking them afterwards costs almost nothing, and makes a shortlist of line-ups
three times as quick.
"""

from collections import Counter
from dataclasses import replace
from itertools import compress

import numpy as np

from ...effort import questions, settings
from ...engines.task import Task
from ...limits.budget import Budget
from ...model.model import LinearRow
from ...model.numbers import Array
from ...model.program import Row
from .scanning import Batch


class LazyRows:
    """The solutions of the whole task are those of `task` that break no lazy row."""

    def __init__(self, whole: Task, budget: Budget, is_wanted: bool) -> None:
        self.task, self._whole, self._budget = whole, whole, budget
        self._rows: list[tuple[Row, LinearRow]] = []  # each in the levels, and in the variables of the model
        self._broken = Counter[int]()  # by position, how many solutions have broken the row
        self._recalls, fewest, stated = 0, settings.current().least_lazy, whole.model.rows
        if (
            not (is_wanted and whole.is_lowerable)
            or len((program := whole.program(budget)).priced_rows) < fewest
        ):
            return
        duals = whole.duals(budget)
        left = (
            pair for pair in zip(program.priced_rows, program.sources) if pair[0].restricted(duals.decided)
        )
        lower, upper, lazy = list(stated.lower), list(stated.upper), []
        for (row, source), dual in zip(left, duals.multipliers):
            if not dual and source is not None and row.columns.max() < whole.visible:
                i, sign = source
                lazy.append(
                    (row, stated[i]._replace(lower=None) if sign > 0 else stated[i]._replace(upper=None))
                )
                (upper if sign > 0 else lower)[i] = None
        if len(lazy) >= fewest:
            relaxed = replace(whole.model, rows=replace(stated, lower=lower, upper=upper))
            self.task, self._rows = replace(whole, model=relaxed, implied=()), lazy

    def allowed(self, batch: Batch, rows: Array) -> Array:
        """Return those of some rows of a batch that break nothing here, and note what the others break."""
        if not self._rows:
            return rows
        taken, allowed = batch.taken[rows], np.ones(len(rows), dtype=bool)
        place = np.full(self._whole.visible, -1)  # in the batch; -2 for a forced column
        place[batch.columns], place[batch.forced] = np.arange(len(batch.columns)), -2
        for position, ((columns, coefficients, limit), _) in enumerate(self._rows):
            at = place[columns]
            room, varying = limit - int(coefficients[at == -2].sum()), coefficients[at >= 0]
            self._budget.check(len(rows) * len(varying))
            if int(varying[varying > 0].sum()) > room:
                fits = (taken[:, at[at >= 0]] * varying).sum(axis=1) <= room
                allowed &= fits
                self._broken[position] += int(np.count_nonzero(~fits))
        return rows[allowed]

    def recall(self) -> None:
        """Give the search the rows that were broken; or all of them, if this keeps happening."""
        self._recalls += 1
        if self._recalls > settings.current().most_recalls:
            self.task, self._rows = self._whole, []
        else:
            least = questions.LEAST_BLOCKED * max(self._broken.values())
            due = [self._broken[position] > least for position in range(len(self._rows))]
            self.task = self.task.extended([row for _, row in compress(self._rows, due)], self._budget)
            self._rows = [row for row, is_due in zip(self._rows, due) if not is_due]
        self._broken.clear()
