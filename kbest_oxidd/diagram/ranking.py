"""Bands: count, find and cut out the sets of a scored graph by their rank, without listing them.

Everything works on pairs of a node and a loss. They multiply with every level they pass, so they are
expanded from both ends. Where they meet, one dot product counts the sets within any loss. Below that, a
slack is rounded down to a loss that can occur. That is interval memoisation: all the slacks that allow
the same sets are one pair.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from ..effort import gaps
from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .algebra import combined, only_first
from .arrays import entry_bytes
from .cutting import Layer, TieCut
from .graph import EMPTY, Graph, terminal
from .meeting import Meeting
from .scored import Scored


class Ranking:
    """The `total` sets of a scored graph that lose `gap` or less, by rank in the total order.

    Raises TooManyPairs rather than make more than `most_pairs`.
    """

    def __init__(self, scored: Scored, gap: int, budget: Budget, most_pairs: float = math.inf) -> None:
        meeting = Meeting(scored, gap, budget, most_pairs)
        pairs, lower, keys, paths = meeting.pairs, meeting.lower, meeting.keys, meeting.paths
        self.scored, self.gap, self.size = scored, pairs.gap, meeting.size
        self._lower, self._lower_layers, self._upper = lower, meeting.lower_layers, meeting.upper
        # The pairs that have crossed into the lower layers.
        self._middle, self._middle_paths = keys, paths
        self._middle_slack = keys & ((1 << pairs.bits) - 1)
        self._last_entries: tuple[int, Array, Array] | None = None
        ways = lower.counts.take(self._entries(self.gap)[0])
        if integer_type(int(paths.sum()) * int(ways.max())) is object:
            self._middle_paths = paths.astype(object)
        self.total = int(self._middle_paths.dot(ways))
        self._counts = {self.gap: self.total}

    def _entries(self, loss: int) -> tuple[Array, Array]:
        """Return the lower pair for each middle one if a set may lose `loss`, and if it must lose less."""
        if (last := self._last_entries) is None or last[0] != loss:
            spare, known = self.gap - loss, self._lower.keys[: self._lower.size]
            keys = self._middle - spare
            outer = known.searchsorted(keys, side="right") - 1
            inner = outer - (known.take(outer) == keys)
            outer *= self._middle_slack >= spare
            inner *= self._middle_slack > spare
            last = self._last_entries = loss, outer, inner
        return last[1:]

    def _count_around(self, loss: int) -> None:
        """Note the counts within `loss` and within one less, which come of the same search."""
        for each, entries in zip((loss, loss - 1), self._entries(loss)):
            self._counts[each] = int(self._middle_paths.dot(self._lower.counts.take(entries)))

    def count(self, loss: int, budget: Budget) -> int:
        """Return the number of sets that lose `loss` or less. It must not be past the gap."""
        loss = min(loss, self.gap)
        if loss < 0:
            return 0
        if loss not in self._counts:
            budget.check()
            self._count_around(loss)
        return self._counts[loss]

    def loss_at(self, rank: int, budget: Budget) -> int:
        """Return the loss of the set at a 0-based rank below `total`."""
        known = self._counts.copy().items()  # another thread may be showing a result
        low = max((loss for loss, count in known if count <= rank), default=-1)
        high = min(loss for loss, count in known if count > rank)
        width, guess, is_met = math.inf, True, False
        while high - low > 1:
            budget.check()
            below, above = self.count(low, budget), self.count(high, budget)
            # Where most losses belong to no set, go down to one that does, and try that.
            if is_met := not is_met and high - low > 8 * (above - below):
                loss = self._highest_within(high)
            else:
                # Should a guess not halve the range, bisect next.
                guess, width = not guess or 2 * (high - low) <= width or high - low < 64, high - low
                share = gaps.share_of_range(below, rank, above) if guess else 0.5
                loss = min(max(low + math.ceil(width * Fraction(share)), low + 1), high)
            self._count_around(loss)
            if self._counts[loss] <= rank:
                low = loss
            elif self._counts[loss - 1] <= rank:
                return loss
            else:
                high = loss - 1
        return high

    def _highest_within(self, loss: int) -> int:
        """Return the highest loss of a set that loses `loss` or less, of which there is one."""
        outer = self._entries(loss)[0]
        unused = (self._middle - self._lower.keys.take(outer))[outer != EMPTY]
        return self.gap - int(unused.min())

    def _ties(self, loss: int, budget: Budget) -> TieCut:
        """Join all pairs into one ZDD, with a root for `loss` and one for less.

        The lower pairs keep their numbers. Each upper pair becomes two nodes, one for either root.
        """
        lower, (outer, inner) = self._lower, self._entries(loss)
        dtype = integer_type(self.total)
        budget.check((24 + entry_bytes(self._middle, self._middle_paths)) * (self.size - lower.size))
        # For the keys between two layers, after one entry for nowhere: the two nodes, and their ties.
        nodes, ties = np.zeros((len(outer) + 1, 2), dtype=np.int32), np.zeros(len(outer) + 1, dtype)
        nodes[1:, 0], nodes[1:, 1] = outer, inner
        ties[1:] = lower.counts.take(outer) - lower.counts.take(inner)
        layers, start, upper_ties = list(self._lower_layers), lower.size, [ties[:0]]
        for level, (keys, targets) in reversed(self._upper):
            budget.check(4 * entry_bytes(ties) * len(targets))
            split, here = len(targets) - 2 * len(keys), slice(start, start := start + 2 * len(keys))
            below, ties = nodes.take(targets, axis=0), ties.take(targets)
            layers.append(Layer(level, here, below[split:].reshape(2, -1)))
            upper_ties.append(ties[split : split + len(keys)] + ties[split + len(keys) :])
            ties = np.concatenate(([0], ties[:split], upper_ties[-1]))
            own = np.arange(here.start, here.stop, dtype=np.int32).reshape(-1, 2)
            # The second node is not needed if there are no ties, or if the key before has one less of slack.
            np.copyto(own[1:, 1], own[:-1, 0], where=keys[1:] - 1 == keys[:-1])
            own[:, 1] = np.where(upper_ties[-1], own[:, 1], own[:, 0])
            nodes = np.concatenate((nodes[:1], below[:split], own))
        return TieCut(layers, lower.counts[: lower.size], np.concatenate(upper_ties), *nodes[-1].tolist())

    def rank(self, loss: int, taken: Sequence[int], budget: Budget) -> int:
        """Return how many sets come before one with this loss and these ascending levels.

        That set need not be in the graph.
        """
        before = self.count(loss - 1, budget)
        return (
            before if before == self.count(loss, budget) else before + self._ties(loss, budget).before(taken)
        )

    def first(self, count: int, budget: Budget) -> Graph:
        """Return the graph of the first `count` sets."""
        if not count:
            return terminal(EMPTY)
        if count == self.total and self.gap == self.scored.spread:
            return self.scored.graph
        loss = self.loss_at(count - 1, budget)
        return self._ties(loss, budget).first(count - self.count(loss - 1, budget), budget)


class Outline:
    """A ranking whose `total` is known without any pairs. It makes them only when a question needs them.

    Either it has all the sets of the graph, or they are so few that their ascending `losses` were listed.
    """

    def __init__(self, scored: Scored, gap: int, total: int, losses: Sequence[int] = ()) -> None:
        self.scored, self.gap, self.total, self.size = (
            scored,
            min(gap, scored.spread),
            total,
            len(scored.graph),
        )
        self._losses = losses
        self._paired: Ranking | None = None

    def _pairs(self, budget: Budget) -> Ranking:
        self._paired = self._paired or Ranking(self.scored, self.gap, budget)
        return self._paired

    def count(self, loss: int, budget: Budget) -> int:
        if not 0 <= loss < self.gap:
            return 0 if loss < 0 else self.total
        return bisect_right(self._losses, loss) if self._losses else self._pairs(budget).count(loss, budget)

    def loss_at(self, rank: int, budget: Budget) -> int:
        if self._losses:
            return self._losses[rank]
        return self.gap if rank == self.total - 1 else self._pairs(budget).loss_at(rank, budget)

    def first(self, count: int, budget: Budget) -> Graph:
        if count == self.total and self.gap == self.scored.spread:
            return self.scored.graph
        return self._pairs(budget).first(count, budget)

    def rank(self, loss: int, taken: Sequence[int], budget: Budget) -> int:
        return self._pairs(budget).rank(loss, taken, budget)


AnyRanking: TypeAlias = Ranking | Outline


def band_of(ranking: AnyRanking, start: int, stop: int, budget: Budget) -> Scored:
    """Return the sets of the ranks from `start` up to `stop`, of which there is at least one."""
    graph = ranking.first(stop, budget)
    if start:
        graph = combined(graph, ranking.first(start, budget), only_first, budget)
    return Scored(graph, ranking.scored.scores, ranking.scored.offset, budget)
