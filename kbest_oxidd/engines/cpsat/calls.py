"""Every call into CP-SAT, the solver of OR-Tools, which comes with the extra `models`.

Its presolve stays off, since it has proved wrong optima (seen in version 9.15). The caller checks each
solution. That there is no further one rests on CP-SAT's word.
"""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...limits.budget import Budget
from ...limits.threads import run_aside
from ...model.numbers import Array
from ...model.program import FREE
from ..integers import Inequality, IntegerModel, Terms

T = TypeVar("T")

# The layer below `cp_model`, which would import pandas too and so take four times as long.
_MODULE = "ortools.sat.python.cp_model_helper"
_IMPORT_BYTES = 50 << 20
_SPARE_REPEATS = 8  # completions of known sets that a listing meets before it is begun again without them

_ALWAYS = {"num_workers": 1, "cp_model_presolve": False, "catch_sigint_signal": False}


class Answer(NamedTuple):
    """`sets` has a Boolean row over the program's columns for each solution, in the order found.

    If the search `is_complete`, the last is the best, or a listing has them all. None beats `bound`.
    """

    sets: Array
    is_complete: bool
    bound: int | None = None
    has_repeated: bool = False  # it was stopped because it met the same sets again and again


class Failure(Exception):
    """CP-SAT cannot be used. The message says why, to follow "because"."""


def is_installed() -> bool:
    try:
        return importlib.util.find_spec("ortools") is not None
    except (ImportError, ValueError):
        return False


def load(budget: Budget) -> None:
    """Import CP-SAT. That runs aside, since a Ctrl-C in the middle would leave it broken for good."""
    if _MODULE not in sys.modules:
        budget.check(_IMPORT_BYTES)
        _guarded(lambda: importlib.import_module(_MODULE), budget, lambda: None)
    if not hasattr(sys.modules[_MODULE], "CpModelProto"):
        raise Failure("it needs OR-Tools 9.15 or later")


def _guarded(work: Callable[[], T], budget: Budget, stop: Callable[[], object]) -> T:
    """Run `work` aside, and turn its errors into a `Failure`. A progress callback's stay as they are."""

    def run() -> T:
        try:
            return work()
        except MemoryError:
            raise
        except Exception as error:
            raise Failure(f"it failed with {error!r:.200}") from error

    return run_aside(run, budget, stop)


class CpSat:
    """One search of a model, whose first `visible` columns tell solutions apart.

    `relaxation` is CP-SAT's level of linearisation: 0 solves no LP, and 2 has all constraints and cuts in it.
    """

    def __init__(self, model: IntegerModel, visible: int, relaxation: int, budget: Budget) -> None:
        self._cp = importlib.import_module(_MODULE)
        self._model, self._relaxation = model, relaxation
        self._proto, self._budget = self._cp.CpModelProto(), budget
        self.shown = model.columns[model.columns < visible]  # these are the first variables
        self._visible = visible
        for end in model.ends:
            self._new_variable(end)
        for each in model.ranges:
            budget.check()
            self._add_range(each)

    def _new_variable(self, end: int) -> int:
        self._proto.variables.add().domain.extend([0, end])
        return len(self._proto.variables) - 1

    def _constraint(self, *conditions: int) -> Any:
        """Return a new constraint that applies when all of some literals hold. `~j` is the negation of j."""
        constraint = self._proto.constraints.add()
        constraint.enforcement_literal.extend(list(conditions))
        return constraint

    def _add_range(self, held: Inequality) -> None:
        """A big-M row, in which one column switches a limit on counts, goes in as one limit for each case."""
        terms, low, high = held
        switches = [j for j in terms if j < len(self._model.columns)]
        if len(switches) != 1 or len(terms) == 1 or low is not None or high is None:
            self._add_linear(terms, low, high)
            return
        rest = {j: number for j, number in terms.items() if j != switches[0]}
        self._add_linear(rest, None, high - terms[switches[0]], switches[0])
        self._add_linear(rest, None, high, ~switches[0])

    def _add_linear(self, terms: Terms, low: float | None, high: float | None, *conditions: int) -> None:
        least, most = self._model.extremes(terms)
        low, high = least if low is None else max(low, least), most if high is None else min(high, most)
        if low > high:
            self._constraint(*conditions).bool_or.literals.extend([])
        elif (low, high) != (least, most):
            linear = self._constraint(*conditions).linear
            linear.vars.extend(list(terms))
            linear.coeffs.extend(list(terms.values()))
            linear.domain.extend([int(low), int(high)])

    def hold_score(self, floor: int, ceiling: int) -> None:
        offset = self._model.offset
        self._add_linear(self._model.objective, floor - offset, ceiling - offset)

    def _literals(self, taken: Array) -> list[int]:
        """Return, for each visible column that is free, the literal that agrees with a set."""
        return [j if takes else ~j for j, takes in enumerate(taken[self.shown].tolist())]

    def exclude(self, sets: Array) -> None:
        """Rule out sets that agree with what the model has decided."""
        for taken in sets:
            self._budget.check()
            self._constraint().bool_or.literals.extend([~each for each in self._literals(taken)])

    def come_after(self, taken: Array, decided: Array) -> None:
        """Allow only the ties that come after a set. `decided` is what the model was made with.

        Such a tie first differs by skipping. So while it has taken all that the set does, it takes no more.
        """
        decided = decided[: len(taken)]
        clash = int(np.append((decided != FREE) & (decided != taken), True).argmax())
        has_all: list[int] = []  # a variable that holds exactly when it has taken all of those so far
        above = self._literals(taken)[: self.shown.searchsorted(clash)]
        for takes, run in groupby(above, key=lambda literal: literal >= 0):
            if takes:
                parts, has_all = [*has_all, *run], [self._new_variable(1)]
                self._constraint(*has_all).bool_and.literals.extend(parts)
                self._constraint(*parts).bool_and.literals.extend(has_all)
            else:
                self._constraint(*has_all).bool_and.literals.extend(list(run))
        if clash == len(taken) or not taken[clash]:  # or else the decisions themselves skip what it takes
            self._constraint().bool_or.literals.extend([~each for each in has_all])

    def maximise_score(self, floor: int, ceiling: int, hint: Array | None, seconds: float) -> Answer:
        """Find the best score from `floor` to `ceiling`. `hint` is the visible set of a known solution."""
        objective, offset = self._model.objective, self._model.offset
        if objective:  # as its domain, the limits cost far less than as a constraint
            self._proto.objective.domain.extend([offset - ceiling, offset - floor])
        else:
            self.hold_score(floor, ceiling)
        if hint is not None:
            values = self._model.values(hint)
            self._proto.solution_hint.vars.extend(list(values))
            self._proto.solution_hint.values.extend(list(values.values()))
        answer = self._maximise(objective, seconds)
        return answer if answer.bound is None else answer._replace(bound=answer.bound + offset)

    def maximise_order(self, levels: int, seconds: float) -> Answer:
        """Find a tie that comes as early as any, as far as so many of the top free levels tell."""
        levels = min(levels, len(self.shown))
        return self._maximise({j: 1 << levels - 1 - j for j in range(levels)}, seconds)

    def _maximise(self, objective: Terms, seconds: float) -> Answer:
        if objective:
            self._proto.objective.vars.extend(list(objective))
            self._proto.objective.coeffs.extend([-number for number in objective.values()])
        collector = _Collector(np.arange(len(self._model.ends)), len(self._model.ends), sys.maxsize)
        is_complete, response = self._solve(collector, seconds, {"absolute_gap_limit": 0})
        bound = -response.inner_objective_lower_bound if collector.points else None  # unset until then
        return Answer(self._sets(collector), is_complete, bound)

    def listing(self, most: int, in_order: bool, seconds: float) -> Answer:
        """List up to `most` solutions. With `in_order`, they are the first ones in the order of ties."""
        options: dict[str, Any] = {"enumerate_all_solutions": True, "symmetry_level": 0}
        if not self._relaxation:  # most listings without an LP are over sooner than probing is
            options["cp_model_probing_level"] = 0
        if in_order:
            strategy = self._proto.search_strategy.add()
            strategy.variable_selection_strategy = self._cp.DecisionStrategyProto.CHOOSE_FIRST
            strategy.domain_reduction_strategy = self._cp.DecisionStrategyProto.SELECT_MAX_VALUE
            for j in range(len(self.shown)):
                expression = strategy.exprs.add()
                expression.vars.append(j)
                expression.coeffs.append(1)
            options["search_branching"] = self._cp.SatParameters.FIXED_SEARCH
        collector = _Collector(self._model.telling(self._visible), len(self._model.ends), most)
        is_complete, _ = self._solve(collector, seconds, options)
        return Answer(self._sets(collector), is_complete, None, collector.has_repeated)

    def _sets(self, collector: "_Collector") -> Array:
        points = list(collector.points.values())
        return self._model.sets(np.array(points, dtype=np.int64).reshape(len(points), len(self._model.ends)))

    def _solve(self, collector: "_Collector", seconds: float, options: dict[str, Any]) -> tuple[bool, Any]:
        """Hand the solutions to `collector`. Return whether the search ended by itself, and its response."""
        solver, parameters = self._cp.SolveWrapper(), self._cp.SatParameters()

        class Callback(self._cp.SolutionCallback):  # type: ignore[name-defined]
            def OnSolutionCallback(self) -> None:
                if not collector.takes_more(self.Response().solution):
                    self.StopSearch()

        def solve() -> Any:
            own = {"linearization_level": self._relaxation, "max_time_in_seconds": seconds}
            for name, value in (_ALWAYS | own | options).items():
                setattr(parameters, name, value)
            solver.set_parameters(parameters)
            solver.add_solution_callback(callback := Callback())
            response = solver.solve(self._proto)
            solver.clear_solution_callback(callback)
            if response.status.name == "MODEL_INVALID":
                raise ValueError(response.solution_info)
            return response

        response = _guarded(solve, self._budget, solver.stop_search)
        return response.status.name in ("OPTIMAL", "INFEASIBLE") and not collector.has_stopped, response


class _Collector:
    """Keeps one point for each choice of the `telling` variables, which are those that are not hidden."""

    def __init__(self, telling: Array, size: int, most: int) -> None:
        self._telling, self._size, self._most = telling, size, most
        self.points: dict[bytes, Array] = {}
        self._seen = 0

    @property
    def has_repeated(self) -> bool:
        return self._seen > 2 * len(self.points) + _SPARE_REPEATS

    @property
    def has_stopped(self) -> bool:
        return len(self.points) >= self._most or self.has_repeated

    def takes_more(self, values: Any) -> bool:
        if not self.has_stopped:
            point = np.fromiter(values, np.int64, self._size)
            self.points[point[self._telling].tobytes()] = point
            self._seen += 1
        return not self.has_stopped
