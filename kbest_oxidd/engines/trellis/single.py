"""The trellis of a core that has one row and nothing else, as long as no level overflows.

A state is then one number. Without a cutoff the states need not be kept in the order of their paths, so
they stay in their own, in which they merge and are looked up in a third of the time. Without this,
some knapsacks of kplib and of Jooken take twice as long.
"""

import numpy as np

from ...diagram.arrays import entry_bytes, run_starts
from ...diagram.graph import EMPTY, Graph, of_steps, terminal
from ...limits.steps import Steps
from ...model.numbers import Array, integer_type
from ..protocol import Proved
from .core import Core


def swept(core: Core, width: int) -> Steps[Proved | None]:
    """Return the trellis of a core whose table bounds its row, or None if a level exceeds `width`."""
    scores = np.zeros(1, dtype=integer_type(2 * core.span))
    (row,), table = core.rows, core.surrogate.table
    residuals, floor, cap = np.array([row.limit], dtype=core.residual_type), row.least, row.most
    trail: list[tuple[int, Array, Array]] = []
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
        targets, half = np.zeros(len(scores), dtype=np.int32), len(scores) // 2
        targets[alive] = np.add.accumulate(first, dtype=np.int32)
        trail.append((core.levels.item(column - 1), targets[:half], targets[half:]))
        residuals, scores = residuals.take(starts), np.maximum.reduceat(scores.take(alive), starts)
    return _proved(core, (yield from of_steps(trail, np.ones(1, dtype=bool))), has_all)


def _proved(core: Core, graph: Graph, has_all: bool) -> Proved:
    ceiling = None if has_all and not core.fixes_any else core.threshold - 1
    return Proved(graph, core.forced, core.offset, ceiling, None)
