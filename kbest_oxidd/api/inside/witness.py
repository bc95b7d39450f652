"""A best way to choose the hidden items, for one set of visible columns."""

from functools import partial
from typing import Any

import numpy as np

from ...engines.known import Completion
from ...limits.budget import Budget
from ...model.warnings import contradiction
from ...search.questions.solving import best_point
from .given import own_items
from .statement import Statement


def completed(statement: Statement, columns: list[int], budget: Budget) -> Completion | None:
    """Return a best completion under the rows, or None if there is none."""
    statement.task(budget)  # which refuses an objective that has no end
    model, counts = (
        statement.formulation.model,
        statement.encoding.counts(np.array(columns, dtype=np.intp)).tolist(),
    )
    fixed = {j: (counts[j], counts[j]) for j in model.is_decision.nonzero()[0].tolist()}
    for j, (count, _) in fixed.items():
        if (model.lower[j] is not None and count < model.lower[j]) or (
            model.upper[j] is not None and count > model.upper[j]
        ):
            return None
    return best_point(model.with_bounds(fixed), statement.scale, budget)


def hidden_amounts(statement: Statement, columns: list[int], proved: int | None) -> dict[Any, Any] | None:
    """Return the amounts, other than 0, of the hidden items in a best completion; None if there is none.

    `proved` is the score that the set was given out with, if it was.
    """
    found = None if proved is None else statement.formulation.known.completion(columns, proved)
    if found is None and _is_allowed(statement, columns):
        found = completed(statement, columns, Budget())
    if found is None:
        return None
    scale, names = statement.scale, statement.items.names[: own_items(statement)]
    if proved is not None and (scale.beats(found.score, proved) or scale.beats(proved, found.score)):
        contradiction(
            f"the best completion of this solution has the value {scale.value(found.score)}",
            scale.value(proved),
        )
    counts = partial(statement.encoding.counts, np.array(columns, dtype=np.intp))
    return statement.formulation.hidden_amounts(names, counts, found)


def _is_allowed(statement: Statement, columns: list[int]) -> bool:
    """Tell whether a set is in `within`, and meets the user's own constraints."""
    if statement.within is None and not statement.own:
        return True
    store = statement.store()
    task = statement.task().reordered(store.order).changed(within=statement.within_graph(store))
    return bool(task.accepts(np.isin(task.digits.order, columns)[None], Budget())[0])
