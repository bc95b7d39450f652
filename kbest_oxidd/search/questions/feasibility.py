"""Whether a question has any solution. A guess that is checked says yes; only the exact search says no."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...effort import questions
from ...limits.budget import Budget
from ...model.numbers import Array, integer_array
from ...model.program import Row
from ..solvers.highs import Lp
from .question import Question, equalities


def has_solution(question: Question, budget: Budget) -> bool:
    question = question.without_spelling()
    if question.has_machines:
        return next(question.narrowed()[0].best(iter([1]), budget), None) is not None
    rows = question.program.rows
    if any(row.least > row.limit for row in rows):
        return False
    if all(row.limit >= 0 for row in rows):  # the empty set will do
        return True
    # A column that is in no row makes no difference, and it does not matter here which ones are hidden.
    used = np.unique(np.concatenate([row.columns for row in rows]))
    rows = tuple(row._replace(columns=used.searchsorted(row.columns)) for row in rows if len(row.columns))
    if (taken := _guess(rows, len(used), budget)) is not None and all(
        int(row.coefficients[taken[row.columns]].sum()) <= row.limit for row in rows
    ):
        return True
    # Without scores there are no prices to prune by. So the widest inequality becomes the score to reach.
    halves = {id(half) for pair in equalities(rows) for half in pair}
    aim = max(
        (row for row in rows if id(row) not in halves), key=lambda row: row.most - row.least, default=None
    )
    terms, least = ({}, 0) if aim is None else (aim.terms(), -aim.limit)
    scores = integer_array([-terms.get(column, 0) for column in range(len(used))])
    program = replace(
        question.program, scores=scores, rows=tuple(row for row in rows if row is not aim), hidden=0
    )
    found = next(Question(program, range(len(used))).best(iter([1]), budget, least), None)
    return found is not None and found.scored.best >= least


def _guess(rows: Sequence[Row], columns: int, budget: Budget) -> Array | None:
    """Return the columns that HiGHS takes to meet the rows, if it soon believes that it has."""
    budget.check(200 * sum(len(row.columns) for row in rows))
    options = {"solver": "choose", "simplex_iteration_limit": 1 << 30, "time_limit": questions.GUESS_SECONDS}
    lp, units = (
        Lp(np.zeros(columns), np.ones(columns), **options),
        [int(abs(row.coefficients).max()) for row in rows],
    )
    lp.add_rows(
        np.full(len(rows), -np.inf),
        np.array([row.limit / unit for row, unit in zip(rows, units)]),
        np.array([len(row.columns) for row in rows]),
        np.concatenate([row.columns for row in rows]),
        np.concatenate([row.coefficients / unit for row, unit in zip(rows, units)]).astype(float),
    )
    lp.highs.changeColsIntegrality(
        columns, np.arange(columns, dtype=np.int32), np.ones(columns, dtype=np.uint8)
    )
    return lp.solution()[0] > 0.5 if lp.solve(budget, resumable=False) else None
