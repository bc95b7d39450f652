"""The order of levels that suits a problem, for a manager of our own."""

from collections.abc import Sequence

import numpy as np

from ..engines.bounds.duals import Duals
from ..engines.task import Task
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import FREE, Row

_HEAD, _LONGEST_HEAD = 128, 400  # columns; between the two, the head is a twenty-fifth of them all
_GATHERED = 600  # columns at least, and all that tie with them
_INVERSIONS = 4_000_000  # OxiDD reorders at a step for each; so many take a tenth of a second


def usual_order(task: Task, budget: Budget) -> Array:
    """Return the levels of a task in the order that suits a search. Automata need them as they are."""
    if task.has_automata or not task.is_lowerable or not task.visible:
        return np.arange(task.visible)
    order = level_order(task.duals(budget))
    return order[order < task.visible]


def level_order(duals: Duals) -> Array:
    """Return the columns from the top level down.

    The doubtful columns go above the sure ones, so that solutions share their tail. The surest of very
    many keep index order, which costs nothing to set.
    """
    rows, count = duals.rows or [], len(duals.scores)
    cost, decided = abs(duals.reduced), duals.decided != FREE
    if len(rows) == 1 and _mostly_bulk(duals):
        return np.argsort(abs(duals.weights), kind="stable")
    by_doubt = np.lexsort((-abs(duals.weights), cost, decided))
    placed = max(400, _INVERSIONS // max(count, 1))
    near, far = by_doubt[:placed], np.sort(by_doubt[placed:])
    if len(rows) <= 1:
        # The table grows from the bottom, and stays small longest if the surest columns are there. The
        # head goes by rising reduced cost: its upper levels then only add to the optimum and its lower
        # ones only take from it, which makes diagrams a third smaller.
        head = near[: min(max(count // 25, _HEAD), _LONGEST_HEAD)]
        head[:] = head[np.lexsort((duals.reduced[head], decided[head]))]
        return np.concatenate((near, far))
    # With several rows it is the states from the top that multiply, so the surer columns go first.
    near = near[np.lexsort((near, -cost[near], decided[near]))]
    short = [row for row in rows if 2 * len(row.columns) <= count - decided.sum()]
    if not short:
        return np.concatenate((near, far))
    # States merge once a row is finished, so short rows should not stay open for long.
    orders = np.concatenate((_row_by_row(near, short, count), far)), np.arange(count)
    return min(orders, key=lambda order: _open_time(order, short))


def gathered_columns(duals: Duals, budget: Budget) -> Array:
    """Mark the columns that should go beside the others of their item: those that a core is likely to hold.

    Gathering the sure ones too would put them above doubtful ones, where every path has to repeat them.
    """
    cost, free = abs(duals.reduced), duals.decided == FREE
    most = int(np.sort(cost[free])[:_GATHERED].max(initial=0))
    if len(duals.multipliers) == 1:
        most = max(most, duals.bound - duals.counted_top(budget) * duals.denominator)
    return free & (cost <= min(most, int(cost.max(initial=0))))


def _mostly_bulk(duals: Duals) -> bool:
    """Tell whether most columns dwarf the lightest ones, and are worth almost just their weight.

    Duals then say little. What counts is which heavy ones fit together, so the table starts with those.
    """
    weights, cost = (abs(each[duals.weights != 0]).astype(object) for each in (duals.weights, duals.reduced))
    light = np.sort(weights)[len(weights) // 20]
    bulk = (weights > 100 * light) & (100 * cost < weights * duals.rate.numerator)
    return 2 * int(bulk.sum()) > len(duals.scores)


def _open_time(order: Array, rows: Sequence[Row]) -> int:
    levels = np.argsort(order)[np.concatenate([row.columns for row in rows])]
    starts = np.cumsum([0, *(len(row.columns) for row in rows[:-1])])
    return int((np.maximum.reduceat(levels, starts) - np.minimum.reduceat(levels, starts)).sum())


def _row_by_row(columns: Array, rows: Sequence[Row], count: int) -> Array:
    """Return `columns` so that rows are finished in the order in which they are begun (Cuthill and McKee)."""
    position = np.full(count, -1)
    position[columns] = np.arange(len(columns))
    members = [sorted(at for at in position[row.columns].tolist() if at >= 0) for row in rows]
    rows_at: list[list[int]] = [[] for _ in columns]
    for i in sorted(range(len(rows)), key=lambda i: len(members[i])):
        for at in members[i]:
            rows_at[at].append(i)

    def sweep(start: int) -> list[int]:
        found, seen, begun = [start], {start}, set()
        for at in found:
            for i in rows_at[at]:
                if i not in begun:
                    begun.add(i)
                    found += [other for other in members[i] if other not in seen]
                    seen.update(members[i])
        return found

    order: dict[int, None] = {}
    for start in range(len(columns)):
        if start not in order:
            part = sweep(start)
            # From the middle of a long part, both halves would be open at once. Begin again from its far end.
            spans_one_row = len(part) <= max((len(members[i]) for i in rows_at[start]), default=1)
            order.update(dict.fromkeys(part if spans_one_row else sweep(part[-1])))
    return columns[list(order)]
