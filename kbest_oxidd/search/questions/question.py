"""Searches of a task that need no manager: its first solutions, an optimum, or all of them."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...diagram.folds import total
from ...diagram.graph import BASE, Graph, terminal
from ...diagram.scored import Scored
from ...diagram.stream import best_first, bits_of
from ...engines.known import Candidate
from ...engines.task import Task
from ...engines.trellis.sweeps import Sweeper
from ...limits.budget import Budget
from ...model.digits import Digits
from ...model.model import LinearRow
from ...model.numbers import Array
from ..ordering import usual_order
from ..planner import Planner

_MOST_SELECTORS, _MOST_ENTRIES = 10_000, 1 << 22


class Found(NamedTuple):
    """Solutions, of which the first `count` are the first of all. No other scores above `ceiling`.

    Bit j of a mask of `scored` stands for `columns[j]`, and every solution also has the `forced` columns.
    A level of a tail has the column -1.
    """

    scored: Scored
    columns: Array
    forced: Array
    count: float  # type: ignore[assignment]
    ceiling: int | None

    def best_set(self) -> Array:
        """Return the columns of the first solution."""
        columns = self.columns[bits_of(next(best_first(self.scored))[1])]
        return np.concatenate((self.forced, columns[columns >= 0]))


def narrowed(task: Task) -> Task:
    """Return the task without the levels that no set of `within` has. Those sets are spelt rightly already.

    A user's own constraints must be told about every item, so with them all the levels stay.
    """
    if (graph := task.within) is None or task.own:
        return replace(task, spells=False)
    kept, level = graph.levels[::-1], graph.level.copy()
    level[2:] = kept.searchsorted(level[2:])
    digits = Digits(task.digits.encoding, task.digits.order[kept])
    return replace(task, digits=digits, within=Graph(level, graph.lo, graph.hi, graph.root), spells=False)


def with_rows_for_within(task: Task, budget: Budget) -> Task:
    """Return the task with rows that tell of `within`, which by itself steers only a trellis.

    The other engines would search all the choices, and have most of them rejected. So a count that was stated
    without an end gets the one that `within` has for it. With tails no trellis can help, and then a hidden
    0/1 variable for each set lets the others choose among those, unless they are too many.
    """
    if task.within is None:
        return task
    count, most = (
        total(task.within, budget) if task.has_tails else math.inf,
        task.digits.counts(task.within.levels),
    )
    if count > _MOST_SELECTORS or count * len(task.within.levels) > _MOST_ENTRIES:
        ends = [LinearRow({j: 1}, None, int(most[j])) for j in task.implied if most[j] < task.model.upper[j]]
        return task.extended(ends, budget) if ends else task
    digits, first, levels = task.digits, len(task.model), task.within.levels
    counts: dict[int, Counter[int]] = {
        item: Counter() for item in task.model.is_decision.nonzero()[0].tolist()
    }
    sets = best_first(Scored(task.within, np.zeros(task.visible, dtype=np.int64), 0, budget)) if count else ()
    for selector, (_, mask) in enumerate(sets, first):
        budget.check()
        taken = levels[bits_of(mask)]
        for item, units in zip(digits.item_of[taken].tolist(), digits.units_of[taken].tolist()):
            counts[item][selector] += units
    least, rows = digits.least.tolist(), []
    for item, above in counts.items():
        shared = min(above.values()) if len(above) == count > 0 else 0  # a far least would make the row wide
        terms = {selector: shared - units for selector, units in above.items() if units > shared}
        rows.append(LinearRow({item: 1} | terms, least[item] + shared, least[item] + shared))
    one = LinearRow(dict.fromkeys(range(first, first + int(count)), 1), 1, 1)
    return task.extended([one, *rows], budget, [(0, 1)] * int(count))


def prefixes(task: Task, wanted: Iterator[int], any_order: bool, budget: Budget) -> Iterator[Found]:
    """Yield ever longer prefixes of the solutions, until one has them all.

    The search for each aims at the next of `wanted`, or at the same again if the last fell short. With
    `any_order`, ties come in whatever order makes the search quick. With a tolerance, one need not begin
    with those of the one before.
    """
    order = usual_order(task, budget) if any_order else np.arange(task.visible)
    planner = Planner(task.reordered(order) if any_order else task)
    aim, count, columns = next(wanted), 0, np.append(order, -1)
    try:
        while planner.prefix.ceiling is not None:
            planner.grow(aim, -math.inf, budget)
            prefix = planner.accepted(budget)
            # That there is no more is news too, since it ends the last tie.
            if prefix.ranking is not None and (prefix.count > count or prefix.ceiling is None):
                scored, count = prefix.ranking.scored, prefix.count
                levels = np.minimum(scored.graph.levels, task.visible)
                yield Found(scored, columns[levels], order[prefix.forced], count, prefix.ceiling)
                while aim <= count < math.inf and (aim := next(wanted, 0)) > 0:
                    pass
                if not aim:
                    return
    finally:
        planner.rest()


def optimum(
    task: Task, budget: Budget, threshold: float = -math.inf, enough: float = math.inf
) -> Candidate | None:
    """Return any one solution with the best score or with `enough`, if one scores `threshold` or more."""
    planner = Planner(task.reordered(usual_order(task, budget)))
    if (best := planner.optimum(threshold, enough, budget)) is None:
        return None
    return planner.pool.candidates([best])[0]


def as_found(solution: Candidate, task: Task, budget: Budget) -> Found:
    scored = Scored(terminal(BASE), task.level_scores, solution.score, budget)
    levels = np.flatnonzero(np.isin(task.digits.order, solution.columns, assume_unique=True))
    return Found(scored, levels[:0], levels, 1, solution.score)


def everything(task: Task, budget: Budget) -> Graph:
    """Return all the sets of `within` that are solutions."""
    smaller = narrowed(task)
    graph = (
        smaller.within
        if smaller.is_a_graph(budget)
        else Sweeper.of(smaller, budget).swept(None, 1 << 30, budget)
    )
    assert graph is not None
    level = graph.level.copy()
    level[2:] = task.digits.order.argsort()[smaller.digits.order[level[2:]]]
    return Graph(level, graph.lo, graph.hi, graph.root)
