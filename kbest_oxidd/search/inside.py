"""The first set of a graph that also meets some rows."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..diagram.graph import Graph
from ..diagram.scored import Scored
from ..diagram.stream import best_first, bits_of
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import Program, Row, Scale
from .planner import Planner


def first_meeting(
    scored: Scored, rows: Sequence[tuple[Array, int]], budget: Budget
) -> tuple[int, int] | None:
    """Return (score, mask) of the first set within the limit of each row, or None if there is none.

    A row is a non-zero coefficient for each bit of a mask, and a limit on their sum.
    """
    graph = scored.graph
    count = len(graph.layers)
    # Column j is the j-th layer from the top, and so bit count - 1 - j.
    level = graph.level.copy()
    level[2:] = graph.levels[::-1].searchsorted(graph.level[2:])
    stated = tuple(Row(np.arange(count), coefficients[::-1], limit) for coefficients, limit in rows)
    program = Program(scored.scores[graph.levels[::-1]], Scale(Fraction(1), True), stated, ())
    planner = Planner(program, range(count), Graph(level, graph.lo, graph.hi, graph.root))
    while (prefix := planner.prefix).ranking is None:
        if prefix.ceiling is None:
            return None
        planner.grow(1, -math.inf, budget)
    found = prefix.ranking.scored
    score, mask = next(best_first(found))
    return score, sum(1 << count - 1 - column for column in found.graph.levels[bits_of(mask)].tolist())
