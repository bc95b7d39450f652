"""Every call into HiGHS.

HiGHS fixes its number of threads in each thread that runs it, until that thread's scheduler is reset. So only
small LPs run on the caller's thread, and they reset it, which leaves the user's own use of HiGHS alone.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...limits.budget import Budget
from ...limits.threads import run_aside
from ...model.model import Model
from ...model.numbers import Array
from ..floats import Floats
from .boxes import Part

_NO_LIMIT = (1 << 31) - 1
_ITERATIONS = 500  # of the simplex method between two looks at the limits
_FULL_STRENGTH = {
    "presolve": "choose",
    "solver": "choose",
    "simplex_iteration_limit": _NO_LIMIT,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
}
_SMALL = 30_000  # entries of an LP, of which so many iterations take some hundredths of a second


class Lp:
    """Minimise `costs` over columns from `lower`, or 0, to `upper`, under the rows that are added.

    HiGHS refuses numbers that are too large, and says so only by what it returns. Then `is_refused` is set,
    and nothing is solved.
    """

    def __init__(self, costs: Array, upper: Array, lower: Array | None = None, **options: Any) -> None:
        import highspy

        self._highs = highspy.Highs()
        self.is_refused, self.is_stopped, self.status = False, False, "kNotset"
        defaults = {"output_flag": False, "presolve": "off", "threads": 1, "solver": "simplex"}
        for name, value in {**defaults, "simplex_iteration_limit": _ITERATIONS, **options}.items():
            self._highs.setOptionValue(name, value)  # an earlier release does without those that only tune it
        self._note(self._highs.addVars(len(costs), np.zeros(len(costs)) if lower is None else lower, upper))
        self._note(self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs))

    def _note(self, status: Any) -> None:
        self.is_refused |= status.name == "kError"

    def _run(self) -> None:
        """This must be called on a thread that has been set aside for a solver."""
        has_failed = self.is_refused or self._highs.run().name == "kError"
        self.status = "kSolveError" if has_failed else self._highs.getModelStatus().name

    def _runs_here(self) -> bool:
        """Run on the caller's thread. That fails if the user has had HiGHS take more threads in it."""
        self._run()
        if has_run := self.status != "kSolveError":
            self._highs.resetGlobalScheduler(False)
        return has_run

    def add_rows(self, low: Array, high: Array, lengths: Array, columns: Array, coefficients: Array) -> None:
        """Add rows whose entries follow each other in `columns` and `coefficients`."""
        starts, columns = (lengths.cumsum() - lengths).astype(np.int32), columns.astype(np.int32)
        self._note(self._highs.addRows(len(low), low, high, len(columns), starts, columns, coefficients))

    def add_dense_rows(self, low: Array, high: Array, matrix: Array) -> None:
        rows, columns = matrix.nonzero()
        self.add_rows(low, high, np.bincount(rows, minlength=len(matrix)), columns, matrix[rows, columns])

    def stop(self) -> None:
        """End a run, from another thread. Nothing that HiGHS says afterwards counts."""
        self.is_stopped = True
        self._highs.setOptionValue("time_limit", 0.0)

    def solve(self, budget: Budget, resumable: bool = True) -> bool:
        """Go on from the last basis, and tell whether an optimum was reached."""
        for _ in range(20 + (self._highs.getNumCol() + self._highs.getNumRow()) // 20):
            budget.check()
            if self._highs.getNumNz() > _SMALL or not self._runs_here():
                run_aside(self._run, budget, self.stop)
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
        super().__init__(
            floats, simplex_iteration_limit=_NO_LIMIT, presolve="choose" if floats.is_large else "off"
        )
        self._integers = floats.model.is_integer.nonzero()[0].astype(np.int32)

    def completed(self, point: Array) -> Array | None:
        """Return the best point with the same integers. If that is None, `status` tells why.

        This runs on the caller's thread, which must be one that has been set aside for a solver.
        """
        floats, highs, fixed = self._floats, self._highs, point[self._integers]
        self._note(highs.changeColsBounds(len(fixed), self._integers, fixed, fixed))
        rows, switches, are_on = floats.switches
        for i, is_on in zip(rows.tolist(), (point[switches] == are_on).tolist()):
            limits = (floats.row_lower[i], floats.row_upper[i]) if is_on else (-math.inf, math.inf)
            self._note(highs.changeRowBounds(i, *limits))
        self._run()
        if self.status not in ("kOptimal", "kInfeasible"):  # the last basis may be to blame
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            self._run()
        if self.status != "kOptimal":
            return None
        best = np.array(highs.getSolution().col_value)
        best[self._integers] = fixed
        return best


class Found(NamedTuple):
    """No point gains more than `bound`. If HiGHS has come to its end, the best `point` has this `gain`."""

    bound: float
    point: Array | None = None
    gain: float = -math.inf


class Mip(Lp):
    """One run of HiGHS's branch and cut on a part of a model.

    Gains and points are those of the whole model. HiGHS's own objective is `-(gain + shift) / unit`.
    """

    def __init__(self, part: Part, shift: float = 0, unit: float = 1, **options: Any) -> None:
        options = _FULL_STRENGTH | options
        super().__init__(-part.gains / unit, part.upper, part.lower, small_matrix_value=1e-12, **options)
        self._part, self._shift, self._unit, highs = part, shift, unit, self._highs
        self.add_rows(*part.rows)
        integers = part.is_integer.nonzero()[0].astype(np.int32)
        self._note(
            highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
        )
        self._note(highs.changeObjectiveOffset(-(part.offset + shift) / unit))
        self._offered: Array | None = None
        self._errors: list[BaseException] = []

    def begin_with(self, point: Array) -> None:
        values = self._part.columns_of(point, is_excluded=True)
        self._highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def search(
        self, see: Callable[[Array, float], object], look: Callable[[float], bool], always: bool = False
    ) -> Found:
        """Run, on a thread that is set aside, and show `see` each point with its gain.

        `look` is told the bound so far, and returns whether to go on. Each call waits for the interpreter's
        lock, so unless it is to be `always` called, it takes a `knock`.
        """
        highs, part = self._highs, self._part

        def found(event: Any) -> None:
            data = event.data_out
            see(part.point_of(np.asarray(data.mip_solution)), self._gain(data.objective_function_value))

        def looked(event: Any) -> None:
            if not always:
                highs.stopCallback(highs.cbMipInterrupt.callback_type)
            if self.is_stopped or not look(self._gain(event.data_out.mip_dual_bound)):
                event.data_in.user_interrupt = True

        def asked(event: Any) -> None:
            highs.stopCallback(highs.cbMipUserSolution.callback_type)
            if (point := self._offered) is not None:
                event.data_in.setSolution(part.columns_of(point))

        callbacks = (
            (highs.cbMipSolution, found),
            (highs.cbMipInterrupt, looked),
            (highs.cbMipUserSolution, asked),
        )
        for callback, function in callbacks:
            callback.subscribe(self._guarded(function))
        try:
            self._run()
        finally:
            highs.clearCallbacks()
        if self._errors:
            raise self._errors.pop()
        return self._outcome(see)

    def _guarded(self, function: Callable[[Any], None]) -> Callable[[Any], None]:
        """An exception must not pass through HiGHS, so it is kept for the caller of `search`."""

        def guarded(event: Any) -> None:
            try:
                function(event)
            except BaseException as error:
                self._errors.append(error)
                self.stop()

        return guarded

    def _gain(self, objective: float) -> float:
        return -objective * self._unit - self._shift

    def _outcome(self, see: Callable[[Array, float], object]) -> Found:
        info = self._highs.getInfo()
        if self.is_stopped or self.status not in ("kOptimal", "kInfeasible", "kInterrupt", "kSolutionLimit"):
            return Found(math.inf)
        bound = -math.inf if self.status == "kInfeasible" else self._gain(info.mip_dual_bound)
        if self.status != "kOptimal":
            return Found(bound)
        gain = self._gain(info.objective_function_value)
        see(point := self._part.point_of(self.solution()[0]), gain)
        # Without integers, HiGHS solves an LP and gives no bound.
        return Found(max(bound, gain) if self._part.is_integer.any() else gain, point, gain)

    def knock(self) -> None:
        """Have `look` called once more. This is for another thread."""
        self._highs.startCallback(self._highs.cbMipInterrupt.callback_type)

    def offer(self, point: Array) -> None:
        """Hand in a solution during a search."""
        self._offered = point
        self._highs.startCallback(self._highs.cbMipUserSolution.callback_type)
