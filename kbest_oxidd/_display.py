"""Choose what to show of a problem or a family, and hand it to `display` as plain data."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from ._extras import optional_packages
from ._family import Family
from ._problem import Knapsack, Problem
from ._result import Result
from .analysis import folds
from .display.html import card
from .display.text import counted, label
from .model.numbers import plain, whole
from .search.budget import Budget

if TYPE_CHECKING:
    import graphviz
    from matplotlib.axes import Axes

_ROWS = 5
_MOST_NAMES, _FIRST_NAMES = 14, 8  # a longer list is cut to its first few
_BARS = 60
_STEPS = 2_000  # more than a plot has pixels


def problem_html(problem: Problem) -> str:
    count = len(problem.names)
    numbers = {"value": problem._values}
    if isinstance(problem, Knapsack):
        numbers["weight"] = problem._row._coefficients
        facts, notes = f"{counted(count, 'item')}, capacity {plain(problem._row._most):,}", []
    else:
        stated = problem.constraints
        facts = f"{problem.sense} over {counted(count, 'item')}, {counted(len(stated), 'constraint')}"
        facts += ", within a ZDD" * (problem.within is not None)
        notes = [label(repr(each), 120) for each in stated[:_ROWS]] + _rest(len(stated), "constraint")
    named = problem._items.named
    columns = [("item", True), *[("name", False)] * named, *((heading, True) for heading in numbers)]
    rows = [
        [str(i), *[label(name)] * named, *(f"{plain(column[i]):,}" for column in numbers.values())]
        for i, name in enumerate(problem.names[:_ROWS])
    ]
    return card(type(problem).__name__, facts, columns, rows, _rest(count, "item") + notes)


def family_html(family: Family) -> str:
    facts = [counted(family.count, "set")]
    if family:
        facts.append(f"values {family.best_value:,} to {family.worst_value:,}")
    if isinstance(family, Result):
        bound = "no solution is left" if family.bound is None else f"bound on the rest {family.bound:,}"
        facts += [f"status {family.status}", bound]

    first, names = list(islice(family, _ROWS)), family.problem.names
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
    return card(type(family).__name__, ", ".join(facts), columns, rows, _rest(family.count, "set"))


def _rest(count: int, noun: str) -> list[str]:
    return [f"… and {counted(count - _ROWS, f'more {noun}')}"] if count > _ROWS else []


def _listed(names: Sequence[Any], items: Sequence[int]) -> str:
    if len(items) > _MOST_NAMES:
        return f"{_listed(names, items[:_FIRST_NAMES])} and {len(items) - _FIRST_NAMES:,} more"
    return ", ".join(label(names[item]) for item in items)


def plot_values(family: Family, ax: "Axes | None") -> "Axes":
    with optional_packages():
        from .display import plots

    bins = _bins(family, _STEPS)[1]
    return plots.steps(ax, [value for value, _ in bins.values()], [count for _, count in bins.values()])


def plot_histogram(family: Family, ax: "Axes | None") -> "Axes":
    with optional_packages():
        from .display import plots

    edges, bins = _bins(family, _BARS)
    return plots.histogram(ax, edges, [bins[i][1] if i in bins else 0 for i in range(len(edges) - 1)])


def _bins(family: Family, most: int) -> tuple[list[Fraction], dict[int, tuple[Fraction, int]]]:
    """Return the edges of at most `most` bins, best first, and (best value, sets) for each that has sets.

    The values lie on a grid, and every bin spans equally many of its points, or the bars would ripple.
    """
    if not family:
        return [], {}
    tally, unit = folds.histogram(family._scored, Budget()), family.problem._program.scale.unit
    best, worst = tally[0][0], tally[-1][0]
    grid = math.gcd(*(best - score for score, _ in tally)) or 1
    width = grid * ((best - worst) // grid // most + 1)
    # The bins start at the worst value, where a result is crowded and a part-filled one would show as a dip.
    top = worst + ((best - worst) // width + 1) * width - grid
    bins = {}
    for i, group in groupby(tally, lambda entry: (top - entry[0]) // width):
        scores, counts = zip(*group)
        bins[i] = scores[0] * unit, sum(counts)
    return [(top + Fraction(grid, 2) - i * width) * unit for i in range(max(bins) + 2)], bins


def plot_frequencies(family: Family, ax: "Axes | None", limit: int) -> "Axes":
    with optional_packages():
        from .display import plots

    limit, total = whole(limit, "limit"), family.count
    counts = family.frequencies() if family else []
    # Where not all fit, those on which the sets disagree most are kept.
    items = sorted(range(len(counts)), key=lambda item: (abs(2 * counts[item] - total), -counts[item]))
    shown, hidden = sorted(items[:limit], key=lambda item: -counts[item]), [counts[i] for i in items[limit:]]
    left_out = {"all": hidden.count(total), "none": hidden.count(0)}
    left_out["some"] = len(hidden) - sum(left_out.values())
    note = ", ".join(f"{count:,} in {where}" for where, count in left_out.items() if count)
    labels = [label(family.problem.names[item]) for item in shown]
    return plots.shares(ax, labels, [counts[item] / total for item in shown], note and f"(not shown: {note})")


def draw(family: Family, max_nodes: int) -> "graphviz.Digraph":
    with optional_packages():
        from .display.dot import drawing

    max_nodes, size = whole(max_nodes, "max_nodes"), family._store.size(family.zdd)
    if size > max_nodes:
        raise ValueError(
            f"the diagram has {size:,} nodes, more than max_nodes={max_nodes}; raise that, or draw fewer sets"
        )
    graph, names, order = family._graph, family.problem.names, family._store.order
    layers = [(label(names[order[level]]), range(nodes.start, nodes.stop)) for level, nodes in graph.layers]
    return drawing(layers, graph.lo.tolist(), graph.hi.tolist(), graph.root)
