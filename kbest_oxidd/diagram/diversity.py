"""Sets that are as far from each other as can be, picked one at a time."""

from collections.abc import Mapping

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array
from .scored import Scored
from .stream import best_first, bits_of


class Spread:
    """Picks the set with the largest summed distance to those before; of those, the first in order.

    The distance between two sets is the number of bits in which their masks differ, or the sum of those
    bits' `weights`. Its sum is linear, so each pick is a best path, under scores that put that sum first.
    """

    def __init__(self, scored: Scored, weights: Array | None, budget: Budget) -> None:
        self._scored, self._budget = scored, budget
        each = np.ones(len(scored.graph.levels), dtype=int) if weights is None else weights
        self._pull = each.astype(object) * (scored.spread + 1)
        self._scores = scored.scores.astype(object)
        self._chosen: set[int] = set()
        self._required: dict[int, bool] = {}

    def require(self, bits: Mapping[int, bool]) -> None:
        """From now on, pick only sets that take and skip these bits as given."""
        self._required |= bits

    def pick(self) -> tuple[int, int] | None:
        """Return the (score, mask) of the next set, or None if none is left."""
        graph, scores = self._scored.graph, self._scores.copy()
        outweighing = sum(map(abs, scores[graph.levels].tolist())) + 1
        for bit, is_taken in self._required.items():
            scores[graph.levels[bit]] += outweighing if is_taken else -outweighing
        candidates = best_first(Scored(graph, scores, 0, self._budget))
        mask = next((mask for _, mask in candidates if mask not in self._chosen), None)
        if mask is None or any(mask >> bit & 1 != is_taken for bit, is_taken in self._required.items()):
            return None
        taken = graph.levels[bits_of(mask)]
        self._chosen.add(mask)
        self._scores[graph.levels] += self._pull
        self._scores[taken] -= 2 * self._pull[bits_of(mask)]
        return sum(self._scored.scores[taken].tolist()), mask
