"""Which subproblems are finished without further relaxations, and in what order they decide their columns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import settings

_PICKED = 4  # columns for each subproblem, before the merits are worked out again


def steps(left: Any, check: Callable[[int], None]) -> Any:
    """Return the step that decides each column of some `Residuals`. All subproblems end at the same step.

    A state is pruned by a row that is overfull, or that has a positive dual and is left unfilled. So the
    next column is the one that does most to complete such rows. That takes 10 to 100 times fewer states
    than going by cost.
    """
    count, owners = len(left.spare), left.column_owners
    free = np.bincount(owners, minlength=count)
    depth = int(free.max())
    slots = np.arange(len(owners)) + (np.arange(count) * depth - free.cumsum() + free)[owners]
    spare = left.spare + 2.0
    own = np.full(count * depth, -np.inf)
    own[slots] = 0.5 * np.minimum(abs(left.reduced) / spare[owners], 1)
    rows, at, sizes = left.entry_rows, slots[left.entry_columns], left.sizes.astype(float)
    totals = left.totals.astype(float)
    largest = np.ones(len(totals))
    np.maximum.at(largest, rows, sizes)
    weights = np.maximum(
        1 - left.rooms / totals, 3 * np.minimum(left.duals * largest / spare[left.row_owners], 1)
    )
    ranks, rest, bases = np.empty(count * depth, dtype=np.intp), totals, np.arange(count)[:, None] * depth
    for first in range(0, depth, _PICKED):
        check(8 * len(rows))
        merits = own + np.bincount(
            at, sizes * (weights * (1.4 - rest / totals) / np.maximum(rest, largest))[rows], len(own)
        )
        best = (-merits.reshape(count, depth)).argsort(axis=1)[:, :_PICKED] + bases
        fresh = own[best] > -np.inf
        ranks[best[fresh]] = first + fresh.nonzero()[1]
        own[best] = -np.inf
        still = (own[at] > -np.inf).nonzero()[0]
        rows, at, sizes = rows[still], at[still], sizes[still]
        rest = np.bincount(rows, sizes, len(totals))
    return ranks[slots] + (depth - free)[owners]


def too_wide(counts: Any, is_whole: Any, total: int) -> Any:
    """Mark the subproblems to thin, from their `counts` of states, or return None if there are none."""
    tuning = settings.current()
    if total <= tuning.finish_beam:
        return None
    wide = counts > np.where(is_whole, tuning.finish_width, tuning.finish_beam)
    return wide if wide.any() else None


class Finishing:
    """`most_free` follows the number of free columns at which finishing costs as much as splitting."""

    def __init__(self) -> None:
        self.most_free: float = settings.current().first_free

    def chosen(self, free: Any) -> Any:
        small = free <= self.most_free
        return small & (small.all() or np.count_nonzero(small) >= settings.current().fewest_finished)

    def note(self, free: Any, done: Any, states: Any) -> None:
        near = free > 0.8 * self.most_free
        if count := np.count_nonzero(near):
            mean = np.where(done, states, 2 * states)[near].mean()
            factor = min(max(settings.current().finish_states / mean, 0.1), 10)
            self.most_free *= factor ** (0.2 * count / (count + 2))
