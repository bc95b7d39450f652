"""Every call into SCIP, which comes with the extra `models`: one tree that goes past every solution it meets.

A constraint handler shows each solution to its owner and then rejects it. Whatever would let SCIP keep only
one of several good solutions is switched off: dual reductions, symmetry and restarts.
"""

import importlib
import importlib.util
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ...limits.budget import Budget
from ...limits.threads import run_aside
from ...model.numbers import Array
from ..floats import FloatModel

_SETTINGS = {
    "misc/allowstrongdualreds": False,
    "misc/usesymmetry": 0,
    "misc/catchctrlc": False,
    "presolving/maxrestarts": 0,
    "presolving/donotmultaggr": True,  # so that each decision can be branched on
    "estimation/restarts/restartpolicy": "n",
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "separating/maxrounds": 0,  # cuts below the root cost more than they save, with so many nodes to visit
}
_LAST = -9_999_999  # the handler's priority, so that it sees only what all other constraints allow


def require(variable: object) -> None:
    """Raise unless SCIP is installed, and name a variable that needs it."""
    with suppress(ImportError, ValueError):
        if importlib.util.find_spec("pyscipopt") is not None:
            return
    raise ModuleNotFoundError(
        f"variable {variable!r} is continuous, and cannot be substituted away, so this needs the solver "
        'SCIP: run `pip install pyscipopt`, or `pip install ".[models]"` in a checkout of kbest_oxidd',
        name="pyscipopt",
    )


class OneTree:
    """Shows `see` every choice of the model's decisions that gains more than the limit, with a completion.

    `see` is given the values of the integer variables and what SCIP believes that they gain, and tells
    whether that is true. `known` gives the most that a choice is known to gain.
    """

    def __init__(
        self,
        model: FloatModel,
        see: Callable[[Array, float], bool],
        known: Callable[[Array], float],
        budget: Budget,
    ) -> None:
        self._scip = scip = run_aside(lambda: importlib.import_module("pyscipopt"), budget)
        self._model, self._see, self._known = model, see, known
        self._tree = tree = scip.Model()
        tree.hideOutput()
        tree.setHeuristics(scip.SCIP_PARAMSETTING.FAST)  # the dear ones improve on an incumbent; it has none
        tree.setParams(_SETTINGS)
        kinds = np.where(
            model.is_whole, np.where((model.low == 0) & (model.high == 1), "B", "I"), "C"
        ).tolist()
        variables = [
            tree.addVar(vtype=kind, lb=_finite(low), ub=_finite(high), obj=-gain)
            for kind, low, high, gain in zip(
                kinds, model.low.tolist(), model.high.tolist(), model.gains.tolist()
            )
        ]
        for row in model.rows:
            budget.check(100 * len(row.terms))
            self._add(row, variables)
        self._integers = [variables[j] for j in model.is_whole.nonzero()[0].tolist()]
        self._has_hidden = len(self._integers) > model.decisions
        for each in self._integers[: model.decisions] if self._has_hidden else ():
            tree.chgVarBranchPriority(each, 1)
        self._transformed: list[Any] = []
        self._errors: list[BaseException] = []
        self._is_stopped, self._limit, self._applied = False, -math.inf, -math.inf
        self._nodes, self._stride = 0, 1
        self._include_handler()

    def _add(self, row: Any, variables: list[Any]) -> None:
        scip, tree = self._scip, self._tree
        total = scip.quicksum(number * variables[j] for j, number in row.terms.items())
        if row.switch is None:
            if (row.low, row.high) != (-math.inf, math.inf):
                tree.addCons(scip.ExprCons(total, _finite(row.low), _finite(row.high)))
            return
        for sign, end in (1, row.high), (-1, row.low):
            if math.isfinite(end):
                tree.addConsIndicator(sign * total <= sign * end, variables[row.switch])

    def _include_handler(self) -> None:
        owner, results = self, self._scip.SCIP_RESULT

        class Handler(self._scip.Conshdlr):  # type: ignore[name-defined]
            def consenfolp(self, *_: Any) -> dict[str, Any]:
                return owner._guarded(owner._enforce, results.INFEASIBLE)

            def consenfops(self, *_: Any) -> dict[str, Any]:
                return {"result": results.INFEASIBLE}

            def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
                return owner._guarded(lambda: owner._check(solution), results.INFEASIBLE)

            def consprop(self, *_: Any) -> dict[str, Any]:
                return owner._guarded(owner._propagate, results.DIDNOTFIND)

            def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
                for each in owner._integers[: owner._model.decisions]:
                    self.model.addVarLocksType(self.model.getTransformedVar(each), kind, up + down, up + down)

        priorities = {"enfopriority": _LAST, "chckpriority": _LAST, "propfreq": 1 if self._has_hidden else -1}
        self._tree.includeConshdlr(
            Handler(), "past", "goes past each solution", needscons=False, **priorities
        )

    def _guarded(self, callback: Callable[[], Any], otherwise: Any) -> dict[str, Any]:
        """SCIP would print an exception and go on, so it is kept for the caller of `run`."""
        try:
            return {"result": callback()}
        except BaseException as error:
            self._errors.append(error)
            self._tree.interruptSolve()
            return {"result": otherwise}

    def _show(self, solution: Any) -> tuple[Array, bool]:
        tree = self._tree
        point = np.array([tree.getSolVal(solution, each) for each in self._integers]).round()
        is_true = self._see(point, -tree.getSolObjVal(solution))
        self._apply_limit()
        return point, is_true

    def _check(self, solution: Any) -> Any:
        self._show(solution)
        return self._scip.SCIP_RESULT.INFEASIBLE

    def _local_bounds(self, count: int) -> tuple[Array, Array]:
        self._transformed = self._transformed or list(map(self._tree.getTransformedVar, self._integers))
        some = self._transformed[:count]
        return np.array([each.getLbLocal() for each in some]), np.array([each.getUbLocal() for each in some])

    def _enforce(self) -> Any:
        """Rule out the choice of the relaxation in this node, which has no better completion of it."""
        tree, results, decisions = self._tree, self._scip.SCIP_RESULT, self._model.decisions
        point, is_true = self._show(None)
        # A completion that only a tolerance allowed says nothing of the others, so those are searched.
        low, high = self._local_bounds(decisions if is_true else len(self._integers))
        free = (high - low > 0.5).nonzero()[0].tolist()
        if not free:
            return results.CUTOFF
        inside = [j for j in free if low[j] + 0.5 < point[j] < high[j] - 0.5]
        if inside or not is_true:
            j = (inside or free)[0]
            tree.branchVarVal(self._transformed[j], point[j])
            return results.BRANCHED
        signs = {j: 1 if point[j] < low[j] + 0.5 else -1 for j in free}
        row = tree.createEmptyRowUnspec(
            lhs=1 + sum(signs[j] * point[j] for j in free), local=True, removable=False
        )
        tree.cacheRowExtensions(row)
        for j, sign in signs.items():
            tree.addVarToRow(row, self._transformed[j], sign)
        tree.flushRowExtensions(row)
        is_infeasible = tree.addCut(row, forcecut=True)
        tree.releaseRow(row)
        return results.CUTOFF if is_infeasible else results.SEPARATED

    def _propagate(self) -> Any:
        """End a node in which the choice is made, and which has no better completion than is known."""
        tree, results = self._tree, self._scip.SCIP_RESULT
        if tree.getStage() != self._scip.SCIP_STAGE.SOLVING or tree.inProbing():
            return results.DIDNOTRUN
        low, high = self._local_bounds(self._model.decisions)
        if (high - low > 0.5).any() or (known := self._known(low.round())) == -math.inf:
            return results.DIDNOTFIND
        is_done = tree.isGE(tree.getCurrentNode().getLowerbound(), self._transformed_value(known))
        return results.CUTOFF if is_done else results.DIDNOTFIND

    def _transformed_value(self, gain: float) -> float:
        return -gain - self._tree.getObjoffset(original=False)

    def raise_limit(self, gain: float) -> None:
        """From now on, pass over what gains no more than this. It may be called from `see`."""
        self._limit = max(self._limit, gain)

    def _apply_limit(self) -> None:
        stages = self._scip.SCIP_STAGE
        if self._limit > self._applied and self._tree.getStage() in (stages.PROBLEM, stages.SOLVING):
            self._tree.setObjlimit(-self._limit)
            self._applied = self._limit

    def run(self, seconds: float, budget: Budget) -> tuple[float, bool]:
        """Go on for about so long. Return the most that an unseen choice can gain, and if it has ended."""
        tree = self._tree
        self._apply_limit()
        # A limit of time would end an LP half-way, and lose its work. One of nodes pauses between two.
        tree.setParam("limits/totalnodes", self._nodes + self._stride)
        started = time.monotonic()
        run_aside(tree.optimizeNogil, budget, self._stop)
        self._nodes = tree.getNTotalNodes()
        self._stride = 2 * self._stride if time.monotonic() - started < seconds else self._stride // 2 + 1
        if self._errors:
            raise self._errors.pop()
        status = tree.getStatus()
        if status in ("unbounded", "inforunbd") and self._limit == -math.inf:
            raise ValueError(
                "the objective is unbounded, or there is no solution; give the items finite bounds"
            )
        if status == "memlimit":
            raise MemoryError("the solver SCIP has run out of memory")
        if status not in ("totalnodelimit", "userinterrupt"):
            return self._limit, True
        bound = -tree.getDualbound()
        return max(math.inf if tree.isInfinity(bound) else bound, self._limit), False

    def _stop(self) -> None:
        if self._tree.getStage() in (self._scip.SCIP_STAGE.PRESOLVING, self._scip.SCIP_STAGE.SOLVING):
            self._tree.interruptSolve()


def _finite(end: float) -> float | None:
    return end if math.isfinite(end) else None
