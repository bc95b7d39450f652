"""The sets of a family that meet some constraints."""

from collections.abc import Sequence
from typing import Any

from ...diagram.graph import Graph
from ...limits.budget import Budget
from ...model.compiler import compiled
from ...model.domains import Domains
from ...model.mentions import mentioned
from ...search.questions.question import Question
from .sets import Sets


def meeting(sets: Sets, constraints: Sequence[Any]) -> Graph:
    statement, order = sets.statement, sets.store.order
    items, encoding, hidden = statement.items, statement.encoding, statement.domains.hidden
    # A family may hold counts that its problem does not allow, so the ranges are those of the variables.
    ranges = {item: (least, most) for item, (least, most) in encoding.ranges.items()}
    domains = Domains(ranges, ranges, hidden)
    values = [0] * len(items) if hidden else statement.values  # only a user's own constraint needs them
    program = compiled(values, statement.sense, 0, constraints, items, domains, encoding).program
    for i, constraint in enumerate(constraints if hidden else ()):
        if unseen := mentioned(constraint, items).intersection(hidden):
            raise ValueError(
                f"constraints[{i}] depends on the hidden item {items.names[min(unseen)]!r}, of which the "
                "sets of a family say nothing. Use problem.where, and search again"
            )
    # The sets of a family are spelt rightly already.
    question = Question(program.reordered(order), order.tolist(), sets.graph).without_spelling()
    return question.everything(Budget())
