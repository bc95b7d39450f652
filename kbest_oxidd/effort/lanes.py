"""How a lane keeps its pool of duals, and how many subproblems it steps at a time."""

from typing import Any

import numpy as np

from . import settings

BLOCK = 2_048  # states in one product, likewise
MOST_PRICES = 16  # in a pool; more end few further subproblems, and each costs as much
PRICED = 96  # the subproblems that get a relaxation when a pool is revised
TRIED = 768  # the subproblems on which their duals are compared
BYTES_A_DUAL = 3  # the work of one bound for one state
REVISION_BYTES = 2 << 20


def price_depth(gap: float) -> float:
    """Return how far below the floor to solve a sample. Duals that barely end one state end few others."""
    return 0.2 * max(gap, 0)


def most_useful(ends: Any) -> list[int]:
    """Return the duals to keep, greedily, from a row for each that marks the subproblems that it ends."""
    marks = [int.from_bytes(row, "little") for row in np.packbits(ends, axis=1)]
    kept, left = [0], ~marks[0]
    counts = [(mark.bit_count(), i) for i, mark in enumerate(marks)]
    while len(kept) < MOST_PRICES and (
        counts := [(count, i) for _, i in counts if (count := (marks[i] & left).bit_count())]
    ):
        kept.append(max(counts)[1])
        left &= ~marks[kept[-1]]
    return kept


class Revisions:
    """A depth gets a new pool when far more states have passed it than at the last one, and there is time."""

    def __init__(self) -> None:
        self._passed: dict[int, int] = {}
        self._due: dict[int, int] = {}
        self._since = 0

    def is_due(self, depth: int, states: int) -> bool:
        passed = self._passed[depth] = self._passed.get(depth, 0) + states
        self._since += states
        tuning = settings.current()
        is_early = self._since < tuning.states_a_revision or passed < self._due.get(depth, 0)
        if is_early or 16 * states < tuning.front_states:
            return False
        self._due[depth], self._since = 8 * passed, 0
        return True
