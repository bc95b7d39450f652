"""Choose what to show of a problem or a family, and hand it to `display` as plain data."""

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from ...diagram import folds
from ...display import plots, tables
from ...display.dot import drawing
from ...display.html import card
from ...display.text import INEXACT, NO_SOLUTION, ONLY_TIES, aligned, count_text, counted, label, number_text
from ...limits.budget import Budget
from ...model.constraints import Linear, bounds_of
from ...model.encoding import BINARY
from ...model.numbers import Array, plain, whole
from ..solution import Solution, contents_of, counts_of
from .agreement import agreed_groups
from .extras import optional_packages
from .given import own_items
from .sets import Sets
from .statement import Statement

if TYPE_CHECKING:
    import graphviz
    import pandas
    from matplotlib.axes import Axes

_ROWS = 5
_MOST_NAMES, _FIRST_NAMES = 14, 8  # a longer list is cut to its first few
_MOST_BUDGETS = 5
_BARS = 60
_STEPS = 2_000  # more than a plot has pixels


def problem_html(title: str, statement: Statement) -> str:
    count = own_items(statement)
    numbers = {"value": statement.values}
    if statement.knapsack:
        numbers["weight"], capacity = statement.weights_and_capacity
        facts, notes = f"{counted(count, 'item')}, capacity {number_text(plain(capacity))}", []
    else:
        stated = statement.constraints
        facts = f"{statement.sense} over {counted(count, 'item')}, {counted(len(stated), 'constraint')}"
        if statement.within is not None:
            facts += ", within a ZDD"
        notes = [label(repr(each), 120) for each in stated[:_ROWS]] + _rest(len(stated), "constraint")
    domains = statement.domains
    if hidden := len(domains.hidden) - statement.activities.origin.helpers:
        facts += f", {hidden:,} hidden"
    if statement.constant:
        facts += f", constant {number_text(plain(statement.constant))}"
    shown = range(min(count, _ROWS))
    cells = {"item": list(map(str, shown))}
    if statement.items.named:
        cells["name"] = [label(statement.items.names[i]) for i in shown]
    for heading, column in numbers.items():
        cells[heading] = [number_text(plain(column[i])) for i in shown]
    if domains.stated:
        cells["quantity"] = [_quantity(statement, i) for i in shown]
    columns, rows = [(heading, heading != "name") for heading in cells], list(zip(*cells.values()))
    return card(title, facts, columns, rows, _rest(count, "item") + notes)


def has_no_solution(sets: Sets) -> bool:
    """Tell whether these sets are the result of a query that proved its problem to have no solution."""
    return sets.ending is not None and sets.ending.bound is None and not sets


def family_html(title: str, sets: Sets) -> str:
    facts = [counted(sets.count, "set")]
    if sets:
        facts.append(f"values {number_text(sets.extremes[0])} to {number_text(sets.extremes[1])}")
    if not sets.statement.scale.is_exact:
        facts.append(INEXACT)
    if sets.ending is not None:
        bound = sets.value(sets.ending.bound)
        rest = "no solution is left" if bound is None else f"bound on the rest {number_text(bound)}"
        facts += [f"status {sets.ending.status}", NO_SOLUTION if has_no_solution(sets) else rest]
    return card(title, ", ".join(facts), *_first_sets(sets))


def family_text(heading: str, sets: Sets) -> str:
    return aligned(heading, *_first_sets(sets))


def _first_sets(sets: Sets) -> tuple[list[tuple[str, bool]], list[list[str]], list[str]]:
    """Return the columns, the rows and the notes of a table of the first few sets."""
    if has_no_solution(sets):
        return [], [], ["conflict(problem) returns constraints that cannot hold together."]
    first, statement = list(islice(sets, _ROWS)), sets.statement
    budgets = _budgets(statement) if first else {}
    columns = [("rank", True), ("value", True), *((title, True) for title in budgets.values())]
    columns += [("size", True), ("items", False)]
    counts = list(map(counts_of, first))
    cells = [_listed(statement, each) or "(none)" for each in counts]
    # Long solutions begin alike, so only how they differ from the best tells them apart.
    for rank, each in enumerate(counts[1:], 1):
        best = counts[0]
        other = {item: count for item, count in each.items() if best.get(item) != count}
        changes: dict[str, Mapping[int, int | None]] = {
            "with": other,
            "without": {item: None for item in best if item not in each},
        }
        if len(each) > max(_MOST_NAMES, sum(map(len, changes.values()))):
            listed = (f"{word} {_listed(statement, some)}" for word, some in changes.items() if some)
            cells[rank] = f"as rank 0, {'; '.join(listed)}"
    rows = [
        [
            str(rank),
            number_text(solution.value),
            *(number_text(statement.activities.total(position, each)) for position in budgets),
            f"{sum(each.values()):,}",
            cell,
        ]
        for rank, (solution, each, cell) in enumerate(zip(first, counts, cells))
    ]
    return columns, rows, _rest(sets.count, "set") + _unproved(sets) + _repeated(sets)


def _repeated(sets: Sets) -> list[str]:
    """Return a note that points to `distinct=`, if the sets of a result agree on a whole group of items."""
    if sets.ending is None or not (groups := agreed_groups(sets)):
        return []
    patterns = [repr(f"{label(group)}*") for group in groups[:_ROWS]]
    return [
        f"All these solutions agree on {', '.join(patterns)}, and differ only in other variables. "
        "To rank the choices of some variables alone, name them in distinct=."
    ]


def _unproved(sets: Sets) -> list[str]:
    """Return a note on the best candidate of a query that was stopped, if it has one."""
    if sets.ending is None or not sets.ending.candidates:
        return []
    best, *others = sets.ending.candidates
    bound, more = (
        sets.value(sets.ending.bound),
        f" (and {len(others):,} more in .candidates)" if others else "",
    )
    items = _listed(sets.statement, counts_of(best)) or "(none)"
    values = f"value {number_text(best.value)}, with the bound at {number_text(bound)}"
    note = f"Unproved candidate: {values}: {items}{more}"
    return [note, ONLY_TIES] if sets.statement.scale.is_exact and best.value == bound else [note]


def _budgets(statement: Statement) -> dict[int, str]:
    """Return, by position, a heading for the first few `Linear` constraints whose sums can vary.

    A sum that is only compared with 0 links items to each other, and is no budget.
    """
    headings: dict[int, str] = {}
    for position, each in enumerate(statement.constraints):
        if not isinstance(each, Linear) or len(headings) == _MOST_BUDGETS:
            continue
        least, most = bounds_of(each)
        if least != most and (least or most) and statement.activities.terms[position] is not None:
            ends = [
                f"{word} {number_text(plain(end))}"
                for word, end in (("min", least), ("max", most))
                if end is not None
            ]
            headings[position] = (
                f"{label(each.name or _total_title(statement, position))} ({', '.join(ends)})"
            )
    return headings


def _total_title(statement: Statement, position: int) -> str:
    return "weight" if statement.activities.has_weight and not position else f"total {position}"


def _rest(count: int, noun: str) -> list[str]:
    return [f"… and {counted(count - _ROWS, f'more {noun}')}"] if count > _ROWS else []


def _listed(statement: Statement, counts: Mapping[int, int | None]) -> str:
    """Return the names of some items, those that have a quantity with the counts that are given."""
    shown = list(counts)[: _FIRST_NAMES if len(counts) > _MOST_NAMES else None]
    texts = []
    for item in shown:
        name = label(statement.items.names[item])
        has_count = counts[item] is not None and item in statement.encoding.ranges
        texts.append(f"{counts[item]:,} × {name}" if has_count else name)
    listed = ", ".join(texts)
    return f"{listed} and {len(counts) - len(shown):,} more" if len(shown) < len(counts) else listed


def _quantity(statement: Statement, item: int) -> str:
    least, most = statement.domains.stated.get(item, BINARY)
    low, high = (number_text(None if end is None else plain(end)) for end in (least, most))
    if least is None:
        return "any, of either sign" if most is None else f"{high} or less"
    if most is None:
        return f"{low} or more" if least else "any"
    return f"{low} to {high}" if least else high


def _column_label(statement: Statement, column: int) -> str:
    """Return what taking a column means: an item, or so many more units of one."""
    item, encoding = statement.encoding.item_of[column], statement.encoding
    name = label(statement.items.names[item])
    return f"{name} +{encoding.units[column]:,}" if item in encoding.ranges else name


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
    tally, scale = folds.histogram(sets.scored, Budget()), sets.statement.scale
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
    visible = sorted(set(range(len(counts))).difference(sets.statement.domains.hidden))
    items = sorted(visible, key=lambda item: (abs(2 * counts[item] - total), -counts[item]))
    shown, rest = sorted(items[:limit], key=lambda item: -counts[item]), [counts[i] for i in items[limit:]]
    left_out = {"all": rest.count(total), "none": rest.count(0)}
    left_out["some"] = len(rest) - sum(left_out.values())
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
    graph, order = sets.graph, sets.store.order
    layers = [
        (_column_label(sets.statement, order[level]), range(nodes.start, nodes.stop))
        for level, nodes in graph.layers
    ]
    return drawing(layers, graph.lo.tolist(), graph.hi.tolist(), graph.root)


def matrix(sets: Sets, limit: int | None) -> Array:
    return _matrix(sets, _first(sets, limit))


@optional_packages()
def frame(sets: Sets, limit: int | None, totals: bool | str) -> "pandas.DataFrame":
    if isinstance(totals, str) and totals != "names":
        raise ValueError(f"totals must be True, False or 'names', not {totals!r:.40}")
    first, statement = _first(sets, limit), sets.statement
    leading: dict[str, list[Any]] = {"value": [each.value for each in first]}
    counts = list(map(counts_of, first)) if totals else []
    for position, terms in enumerate(statement.activities.terms if totals else ()):
        if terms is not None:
            title = _total_title(statement, position)
            if totals == "names":
                title = statement.constraints[position].name or title
            while title in leading:
                title = f"{title} ({position})"
            leading[title] = [statement.activities.total(position, each) for each in counts]
    own = own_items(statement)
    return tables.frame(_matrix(sets, first)[:, :own], leading, statement.items.names[:own])


@optional_packages()
def item_table(sets: Sets) -> "pandas.DataFrame":
    statement, frequencies = sets.statement, sets.frequencies()
    visible = sorted(set(range(len(frequencies))).difference(statement.domains.hidden))
    columns: dict[str, list[Any]] = {"value": [plain(statement.values[item]) for item in visible]}
    if statement.activities.has_weight and (weights := statement.activities.terms[0]) is not None:
        columns["weight"] = [plain(weights[item]) for item in visible]
    columns["sets"] = [frequencies[item] for item in visible]
    columns["share"] = [count / sets.count if sets else math.nan for count in columns["sets"]]
    return tables.by_item(columns, [statement.items.names[item] for item in visible])


def _matrix(sets: Sets, solutions: list[Solution]) -> Array:
    encoding = sets.statement.encoding
    return tables.matrix(map(contents_of, solutions), len(solutions), encoding.items, encoding.count_type)


def _first(sets: Sets, limit: int | None) -> list[Solution]:
    rows = sets.count if limit is None else min(sets.count, whole(limit, "limit"))
    most = tables.most_rows(len(sets.statement.items), sets.statement.encoding.count_type)
    if rows > most:
        raise ValueError(f"{count_text(rows)} rows are too many to export; pass limit={most:_} or less")
    return list(islice(sets, rows))
