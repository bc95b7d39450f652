"""Put a problem or a family in the terms of `search.questions`, and run a question under a query's limits."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...limits.budget import Budget, checked_limits
from ...limits.stops import STOPS, Status, status_of
from ...model.program import Program
from ...search.questions.question import Question
from ...search.questions.tallies import Tallies
from ..progress import Progress, ProgressOption, reporter
from .sets import Sets
from .statement import Statement


def of_problem(statement: Statement, budget: Budget) -> tuple[Question, Tallies]:
    """Return a problem in the levels of its manager, so that ties fall as they do in its results."""
    store = statement.store(budget)
    program, within = statement.program.reordered(store.order), statement.within_graph(store)
    question = Question(program, store.order.tolist(), within, statement.space.has_countless_ties)
    ends = {item: most for item, (_, most) in statement.domains.ranges.items()}
    return question, Tallies(statement.encoding, store.order, ends)


def of_family(sets: Sets) -> tuple[Question, Tallies]:
    """Return the question whose solutions are the sets, with a column for each layer of their graph."""
    order = sets.store.order
    program = Program(sets.level_scores[: len(order)], sets.statement.program.scale, (), ())
    question, levels = Question(program, order.tolist(), sets.graph).narrowed()
    return question, Tallies(sets.statement.encoding, order[levels], {})


def run_limited(
    work: Callable[[Budget], None],
    state: Callable[[], Progress],
    time_limit: float | None,
    memory_limit: int | None,
    progress: ProgressOption,
) -> Status:
    """Run `work` until it ends or is stopped, and tell which. The time is filled into its `state` here."""
    budget = Budget(*checked_limits(time_limit, memory_limit))
    status: Status = "complete"
    with reporter(progress) as report:
        if report is not None:
            budget.tick = lambda: report(replace(state(), elapsed=time.monotonic() - budget.started))
        try:
            work(budget)
        except STOPS as stop:
            status = status_of(stop)
        with suppress(KeyboardInterrupt):  # a callback may raise it to stop the query
            budget.report()
    return status
