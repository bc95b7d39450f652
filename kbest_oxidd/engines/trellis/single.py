"""The trellis of a core that has one row and nothing else, as long as no level overflows.

A state is then one number. Without a cutoff the states need not be kept in the order of their paths, so
they stay in their own, in which they merge and are looked up in a third of the time. Without this,
some knapsacks of kplib and of Jooken take twice as long.
"""

import numpy as np

from ...diagram.arrays import entry_bytes, run_starts
from ...diagram.graph import EMPTY, Builder, Graph, terminal
from ...limits.steps import Steps
from ...model.numbers import Array, integer_type
from ...model.program import FREE
from ..protocol import Proved
from .core import Core


def is_single(core: Core) -> bool:
    """Tell whether one row spans all levels, which are all free, and is the sum that the table bounds."""
    return (
        len(core.rows) == 1
        and core.multipliers == [1]
        and len(core.rows[0].columns) == len(core.levels)
        and bool((core.choices == FREE).all())
    )


def swept(core: Core, width: int) -> Steps[Proved | None]:
    """Return the trellis of a feasible core at its threshold, or None if a level has over `width` states."""
    scores = np.zeros(1, dtype=integer_type(2 * core.span))
    (row,), table = core.rows, core.surrogate.table
    residuals, floor, cap = np.array([row.limit], dtype=core.residual_type), row.least, row.most
    targets: list[Array] = []  # for each level: the state (from 1; 0 is none) after skipping, then taking
    has_all, size = True, 32 * entry_bytes(residuals, scores)
    for column, (weight, score) in enumerate(zip(row.coefficients.tolist(), core.scores.tolist()), 1):
        yield size * len(scores)
        floor, cap = floor - min(weight, 0), cap - max(weight, 0)
        residuals = np.minimum(np.concatenate((residuals, residuals - weight)), cap)
        scores = np.concatenate((scores, scores + score))
        fits = residuals >= floor
        alive = ((scores + table.value_to_go(column, residuals) >= core.least) & fits).nonzero()[0]
        has_all = has_all and len(alive) == np.count_nonzero(fits)
        if not len(alive):
            return _proved(core, terminal(EMPTY), has_all)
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
    return _proved(core, (yield from builder.finishing(nodes[0])), has_all)


def _proved(core: Core, graph: Graph, has_all: bool) -> Proved:
    ceiling = None if has_all and not core.fixes_any else core.threshold - 1
    return Proved(graph, core.forced, core.offset, ceiling, None)
