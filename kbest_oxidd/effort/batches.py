"""How the search over subproblems spends its time: lanes or batches, pivots and cuts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import settings
from .finishes import Finishing

BATCH_ENTRIES = 1_500_000  # enough that NumPy's cost for each call is a small part; more gained nothing
BYTES_A_VARIABLE = 100  # for each subproblem of a batch; this also makes the work comparable to a trellis's
MOST_VISITS = 12  # to a subproblem that does not reach its optimum, before it is split anyway
MOST_CUT_ROUNDS = 30
_CACHED_ENTRIES = 100_000  # a group of so many stays in the processor's cache
_GROUP_ENTRIES = 30_000  # a group of tableaus has a fixed cost of about so many entries


def leaves_at_once(levels: int) -> int:
    """Return how many solutions to check together, so that they stay in the processor's cache."""
    return 2 * _CACHED_ENTRIES // (levels + 1) + 100


def size_groups(heights: Any, widths: Any) -> list[tuple[Any, int, int]]:
    """Return groups of tableaus within a factor of two in size, each with a shape that holds them."""
    order = (heights * widths).argsort()[::-1]
    sizes, groups = (heights * widths)[order], []
    while len(order):
        count = int(np.count_nonzero(sizes >= sizes[0] // 2))
        if (len(order) - count) * sizes[0] < _GROUP_ENTRIES:
            count = len(order)
        count = min(count, _CACHED_ENTRIES // max(sizes[0], 1) + 1)
        group, order, sizes = order[:count], order[count:], sizes[count:]
        groups.append((group, int(heights[group].max()), int(widths[group].max())))
    return groups


def stops_cutting(values: Sequence[float]) -> bool:
    """Tell whether the last two rounds of cuts lowered the relaxation little, beside the earlier ones."""
    return len(values) > MOST_CUT_ROUNDS or (
        len(values) > 2 and values[-3] - values[-1] <= 0.02 * (values[0] - values[-1])
    )


def _is_mostly_full(matrix: Any) -> bool:
    return bool(2 * np.count_nonzero(matrix) >= matrix.size)


def suits_a_lane(ranges: Any) -> bool:
    """Tell whether to walk in a lane rather than in batches, given the matrix of the two-sided rows."""
    tuning = settings.current()
    return len(ranges) <= (tuning.dense_lane_rows if _is_mostly_full(ranges) else tuning.lane_rows)


def cuts_pay(values: Sequence[float], matrix: Any) -> bool:
    """Tell whether cuts are worth their rows. Beside dense rows they double a tableau, and cut little."""
    return bool(len(values) and values[-1] < values[0] and not _is_mostly_full(matrix))


class Batching:
    """How many subproblems to take at a time, and what the batches show about the problem."""

    def __init__(self, has_hidden: bool) -> None:
        self._has_hidden, self._shrinkage, self.visible_first = has_hidden, 1, False
        self.finishing = Finishing()
        self.quota = math.inf  # the solutions after which the floor can rise
        self.fit(math.inf)
        self.begin()

    def fit(self, room: float) -> None:
        """Size the work for so many bytes. A step takes some 60 for each entry, and the stack the rest."""
        self.most_bytes = min(room / 4, settings.current().most_tableau_bytes) / self._shrinkage
        self._entries = int(min(room / 400, BATCH_ENTRIES) / self._shrinkage)

    def adopt(self, other: "Batching") -> None:
        """Take over what a copy has learnt."""
        self.visible_first |= other.visible_first
        self.finishing.most_free = other.finishing.most_free

    def shrink(self) -> bool:
        """Take less from now on. Once that cannot help, say so, and start afresh for a later query."""
        self._shrinkage = 4 * self._shrinkage if self._shrinkage < 64 else 1
        return self._shrinkage > 1

    def begin(self) -> None:
        self._seen: set[bytes] = set()
        self._solutions, self._most_nodes = 0, settings.current().largest_batch

    def size(self, chunks: Sequence[tuple[int, int]], variables: int) -> int:
        """Return the size of the next batch, from the counts and tableau sizes at the top of the stack."""
        room, count = self._entries, 0
        for available, entries in reversed(chunks):
            each = entries // 2 + 6 * variables + 1  # about half of them have children
            count += min(available, room // each)
            room -= available * each
            if room <= 0:
                break
        return min(max(count, 1), self._most_nodes)

    def note(self, nodes: int, keys: Sequence[Any]) -> None:
        """Take note of the arrays of keys of the solutions that a batch of so many subproblems reached.

        Under a floor that is too deep they come in floods. Small batches then let the floor rise in between.
        """
        count, tuning = sum(map(len, keys)), settings.current()
        for_the_quota = max(self.quota, tuning.least_flood) * nodes / (count + 1)
        most = min(2 * self._most_nodes, tuning.largest_batch)
        self._most_nodes = int(min(max(for_the_quota, tuning.smallest_batch), most))
        self._solutions += count
        if self._has_hidden:
            self._seen.update(*(each.tolist() for each in keys))
            # Branching on hidden columns tightens bounds, but finds a solution once for each completion.
            self.visible_first |= self._solutions > 3 * len(self._seen) + 100
