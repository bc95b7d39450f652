"""Linear programs solved by HiGHS, in a way that leaves the user's own use of HiGHS alone."""

import threading
from typing import Any

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array

_ITERATIONS = 500  # of the simplex method between two looks at the limits


class Lp:
    """Minimise `costs` over columns from 0 to `upper`, under the rows that are added."""

    def __init__(self, costs: Array, upper: Array, **options: Any) -> None:
        import highspy

        self.highs = highspy.Highs()
        defaults = {"output_flag": False, "presolve": "off", "threads": 1, "solver": "simplex"}
        for name, value in {**defaults, "simplex_iteration_limit": _ITERATIONS, **options}.items():
            self.highs.setOptionValue(name, value)
        self.highs.addVars(len(costs), np.zeros(len(costs)), upper)
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def add_rows(self, low: Array, high: Array, lengths: Array, columns: Array, coefficients: Array) -> None:
        """Add rows whose entries follow each other in `columns` and `coefficients`."""
        starts = (lengths.cumsum() - lengths).astype(np.int32)
        self.highs.addRows(len(low), low, high, len(columns), starts, columns.astype(np.int32), coefficients)

    def add_dense_rows(self, low: Array, high: Array, matrix: Array) -> None:
        rows, columns = matrix.nonzero()
        self.add_rows(low, high, np.bincount(rows, minlength=len(matrix)), columns, matrix[rows, columns])

    def solve(self, budget: Budget, resumable: bool = True) -> bool:
        """Go on from the last basis, and tell whether an optimum was reached."""
        for _ in range(20 + (self.highs.getNumCol() + self.highs.getNumRow()) // 20):
            budget.check()
            # HiGHS fixes its number of threads for good in each thread that runs it, so it gets its own.
            thread = threading.Thread(target=self.highs.run)
            try:
                thread.start()
            except RuntimeError as error:
                raise MemoryError("there is no room for the thread of the LP solver") from error
            thread.join()
            status = self.highs.getModelStatus().name
            if status != "kIterationLimit" or not resumable:
                break
        return status == "kOptimal"

    def solution(self) -> tuple[Array, Array]:
        """Return the value of each column, and what raising the bound of each row would save."""
        found = self.highs.getSolution()
        duals = -np.array(found.row_dual or [0.0] * self.highs.getNumRow())
        return np.array(found.col_value), np.where(np.isfinite(duals), duals, 0)

    def basis(self) -> tuple[Array, Array]:
        """Return the basic columns, and the rows that are held at a bound."""
        basis = self.highs.getBasis()
        columns, rows = (
            np.array([each.name == "kBasic" for each in statuses], dtype=bool)
            for statuses in (basis.col_status, basis.row_status)
        )
        return columns.nonzero()[0], (~rows).nonzero()[0]
