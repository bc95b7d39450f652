"""Choose what to show of a problem or a family, and hand it to `display` as plain data."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from ..diagram import folds
from ..display import plots, tables
from ..display.dot import drawing
from ..display.html import card
from ..display.text import count_text, counted, label
from ..limits.budget import Budget
from ..model.numbers import Array, plain, whole
from .extras import optional_packages
from .sets import Sets
from .solution import Solution, indices_of
from .statement import Statement

if TYPE_CHECKING:
    import graphviz
    import pandas
    from matplotlib.axes import Axes

_ROWS = 5
_MOST_NAMES, _FIRST_NAMES = 14, 8  # a longer list is cut to its first few
_BARS = 60
_STEPS = 2_000  # more than a plot has pixels


def problem_html(title: str, statement: Statement) -> str:
    count = len(statement.items.names)
    numbers = {"value": statement.values}
    if statement.knapsack:
        numbers["weight"], capacity = statement.weights_and_capacity
        facts, notes = f"{counted(count, 'item')}, capacity {plain(capacity):,}", []
    else:
        stated = statement.constraints
        facts = f"{statement.sense} over {counted(count, 'item')}, {counted(len(stated), 'constraint')}"
        facts += ", within a ZDD" * (statement.within is not None)
        notes = [label(repr(each), 120) for each in stated[:_ROWS]] + _rest(len(stated), "constraint")
    named = statement.items.named
    columns = [("item", True), *[("name", False)] * named, *((heading, True) for heading in numbers)]
    rows = [
        [str(i), *[label(name)] * named, *(f"{plain(column[i]):,}" for column in numbers.values())]
        for i, name in enumerate(statement.items.names[:_ROWS])
    ]
    return card(title, facts, columns, rows, _rest(count, "item") + notes)


def family_html(title: str, sets: Sets) -> str:
    facts = [counted(sets.count, "set")]
    if sets:
        facts.append(f"values {sets.extremes[0]:,} to {sets.extremes[1]:,}")
    if sets.ending is not None:
        bound = sets.value(sets.ending.bound)
        rest = "no solution is left" if bound is None else f"bound on the rest {bound:,}"
        facts += [f"status {sets.ending.status}", rest]

    first, names = list(islice(sets, _ROWS)), sets.statement.items.names
    columns = [("rank", True), ("value", True), ("size", True), ("items", False)]
    cells = [_listed(names, solution.items) or "(none)" for solution in first]
    # Long solutions begin alike, so only how they differ from the best tells them apart.
    for rank, solution in enumerate(first[1:], 1):
        items, best = set(solution.items), set(first[0].items)
        if len(items) > max(_MOST_NAMES, len(items ^ best)):
            changes = {"with": items - best, "without": best - items}
            listed = (f"{word} {_listed(names, sorted(some))}" for word, some in changes.items() if some)
            cells[rank] = f"as rank 0, {'; '.join(listed)}"
    rows = [
        [str(rank), f"{solution.value:,}", f"{len(solution.items):,}", cell]
        for rank, (solution, cell) in enumerate(zip(first, cells))
    ]
    return card(title, ", ".join(facts), columns, rows, _rest(sets.count, "set"))


def _rest(count: int, noun: str) -> list[str]:
    return [f"… and {counted(count - _ROWS, f'more {noun}')}"] if count > _ROWS else []


def _listed(names: Sequence[Any], items: Sequence[int]) -> str:
    if len(items) > _MOST_NAMES:
        return f"{_listed(names, items[:_FIRST_NAMES])} and {len(items) - _FIRST_NAMES:,} more"
    return ", ".join(label(names[item]) for item in items)


@optional_packages()
def plot_values(sets: Sets, ax: "Axes | None") -> "Axes":
    bins = _bins(sets, _STEPS)[1]
    return plots.steps(ax, [value for value, _ in bins.values()], [count for _, count in bins.values()])


@optional_packages()
def plot_histogram(sets: Sets, ax: "Axes | None") -> "Axes":
    edges, bins = _bins(sets, _BARS)
    return plots.histogram(ax, edges, [bins[i][1] if i in bins else 0 for i in range(len(edges) - 1)])


def _bins(sets: Sets, most: int) -> tuple[list[Fraction], dict[int, tuple[Fraction, int]]]:
    """Return the edges of at most `most` bins, best first, and (best value, sets) for each that has sets.

    The values lie on a grid, and every bin spans equally many of its points, or the bars would ripple.
    """
    if not sets:
        return [], {}
    tally, scale = folds.histogram(sets.scored, Budget()), sets.statement.program.scale
    best, worst = tally[0][0], tally[-1][0]
    grid = math.gcd(*(best - score for score, _ in tally)) or 1
    width = grid * ((best - worst) // grid // most + 1)
    # The bins start at the worst value, where a result is crowded and a part-filled one would show as a dip.
    top = worst + ((best - worst) // width + 1) * width - grid
    bins = {}
    for i, group in groupby(tally, lambda entry: (top - entry[0]) // width):
        scores, counts = zip(*group)
        bins[i] = scale.constant + scores[0] * scale.unit, sum(counts)
    edges = (top + Fraction(grid, 2) - i * width for i in range(max(bins) + 2))
    return [scale.constant + edge * scale.unit for edge in edges], bins


@optional_packages()
def plot_frequencies(sets: Sets, ax: "Axes | None", limit: int) -> "Axes":
    limit, total = whole(limit, "limit"), sets.count
    counts = sets.frequencies() if sets else []
    # Where not all fit, those on which the sets disagree most are kept.
    items = sorted(range(len(counts)), key=lambda item: (abs(2 * counts[item] - total), -counts[item]))
    shown, hidden = sorted(items[:limit], key=lambda item: -counts[item]), [counts[i] for i in items[limit:]]
    left_out = {"all": hidden.count(total), "none": hidden.count(0)}
    left_out["some"] = len(hidden) - sum(left_out.values())
    note = ", ".join(f"{count:,} in {where}" for where, count in left_out.items() if count)
    labels = [label(sets.statement.items.names[item]) for item in shown]
    return plots.shares(ax, labels, [counts[item] / total for item in shown], note and f"(not shown: {note})")


@optional_packages()
def draw(sets: Sets, max_nodes: int) -> "graphviz.Digraph":
    max_nodes, size = whole(max_nodes, "max_nodes"), sets.store.size(sets.zdd)
    if size > max_nodes:
        raise ValueError(
            f"the diagram has {size:,} nodes, more than max_nodes={max_nodes}; raise that, or draw fewer sets"
        )
    graph, names, order = sets.graph, sets.statement.items.names, sets.store.order
    layers = [(label(names[order[level]]), range(nodes.start, nodes.stop)) for level, nodes in graph.layers]
    return drawing(layers, graph.lo.tolist(), graph.hi.tolist(), graph.root)


def matrix(sets: Sets, limit: int | None) -> Array:
    return _matrix(sets, _first(sets, limit))


@optional_packages()
def frame(sets: Sets, limit: int | None) -> "pandas.DataFrame":
    first = _first(sets, limit)
    return tables.frame(_matrix(sets, first), [each.value for each in first], sets.statement.items.names)


def _matrix(sets: Sets, solutions: list[Solution]) -> Array:
    return tables.matrix(map(indices_of, solutions), len(solutions), len(sets.statement.items))


def _first(sets: Sets, limit: int | None) -> list[Solution]:
    rows = sets.count if limit is None else min(sets.count, whole(limit, "limit"))
    most = tables.most_rows(len(sets.statement.items))
    if rows > most:
        raise ValueError(f"{count_text(rows)} rows are too many to export; pass limit={most:_} or less")
    return list(islice(sets, rows))
