"""`Task`: what an engine is given. It holds the model, and lowers that only for the engines that need it."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..diagram.graph import BASE, Graph
from ..effort import settings
from ..limits.budget import Budget
from ..model import lowering
from ..model.constraints import Constraint
from ..model.digits import Digits
from ..model.model import Bounds, LinearRow, Model, Rows
from ..model.numbers import MAX_ITEMS, Array, integer_array
from ..model.presolve.whole import Checker
from ..model.program import Program
from ..model.scale import BITS, UNKNOWN, Scale, tail_scores
from .bounds.duals import Duals, restricted
from .known import Known
from .trellis.automata import REJECTED, UserAutomaton

_MOST_HIDDEN_DIGITS = 3 * MAX_ITEMS  # beyond so many, a model is left to the solvers


@dataclass(frozen=True, eq=False)
class Task:
    """Rank the choices of the decisions of a presolved `model`, as sets of the levels of `digits`.

    A solution must also be a set of `within`, which is in those levels, and meet the `own` constraints of the
    user. A model that has only integers has every bound, and the score as its objective.

    The rows hold the `implied` decisions to their upper bounds. Unless the task `spells`, it does not matter
    which of two spellings a count has. It `stalls` if our own searches are known to get nowhere. An
    earlier search may have shown that no solution scores above a `ceiling`.
    """

    model: Model
    digits: Digits
    scale: Scale
    own: tuple[Constraint[Any], ...] = ()
    within: Graph | None = None
    implied: Collection[int] = ()
    spells: bool = True
    stalls: bool = False
    ceiling: float = math.inf
    known: Known = field(default_factory=Known)
    _lowered: dict[str, Any] = field(default_factory=dict, init=False)  # the program and the duals, once made

    @property
    def visible(self) -> int:
        """The number of levels."""
        return len(self.digits.order)

    @property
    def has_automata(self) -> bool:
        return bool(self.own) or self.within is not None

    @cached_property
    def has_hidden(self) -> bool:
        """Whether a choice leaves anything to complete."""
        model = self.model
        return model.is_mixed or any(
            model.lower[j] < model.upper[j] for j in (~model.is_decision).nonzero()[0].tolist()
        )

    @cached_property
    def _hidden_range(self) -> tuple[int, int]:
        """The least and the most that the hidden variables add to a score."""
        model = self.model
        if model.is_mixed:
            return -UNKNOWN, UNKNOWN
        hidden = (~model.is_decision).nonzero()[0].tolist()
        spans = [model.values[j] * (model.upper[j] - model.lower[j]) for j in hidden]
        offset = lowering.hidden_offset(model, self.digits) if hidden else 0
        return offset + sum(each for each in spans if each < 0), offset + sum(
            each for each in spans if each > 0
        )

    @property
    def has_tails(self) -> bool:
        """Whether what is hidden has a part in the score. In a graph, a tail of levels spells that part."""
        return self._hidden_range != (0, 0)

    @cached_property
    def level_scores(self) -> Array:
        """The score of each level of a graph, with those of its tails."""
        if self.model.is_mixed:
            scores, bits = [0] * self.visible, BITS
        else:
            least, most = self._hidden_range
            scores, bits = (
                lowering.level_scores(self.model, self.digits),
                (abs(least) + abs(most)).bit_length() + 1,
            )
        return integer_array(scores + tail_scores(bits * self.has_tails))

    @cached_property
    def extremes(self) -> tuple[int, int]:
        """The worst and the best score of any set, feasible or not."""
        scores, (least, most) = self.level_scores[: self.visible], self._hidden_range
        return least + int(scores[scores < 0].sum()), most + int(scores[scores > 0].sum())

    @cached_property
    def is_lowerable(self) -> bool:
        """Whether the task has a program in binary digits, for our own engines."""
        return not self.model.is_mixed and lowering.hidden_digits(self.model) <= _MOST_HIDDEN_DIGITS

    def program(self, budget: Budget) -> Program:
        if "program" not in self._lowered:
            made = lowering.program_of(self.model, self.digits, self.implied, self.spells, budget.check)
            self._lowered["program"] = made
        return self._lowered["program"]

    def duals(self, budget: Budget) -> Duals:
        """Return the duals of the program's priced rows. For them, a bounded knapsack still has one row."""
        if "duals" not in self._lowered:
            program = self.program(budget)
            duals = Duals(program.scores, program.priced_rows, budget)
            duals.units = integer_array(self.digits.units_of.tolist() + [1] * program.hidden)
            self._lowered["duals"] = duals
        return self._lowered["duals"]

    def all_duals(self, budget: Budget) -> Duals:
        """Return the duals with the unpriced rows that can still be broken."""
        duals, program = self.duals(budget), self.program(budget)
        if duals.rows is None or not program.unpriced:
            return duals
        return duals.with_rows(restricted(program.spelling_rows, duals.decided))

    def needs_branching(self, budget: Budget) -> bool:
        """Tell whether the task is more than a knapsack, for which a trellis has an exact bound."""
        if self.has_tails or not self.is_lowerable:
            return True
        duals = self.duals(budget)
        return duals.priced >= settings.current().least_rows and not duals.is_infeasible

    def is_a_graph(self, budget: Budget) -> bool:
        """Tell whether the solutions are simply the sets of `within`."""
        return self.within is not None and not (self.own or self.has_tails or self.program(budget).rows)

    def changed(self, **fields: Any) -> "Task":
        """Return the task with other `fields`, which must be none that the program depends on."""
        other = replace(self, **fields)
        other._lowered.update(self._lowered)
        return other

    def reordered(self, order: Array) -> "Task":
        """Return the task whose level j is this one's level order[j]. Any `within` stays as it is."""
        other = replace(self, digits=Digits(self.digits.encoding, self.digits.order[order]))
        other._lowered.update({name: each.reordered(order) for name, each in self._lowered.copy().items()})
        return other

    def extended(self, rows: Iterable[LinearRow], budget: Budget, integers: Sequence[Bounds] = ()) -> "Task":
        """Return the task under more whole rows, which may use further hidden `integers`."""
        other = replace(self, model=self.model.extended(rows, integers))
        if "program" in self._lowered:
            longer = lowering.extended(
                self._lowered["program"], other.model, len(self.model.rows), budget.check
            )
            other._lowered["program"] = longer
        return other

    def for_a_worker(self) -> "Task":
        """Return what the tree needs in another process. The automata may be impossible to pickle."""
        other = self.changed(
            model=replace(self.model, rows=Rows.of(()), names=(), items=()), own=(), within=None
        )
        other._lowered.pop("duals", None)
        return other

    @cached_property
    def checker(self) -> Checker:
        return Checker(self.model)

    @cached_property
    def decisions_checker(self) -> Checker:
        """Tests only the decisions, against the rows that have nothing else."""
        model = self.model
        is_plain = np.array([switch is None for switch in model.rows.switches], dtype=bool)
        return Checker(replace(model, is_integer=model.is_decision, rows=model.rows.where(is_plain)))

    def scores_of(self, points: Array) -> Array:
        """Return the score of each point of a task of integers whose sums fit a solver."""
        return points @ np.array(self.model.values, dtype=np.int64) + self.model.constant

    def score_of(self, point: Array) -> int:
        """Return the score of one point of a task of integers, however large its values are."""
        values, taken = self.model.values, point.nonzero()[0]
        terms = (values[j] * int(amount) for j, amount in zip(taken.tolist(), point[taken].tolist()))
        return sum(terms) + int(self.model.constant)

    def sets_of(self, points: Array, budget: Budget) -> tuple[Array, Array]:
        """Return the levels of points that meet the model, and mark those that the task allows."""
        items = self.digits.encoding.items
        counts = points[:, :items] * self.model.is_decision[:items]
        sets, fits = self.digits.spelt(counts.astype(np.int64) if counts.dtype == float else counts)
        return sets, fits & self.accepts(sets, budget)

    def automata(self, scores: Array, budget: Budget) -> list[UserAutomaton]:
        """Return the user's own constraints, for levels with these scores."""
        items = self.digits.order.tolist() if self.own else []
        return [UserAutomaton(each, items, scores, self.scale, budget) for each in self.own]

    def accepts(self, sets: Array, budget: Budget) -> Array:
        """Mark the sets, given as Boolean rows, that `within` and the user's own constraints allow."""
        alive = np.arange(len(sets))
        if self.within is not None and len(alive):
            graph, nodes = self.within, np.full(len(sets), self.within.root)
            for level, takes in enumerate(sets.T):
                here = graph.level[nodes] == level
                nodes = np.where(takes, graph.hi[nodes] * here, np.where(here, graph.lo[nodes], nodes))
            alive = (nodes == BASE).nonzero()[0]
        for automaton in self.automata(self.level_scores, budget) if len(alive) else ():
            states = np.full(len(alive), automaton.root)
            for level in range(sets.shape[1] + 1):
                alive, states = alive[states != REJECTED], states[states != REJECTED]
                if not len(alive):
                    break
                if level == sets.shape[1]:
                    alive = alive[automaton.accepts(states)]
                else:
                    take, skip = automaton.step(level, states).T
                    states = np.where(sets[alive, level], take, skip)
        marks = np.zeros(len(sets), dtype=bool)
        marks[alive] = True
        return marks
