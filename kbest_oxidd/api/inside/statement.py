"""`Statement`: the inside of a `Problem`, which the rest of this folder works with."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ...diagram.graph import Graph
from ...effort import shares, solvers
from ...engines.known import Candidate
from ...engines.task import Task
from ...limits.budget import Budget
from ...limits.stops import Impasse
from ...limits.threads import Aside, Dismissed, Gate
from ...model.constraints import Linear, bounds_of, coefficients_of
from ...model.digits import Digits
from ...model.domains import Domains
from ...model.encoding import Encoding
from ...model.filling import own_constraints
from ...model.items import Items
from ...model.numbers import Array, Exact
from ...native import transfer
from ...native.store import Store
from ...search.cores import Cores
from ...search.formulation import Formulation
from ...search.growth import Growth
from ...search.opening import Opening
from ...search.ordering import gathered_columns, usual_order
from ...search.questions.question import with_rows_for_within
from ...search.questions.solving import Frame, has_solution
from ...search.tolerant import TolerantGrowth
from ..solution import Decoder, Solution, with_completion
from .activities import Activities
from .space import Space

AT_HORIZON = "the variables hold no further solution; give each item without an end a finite bound"

_SETUP_BYTES = 900  # an item, in the manager and in the duals
_CHECKING_WORK = 100 << 20  # that making a problem may spend to refuse an unbounded objective at once


class Statement:
    """What was asked, as stated and in its `formulation`, and the `space` that the answers live in.

    `within` is a handle of the space's manager. A `knapsack` has one constraint, which is its capacity.
    """

    def __init__(
        self,
        space: Space,
        values: Sequence[Exact],
        sense: Literal["max", "min"],
        constraints: Sequence[Any],
        within: ZBDDFunction | None,
        knapsack: bool,
        constant: Exact,
        domains: Domains,
        formulation: Formulation,
    ) -> None:
        self.space, self.values, self.sense, self.constraints = space, values, sense, constraints
        self.within, self.knapsack, self.constant = within, knapsack, constant
        self.domains, self.formulation, self.scale = domains, formulation, formulation.scale
        self.own = own_constraints(constraints, domains, space.encoding)
        self.activities = Activities(space.items, constraints, domains.hidden, knapsack)
        self._opening: Opening | None = None
        self._task: Task | None = None
        self._making: tuple[Aside[Store], Gate] | None = None
        self._read_within: tuple[Store, Graph] | None = None

    @property
    def items(self) -> Items:
        return self.space.items

    @property
    def encoding(self) -> Encoding:
        return self.space.encoding

    def task(self, budget: Budget | None = None) -> Task:
        """Return the presolved problem, whose levels are the columns of the encoding. It has no `within`."""
        if self._task is None:
            self._task = self.formulation.task(self.own, self.frame(False), budget or Budget())
        return self._task

    @property
    def has_tails(self) -> bool:
        """Whether hidden items have a part in the value, which then is no sum over the items of a set."""
        return bool(self.domains.hidden) and self.task().has_tails

    def check_boundedness(self) -> None:
        """Raise now if the objective has no end, unless finding that out would take long."""
        if self.formulation.may_be_unbounded:
            budget = Budget()
            with suppress(Impasse), budget.attempt(_CHECKING_WORK):
                self.task(budget)

    def frame(self, with_own: bool = True) -> Frame | None:
        """Return what a solution must meet beside the model, in the manager's levels, if anything."""
        if self.within is None and not (self.own and with_own):
            return None
        store = self.store()
        return Frame(Digits(self.encoding, store.order), self.within_graph(store), self.own)

    def task_in_levels(self, budget: Budget) -> Task:
        """Return the problem in the levels of its manager, so that ties fall as they do in its results."""
        store = self.store(budget)
        task = (
            self.task(budget)
            .reordered(store.order)
            .changed(within=self.within_graph(store), ceiling=self.formulation.known.ceiling)
        )
        return with_rows_for_within(task, budget)

    @property
    def ceiling(self) -> Any:
        """A score that no solution beats, as far as is known before a search. It may be infinite."""
        return self.formulation.ceiling if self._opening is None else self._opening.ceiling

    def has_more_beyond(self, has_any: bool, budget: Budget) -> bool:
        """Tell whether there may be solutions beyond the horizon, given whether there is any before it."""
        formulation = self.formulation
        if (
            formulation.horizon is not None
            and not has_any
            and not has_solution(formulation.model, None, budget)
        ):
            formulation.horizon = None
        return formulation.horizon is not None

    def early_candidates(self, most: int) -> list[Candidate]:
        return [] if self._opening is None else self._opening.candidates(most)

    @property
    def weights_and_capacity(self) -> tuple[Any, Any]:
        """The exact numbers of a knapsack."""
        (row,) = self.constraints
        assert isinstance(row, Linear)
        return coefficients_of(row), bounds_of(row)[1]

    def store(self, budget: Budget | None = None) -> Store:
        """Return the space's store. A manager that is made now gets the order that suits this problem."""
        self._await_manager(budget := budget or Budget())
        return self.space.store(self._level_order, budget)

    def make_manager_aside(self, budget: Budget) -> None:
        """Wait for the manager, which is made on a thread that goes on for a moment past the time limit.

        Choosing its order cannot be paused, and may not depend on the limit. So only in this way can a search
        get anywhere under repeated limits that are all too short for it.
        """
        if self._making is None or not self._making[0].is_running or self._making[1].has_expired:
            if self.space.manager is not None:
                return
            gate = Gate()
            work = partial(self.space.store, self._level_order, gate.budget(budget.memory_limit))
            self._making = Aside(work, partial(gate.set, False, 0)), gate
            self._making[0].start()
        self._await_manager(budget)

    def _await_manager(self, budget: Budget) -> None:
        if self._making is not None and self._making[0].is_running:
            making, gate = self._making
            try:
                gate.set(True)
                with suppress(Dismissed):
                    making.result(budget)
            finally:
                gate.set(True, shares.LINGER)

    def _level_order(self, budget: Budget) -> Array:
        task = self.task(budget)
        if self.own:  # a user's own constraint is promised the items in index order
            return np.arange(task.visible)
        seconds = solvers.ordering_seconds(self.scale.is_exact, len(task.model.rows), task.visible)
        if task.is_lowerable and seconds:
            with budget.attempt(seconds=seconds):
                return self._searched_order(task, budget)
        return self.encoding.gathered(np.arange(task.visible), np.full(task.visible, seconds > 0))

    def _searched_order(self, task: Task, budget: Budget) -> Array:
        order = usual_order(task, budget)
        if not self.encoding.plain:
            order = self.encoding.gathered(order, gathered_columns(task.duals(budget), budget)[: len(order)])
        if not self.scale.is_exact:  # any ties will do
            return order
        opening = self._opening = self._opening or Opening(task)
        order = opening.order(order, budget)
        self.space.has_countless_ties = opening.has_stalled
        return order

    def within_graph(self, store: Store) -> Graph | None:
        """Return `within` in the levels of `store`."""
        if self.within is None:
            return None
        if self._read_within is None or self._read_within[0] is not store:
            graph = transfer.read(store, self.within, "within")
            if (item := self.hidden_in(graph, store)) is not None:
                raise ValueError(
                    f"within has a set with the hidden item {item}; it can only restrict the others"
                )
            self._read_within = store, graph
        return self._read_within[1]

    def hidden_in(self, graph: Graph, store: Store) -> str | None:
        """Return the name, quoted, of a hidden item that some set of a graph in the store's levels has."""
        used = set(store.order[graph.levels].tolist()).intersection(self.domains.hidden)
        return repr(self.items.names[min(used)]) if used else None

    def restore(self, order: Array, within: Graph | None) -> None:
        """Give a new problem the level order of its manager-to-be, and `within` in the levels of `order`."""
        self.space.prescribe(order)
        if within is not None:
            self.within = transfer.write(self.store(), within, Budget(), order)

    def decoder(self, columns: Array, sure: Array) -> Decoder:
        """Return what makes solutions of masks whose bit j is `columns[j]`. All have the columns `sure`."""
        return Decoder(columns, sure, self.items.names, self.scale, self.encoding, self.activities)

    def solution(self, found: Candidate) -> Solution:
        """Return a solution whose hidden items are those of the completion that gave it its value."""
        solution = self.decoder(found.columns[:0], found.columns)(found.score, 0)
        if found.completion is None:
            return solution
        named = self.items.names[: len(self.items) - self.activities.origin.helpers]
        counts = partial(self.encoding.counts, found.columns)
        return with_completion(
            solution, partial(self.formulation.hidden_amounts, named, counts, found.completion)
        )

    def growth(self, budget: Budget, cores: Cores | None = None) -> Growth[Solution]:
        """Return a new search, which goes on with any solvers that have begun."""
        budget.check(_SETUP_BYTES * len(self.items))
        store, opening = self.store(budget), self._opening or Opening(self.task(budget))
        planner = opening.begun(store.order) or opening.planner(self.task_in_levels(budget), budget)
        if cores is not None:
            planner.cores = cores
        return (Growth if self.scale.is_exact else TolerantGrowth)(planner, store, self.decoder)

    def __getstate__(self) -> dict[str, Any]:
        within = None if self.within is None else self.within_graph(self.store())
        passing = dict.fromkeys(("_read_within", "_task", "_making", "_opening"))
        return {**self.__dict__, **passing, "within": within}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, within=None)
        if state["within"] is not None:
            self.within = transfer.write(self.store(), state["within"], Budget())
