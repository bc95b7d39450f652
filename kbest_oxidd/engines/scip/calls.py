"""Every call into SCIP, which comes with the extra `models`: one tree that goes past every solution it meets.

A constraint handler shows each solution to its owner and then rejects it. Whatever would let SCIP keep only
one of several good solutions is switched off: dual reductions, symmetry and restarts. All but `stop` must be
called on a thread that is set aside for the solver.
"""

import importlib
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...limits.budget import Budget
from ...model.model import LinearRow
from ...model.numbers import Array
from ..floats import Floats
from ..protocol import Unfit, is_importable

_SETTINGS = {
    "misc/allowstrongdualreds": False,
    "misc/usesymmetry": 0,
    "misc/catchctrlc": False,
    "misc/scaleobj": False,  # or the bound of a node would not be in the model's units
    "presolving/maxrestarts": 0,
    "presolving/donotmultaggr": True,  # so that each decision can be branched on
    "estimation/restarts/restartpolicy": "n",
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "separating/maxrounds": 0,  # cuts below the root cost more than they save, with so many nodes to visit
}
_LAST = -9_999_999  # the handler's priority, so that it sees only what all other constraints allow


def is_installed() -> bool:
    return is_importable("pyscipopt")


class OneTree:
    """Shows `see` every choice of the model's decisions that gains more than the limit, with a completion.

    `see` is given a point with the values of the integer variables and what SCIP believes that it gains, and
    tells whether that is true. `known` gives a gain that no completion of a choice needs to beat.
    `blamed` gives the variables of a row of integers that a point breaks, if there is one.
    """

    def __init__(
        self,
        floats: Floats,
        see: Callable[[Array, float], bool],
        known: Callable[[Array], float],
        blamed: Callable[[Array], list[int]],
        budget: Budget,
    ) -> None:
        self._scip = scip = importlib.import_module("pyscipopt")
        self._floats, self._see, self._known, model = floats, see, known, floats.model
        self._blamed, self._budget = blamed, budget
        self._tree = tree = scip.Model()
        tree.hideOutput()
        tree.setHeuristics(scip.SCIP_PARAMSETTING.FAST)  # the dear ones improve on an incumbent; it has none
        tree.setParams(_SETTINGS)
        kinds = np.where(model.is_integer, np.where((floats.lower >= 0) & (floats.upper <= 1), "B", "I"), "C")
        variables = []
        for kind, low, high, gain in zip(
            *(a.tolist() for a in (kinds, floats.lower, floats.upper, floats.gains))
        ):
            budget.check()
            variables.append(tree.addVar(vtype=kind, lb=_finite(low), ub=_finite(high), obj=-gain))
        rows = replace(floats.rows, coefficients=floats.coefficients)
        for row, low, high in zip(rows, floats.row_lower.tolist(), floats.row_upper.tolist()):
            budget.check(100 * len(row.terms))
            self._add(row._replace(lower=_finite(low), upper=_finite(high)), variables)
        # The integers that are not fixed, with the decisions first.
        is_free = model.is_integer & (floats.lower < floats.upper)
        decisions = (is_free & model.is_decision).nonzero()[0]
        self._free = np.concatenate((decisions, (is_free & ~model.is_decision).nonzero()[0]))
        self._integers, self._decisions = [variables[j] for j in self._free.tolist()], len(decisions)
        self._has_hidden = len(self._integers) > len(decisions)
        for each in self._integers[: len(decisions)] if self._has_hidden else ():
            tree.chgVarBranchPriority(each, 1)
        self._transformed: list[Any] = []
        self._errors: list[BaseException] = []
        self._limit = self._applied = -math.inf
        self._nodes, self._stride = 0, 1
        self._include_handler()

    def _add(self, row: LinearRow, variables: list[Any]) -> None:
        scip, tree = self._scip, self._tree
        total = scip.quicksum(number * variables[j] for j, number in row.terms.items())
        if row.switch is not None:
            switch = variables[max(row.switch, ~row.switch)]
            for sign, limit in row.sides():
                tree.addConsIndicator(sign * total <= limit, switch, activeone=row.switch >= 0)
        elif (row.lower, row.upper) != (None, None):
            tree.addCons(scip.ExprCons(total, row.lower, row.upper))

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

            def conssepalp(self, *_: Any) -> dict[str, Any]:
                return owner._guarded(owner._come_to_the_gate, results.DIDNOTRUN)

            def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
                for each in owner._integers[: owner._decisions]:
                    self.model.addVarLocksType(self.model.getTransformedVar(each), kind, up + down, up + down)

        priorities = {
            "sepafreq": 0,
            "enfopriority": _LAST,
            "chckpriority": _LAST,
            "propfreq": 1 if self._has_hidden else -1,
        }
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

    def _come_to_the_gate(self) -> Any:
        """The rounds of cuts at the root may take seconds, and the thread may be held up between two."""
        self._budget.poll()
        return self._scip.SCIP_RESULT.DIDNOTRUN

    def _show(self, solution: Any) -> tuple[Array, bool]:
        tree = self._tree
        point = np.array([tree.getSolVal(solution, each) for each in self._integers]).round()
        is_true = self._see(self._point(point), self._floats.offset - tree.getSolObjVal(solution))
        self._apply_limit()
        return point, is_true

    def _point(self, integers: Array) -> Array:
        """Return a point of the model, given its first free integers. Adding 0 makes -0.0 the same as 0.0."""
        point = self._floats.lower.copy()
        point[self._free[: len(integers)]] = integers
        return point + 0.0

    def _check(self, solution: Any) -> Any:
        self._show(solution)
        return self._scip.SCIP_RESULT.INFEASIBLE

    def _local_bounds(self, count: int) -> tuple[Array, Array]:
        self._transformed = self._transformed or list(map(self._tree.getTransformedVar, self._integers))
        some = self._transformed[:count]
        return np.array([each.getLbLocal() for each in some]), np.array([each.getUbLocal() for each in some])

    def _enforce(self) -> Any:
        """Rule out the choice of the relaxation in this node, which has no better completion of it."""
        tree, results, decisions = self._tree, self._scip.SCIP_RESULT, self._decisions
        point, is_true = self._show(None)
        # A completion that only a tolerance allowed says nothing of the others, so those are searched.
        low, high = self._local_bounds(decisions if is_true else len(self._integers))
        is_free = high - low > 0.5
        if not is_true and (blamed := self._blamed(self._point(point))):
            is_free &= np.isin(self._free, blamed)  # branching on others would not mend it, and may never end
        free = is_free.nonzero()[0].tolist()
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
        low, high = self._local_bounds(self._decisions)
        if (high - low > 0.5).any() or (known := self._known(self._point(low.round()))) == -math.inf:
            return results.DIDNOTFIND
        is_done = tree.isGE(tree.getCurrentNode().getLowerbound(), self._transformed_value(known))
        return results.CUTOFF if is_done else results.DIDNOTFIND

    def _transformed_value(self, gain: float) -> float:
        return self._floats.offset - gain - self._tree.getObjoffset(original=False)

    def raise_limit(self, gain: float) -> None:
        """From now on, pass over what gains no more than this. It may be called from `see`."""
        self._limit = max(self._limit, gain)

    def _apply_limit(self) -> None:
        stages = self._scip.SCIP_STAGE
        if self._limit > self._applied and self._tree.getStage() in (stages.PROBLEM, stages.SOLVING):
            self._tree.setObjlimit(self._floats.offset - self._limit)
            self._applied = self._limit

    def run(self, seconds: float, deadline: float, budget: Budget) -> tuple[float, str]:
        """Go on for about so long. Return the most that an unseen choice can gain, and a status.

        That is "paused" or "ended", or else SCIP's own word for a state in which the gain proves nothing.
        """
        tree, self._budget = self._tree, budget
        self._apply_limit()
        # A limit of time would end an LP half-way, and lose its work. One of nodes pauses between two.
        tree.setParam("limits/totalnodes", self._nodes + self._stride)
        started = time.monotonic()
        tree.setParam("limits/time", min(tree.getSolvingTime() + max(deadline - started, 0), 1e20))
        self._optimise()
        self._nodes = tree.getNTotalNodes()
        self._stride = 2 * self._stride if time.monotonic() - started < seconds else self._stride // 2 + 1
        if self._errors:
            raise self._errors.pop()
        if (status := tree.getStatus()) == "memlimit":
            raise MemoryError("the solver SCIP has run out of memory")
        if status not in ("totalnodelimit", "userinterrupt"):
            return self._limit, "ended" if status == "infeasible" else status  # every solution was rejected
        bound = -tree.getDualbound()
        return max(math.inf if tree.isInfinity(bound) else bound + self._floats.offset, self._limit), "paused"

    def _optimise(self) -> None:
        try:
            self._tree.optimizeNogil()
        except MemoryError:
            raise
        except Exception as error:  # it has no class of its own
            raise Unfit(
                f"the solver has failed ({error}). The model's numbers may be too far apart for floating "
                "point, so give its variables tight bounds, or other units"
            ) from None

    def stop(self) -> None:
        if self._tree.getStage() in (self._scip.SCIP_STAGE.PRESOLVING, self._scip.SCIP_STAGE.SOLVING):
            self._tree.interruptSolve()


def _finite(end: float) -> float | None:
    return end if abs(end) < 1e20 else None
