"""Values that are no sum over a set's items, because hidden items have a part in them.

In arrays, each set then goes on below its items with a tail of levels that spell that part in binary. Ranks,
samples and histograms work on that graph. The native ZDD is the same without the tails.
"""

from collections.abc import Iterable

import numpy as np

from ...diagram import algebra, folds
from ...diagram.graph import EMPTY, Graph, terminal
from ...diagram.scored import Scored
from ...engines.pool import Incumbent, graph_of_solutions, listed
from ...limits.budget import Budget
from .statement import Statement
from .witness import completed

MOST_COMPLETED = 10_000  # sets whose values are not known, since each takes a search


def with_tails(statement: Statement, graph: Graph, known: Iterable[Graph]) -> Graph:
    """Return the sets of `graph` with their tails: from the first of `known` with them, or by a search."""
    task, budget, result = statement.task(), Budget(), terminal(EMPTY)
    tail = np.arange(task.visible, len(task.level_scores))
    for source in known:
        found = algebra.combined(source, algebra.with_any_of(graph, tail), np.logical_and, budget)
        graph = algebra.combined(
            graph, algebra.truncated(found, task.visible, budget), algebra.only_first, budget
        )
        result = algebra.combined(result, found, np.logical_or, budget)
    return (
        result
        if graph.root == EMPTY
        else algebra.combined(result, _searched(statement, graph), np.logical_or, budget)
    )


def _searched(statement: Statement, graph: Graph) -> Graph:
    if (count := folds.total(graph, Budget())) > MOST_COMPLETED:
        raise ValueError(
            "in this problem, hidden items have a part in the value, so each new set takes a search. "
            f"These are {count:,}, and the limit is {MOST_COMPLETED:,}; rank them with replace(within=...)"
        )
    order, solutions = statement.store().order, []
    for _, taken in listed(Scored(graph, np.zeros(len(order), dtype=np.int64), 0, Budget()), len(order)):
        if (found := completed(statement, order[taken].tolist(), Budget())) is None:
            raise ValueError(
                "in this problem, hidden items have a part in the value, so a set that no choice of them "
                "completes has no value, and can be in none of its families"
            )
        solutions.append(Incumbent(found.score, taken))
    return graph_of_solutions(statement.task().reordered(order), solutions, Budget())


def tail_of(graph: Graph, levels: list[int], visible: int) -> list[int]:
    """Return the tail of a set of the graph, which is given as its levels."""
    node, taken, tail = graph.root, set(levels), []
    while (level := graph.level.item(node)) < visible:
        node = graph.hi.item(node) if level in taken else graph.lo.item(node)
    while graph.hi.item(node) != node:
        tail.append(graph.level.item(node))
        node = graph.hi.item(node)
    return tail
