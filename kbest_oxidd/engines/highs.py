"""Every call into HiGHS, which only ever proposes: duals, points and solutions are checked in integers.

HiGHS fixes its number of threads for good in each thread that runs it. So it always runs aside, which leaves
the user's own use of HiGHS alone.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..limits.budget import Budget, OutOfTime
from ..limits.threads import run_aside
from ..model.numbers import Array
from .integers import IntegerModel

if TYPE_CHECKING:
    from .floats import FloatModel

_NO_LIMIT = (1 << 31) - 1
_ITERATIONS = 500  # of the simplex method between two looks at the limits


class Lp:
    """Minimise `costs` over columns from `lower`, or 0, to `upper`, under the rows that are added."""

    def __init__(self, costs: Array, upper: Array, lower: Array | None = None, **options: Any) -> None:
        import highspy

        self._highs = highspy.Highs()
        defaults = {"output_flag": False, "presolve": "off", "threads": 1, "solver": "simplex"}
        for name, value in {**defaults, "simplex_iteration_limit": _ITERATIONS, **options}.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(costs), np.zeros(len(costs)) if lower is None else lower, upper)
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def add_rows(self, low: Array, high: Array, lengths: Array, columns: Array, coefficients: Array) -> None:
        """Add rows whose entries follow each other in `columns` and `coefficients`."""
        starts = (lengths.cumsum() - lengths).astype(np.int32)
        self._highs.addRows(len(low), low, high, len(columns), starts, columns.astype(np.int32), coefficients)

    def add_sparse_rows(self, low: Array, high: Array, rows: Sequence[Mapping[int, float]]) -> None:
        lengths = np.array([len(row) for row in rows], dtype=np.intp)
        columns = np.array([column for row in rows for column in row], dtype=np.intp)
        numbers = np.array([number for row in rows for number in row.values()], dtype=float)
        self.add_rows(low, high, lengths, columns, numbers)

    def add_dense_rows(self, low: Array, high: Array, matrix: Array) -> None:
        rows, columns = matrix.nonzero()
        self.add_rows(low, high, np.bincount(rows, minlength=len(matrix)), columns, matrix[rows, columns])

    def solve(self, budget: Budget, resumable: bool = True) -> bool:
        """Go on from the last basis, and tell whether an optimum was reached."""
        for _ in range(20 + (self._highs.getNumCol() + self._highs.getNumRow()) // 20):
            budget.check()
            run_aside(self._highs.run, budget)
            status = self._highs.getModelStatus().name
            if status != "kIterationLimit" or not resumable:
                break
        return status == "kOptimal"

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


def solve_lp(
    costs: list[float], bounds: list[tuple[float, float]], rows: list[tuple[dict[int, float], float]]
) -> list[float]:
    """Propose the point that minimises `costs`, within `bounds`, under rows that each have a least sum."""
    low, high = np.array(bounds).T
    lp = Lp(np.array(costs), high, low)
    lp.add_sparse_rows(
        np.array([least for _, least in rows]), np.full(len(rows), np.inf), [terms for terms, _ in rows]
    )
    lp.solve(Budget())
    return lp.solution()[0].tolist()


class Completer(Lp):
    """The LP of a model's continuous variables, once its integers are fixed."""

    def __init__(self, model: "FloatModel") -> None:
        super().__init__(-model.gains, model.high, model.low, simplex_iteration_limit=_NO_LIMIT)
        rows = model.rows
        self.add_sparse_rows(
            np.array([row.low for row in rows]),
            np.array([row.high for row in rows]),
            [row.terms for row in rows],
        )
        self._model, self._switched = (
            model,
            [(i, row) for i, row in enumerate(rows) if row.switch is not None],
        )

    def completed(self, integers: Array) -> tuple[float, Array]:
        """Return the gain of the best completion and its point, or minus infinity if there is none.

        This runs on the caller's thread, which must be one that has been set aside for a solver.
        """
        model, highs = self._model, self._highs
        if (integers < model.low[: len(integers)]).any() or (integers > model.high[: len(integers)]).any():
            return -math.inf, integers
        highs.changeColsBounds(len(integers), np.arange(len(integers), dtype=np.int32), integers, integers)
        for i, row in self._switched:
            highs.changeRowBounds(
                i, *((row.low, row.high) if integers[row.switch] else (-math.inf, math.inf))
            )
        highs.run()
        if highs.getModelStatus().name not in ("kOptimal", "kInfeasible"):  # the last basis may be to blame
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus().name) == "kUnbounded":
            raise ValueError("the objective is unbounded; give the continuous items finite bounds")
        if status != "kOptimal":
            return -math.inf, integers
        point = np.array(highs.getSolution().col_value)
        return math.fsum((point * model.gains).tolist()) + model.offset, point


class Mip(Lp):
    """An integer model, for HiGHS's branch and cut."""

    def __init__(self, model: IntegerModel, budget: Budget) -> None:
        size, ranges = len(model.ends), model.ranges
        costs = np.zeros(size)
        costs[list(model.objective)] = [-number for number in model.objective.values()]
        options: dict[str, Any] = {
            "presolve": "choose",
            "solver": "choose",
            "simplex_iteration_limit": _NO_LIMIT,
        }
        super().__init__(costs, np.array(model.ends, dtype=float), mip_rel_gap=0.0, **options)
        budget.check()
        self.add_sparse_rows(
            np.array([-np.inf if each.low is None else each.low for each in ranges], dtype=float),
            np.array([np.inf if each.high is None else each.high for each in ranges], dtype=float),
            [each.terms for each in ranges],
        )
        self._highs.changeColsIntegrality(
            size, np.arange(size, dtype=np.int32), np.ones(size, dtype=np.uint8)
        )
        self._model, self._is_stopped = model, False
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
            self._points.append(np.array(event.data_out.mip_solution)[: len(self._model.ends)])

        self._highs.cbMipInterrupt.subscribe(look)
        self._highs.cbMipImprovingSolution.subscribe(keep)
        left = math.inf if budget.seconds_left is None else budget.seconds_left
        self._highs.setOptionValue("time_limit", float(min(seconds, left)))  # its heuristics heed only this
        run_aside(self._highs.run, budget, self._stop)
        status = self._highs.getModelStatus().name
        if status == "kTimeLimit" and left < seconds:
            raise OutOfTime("the time limit was reached")
        if status == "kOptimal":
            self._points.append(self.solution()[0])
        return status in ("kOptimal", "kInfeasible")

    @property
    def bound(self) -> float:
        """The score that HiGHS believes no solution to beat."""
        return self._model.offset - self._highs.getInfo().mip_dual_bound

    def _stop(self) -> None:
        self._is_stopped = True
        self._highs.setOptionValue("time_limit", 0.0)

    def proposals(self) -> Array:
        """Return a Boolean row over the program's columns for each solution so far, the best last."""
        points = np.array(self._points).reshape(len(self._points), len(self._model.ends))
        return self._model.sets(np.nan_to_num(points).round().clip(0, self._model.ends).astype(np.int64))
