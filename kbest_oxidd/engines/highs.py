"""Every call into HiGHS. It completes the choices of an inexact problem, and otherwise only proposes.

HiGHS fixes its number of threads for good in each thread that runs it. So it always runs aside, which leaves
the user's own use of HiGHS alone.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..limits.budget import Budget, OutOfTime
from ..limits.threads import run_aside
from ..model.model import Model
from ..model.numbers import Array
from ..model.presolve.indicators import with_big_m
from .floats import Floats

_NO_LIMIT = (1 << 31) - 1
_ITERATIONS = 500  # of the simplex method between two looks at the limits


class Lp:
    """Minimise `costs` over columns from `lower`, or 0, to `upper`, under the rows that are added.

    HiGHS refuses numbers that are too large, and says so only by what it returns. Then `is_refused` is set,
    and nothing is solved.
    """

    def __init__(self, costs: Array, upper: Array, lower: Array | None = None, **options: Any) -> None:
        import highspy

        self._highs = highspy.Highs()
        self.is_refused, self.status = False, "kNotset"
        defaults = {"output_flag": False, "presolve": "off", "threads": 1, "solver": "simplex"}
        for name, value in {**defaults, "simplex_iteration_limit": _ITERATIONS, **options}.items():
            self._note(self._highs.setOptionValue(name, value))
        self._note(self._highs.addVars(len(costs), np.zeros(len(costs)) if lower is None else lower, upper))
        self._note(self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs))

    def _note(self, status: Any) -> None:
        self.is_refused |= status.name == "kError"

    def _run(self) -> None:
        """This must be called on a thread that has been set aside for a solver."""
        has_failed = self.is_refused or self._highs.run().name == "kError"
        self.status = "kSolveError" if has_failed else self._highs.getModelStatus().name

    def add_rows(self, low: Array, high: Array, lengths: Array, columns: Array, coefficients: Array) -> None:
        """Add rows whose entries follow each other in `columns` and `coefficients`."""
        starts, columns = (lengths.cumsum() - lengths).astype(np.int32), columns.astype(np.int32)
        self._note(self._highs.addRows(len(low), low, high, len(columns), starts, columns, coefficients))

    def add_dense_rows(self, low: Array, high: Array, matrix: Array) -> None:
        rows, columns = matrix.nonzero()
        self.add_rows(low, high, np.bincount(rows, minlength=len(matrix)), columns, matrix[rows, columns])

    def solve(self, budget: Budget, resumable: bool = True) -> bool:
        """Go on from the last basis, and tell whether an optimum was reached."""
        for _ in range(20 + (self._highs.getNumCol() + self._highs.getNumRow()) // 20):
            budget.check()
            run_aside(self._run, budget)
            if self.status != "kIterationLimit" or not resumable:
                break
        return self.status == "kOptimal"

    def solution(self) -> tuple[Array, Array]:
        """Return the value of each column, and what raising the bound of each row would save."""
        found = self._highs.getSolution()
        duals = -np.array(found.row_dual or [0.0] * self._highs.getNumRow())
        return np.array(found.col_value), np.where(np.isfinite(duals), duals, 0)

    def basis(self) -> tuple[Array, Array]:
        """Return the basic columns, and the rows that are held at a bound."""
        basis = self._highs.getBasis()
        columns, rows = (
            np.array([each.name == "kBasic" for each in statuses], dtype=bool)
            for statuses in (basis.col_status, basis.row_status)
        )
        return columns.nonzero()[0], (~rows).nonzero()[0]


class _OfModel(Lp):
    def __init__(self, floats: Floats, **options: Any) -> None:
        super().__init__(-floats.gains, floats.upper, floats.lower, small_matrix_value=1e-12, **options)
        self._floats, rows = floats, floats.rows
        self.add_rows(floats.row_lower, floats.row_upper, rows.lengths, rows.variables, floats.coefficients)


def solve_lp(model: Model, budget: Budget) -> list[float] | None:
    """Propose a best point of an LP. Return None if it has none, and no numbers if that is in doubt."""
    lp = _OfModel(floats := Floats.of(model).scaled())
    if lp.solve(budget):
        return (lp.solution()[0] * floats.units).tolist()
    return None if lp.status == "kInfeasible" and not any(floats.doubts()) else []


class Completer(_OfModel):
    """The LP of a model's continuous variables, once its integers are fixed."""

    def __init__(self, floats: Floats) -> None:
        super().__init__(floats, simplex_iteration_limit=_NO_LIMIT)
        self._integers = floats.model.is_integer.nonzero()[0].astype(np.int32)
        self._switched = [(i, each) for i, each in enumerate(floats.rows.switches) if each is not None]

    def completed(self, point: Array) -> Array | None:
        """Return the best point with the same integers. If that is None, `status` tells why.

        This runs on the caller's thread, which must be one that has been set aside for a solver.
        """
        floats, highs, fixed = self._floats, self._highs, point[self._integers]
        self._note(highs.changeColsBounds(len(fixed), self._integers, fixed, fixed))
        for i, literal in self._switched:
            is_on = point[max(literal, ~literal)] == (literal >= 0)
            limits = (floats.row_lower[i], floats.row_upper[i]) if is_on else (-math.inf, math.inf)
            self._note(highs.changeRowBounds(i, *limits))
        self._run()
        if self.status not in ("kOptimal", "kInfeasible"):  # the last basis may be to blame
            highs.clearSolver()
            self._run()
        if self.status != "kOptimal":
            return None
        best = np.array(highs.getSolution().col_value)
        best[self._integers] = fixed
        return best


class Mip(_OfModel):
    """A model of integers that has every bound, for HiGHS's branch and cut."""

    def __init__(self, model: Model, budget: Budget) -> None:
        budget.check(200 * len(model.rows.variables))
        options = {"presolve": "choose", "solver": "choose", "simplex_iteration_limit": _NO_LIMIT}
        super().__init__(Floats.of(with_big_m(model)), mip_rel_gap=0.0, **options)
        every = np.arange(len(model), dtype=np.int32)
        self._note(self._highs.changeColsIntegrality(len(model), every, np.ones(len(model), dtype=np.uint8)))
        self._is_stopped = False
        self._points: list[Array] = []

    def search(self, gives_up: Callable[[int, int], bool], budget: Budget, seconds: float = math.inf) -> bool:
        """Look for the optimum, and tell whether HiGHS believes that it has settled the question.

        `gives_up` is told how often HiGHS has looked at its limits, in all and up to its last better
        solution. That count is a measure of work which no clock disturbs.
        """
        looks = improved_at = 0

        def look(event: Any) -> None:
            nonlocal looks
            looks += 1
            if self._is_stopped or gives_up(looks, improved_at):
                event.data_in.user_interrupt = True

        def keep(event: Any) -> None:
            nonlocal improved_at
            improved_at = looks
            self._points.append(np.array(event.data_out.mip_solution)[: len(self._floats.gains)])

        self._highs.cbMipInterrupt.subscribe(look)
        self._highs.cbMipImprovingSolution.subscribe(keep)
        left = math.inf if budget.seconds_left is None else budget.seconds_left
        self._highs.setOptionValue("time_limit", float(min(seconds, left)))  # its heuristics heed only this
        run_aside(self._run, budget, self._stop)
        if (status := self.status) == "kTimeLimit" and left < seconds:
            raise OutOfTime("the time limit was reached")
        if status == "kOptimal":
            self._points.append(self.solution()[0])
        return status in ("kOptimal", "kInfeasible")

    @property
    def bound(self) -> float:
        """The score that HiGHS believes no solution to beat."""
        return self._floats.offset - self._highs.getInfo().mip_dual_bound

    def _stop(self) -> None:
        self._is_stopped = True
        self._highs.setOptionValue("time_limit", 0.0)

    def proposals(self) -> Array:
        """Return a row with the value of each variable for each solution so far, the best last."""
        floats = self._floats
        points = np.array(self._points).reshape(len(self._points), len(floats.gains))
        return np.nan_to_num(points).round().clip(floats.lower, floats.upper).astype(np.int64)
