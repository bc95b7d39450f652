"""`conflict`: why a problem has no solution."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ..display.text import STOPPED
from ..effort import settings
from ..limits.budget import Budget, query_budget
from ..limits.stops import STOPS, Impasse, status_of
from ..model.constraints import Constraint, Rule
from ..model.presolve.indicators import with_indicators
from ..model.presolve.substitution import substituted
from ..search.questions.solving import has_solution
from .inside.statement import Statement
from .problem import Problem, checked_problem, statement_of


def conflict(
    problem: Problem,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    threads: int | None = None,
) -> list[Rule | Constraint[Any]]:
    """Return constraints that cannot hold together, in their stated order; none if there is a solution.

    Without any one of them, the others can hold. The problem may have further conflicts. The quantities and
    `within` are not constraints: they always apply. If a limit or Ctrl-C stops the search, the constraints
    that are returned, with a warning, still cannot hold together, but some may be needless.

    Raises:
        TimeoutError, MemoryError: If a limit is reached before it is known whether there is a solution.
        TypeError, ValueError: On bad input.

    See also `Problem.where` and `sensitivity`.

    >>> conflict(Problem([3, 2, 1], [Choose([0, 1], exactly=2), Requires(2, 0), Choose([1], exactly=0)]))
    [Choose([0, 1], exactly=2), Choose([1], exactly=0)]
    """
    statement = statement_of(checked_problem(problem))
    budget, stated = query_budget(time_limit, memory_limit, threads), statement.constraints
    if _can_hold(statement, range(len(stated)), budget):
        return []
    # Try to do without a block of the constraints. If that fails, try each of its halves, the later first.
    kept, blocks, doubt = set(range(len(stated))), [range(len(stated))], ""
    try:
        while blocks:
            rest = kept.difference(block := blocks.pop())
            try:
                can_hold = _can_hold(statement, rest, budget)
            except Impasse:
                can_hold, doubt = True, doubt if len(block) > 1 else "too many items have no end without them"
            if not can_hold:
                kept = rest
            elif len(block) > 1:
                blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
    except STOPS as stop:
        doubt = STOPPED[status_of(stop)]
    if doubt:
        warnings.warn(f"{doubt}: some of these constraints may be needless", RuntimeWarning, stacklevel=2)
    if not kept:
        warnings.warn(
            "the problem has no solution, but no constraint is to blame: within has no set that it may take",
            stacklevel=2,
        )
    return [stated[i] for i in sorted(kept)]


def _can_hold(statement: Statement, kept: Collection[int], budget: Budget) -> bool:
    """Tell whether the problem would have a solution if it had only the constraints at these positions."""
    budget.check()
    stated, frame = statement.formulation.stated, statement.frame()
    model = replace(
        stated,
        rows=stated.rows.where(np.array([owner in kept for owner in stated.rows.owners], dtype=bool)),
        disjunctions=tuple(each for each in stated.disjunctions if each.owner in kept),
        implications=tuple(each for each in stated.implications if each.owner in kept),
        values=[0] * len(stated),
    )
    if frame is not None and frame.own:  # whose bounds speak of the real values
        own = (statement.constraints[i] for i in sorted(kept))
        frame = frame._replace(own=tuple(each for each in own if not isinstance(each, Rule)))
        model = replace(model, values=statement.formulation.model.values[: len(model)], sign=1, constant=0)
    model = with_indicators(substituted(model, settings.current().spare_fill)[0])
    is_framed = frame is not None and (frame.own or frame.within is not None)
    return has_solution(model, frame if is_framed else None, budget, statement.scale)
