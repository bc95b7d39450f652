"""Put a problem or a family in the terms of `search.questions`, and run any query under its limits."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...limits.budget import Budget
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
    budget: Budget,
    state: Callable[[], Progress] | None = None,
    progress: ProgressOption = None,
    *,
    on_stop: Callable[[Status], None] | None = None,
    work_reports_end: bool = False,
) -> Status:
    """Run `work` until it ends or is stopped, and tell which. Every call that survives a stop runs here.

    Args:
        state: What `progress` is told, now and then and at the end. The time is filled in here.
        on_stop: Is given the status of a stop before the last report, when the work's memory is free again.
        work_reports_end: Work that ends makes the last report itself, so that Ctrl-C there counts as a stop.
    """
    with reporter(progress) as report:
        try:
            if report is not None and state is not None:
                budget.tick = lambda: report(replace(state(), elapsed=time.monotonic() - budget.started))
            work(budget)
            if work_reports_end:
                return "complete"
            status: Status = "complete"
        except STOPS as stop:
            status = status_of(stop)
        if status != "complete" and on_stop is not None:
            on_stop(status)
        if report is not None:
            with suppress(KeyboardInterrupt):  # a callback may raise it to stop the query
                budget.report()
    return status
