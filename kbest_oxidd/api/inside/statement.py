"""`Statement`: the inside of a `Problem`, which the rest of this folder works with."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ...diagram.graph import Graph
from ...engines.bounds.duals import Duals
from ...limits.budget import Budget
from ...limits.threads import Aside
from ...model.compiler import compiled, sign_of
from ...model.constraints import Linear, bounds_of, coefficients_of
from ...model.domains import Domains
from ...model.encoding import Encoding
from ...model.items import Items
from ...model.numbers import Array, Exact, integer_array
from ...native import transfer
from ...native.store import Store
from ...search.growth import Growth
from ...search.opening import Opening
from ...search.ordering import gathered_columns, level_order
from ...search.planner import Planner
from ..solution import Decoder, Solution
from .activities import Activities
from .space import Space

_SETUP_BYTES = 900  # an item, in the manager and in the duals


class Statement:
    """What was asked, in exact numbers and as a `program`, and the `space` that the answers live in.

    `within` is a handle of the space's manager. A `knapsack` has one constraint, which is its capacity.
    """

    def __init__(
        self,
        space: Space,
        values: Sequence[Exact],
        sense: Literal["max", "min"],
        constraints: tuple[Any, ...],
        within: ZBDDFunction | None,
        knapsack: bool,
        constant: Exact = 0,
        domains: Domains | None = None,
    ) -> None:
        self.space, self.values, self.sense, self.constraints = space, values, sense, constraints
        self.within, self.knapsack, self.constant = within, knapsack, constant
        self.domains = domains or Domains()
        self.program, self.hidden_counts = compiled(
            values, sense, constant, constraints, space.items, self.domains, space.encoding
        )
        self.activities = Activities(space.items, constraints, self.domains.hidden, knapsack)
        self.opening = Opening(self.program)
        self._making: Aside[Store] | None = None
        self._read_within: tuple[Store, Graph] | None = None
        self._duals: Duals | None = None  # by column; kept once they were needed

    @property
    def items(self) -> Items:
        return self.space.items

    @property
    def encoding(self) -> Encoding:
        return self.space.encoding

    @property
    def horizon(self) -> int | None:
        """A score that no solution beats which the variables cannot hold, if there may be such solutions."""
        if (limit := self.domains.horizon) is None:
            return None
        sign, reduction = sign_of(self.sense), self.domains.reduction
        value = sign * (bounds_of(limit)[0] or 0) + self.constant + (reduction.constant if reduction else 0)
        return math.ceil(self.program.scale.score_at(value)) - 1

    @property
    def weights_and_capacity(self) -> tuple[Any, Any]:
        """The exact numbers of a knapsack."""
        (row,) = self.constraints
        assert isinstance(row, Linear)
        return coefficients_of(row), bounds_of(row)[1]

    def store(self, budget: Budget | None = None) -> Store:
        """Return the space's store. A manager that is made now gets the order that suits this problem."""
        budget, making = budget or Budget(), self._making
        if making is not None and making.is_running:
            making.result(budget)
        return self.space.store(self._level_order, budget)

    def make_manager_aside(self, budget: Budget) -> None:
        """Wait for the manager, which is made on a thread that goes on past the time limit.

        Choosing its order cannot be paused, and may not depend on the limit. So only in this way can a search
        get anywhere under repeated limits that are all too short for it.
        """
        if self._making is None or not self._making.is_running:
            if self.space.manager is not None:
                return
            self._making = Aside(
                lambda: self.space.store(self._level_order, Budget(None, budget.memory_limit))
            )
            self._making.start()
        self._making.result(budget)

    def _level_order(self, budget: Budget) -> Array:
        if self.program.user_constraints:  # a user's own constraint is promised the items in index order
            return np.arange(len(self.items))
        if self.program.mixed:  # there are no duals to go by
            return self.encoding.gathered(
                np.arange(len(self.encoding)), np.ones(len(self.encoding), dtype=bool)
            )
        duals, visible = self._priced(budget), self.program.visible
        order = level_order(duals)
        order = order[order < visible]
        if not self.encoding.plain:
            order = self.encoding.gathered(order, gathered_columns(duals, budget)[:visible])
        order = self.opening.order(order, duals, budget)
        self.space.has_countless_ties = self.opening.has_stalled
        return order

    def _priced(self, budget: Budget) -> Duals:
        """Return the duals of all but the unpriced rows. For them, a bounded knapsack still has one row."""
        if self._duals is None:
            rows = self.program.rows
            duals = Duals(self.program.scores, rows[: len(rows) - self.program.unpriced], budget)
            duals.units = integer_array(self.encoding.units + [1] * self.program.hidden)
            self._duals = duals
        return self._duals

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
        return Decoder(columns, sure, self.items.names, self.program.scale, self.encoding, self.activities)

    def growth(self, budget: Budget) -> Growth[Solution]:
        """Return a new search."""
        budget.check(_SETUP_BYTES * len(self.items))
        store = self.store(budget)
        if (planner := self.opening.begun(store.order)) is None:
            is_priced = self._duals is not None or not (self.encoding.plain or self.program.mixed)
            duals = self._priced(budget).reordered(store.order) if is_priced else None
            program = self.program.reordered(store.order)
            planner = Planner(program, store.order.tolist(), self.within_graph(store), duals)
            self.opening.tell(planner, store.order, budget)
        return Growth(planner, store, self.decoder)

    def __getstate__(self) -> dict[str, Any]:
        within = None if self.within is None else self.within_graph(self.store())
        passing = dict.fromkeys(("_read_within", "_duals", "_making", "opening"))
        return {**self.__dict__, **passing, "within": within}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, within=None, opening=Opening(state["program"]))
        if state["within"] is not None:
            self.within = transfer.write(self.store(), state["within"], Budget())
