"""How the search over subproblems spends its time: batches, pivots, cuts, and when to sweep in bulk."""

from collections.abc import Sequence
from typing import Any

import numpy as np

MOST_ENTRIES = 1 << 23  # of the dense rows; a single tableau of more takes a tenth of a second to hand down
BATCH_ENTRIES = 1_500_000  # enough that NumPy's cost for each call is a small part; more gained nothing
MOST_NODES = 2_048
BYTES_A_VARIABLE = 100  # for each subproblem of a batch; this also makes the work comparable to a trellis's
PASSES = 3  # of propagation. The children go on from where it stopped.
MOST_PIVOTS = 24  # in one visit; each is dearer than the last, until they are applied
MOST_VISITS = 12  # to a subproblem that does not reach its optimum, before it is split anyway
MOST_CUT_ROUNDS = 30
NEAR_THE_TOP = 2_000  # subproblems; while ties are taken in order, sweeps choose among so many
LEAVES_BEFORE_SWEEPS = 20_000  # fewer are listed in about the time that a few sweeps take
SWEEP_WIDTH = 1 << 14
SWEEP_SHARE = 0.1
_GROUP_ENTRIES = 30_000  # a group of tableaus has a fixed cost of about so many entries


def stops_pivoting(pivots: int, left: int, batch: int) -> bool:
    """Tell whether to leave the last few subproblems of a batch to a later one, which will be full."""
    return pivots == MOST_PIVOTS or left <= batch // 12


def size_groups(heights: Any, widths: Any) -> list[tuple[Any, int, int]]:
    """Return groups of tableaus within a factor of two in size, each with a shape that holds them."""
    order = (heights * widths).argsort()[::-1]
    sizes, groups = (heights * widths)[order], []
    while len(order):
        count = int(np.count_nonzero(sizes >= sizes[0] // 2))
        if (len(order) - count) * sizes[0] < _GROUP_ENTRIES:
            count = len(order)
        group, order, sizes = order[:count], order[count:], sizes[count:]
        groups.append((group, int(heights[group].max()), int(widths[group].max())))
    return groups


def probes(subproblems: int) -> int:
    """Return how many branches to try out for each of so many subproblems."""
    return max(4, 96 // subproblems)


def stops_cutting(values: Sequence[float]) -> bool:
    """Tell whether the last two rounds of cuts lowered the relaxation little, beside the earlier ones."""
    return len(values) > MOST_CUT_ROUNDS or (
        len(values) > 2 and values[-3] - values[-1] <= 0.02 * (values[0] - values[-1])
    )


def cuts_pay(values: Sequence[float], matrix: Any) -> bool:
    """Tell whether cuts are worth their rows. Beside dense rows they double a tableau, and cut little."""
    return bool(len(values) and values[-1] < values[0] and 2 * np.count_nonzero(matrix) < matrix.size)


class Batching:
    """How many subproblems to take at a time, and whether to sweep one in bulk instead.

    Sweeps are tried once listing sets is the cost: the `quota` is large, or a machine rejects most. From then on they get a
    tenth of the work, or all of it while they find more for their work than batches do. They take the
    largest subproblem of at most `most_free` columns, which follows the size at which they succeed.
    """

    def __init__(self, has_machines: bool, has_hidden: bool) -> None:
        self._entries, self.width, self.most_free = BATCH_ENTRIES, SWEEP_WIDTH, 1 << 30
        self._has_machines, self._has_hidden, self._leaves = has_machines, has_hidden, 0
        self.visible_first, self.quota = False, 0
        self.begin()

    def begin(self) -> None:
        self._work, self._sweep_work = 0, 0
        self._rate, self._sweep_rate = _Rate(), _Rate()
        self._seen: set[bytes] = set()
        self._completions = 0

    @property
    def can_shrink(self) -> bool:
        return self._entries > BATCH_ENTRIES >> 6

    def shrink(self) -> None:
        self._entries, self.width = max(self._entries // 4, 1), max(self.width // 4, 1)

    def size(self, chunks: Sequence[tuple[int, int]], variables: int) -> int:
        """Return the size of the next batch, from the counts and tableau sizes at the top of the stack."""
        room, count = self._entries, 0
        for available, entries in reversed(chunks):
            each = entries // 2 + 6 * variables + 1  # about half of them have children
            count += min(available, room // each)
            room -= available * each
            if room <= 0:
                break
        return min(max(count, 1), MOST_NODES)

    def note_batch(self, work: int, leaves: int, solutions: list[bytes]) -> None:
        found = len(solutions)
        if self._has_hidden:
            known = len(self._seen)
            self._seen.update(solutions)
            self._completions, found = self._completions + found, len(self._seen) - known
            # Branching on hidden columns tightens bounds, but finds a solution once for each completion.
            self.visible_first |= self._completions > 3 * len(self._seen) + 100
        self._leaves += leaves
        self._work += work
        self._rate.note(found, work)

    def sweeps_next(self) -> bool:
        if self._leaves < LEAVES_BEFORE_SWEEPS or (
            self.quota < LEAVES_BEFORE_SWEEPS and not self._has_machines
        ):
            return False
        share = 1 if self._has_machines else SWEEP_SHARE  # only a sweep lets a machine prune
        better = self._sweep_rate.value > self._rate.value and self._work > 0.05 * self._sweep_work
        return better or self._sweep_work < share * self._work

    def note_sweep(self, work: int, free: int, found: int | None) -> None:
        """`found` is None if the sweep was too wide, or if there was nothing small enough to try."""
        self._sweep_work += work
        self._sweep_rate.note(found or 0, work)
        if found is None and free:
            self.most_free = free - 1 - free // 8
        else:
            self.most_free = min(self.most_free, 1 << 30) + 1


class _Rate:
    """Solutions for a unit of work, lately."""

    def __init__(self) -> None:
        self._found = self._work = 0.0

    def note(self, found: int, work: int) -> None:
        self._found, self._work = 0.9 * self._found + min(found, 10**100), 0.9 * self._work + work

    @property
    def value(self) -> float:
        return self._found / max(self._work, 1)
