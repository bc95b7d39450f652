"""The trellis of a core that has one row and nothing else, as long as no level overflows.

A state is then one number. Without a cutoff the states need not be kept in the order of their paths, so
they stay in their own, in which they merge and are looked up in a third of the time.
"""

import numpy as np

from ...diagram.arrays import entry_bytes, run_starts
from ...diagram.graph import EMPTY, Builder, Graph, terminal
from ...limits.steps import Steps
from ...model.numbers import Array
from ...model.program import FREE
from .core import Core


def is_single(core: Core) -> bool:
    """Tell whether one row spans all levels, which are all free, and is the sum that the table bounds."""
    return (
        len(core.rows) == 1
        and core.multipliers == [1]
        and len(core.rows[0].columns) == len(core.levels)
        and bool((core.choices == FREE).all())
    )


def swept(core: Core, least: int, scores: Array, width: int) -> Steps[tuple[Graph, bool] | None]:
    """Return a graph with the sets that score `least` or more, and whether it has all that fit.

    `scores` holds the 0 of the first state. Return None if a level has more than `width` states.
    """
    (row,), table = core.rows, core.surrogates[0].table
    residuals, floor, cap = np.array([row.limit], dtype=core.residual_type), row.least, row.most
    targets: list[Array] = []  # for each level: the state (from 1; 0 is none) after skipping, then taking
    has_all, size = True, 32 * entry_bytes(residuals, scores)
    for column, (weight, score) in enumerate(zip(row.coefficients.tolist(), core.scores.tolist()), 1):
        yield size * len(scores)
        floor, cap = floor - min(weight, 0), cap - max(weight, 0)
        residuals = np.minimum(np.concatenate((residuals, residuals - weight)), cap)
        scores = np.concatenate((scores, scores + score))
        fits = residuals >= floor
        alive = ((scores + table.value_to_go(column, residuals) >= least) & fits).nonzero()[0]
        has_all = has_all and len(alive) == np.count_nonzero(fits)
        if not len(alive):
            return terminal(EMPTY), has_all
        alive = alive.take(residuals.take(alive).argsort(kind="stable"))
        residuals = residuals.take(alive)
        first = run_starts(residuals)
        starts = first.nonzero()[0]
        if len(starts) > width:
            return None
        targets.append(np.zeros(len(scores), dtype=np.int32))
        targets[-1][alive] = np.add.accumulate(first, dtype=np.int32)
        residuals, scores = residuals.take(starts), np.maximum.reduceat(scores.take(alive), starts)
    builder, nodes = Builder(), np.ones(1, dtype=np.intp)
    for level in reversed(core.levels.tolist()):
        yield 50 * len(targets[-1])
        children = np.concatenate(([EMPTY], nodes)).take(targets.pop())
        nodes = builder.add(level, children[: len(children) // 2], children[len(children) // 2 :])
    return (yield from builder.finishing(nodes[0])), has_all
