"""The levels of a manager that hold a problem's items, and the operations on ZDDs over them.

A diagram in arrays has one entry a node in `level`, `lo` and `hi`. Nodes 0 and 1 are the empty family
and the family of the empty set; the rest follow by falling level. Levels count the items alone, from 0.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, TypeAlias, TypeVar
from weakref import WeakSet

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from . import bulk
from .forks import guard
from .stack import with_stack

T = TypeVar("T")
Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Check: TypeAlias = Callable[[int], None]  # told the bytes of the next step; raises to stop
Layers: TypeAlias = Sequence[tuple[int, slice]]  # each level with its nodes, from the deepest up

_CHUNK = 1 << 15
_NODE_BYTES = 100  # in the store, in its hash table, and as a Python handle
_GARBAGE_ALLOWED = 1 << 18


class StoreFull(MemoryError):
    """The manager has no free node, even after collecting its garbage."""


class Store:
    """Item i is `variables[i]` of `manager`. `order` has the item at each level, `levels` the reverse."""

    def __init__(self, manager: ZBDDManager, variables: Sequence[int], cache: int = 1 << 20) -> None:
        guard.warn_if_unsafe()
        self.manager, self.variables = manager, tuple(variables)
        self.manager_levels = list(map(manager.var_to_level, variables))
        self.order = np.argsort(self.manager_levels).astype(np.intp)
        self.levels = np.argsort(self.order)
        self.variable_at = [self.variables[item] for item in self.order.tolist()]
        self.empty = manager.empty()
        self.makers: WeakSet[Any] = WeakSet()  # the searches that may know the arrays of a handle
        # A collection clears the apply cache. With a small one it pays to collect often: the nodes then
        # stay in the processor's cache.
        self._live, self._garbage = 0, min(cache, _GARBAGE_ALLOWED)

    def current(self) -> "Store":
        """Return this store, or a new one if the user has reordered the manager since."""
        guard.warn_if_unsafe()
        moved = list(map(self.manager.var_to_level, self.variables)) != self.manager_levels
        return Store(self.manager, self.variables) if moved else self

    def collect(self) -> None:
        # While OxiDD's background collection runs, gc() does nothing, and is not counted.
        for _ in range(2_000):
            before = self.manager.gc_count()
            if self.manager.gc() or self.manager.gc_count() > before:
                break
            time.sleep(0.001)
        self._live = self.manager.num_inner_nodes()

    def tidy(self) -> None:
        """Collect garbage once it may outweigh what is live. OxiDD's own collection cannot be relied on."""
        if self.manager.approx_num_inner_nodes() > 2 * self._live + self._garbage:
            self.collect()

    def _retrying(self, call: Callable[..., T], *arguments: Any) -> T:
        # What a background collection frees may reach this thread late, so one retry is not enough.
        for pause in (0, 0.001, 0.004, 0.02):
            try:
                return call(*arguments)
            except DDMemoryError:
                pass
            time.sleep(pause)
            self.collect()
        raise StoreFull("the manager's node store is full; drop ZDDs, or make one with a larger capacity")

    def apply(self, operation: Callable[..., T], *arguments: Any) -> T:
        """Return the result of native operations on handles that use only the items' variables."""
        return self._retrying(with_stack, len(self.variables), operation, *arguments)

    def size(self, zdd: ZBDDFunction) -> int:
        """Return the number of nodes, terminals included."""
        return self.apply(zdd.node_count)

    def single(self, levels: Iterable[int]) -> ZBDDFunction:
        """Return the family of the one set with these levels."""
        deepest_first = sorted(levels, reverse=True)

        def build() -> ZBDDFunction:
            zdd, empty = self.manager.base(), self.empty
            for level in deepest_first:
                zdd = self.manager.singleton(self.variable_at[level]).make_node(zdd, empty)
            return zdd

        return self._retrying(build)

    def contains(self, zdd: ZBDDFunction, levels: Iterable[int]) -> bool:
        wanted = [self.variable_at[level] for level in sorted(levels, reverse=True)]
        while children := zdd.cofactors():
            take = bool(wanted) and zdd.node_var() == wanted[-1]
            if take:
                wanted.pop()
            zdd = children[0] if take else children[1]
        return not wanted and zdd == self.manager.base()

    def write(self, layers: Layers, lo: Array, hi: Array, root: int, check: Check) -> ZBDDFunction:
        """Return the handle of a diagram in arrays.

        Its levels may be in another order than this store's; such a diagram may grow a great deal.
        """
        check(8 * len(lo))
        handles = np.empty(len(lo), dtype=object)
        handles[0], handles[1] = self.empty, self.manager.base()
        done = self._import(layers, lo, hi, root, handles, check)
        highest = layers[done - 1][0] if done else len(self.variables)
        for level, nodes in layers[done:]:
            # make_node checks nothing, so it is used only for a level that is above all before it.
            make, size = (self._make, _CHUNK) if level < highest else (self._make_anywhere, 64)
            highest = min(level, highest)
            for start in range(nodes.start, nodes.stop, size):
                part = slice(start, min(start + size, nodes.stop))
                check(_NODE_BYTES * (part.stop - start))
                children = handles.take(hi[part]).tolist(), handles.take(lo[part]).tolist()
                handles[part] = make(self.variable_at[level], *children)
        return handles[root]

    def _import(self, layers: Layers, lo: Array, hi: Array, root: int, handles: Array, check: Check) -> int:
        """Make some of the deepest layers in bulk, and return how many. Fill in the handles still needed."""
        taken, highest = [], len(self.variables)
        for level, nodes in layers:
            if level >= highest or nodes.stop > bulk.MOST_NODES:
                break
            taken.append((self.variable_at[highest := level], nodes))
        if not taken or (size := taken[-1][1].stop) < bulk.FEWEST_NODES:
            return 0
        needed = np.zeros(len(lo), dtype=bool)
        needed[root] = needed[lo[size:]] = needed[hi[size:]] = True
        roots = needed[:size].nonzero()[0]
        made = bulk.imported(self.manager, taken, lo, hi, roots, check)
        if made is None:
            return 0
        handles[roots] = np.fromiter(made, object, len(made))
        return len(taken)

    def _make(self, variable: int, his: list[ZBDDFunction], los: list[ZBDDFunction]) -> Array:
        def make() -> Array:
            return np.fromiter(map(self.manager.singleton(variable).make_node, his, los), object, len(his))

        return self._retrying(make)

    def _make_anywhere(self, variable: int, his: list[ZBDDFunction], los: list[ZBDDFunction]) -> Array:
        self.tidy()
        return self.apply(lambda: np.fromiter((lo | hi.change(variable) for hi, lo in zip(his, los)), object))

    def read(self, zdd: ZBDDFunction, what: str, check: Check) -> tuple[Array, Array, Array, int]:
        """Return (level, lo, hi, root) of a handle, with the nodes in the order found.

        Raises ValueError if it uses a variable that is no item.
        """
        number = {self.empty: 0, self.manager.base(): 1}
        nodes = list(number)
        root = number.setdefault(zdd, 2)
        if root == 2:
            nodes.append(zdd)
        variables: list[Any] = []
        children = [np.array([0, 0, 1, 1])]
        while part := nodes[2 + len(variables) : 2 + len(variables) + _CHUNK]:
            check(3 * _NODE_BYTES * len(part))
            variables += map(ZBDDFunction.node_var, part)
            found = []
            for child in chain.from_iterable(map(ZBDDFunction.cofactors, part)):  # type: ignore[arg-type]
                found.append(at := number.setdefault(child, len(nodes)))
                if at == len(nodes):
                    nodes.append(child)
            children.append(np.array(found))
        level_of = np.full(self.manager.num_vars(), -1, dtype=np.int32)
        level_of[list(self.variables)] = self.levels
        level = level_of[variables]
        if (level < 0).any():
            stray = variables[int(level.argmin())]
            raise ValueError(
                f"{what} uses variable {stray}, which is not one of the {len(self.variables)} items"
            )
        terminals = np.full(2, np.iinfo(np.int32).max, dtype=np.int32)
        both = np.concatenate(children)
        return np.concatenate((terminals, level)), both[1::2], both[0::2], root
