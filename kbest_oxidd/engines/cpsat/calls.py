"""Every call into CP-SAT, the solver of OR-Tools, which comes with the extra `models`.

Its presolve stays off, since it has proved wrong optima (seen in version 9.15). The caller checks each
solution. That there is no further one rests on CP-SAT's word.
"""

import importlib
import sys
from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...limits.budget import Budget
from ...limits.threads import run_aside
from ...model.model import LinearRow
from ...model.numbers import Array
from ...model.program import FREE
from ..protocol import is_importable
from ..task import Task

T = TypeVar("T")

# The layer below `cp_model`, which would import pandas too and so take four times as long.
_MODULE = "ortools.sat.python.cp_model_helper"
_IMPORT_BYTES, _BYTES_AN_ENTRY = 50 << 20, 400
_FAR = 1 << 60
_SPARE_REPEATS = 8  # completions of known sets that a listing meets before it is begun again without them

_ALWAYS = {"num_workers": 1, "cp_model_presolve": False, "catch_sigint_signal": False}


class Answer(NamedTuple):
    """`points` has a row with the value of each variable for each solution, in the order found.

    If the search `is_complete`, the last is the best, or a listing has them all. None beats `bound`.
    """

    points: Array
    is_complete: bool
    bound: int | None = None
    has_repeated: bool = False  # it was stopped because it met the same sets again and again


class Failure(Exception):
    """CP-SAT cannot be used. The message says why, to follow "because"."""


def is_installed() -> bool:
    return is_importable("ortools")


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


class _Proto:
    """A message that states a task's model to CP-SAT. Variable j of the one is variable j of the other."""

    def __init__(self, task: Task, budget: Budget) -> None:
        self._cp = importlib.import_module(_MODULE)
        self.task, self.proto, self._budget = task, self._cp.CpModelProto(), budget

    def _new_variable(self, lower: int = 0, upper: int = 1) -> int:
        self.proto.variables.add().domain.extend([lower, upper])
        return len(self.proto.variables) - 1

    def _constraint(self, *conditions: int) -> Any:
        """Return a new constraint that applies when all of some literals hold. `~j` is the negation of j."""
        constraint = self.proto.constraints.add()
        constraint.enforcement_literal.extend(list(conditions))
        return constraint

    def _add_linear(self, terms: Mapping[int, int], low: int, high: int, *conditions: int) -> None:
        if low > high:
            self._constraint(*conditions).bool_or.literals.extend([])
            return
        linear = self._constraint(*conditions).linear
        linear.vars.extend(list(terms))
        linear.coeffs.extend(list(terms.values()))
        linear.domain.extend([low, high])

    def _add_row(self, row: LinearRow) -> None:
        """No sum comes near `_FAR`, so a limit beyond that means the same as one there."""
        low, high = (max(min(end, _FAR), -_FAR) for end in (_or(row.lower, -_FAR), _or(row.upper, _FAR)))
        if (low, high) != (-_FAR, _FAR):
            self._add_linear(row.terms, low, high, *([] if row.switch is None else [row.switch]))


def _or(limit: int | None, absent: int) -> int:
    return absent if limit is None else limit


class Kept(_Proto):
    """The model, which is kept from one question to the next.

    `literals` has the variable of each level, or -1. A count has variables for its levels only `with_digits`.
    """

    def __init__(self, task: Task, with_digits: bool, budget: Budget) -> None:
        super().__init__(task, budget)
        model, digits = task.model, task.digits
        budget.check(_BYTES_AN_ENTRY * len(model.rows.variables))
        self._binaries = set(filter(model.is_binary, range(len(model))))
        for bounds in zip(model.lower, model.upper):
            self._new_variable(*bounds)
        for row in (*model.rows, *map(model.row_of, model.implications)):
            budget.check()
            for each in self._cases(row):
                self._add_row(each)
        self.literals = np.where(model.is_decision[digits.item_of], digits.item_of, -1)
        for item in digits.encoding.ranges:
            self.literals[list(digits.units(item))] = -1
            if with_digits:
                self._add_digits(item)

    def _cases(self, row: LinearRow) -> list[LinearRow]:
        """A big-M row, in which a 0/1 variable switches a limit on counts, becomes one for each case."""
        switches = row.terms.keys() & self._binaries
        if len(switches) != 1 or len(row.terms) == 1 or row.switch is not None or None not in row[1:3]:
            return [row]
        (j,), rest = switches, {j: number for j, number in row.terms.items() if j not in switches}
        cases = row.with_constant(rest, row.terms[j])._replace(switch=j), row._replace(terms=rest, switch=~j)
        least, most = self.task.model.extremes(rest)
        return [each for each in cases if _or(each.lower, least) > least or _or(each.upper, most) < most]

    def _add_digits(self, item: int) -> None:
        digits = self.task.digits
        (least, _), (*low, last) = digits.encoding.range(item), digits.encoding.columns(item)
        units = {
            level: n for level, n in digits.units(item).items() if least + n <= self.task.model.upper[item]
        }
        self.literals[list(units)] = [self._new_variable() for _ in units]
        terms = {int(self.literals[level]): n for level, n in units.items()}
        self._add_linear(terms | {item: -1}, -least, -least)
        for level in units:
            if digits.order[level] == last:  # it is taken only for a count that the others cannot make up
                self._add_linear(
                    {item: 1}, least + (1 << len(low)), self.task.model.upper[item], int(self.literals[level])
                )


class CpSat(_Proto):
    """One search, with some levels `decided` and some `hidden` variables fixed.

    `relaxation` is CP-SAT's level of linearisation: 0 solves no LP, and 2 has all constraints and cuts in it.
    """

    def __init__(
        self, kept: Kept, decided: Array, hidden: Mapping[int, int], relaxation: int, budget: Budget
    ) -> None:
        super().__init__(kept.task, budget)
        self._relaxation, has_variable = relaxation, kept.literals >= 0
        self.proto.copy_from(kept.proto)
        self.shown = (has_variable & (decided == FREE)).nonzero()[0]  # the levels that are open
        self._variables, is_fixed = kept.literals[self.shown], has_variable & (decided != FREE)
        variables = self.proto.variables
        for j, value in (*zip(kept.literals[is_fixed].tolist(), decided[is_fixed].tolist()), *hidden.items()):
            if (domain := variables[j].domain)[0] <= value <= domain[1]:
                domain[0] = domain[1] = value
            else:
                self._constraint().bool_or.literals.extend([])

    def hold_score(self, floor: int, ceiling: int) -> None:
        model = self.task.model
        self._add_row(LinearRow({}, floor, ceiling).with_constant(model.gains, model.constant))

    def _literals(self, taken: Array) -> list[int]:
        """Return, for each level that is open, the literal that agrees with a set."""
        return np.where(taken[self.shown], self._variables, ~self._variables).tolist()

    def exclude(self, sets: Array) -> None:
        """Rule out sets that agree with what is decided."""
        for taken in sets:
            self._budget.check()
            self._constraint().bool_or.literals.extend([~each for each in self._literals(taken)])

    def come_after(self, taken: Array, decided: Array) -> None:
        """Allow only the ties that come after a set. `decided` is what the search was made with.

        Such a tie first differs by skipping. So while it has taken all that the set does, it takes no more.
        """
        decided = decided[: len(taken)]
        clash = int(np.append((decided != FREE) & (decided != taken), True).argmax())
        has_all: list[int] = []  # a variable that holds exactly when it has taken all of those so far
        above = self._literals(taken)[: self.shown.searchsorted(clash)]
        for takes, run in groupby(above, key=lambda literal: literal >= 0):
            if takes:
                parts, has_all = [*has_all, *run], [self._new_variable()]
                self._constraint(*has_all).bool_and.literals.extend(parts)
                self._constraint(*parts).bool_and.literals.extend(has_all)
            else:
                self._constraint(*has_all).bool_and.literals.extend(list(run))
        if clash == len(taken) or not taken[clash]:  # or else the decisions themselves skip what it takes
            self._constraint().bool_or.literals.extend([~each for each in has_all])

    def maximise_score(self, floor: int, ceiling: int, hint: Array | None, seconds: float) -> Answer:
        """Find the best score from `floor` to `ceiling`. `hint` is the visible set of a known solution."""
        model, digits = self.task.model, self.task.digits
        objective, offset = model.gains, int(model.constant)
        if objective:  # as its domain, the limits cost far less than as a constraint
            self.proto.objective.domain.extend([offset - ceiling, offset - floor])
        else:
            self.hold_score(floor, ceiling)
        if hint is not None:
            decisions = model.is_decision.nonzero()[0]
            values = dict(zip(decisions.tolist(), digits.counts(hint.nonzero()[0])[decisions].tolist()))
            values |= zip(self._variables.tolist(), hint[self.shown].astype(int).tolist())
            self.proto.solution_hint.vars.extend(list(values))
            self.proto.solution_hint.values.extend(list(values.values()))
        answer = self._maximise(objective, seconds)
        return answer if answer.bound is None else answer._replace(bound=answer.bound + offset)

    def maximise_order(self, levels: int, seconds: float) -> Answer:
        """Find a tie that comes as early as any, as far as so many of the top free levels tell."""
        top = self._variables[:levels].tolist()
        return self._maximise({j: 1 << bit for bit, j in enumerate(reversed(top))}, seconds)

    def _maximise(self, objective: Mapping[int, int], seconds: float) -> Answer:
        if objective:
            self.proto.objective.vars.extend(list(objective))
            self.proto.objective.coeffs.extend([-number for number in objective.values()])
        collector = _Collector(np.ones(len(self.task.model), dtype=bool), sys.maxsize)
        is_complete, response = self._solve(collector, seconds, {"absolute_gap_limit": 0})
        bound = -response.inner_objective_lower_bound if collector.points else None  # unset until then
        return Answer(collector.found, is_complete, bound)

    def listing(self, most: int, in_order: bool, seconds: float) -> Answer:
        """List up to `most` solutions. With `in_order`, they are the first ones in the order of ties."""
        options: dict[str, Any] = {"enumerate_all_solutions": True, "symmetry_level": 0}
        if not self._relaxation:  # most listings without an LP are over sooner than probing is
            options["cp_model_probing_level"] = 0
        if in_order:
            strategy = self.proto.search_strategy.add()
            strategy.variable_selection_strategy = self._cp.DecisionStrategyProto.CHOOSE_FIRST
            strategy.domain_reduction_strategy = self._cp.DecisionStrategyProto.SELECT_MAX_VALUE
            for j in self._variables.tolist():
                expression = strategy.exprs.add()
                expression.vars.append(j)
                expression.coeffs.append(1)
            options["search_branching"] = self._cp.SatParameters.FIXED_SEARCH
        collector = _Collector(self.task.model.is_decision, most)
        is_complete, _ = self._solve(collector, seconds, options)
        return Answer(collector.found, is_complete, None, collector.has_repeated)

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
            response = solver.solve(self.proto)
            solver.clear_solution_callback(callback)
            if response.status.name == "MODEL_INVALID":
                raise ValueError(response.solution_info)
            return response

        response = _guarded(solve, self._budget, solver.stop_search)
        return response.status.name in ("OPTIMAL", "INFEASIBLE") and not collector.has_stopped, response


class _Collector:
    """Keeps one point for each choice of the variables that `telling` marks."""

    def __init__(self, telling: Array, most: int) -> None:
        self._telling, self._size, self._most = telling, len(telling), most
        self.points: dict[bytes, Array] = {}
        self._seen = 0

    @property
    def found(self) -> Array:
        return np.array(list(self.points.values()), dtype=np.int64).reshape(len(self.points), self._size)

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
