"""Whether a question has any solution. A guess that is checked says yes; only the exact search says no."""

from dataclasses import replace

import numpy as np

from ...effort import questions
from ...engines.highs import Mip
from ...engines.integers import IntegerModel, fits
from ...limits.budget import Budget
from ...model.numbers import integer_array
from ...model.program import FREE, Program, meeting
from .question import Question, equalities


def has_solution(question: Question, budget: Budget) -> bool:
    question = question.without_spelling()
    if question.has_automata or question.program.mixed:
        return question.narrowed()[0].optimum(budget, enough=-np.inf) is not None
    rows = question.program.rows
    if any(row.least > row.limit for row in rows):
        return False
    if all(row.limit >= 0 for row in rows):  # the empty set will do
        return True
    program = _of_used_columns(question.program)
    if fits(program) and _guess(program, budget):
        return True
    # Without scores there are no duals to prune by. So the widest inequality becomes the score to reach.
    halves = {id(half) for pair in equalities(program.rows) for half in pair}
    inequalities = [row for row in program.rows if id(row) not in halves]
    aim = max(inequalities, key=lambda row: row.most - row.least, default=None)
    terms, least = ({}, 0) if aim is None else (aim.terms(), -aim.limit)
    scores = integer_array([-terms.get(column, 0) for column in range(len(program.scores))])
    program = replace(program, scores=scores, rows=tuple(row for row in program.rows if row is not aim))
    return Question(program, range(len(scores))).optimum(budget, least, enough=least) is not None


def _of_used_columns(program: Program) -> Program:
    """Return the program without scores, and without the columns that are in no row. None is hidden."""
    used = np.unique(np.concatenate([row.columns for row in program.rows]))
    place = {column: j for j, column in enumerate(used.tolist())}
    rows = [row._replace(columns=used.searchsorted(row.columns)) for row in program.rows if len(row.columns)]
    integers = [
        {place[column]: units for column, units in each.items()}
        for each in program.integers
        if each.keys() <= place.keys()
    ]
    scores = np.zeros(len(used), dtype=np.int64)
    return replace(program, scores=scores, rows=tuple(rows), hidden=0, integers=tuple(integers))


def _guess(program: Program, budget: Budget) -> bool:
    """Tell whether HiGHS soon proposes a set that meets the rows."""
    undecided = np.full(len(program.scores), FREE, dtype=np.int8)
    mip = Mip(IntegerModel(program, undecided, False, budget), budget)
    mip.search(lambda *_: False, budget, questions.GUESS_SECONDS)
    return bool(meeting(program.rows, mip.proposals(), budget.check).any())
