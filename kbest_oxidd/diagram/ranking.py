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

import numpy as np

from ..effort import gaps
from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .algebra import combined, only_first
from .arrays import entry_bytes
from .graph import EMPTY, Graph, terminal
from .pairs import Completions, Pairs, with_room
from .scored import Scored
from .ties import Ties

_CHUNK = 1 << 14  # pairs


class TooManyPairs(Exception):
    """The ranking would be larger than its caller allowed."""


class Ranking:
    """The `total` sets of a scored graph that lose `gap` or less, by rank in the total order."""

    def __init__(self, scored: Scored, gap: int, budget: Budget, most_pairs: float = math.inf) -> None:
        self._pairs = pairs = Pairs(scored, gap, budget)
        self.scored, self.gap = scored, pairs.gap
        self._lower = lower = Completions(pairs, budget)
        keys, paths = pairs.key(scored.graph.root, self.gap), np.ones(1, dtype=np.int64)
        self._lower_layers: list[tuple[int, slice]] = []  # each level with its pairs, from the deepest up
        self._upper: list[tuple[int, Array]] = []  # each level with its (node, slack) keys, from the top
        layers, upper_size = lower.layers, 0
        while len(self._lower_layers) + len(self._upper) < len(layers):
            if lower.size <= gaps.UPPER_PAIR_COST * upper_size:
                level, _, live = layers[len(self._lower_layers)]
                self._lower_layers.append((level, lower.ascend(live, budget)))
            else:
                level, nodes, _ = layers[-1 - len(self._upper)]
                keys, paths, stepped = pairs.descend(keys, paths, nodes, budget)
                self._upper.append((level, stepped))
                upper_size += len(stepped)
            if lower.size + upper_size + len(keys) > most_pairs:
                raise TooManyPairs
        self.size = lower.size + upper_size + len(keys)
        # The pairs that have crossed into the lower layers.
        self._middle, self._middle_paths = keys, paths
        self._middle_slack = keys & ((1 << pairs.bits) - 1)
        ways = lower.counts.take(self._entries(self.gap))
        if integer_type(int(paths.sum()) * int(ways.max())) is object:
            self._middle_paths = paths.astype(object)
        self.total = int(self._middle_paths.dot(ways))
        self._counts = {self.gap: self.total}

    def _entries(self, loss: int) -> Array:
        """Return the lower pair that stands for each middle one, if a set may lose only `loss`."""
        spare, lower = self.gap - loss, self._lower
        entries = lower.keys[: lower.size].searchsorted(self._middle - spare, side="right") - 1
        return entries * (self._middle_slack >= spare)

    def count(self, loss: int) -> int:
        """Return the number of sets that lose `loss` or less. It must not be past the gap."""
        loss = min(loss, self.gap)
        if loss < 0:
            return 0
        if loss not in self._counts:
            self._counts[loss] = int(self._middle_paths.dot(self._lower.counts.take(self._entries(loss))))
        return self._counts[loss]

    def loss_at(self, rank: int, budget: Budget) -> int:
        """Return the loss of the set at a 0-based rank below `total`."""
        known = self._counts.copy().items()  # another thread may be showing a result
        low = max((loss for loss, count in known if count <= rank), default=-1)
        high = min(loss for loss, count in known if count > rank)
        guess = True  # counts grow about exponentially; should a guess not halve the range, bisect next
        while high - low > 1:
            budget.check()
            share, width = 0.5, high - low
            if guess and low >= 0:
                start = math.log(self.count(low))
                share = (math.log(rank + 1) - start) / max(math.log(self.count(high)) - start, 1e-9)
            middle = min(max(low + round(width * Fraction(share)), low + 1), high - 1)
            low, high = (low, middle) if self.count(middle) > rank else (middle, high)
            guess = not guess or 2 * (high - low) <= width or width < 64
        return high

    def _ties(self, loss: int, budget: Budget) -> Ties:
        """Join all pairs into one ZDD, with a root for `loss` and one for less.

        The lower pairs keep their numbers. Each upper pair becomes two nodes, one for either root.
        """
        pairs, lower, middle = self._pairs, self._lower, len(self._middle)
        budget.check((8 + entry_bytes(self._middle, self._middle_paths)) * (4 * self.size - 3 * lower.size))
        keys = np.concatenate((self._middle, *(keys for _, keys in reversed(self._upper))))
        size = lower.size + 2 * (len(keys) - middle)
        # The two nodes of each key. One less of slack is the key before, if there is such a key.
        nodes = np.empty((len(keys) + 1, 2), dtype=np.int32)
        nodes[0] = EMPTY
        nodes[1 : middle + 1, 0], nodes[1 : middle + 1, 1] = self._entries(loss), self._entries(loss - 1)
        upper, slack = nodes[middle + 1 :], keys[middle:] & ((1 << pairs.bits) - 1)
        upper[:] = np.arange(lower.size, size, dtype=np.int32).reshape(-1, 2)
        upper[:, 0] *= slack >= self.gap - loss
        np.copyto(upper[1:, 1], upper[:-1, 0], where=keys[middle + 1 :] - 1 == keys[middle:-1])
        upper[:, 1] *= slack > self.gap - loss
        links = with_room(lower.links[:, : lower.size], size)
        for start in range(middle, len(keys), _CHUNK):
            budget.check(20 * entry_bytes(keys) * min(_CHUNK, len(keys) - start))
            children = keys.searchsorted(pairs.children(keys[start : start + _CHUNK]), side="right")
            at = lower.size + 2 * (start - middle)
            links[:, at : at + 2 * _CHUNK] = nodes.take(children, axis=0).reshape(2, -1)
        counts = with_room(lower.counts[: lower.size], size, integer_type(self.total))
        layers, start = list(self._lower_layers), lower.size
        for level, stepped in reversed(self._upper):
            budget.check(8 * entry_bytes(counts[:start]) * len(stepped))
            layers.append((level, here := slice(start, start + 2 * len(stepped))))
            np.add(counts.take(links[0, here]), counts.take(links[1, here]), out=counts[here])
            start = here.stop
        return Ties(layers, links, counts, *nodes[-1].tolist())

    def rank(self, loss: int, taken: Sequence[int], budget: Budget) -> int:
        """Return how many sets come before one with this loss and these ascending levels.

        That set need not be in the graph.
        """
        before = self.count(loss - 1)
        return before if before == self.count(loss) else before + self._ties(loss, budget).before(taken)

    def first(self, count: int, budget: Budget) -> Graph:
        """Return the graph of the first `count` sets."""
        if not count:
            return terminal(EMPTY)
        if count == self.total and self.gap == self.scored.spread:
            return self.scored.graph
        loss = self.loss_at(count - 1, budget)
        return self._ties(loss, budget).first(count - self.count(loss - 1), budget)

    def band(self, start: int, stop: int, budget: Budget) -> Scored:
        """Return the sets of the ranks from `start` up to `stop`, of which there is at least one."""
        graph = self.first(stop, budget)
        if start:
            graph = combined(graph, self.first(start, budget), only_first, budget)
        return Scored(graph, self.scored.scores, self.scored.offset, budget)


class Listing(Ranking):
    """A ranking of so few sets that their ascending `losses` were listed. It makes pairs only for a cut."""

    def __init__(self, scored: Scored, gap: int, losses: list[int]) -> None:
        self.scored, self.gap, self._losses = scored, min(gap, scored.spread), losses
        self.size, self.total = len(scored.graph), self.count(gap)

    def count(self, loss: int) -> int:
        return bisect_right(self._losses, min(loss, self.gap))

    def loss_at(self, rank: int, budget: Budget) -> int:
        return self._losses[rank]

    def _ties(self, loss: int, budget: Budget) -> Ties:
        return Ranking(self.scored, loss, budget)._ties(loss, budget)
