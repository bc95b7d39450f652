"""`Space`: the items, their variables and their manager, which problems and families share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from oxidd.zbdd import ZBDDManager

from ...limits import memory
from ...limits.budget import Budget
from ...model.encoding import Encoding
from ...model.items import Items
from ...model.numbers import MAX_ITEMS, Array, ordered, whole
from ...native.manager import await_releases, cache_size, new_manager, variable_count
from ...native.settings import changing
from ...native.store import Store


class Space:
    """Column j of `encoding` is `variables[j]` of one manager: the user's, or one made on first use.

    Without quantities, the columns are the items. The store calls every column an item.

    `order_is_ours` tells that the library chose, or will choose, the order of the manager's levels.
    """

    def __init__(
        self,
        items: Items,
        variables: Any,
        manager: ZBDDManager | None,
        order_is_ours: bool,
        encoding: Encoding | None = None,
    ) -> None:
        self.items, self.order_is_ours = items, order_is_ours
        self.encoding = Encoding(len(items), {}) if encoding is None else encoding
        self.variables = _checked_variables(variables, self.encoding, manager)
        self._store = None if manager is None else Store(manager, self.variables)
        self.has_countless_ties = False  # as far as choosing the order has shown
        self._order: Array | None = None
        self._followed: Array | None = None

    @property
    def manager(self) -> ZBDDManager | None:
        """The manager, unless it is yet to be made."""
        return None if self._store is None else self._store.manager

    def prescribe(self, order: Array | None) -> None:
        """Set the column at each level of the manager, if that is yet to be made."""
        self._order = order

    @contextmanager
    def following(self, columns: Array | None) -> Iterator[None]:
        """Have these columns in this order in a manager that is made meanwhile, unless one was prescribed."""
        self._followed = columns
        try:
            yield
        finally:
            self._followed = None

    def _chosen(self, order: Array) -> Array:
        """Return `order` with the followed columns rearranged among their own levels."""
        if (followed := self._followed) is not None:
            order = order.copy()
            order[np.isin(order, followed)] = followed
        return order

    def store(self, choose_order: Callable[[Budget], Array], budget: Budget) -> Store:
        """Return the store, as the manager is ordered now. On first use, make the manager."""
        if self._store is None:
            items = self._chosen(choose_order(budget)) if self._order is None else self._order
            order = [self.variables[item] for item in items.tolist()]
            count = max(self.variables, default=-1) + 1
            await_releases(memory.address_space_left, budget.check)
            manager = new_manager(count, order, memory.available(), memory.address_space_left(), budget.check)
            with changing:  # another thread may have been quicker
                self._store = self._store or Store(manager, self.variables, cache_size(count))
        else:
            self._store = self._store.current()
        return self._store

    def __getstate__(self) -> dict[str, Any]:
        """Managers cannot be pickled. A copy makes its own, in the same order, so ties fall the same."""
        order = self._order if self._store is None else self._store.current().order
        return {**self.__dict__, "_store": None, "_order": order, "_followed": None}


def _checked_variables(variables: Any, encoding: Encoding, manager: ZBDDManager | None) -> tuple[int, ...]:
    count = len(encoding)
    needed = f"there are {count} items" if encoding.plain else f"the items and their quantities need {count}"
    known = MAX_ITEMS if manager is None else variable_count(manager)
    if variables is None:
        if count > known:
            raise ValueError(f"manager has {known} variables, but {needed}; call add_vars first")
        return tuple(range(count))
    given = tuple(whole(each, f"variables[{i}]") for i, each in enumerate(ordered(variables, "variables")))
    if len(given) != count:
        needed = f"there are {count} values" if encoding.plain else needed
        raise ValueError(f"variables has {len(given)} entries, but {needed}")
    seen: dict[int, int] = {}
    for i, variable in enumerate(given):
        if variable >= known:
            raise ValueError(f"variables[{i}] is {variable}, but the manager's variables are below {known}")
        if seen.setdefault(variable, i) != i:
            raise ValueError(f"variables[{i}] repeats variables[{seen[variable]}]: {variable}")
    return given
