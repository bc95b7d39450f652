"""What is left of some subproblems: their free columns, and the rows that these can still break or fill.

Under duals that are 0 or more, a set falls short of its subproblem's bound by the reduced cost of each
column that it decides against the relaxation, and by the room that it leaves in each row times that
row's dual. So a set reaches the floor exactly when those two losses fit in what the bound has to `spare`.
"""

from typing import NamedTuple

import numpy as np

from ...diagram.arrays import ranges
from ...model.numbers import Array
from ...model.program import FREE
from .system import System


class Residuals(NamedTuple):
    """All numbers are whole. A column here is a free column of one subproblem, and a row is alike.

    Both are in the order of their subproblems, which are their owners. As in `cuts`, a row is a knapsack:
    an entry uses up its size of the room if its column gets the value in `uses`.
    """

    spare: Array  # for each subproblem; negative if it has no solution
    column_owners: Array
    columns: Array  # of the system
    reduced: Array
    row_owners: Array
    rooms: Array
    totals: Array  # of the sizes
    duals: Array
    entry_columns: Array
    entry_rows: Array
    sizes: Array
    uses: Array


def residuals(system: System, decisions: Array, range_duals: Array, least: float) -> Residuals:
    """Return the residuals of subproblems at the bound `least`, under any duals for the ranges."""
    matrix, limits, free = system.matrix, system.limits, decisions == FREE
    denominators, whole = system.rounded_duals(range_duals)
    duals = system.row_duals(whole)
    reduced = denominators[:, None] * system.scores - duals @ matrix
    best = (decisions == 1) | (free & (reduced > 0))
    spare = duals @ limits + np.einsum("ij,ij->i", reduced, best) - least * denominators

    owners, columns = np.divmod(free.ravel().nonzero()[0], free.shape[1])
    starts, rows, coefficients = system.by_column
    lengths = starts[columns + 1] - starts[columns]
    entries, entry_columns = ranges(starts[columns], lengths), np.arange(len(columns)).repeat(lengths)
    rows, coefficients = rows[entries] + (owners * len(limits)).repeat(lengths), coefficients[entries]
    totals = np.bincount(rows, abs(coefficients), duals.size).reshape(duals.shape)
    rooms = limits - np.where(free, 0.5, decisions) @ matrix.T + totals / 2
    # Room that even all the entries leave is lost from the start.
    spare -= np.einsum("ij,ij->i", duals, np.maximum(rooms - totals, 0))
    spare[(rooms < 0).any(axis=1)] = -1
    matters = (((rooms < totals) | (duals > 0)) & (totals > 0)).ravel()
    kept, used = matters.nonzero()[0], matters[rows].nonzero()[0]
    totals, coefficients = totals.take(kept), coefficients[used]
    return Residuals(
        np.maximum(spare, -1).astype(np.int64),
        owners,
        columns,
        reduced[owners, columns].astype(np.int64),
        kept // max(len(limits), 1),
        rooms.take(kept).clip(0, totals).astype(np.int64),
        totals.astype(np.int64),
        duals.take(kept).astype(np.int64),
        entry_columns[used],
        (matters.cumsum() - 1)[rows[used]],
        abs(coefficients).astype(np.int64),
        coefficients > 0,
    )
