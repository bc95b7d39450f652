"""Duals of the LP relaxation, from HiGHS. They are proposals: any that are 0 or more are safe."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import Row
from ..highs.calls import Lp

_PENALTY = 1e6  # for breaking a row by its largest coefficient, in units of the largest score
_MOST_CENTRED_ROWS, _MOST_CENTRED_ENTRIES = 5_000, 200_000  # the interior method cannot be paused


def _lp(scores: Array, rows: Sequence[Row], units: Sequence[int], penalty: float, **options: Any) -> Lp:
    """Return the scaled LP. A last column for each row breaks it at a cost, so that it is feasible."""
    n, m = len(scores), len(rows)
    lp = Lp(
        np.append(-scores, np.full(m, penalty)), np.append(np.ones(n), np.full(m, np.inf)), None, **options
    )
    lengths = np.array([len(row.columns) for row in rows])
    columns = np.concatenate([row.columns for row in rows])
    coefficients = np.concatenate([row.coefficients / unit for row, unit in zip(rows, units)]).astype(float)
    limits, ends = np.array([row.limit / unit for row, unit in zip(rows, units)]), lengths.cumsum()
    columns, coefficients = np.insert(columns, ends, n + np.arange(m)), np.insert(coefficients, ends, -1.0)
    lp.add_rows(np.full(m, -np.inf), limits, lengths + 1, columns, coefficients)
    return lp


def lp_duals(scores: Array, rows: Sequence[Row], budget: Budget) -> list[Fraction]:
    """Return the dual of each row, in scores for a unit of its coefficients."""
    n, m, entries = len(scores), len(rows), sum(len(row.columns) for row in rows)
    budget.check(200 * entries)
    score_unit = int(abs(scores).max()) or 1
    units = [row.largest for row in rows]
    scaled = (scores / score_unit).astype(float)
    lp = _lp(scaled, rows, units, _PENALTY)
    lp.solve(budget)
    duals = lp.solution()[1]

    # Rows over few columns leave many optimal duals. A corner of them gives many columns no reduced cost;
    # their centre, which the interior method finds, gives one to all that can have it, and so prunes more.
    if 2 * entries < n * m and m <= _MOST_CENTRED_ROWS and entries <= _MOST_CENTRED_ENTRIES:
        options = {"solver": "ipm", "run_crossover": "off", "ipm_iteration_limit": 100}
        lp = _lp(scaled, rows, units, 2 * max(duals.max(), 0) + 1, **options)
        if lp.solve(budget, resumable=False):
            duals = lp.solution()[1]
    ratios = (max(dual, 0).as_integer_ratio() for dual in duals.tolist())
    return [Fraction(above * score_unit, below * unit) for (above, below), unit in zip(ratios, units)]
