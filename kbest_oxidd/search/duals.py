"""Dual values of the LP relaxation, from HiGHS. They are proposals: any that are 0 or more are safe."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import Row

_PENALTY = 1e6  # for breaking a row by its largest coefficient, in units of the largest score
_MOST_CENTRED_ROWS, _MOST_CENTRED_ENTRIES = 5_000, 200_000  # the interior method cannot be paused


def _solver(scores: Array, rows: Sequence[Row], units: Sequence[int], **options: Any) -> Any:
    """Return HiGHS with the scaled LP. A last column for each row breaks it at a cost, so it is feasible."""
    import highspy

    n, m = len(scores), len(rows)
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = n + m, m
    lp.col_cost_ = np.concatenate((-scores, np.full(m, _PENALTY)))
    lp.col_lower_, lp.col_upper_ = np.zeros(n + m), np.concatenate((np.ones(n), np.full(m, np.inf)))
    lp.row_lower_ = np.full(m, -np.inf)
    lp.row_upper_ = np.array([row.limit / unit for row, unit in zip(rows, units)])
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = np.cumsum([0, *(len(row.columns) + 1 for row in rows)]).tolist()
    matrix.index_ = [j for i, row in enumerate(rows) for j in (*row.columns.tolist(), n + i)]
    matrix.value_ = [a for row, unit in zip(rows, units) for a in (*(row.coefficients / unit).tolist(), -1.0)]
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "presolve": "off", **options}.items():
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    return solver


def _duals(solver: Any, count: int) -> list[float]:
    return [-dual if -math.inf < dual < 0 else 0.0 for dual in solver.getSolution().row_dual] or [0.0] * count


def lp_prices(scores: Array, rows: Sequence[Row], budget: Budget) -> list[Fraction]:
    """Return a price for each row, in scores for a unit of its coefficients."""
    n, m, entries = len(scores), len(rows), sum(len(row.columns) for row in rows)
    budget.check(200 * entries)
    score_unit = int(abs(scores).max()) or 1
    units = [int(abs(row.coefficients).max()) for row in rows]
    scaled = (scores / score_unit).astype(float)
    # A few iterations at a time, so that limits and Ctrl-C are heard; each run goes on from the last.
    solver = _solver(scaled, rows, units, solver="simplex", simplex_iteration_limit=500)
    for _ in range(20 + (n + m) // 20):
        budget.check()
        solver.run()
        if solver.getModelStatus().name != "kIterationLimit":
            break
    duals = _duals(solver, m)

    # Rows over few columns leave many optimal duals. A corner of them gives many columns no reduced cost;
    # their centre, which the interior method finds, gives one to all that can have it, and so prunes more.
    if 2 * entries < n * m and m <= _MOST_CENTRED_ROWS and entries <= _MOST_CENTRED_ENTRIES:
        solver = _solver(scaled, rows, units, solver="ipm", run_crossover="off", ipm_iteration_limit=100)
        solver.changeColsCost(m, np.arange(n, n + m, dtype=np.int32), np.full(m, 2 * max(duals) + 1))
        solver.run()
        if solver.getModelStatus().name == "kOptimal":
            duals = _duals(solver, m)
    return [Fraction(dual) * score_unit / unit for dual, unit in zip(duals, units)]
