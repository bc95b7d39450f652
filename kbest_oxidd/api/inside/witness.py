"""A best way to choose the hidden items, for one set of visible columns."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engines.trellis.sweeps import Sweeper
from ...limits.budget import Budget
from ...model.numbers import Array, Exact
from ...model.program import FREE, Program, Row
from ...search.planner import Planner
from ...search.questions.question import Question, matching
from .statement import Statement


class Completed(NamedTuple):
    """The score of a completion, a Boolean for each column, and the value of each floating variable."""

    score: int
    taken: Array
    floating: Array


def completed(statement: Statement, columns: list[int], budget: Budget) -> Completed | None:
    """Return a best completion under the rows, or None if there is none."""
    program = statement.program
    decided = np.zeros(len(program.scores), dtype=np.int8)
    decided[columns], decided[program.visible :] = 1, FREE
    if program.mixed is not None:
        return _by_a_solver(program, decided, budget)
    rest = Question(_left_out(program, decided), range(program.hidden)).optimum(budget)
    if rest is None:
        return None
    taken = decided != 0
    taken[rest.best_set() + program.visible] = False
    return Completed(int(program.scores[taken].sum()), taken, np.zeros(0))


def _left_out(program: Program, decided: Array) -> Program:
    """Return the program of which hidden columns to leave out. Of equal choices, a search takes most."""
    first = program.visible
    rows = [
        Row(row.columns - first, -row.coefficients, row.limit - row.least - row.most)
        for whole_row in program.rows
        for row in whole_row.restricted(decided)
    ]
    hidden = [each for each in program.integers if min(each) >= first]
    integers = tuple({column - first: units for column, units in each.items()} for each in hidden)
    return Program(-program.scores[first:], program.scale, tuple(rows), (), integers=integers)


def _by_a_solver(program: Program, decided: Array, budget: Budget) -> Completed | None:
    pattern = dict(enumerate((decided[: program.visible] == 1).tolist()))
    question = Question(program, range(program.visible)).with_rows([matching(pattern)])
    planner = Planner(question.program, question.items, None)
    if (best := planner.optimum(-math.inf, math.inf, budget)) is None:
        return None
    return Completed(best.score, *planner.completion_of(best))


def hidden_counts(statement: Statement, columns: list[int]) -> dict[int, Exact | float] | None:
    """Return the amounts, other than 0, of the hidden items in a best completion; None if there is none."""
    if not _is_allowed(statement, columns) or (found := completed(statement, columns, Budget())) is None:
        return None
    counts: dict[int, Exact] = {
        item: least + sum(number for column, number in units.items() if found.taken[column])
        for item, (least, units) in statement.hidden_counts.items()
    }
    amounts: dict[int, Exact | float] = dict(counts)
    if (reduction := statement.domains.reduction) is not None:
        shown = statement.encoding.counts(np.array(columns, dtype=np.intp)).tolist()
        amounts |= {
            item: float(amount)
            for item, amount in reduction.completed(dict(enumerate(shown)) | counts).items()
        }
    if (mixed := statement.program.mixed) is not None:
        for variable, amount in zip(mixed.variables, found.floating.tolist()):
            amounts[variable.item] = round(amount) if variable.is_whole else round(amount, 9)
    return {item: amount for item, amount in sorted(amounts.items()) if amount}


def _is_allowed(statement: Statement, columns: list[int]) -> bool:
    """Tell whether a set is in `within`, and meets the user's own constraints."""
    if statement.within is None and not statement.program.user_constraints:
        return True
    store = statement.store()
    sweeper = Sweeper(
        replace(statement.program, rows=()).reordered(store.order),
        store.order.tolist(),
        statement.within_graph(store),
    )
    return bool(sweeper.accepts(np.isin(store.order, columns)[None], Budget())[0])
