"""Put a family as a task, and run any query under its limits."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...engines.task import Task
from ...limits.budget import Budget
from ...limits.stops import STOPS, Impasse, Status, status_of
from ...model.digits import Digits
from ...model.domains import Domains
from ...model.filling import model_of, own_constraints
from ...model.mentions import mentioned
from ...model.presolve.indicators import with_indicators
from ...model.presolve.whole import with_whole_rows
from ..progress import Progress, ProgressOption, reporter
from .sets import Sets


def of_family(sets: Sets, constraints: Sequence[Any] = ()) -> Task:
    """Return the task whose solutions are those of the sets that meet some constraints. It has no tails."""
    statement, scored = sets.statement, sets.statement.formulation.model
    items, encoding, hidden = statement.items, statement.encoding, statement.domains.hidden
    # A family may hold counts that its problem does not allow, so the ranges are those of the variables.
    domains = Domains({**encoding.ranges, **dict.fromkeys(hidden, (0, 0))}, hidden)
    own = own_constraints(constraints, domains, encoding)
    values = [0] * len(items)
    for item in scored.is_decision.nonzero()[0].tolist() if not statement.scale.is_rounded else ():
        values[item] = scored.values[item]
    origin = sum(values[item] * least for item, (least, _) in encoding.ranges.items())
    model = with_whole_rows(with_indicators(model_of(values, 1, -origin, constraints, items, domains)))
    for i, constraint in enumerate(constraints if hidden else ()):
        if unseen := mentioned(constraint, items).intersection(hidden):
            raise ValueError(
                f"constraints[{i}] depends on the hidden item {items.names[min(unseen)]!r}, of which the "
                "sets of a family say nothing. Use problem.where, and search again"
            )
    return Task(
        model, Digits(encoding, sets.store.order), replace(statement.scale, tolerance=None), own, sets.graph
    )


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
            status, budget.advice = status_of(stop), str(stop) * isinstance(stop, Impasse)
        if status != "complete" and on_stop is not None:
            on_stop(status)
        if report is not None:
            with suppress(KeyboardInterrupt):  # a callback may raise it to stop the query
                budget.report()
    return status
