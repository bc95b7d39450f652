"""Make a manager that needs no sizing, and check one that a user made."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from .forks import guard
from .settings import changing
from .store import Check

_WORKER_STACK = 2 << 20  # OxiDD's default of 1 GiB aborts under a tight `ulimit -v`
_SPARE_ADDRESS_SPACE = 256 << 20  # its two threads each reserve a heap as well
_RELEASE_SECONDS = 0.05
_SWAPS_A_STAGE = 2_000_000  # of two levels; so many take a fifth of a second


def cache_size(variables: int) -> int:
    """Return the entries of the apply cache. Each costs 50 ns at once; too few ruin set operations."""
    return 1 << (12 if variables <= 20 else 16 if variables <= 128 else 18)


def await_releases(address_space: Callable[[], int], check: Check) -> None:
    """Wait while scarce address space is coming back. A dropped manager is freed later, by its own thread."""
    before = -sys.maxsize
    while before < (left := address_space()) < _SPARE_ADDRESS_SPACE + _SPARE_ADDRESS_SPACE // 2:
        check(0)
        time.sleep(_RELEASE_SECONDS)
        before = left


def new_manager(
    variables: int, order: Sequence[int], memory: int, address_space: int, check: Check
) -> ZBDDManager:
    """Return a manager with all its variables, and those of `order` in that order of levels.

    The node capacity is fixed but costs only address space, 16 bytes a slot, until it is used. It is
    set so that the store fills, which raises, before the `memory` or the `address_space` runs out,
    which aborts.
    """
    capacity = min(
        1 << min(max(variables, 22), 30), memory // 128, (address_space - _SPARE_ADDRESS_SPACE) // 128
    )
    if capacity < 8 * variables + 1024:
        raise MemoryError("there is not enough memory for another manager; drop results that are not needed")
    guard.warn_if_unsafe()
    with changing, guard.making_manager():
        previous = os.environ.get("OXIDD_STACK_SIZE")
        try:
            os.environ["OXIDD_STACK_SIZE"] = str(_WORKER_STACK + 400 * variables)
            # One thread: with more, unions are slower and a forked child hangs.
            manager = ZBDDManager(capacity, cache_size(variables), 1)
        finally:
            if previous is None:
                os.environ.pop("OXIDD_STACK_SIZE", None)
            else:
                os.environ["OXIDD_STACK_SIZE"] = previous
    manager.add_vars(variables)
    # Reordering corrupts live ZDDs, so this is the only moment for it.
    for stage in _stages(order):
        check(0)
        manager.set_var_order(stage)
    return manager


def _stages(order: Sequence[int]) -> Iterator[list[int]]:
    """Yield orders that lead from the ascending one to `order`, each a short step from the one before.

    OxiDD reorders by a bubble sort, which is quadratic and deaf to Ctrl-C. Here a tail in the wanted order
    takes in the variables above it, a few at a time, so the stages together make the same swaps.
    """
    wanted = np.array(order, dtype=np.intp)
    ranks = wanted.argsort()  # for each level as it is now, where its variable belongs
    start = len(ranks)
    scan = start // 80  # each variable taken in costs a scan, as dear as so many swaps
    # Each stage has a cost of its own, so a few are made one. The distances moved bound the swaps.
    if 0 < (moved := int(abs(ranks - np.arange(start)).sum())) <= 3 * _SWAPS_A_STAGE - start * scan:
        yield list(order)
        return
    while moved and start:
        swaps = ranks[start:].searchsorted(ranks[:start][::-1]) + np.arange(start) + scan
        start -= max(1, int(swaps.cumsum().searchsorted(_SWAPS_A_STAGE)))
        if (np.diff(ranks[start:]) < 0).any():
            ranks[start:].sort(kind="stable")
            yield wanted[ranks].tolist()


def variable_count(manager: ZBDDManager) -> int:
    return manager.num_vars()


def checked_manager(manager: Any) -> ZBDDManager:
    if not isinstance(manager, ZBDDManager):
        raise TypeError(f"manager must be an oxidd.zbdd.ZBDDManager, not {type(manager).__name__}")
    return manager


def checked_zdd(zdd: Any, manager: ZBDDManager | None, what: str) -> ZBDDFunction:
    """Return `zdd` if it is a handle of `manager`; OxiDD aborts on the handles of two."""
    if not isinstance(zdd, ZBDDFunction):
        raise TypeError(f"{what} must be an oxidd.zbdd.ZBDDFunction, not {type(zdd).__name__}")
    if manager is not None and zdd.manager != manager:
        raise ValueError(
            f"{what} belongs to another manager. Build it in problem.manager, make the problem with "
            "manager= or replace(), or wrap it with its own problem's family() to have it carried across"
        )
    return zdd
