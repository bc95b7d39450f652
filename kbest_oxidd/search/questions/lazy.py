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
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE, Row
from .question import Question, equalities, matching
from .scanning import Batch


class LazyRows:
    """The solutions of the whole question are those of `question` that break no lazy row."""

    def __init__(self, whole: Question, budget: Budget) -> None:
        self.question, self._whole, self._budget = whole, whole, budget
        self._rows: list[Row] = []
        self._broken = Counter[int]()  # by position, how many solutions have broken the row
        self._recalls = 0
        program = whole.program
        if len(program.rows) - program.unpriced < settings.current().least_lazy or program.mixed:
            return
        duals = whole.duals(budget)
        rows, stated = duals.rows or [], list[Row]()
        halves = {id(half) for pair in equalities(rows) for half in pair}
        for row, dual in zip(rows, duals.multipliers):
            is_idle = not dual and id(row) not in halves and row.columns.max() < program.visible
            (self._rows if is_idle else stated).append(row)
        if len(self._rows) < settings.current().least_lazy:
            self._rows = []
            return
        decided = {
            column: bool(duals.decided[column]) for column in (duals.decided != FREE).nonzero()[0].tolist()
        }
        spelling = program.rows[len(program.rows) - program.unpriced :]
        self.question = replace(whole, program=replace(program, rows=spelling)).with_rows(
            [*stated, matching(decided)]
        )

    def allowed(self, batch: Batch, rows: Array) -> Array:
        """Return those of some rows of a batch that break nothing here, and note what the others break."""
        if not self._rows:
            return rows
        taken, allowed = batch.taken[rows], np.ones(len(rows), dtype=bool)
        place = np.full(self._whole.program.visible, -1)  # in the batch; -2 for a forced column
        place[batch.columns], place[batch.forced] = np.arange(len(batch.columns)), -2
        for position, (columns, coefficients, limit) in enumerate(self._rows):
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
            self.question, self._rows = self._whole, []
        else:
            least = questions.LEAST_BLOCKED * max(self._broken.values())
            due = [self._broken[position] > least for position in range(len(self._rows))]
            self.question = self.question.with_rows(list(compress(self._rows, due)))
            self._rows = [row for row, is_due in zip(self._rows, due) if not is_due]
        self._broken.clear()
