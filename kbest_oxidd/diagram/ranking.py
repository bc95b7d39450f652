"""Bands: count, find and cut out the sets of a scored graph by their rank, without listing them.

Everything works on pairs of a node and a loss, packed as `node << bits | loss` so that one sort orders
them. Pairs multiply with every level they pass, so they are expanded from both ends and meet:

- From the root come (node, slack) pairs: how much a path that got here may still lose.
- From the terminal come (node, loss) pairs: each loss that the rest of a path can have.

Where they meet, one dot product counts the sets within any loss. Below that, a slack is rounded down to
a loss that can occur. That is interval memoisation: all the slacks that allow the same sets are one pair.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ..effort import gaps
from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .algebra import combined, only_first
from .arrays import entry_bytes, position, ranges, summable, tally
from .graph import BASE, EMPTY, Graph, node_and_tag, terminal, unfold
from .scored import Scored


class TooManyPairs(Exception):
    """The ranking would be larger than its caller allowed."""


class Pairs:
    """The keys of the pairs of a scored graph that lose `gap` or less, and how to step them down."""

    def __init__(self, scored: Scored, gap: int, budget: Budget) -> None:
        self.scored, self.graph = scored, scored.graph
        self.gap = gap = min(gap, scored.spread)
        self.bits = (gap + 1).bit_length()  # room for one tag that is no slack
        end = len(self.graph) << self.bits
        self.dtype = np.int32 if end < 1 << 30 else integer_type(end)  # narrow keys sort and search faster
        budget.check(8 * len(self.graph) * entry_bytes(self.key(len(self.graph), 0)))
        # For the lo and the hi edge of each node: its loss, and the child's key without a tag.
        self.edges = [
            (np.minimum(loss, gap + 1).astype(self.dtype), child.astype(self.dtype) << self.bits)
            for loss, child in ((scored.lo_loss, self.graph.lo), (scored.hi_loss, self.graph.hi))
        ]

    def key(self, node: int, tag: int) -> Array:
        return np.array([node << self.bits | tag], dtype=self.dtype)

    def children(self, keys: Array) -> tuple[Array, Array]:
        """Return the (node, slack) keys after the lo and the hi edge; 0 where the slack runs out."""
        nodes, slack = node_and_tag(keys, self.bits)
        result = []
        for loss, child in self.edges:
            left = slack - loss.take(nodes)
            key = child.take(nodes)
            key += left
            key *= left >= 0
            result.append(key)
        return result[0], result[1]

    def descend(self, keys: Array, paths: Array, nodes: slice, budget: Budget) -> tuple[Array, Array, Array]:
        """Step the pairs of the top layer `nodes` down, among ascending `keys` with their path counts.

        Return the new keys and counts, and the keys that were stepped.
        """
        split = position(keys, nodes.start << self.bits)
        budget.check(entry_bytes(keys, paths) * (16 * len(keys) - 8 * split))
        stepped, ways = keys[split:].copy(), paths[split:]
        if not len(stepped):
            return keys, paths, stepped
        lo, hi = self.children(stepped)
        lo_alive, hi_alive = lo.nonzero()[0], hi.nonzero()[0]
        keys = np.concatenate((keys[:split], lo[lo_alive], hi[hi_alive]))
        return *tally(keys, np.concatenate((paths[:split], ways[lo_alive], ways[hi_alive]))), stepped


class _Completions:
    """The ascending (node, loss) keys of the lower layers, and how many paths each stands for."""

    def __init__(self, pairs: Pairs, budget: Budget) -> None:
        self._pairs = pairs
        graph = pairs.graph
        # The most slack that any path from the root brings to each node; -1 if none gets there.
        self._slack = np.full(len(graph), -1, dtype=pairs.dtype)
        self._slack[graph.root] = pairs.gap
        for _, nodes in reversed(graph.layers):
            budget.check()
            for child, (loss, _) in zip((graph.lo, graph.hi), pairs.edges):
                np.maximum.at(self._slack, child[nodes], self._slack[nodes] - loss[nodes])
        self._keys, self._paths, self.size = pairs.key(BASE, 0), np.ones(1, dtype=np.int64), 1

    @property
    def keys(self) -> Array:
        return self._keys[: self.size]

    @property
    def paths(self) -> Array:
        return self._paths[: self.size]

    def ascend(self, nodes: slice, budget: Budget) -> None:
        """Add the next layer up."""
        pairs, known = self._pairs, self.keys
        live = (self._slack[nodes] >= 0).nonzero()[0] + nodes.start
        if not len(live):
            return
        own, slack = live.astype(pairs.dtype) << pairs.bits, self._slack[live]
        keys, paths = [], []
        for losses, children in pairs.edges:
            loss, child = losses[live], children[live]
            starts = known.searchsorted(child)
            lengths = known.searchsorted(child + np.maximum(slack - loss + 1, 0)) - starts
            budget.check(12 * entry_bytes(known, self.paths) * int(lengths.sum()))
            sources = ranges(starts, lengths)
            keys.append(known[sources] + (own + loss - child).repeat(lengths))
            paths.append(self._paths[sources])
        new_keys, new_paths = tally(np.concatenate(keys), np.concatenate(paths))
        end = self.size + len(new_keys)
        if end > len(self._keys) or (new_paths.dtype == object and self._paths.dtype != object):
            budget.check(16 * end)
            self._keys, self._paths = (
                _with_room(known, 2 * end, pairs.dtype),
                _with_room(self.paths, 2 * end, np.result_type(self._paths, new_paths)),
            )
        self._keys[self.size : end], self._paths[self.size : end] = new_keys, new_paths
        self.size = end


def _with_room(array: Array, size: int, dtype: object) -> Array:
    grown = np.empty(size, dtype=dtype)  # type: ignore[call-overload]
    grown[: len(array)] = array
    return grown


def _lookup(keys: Array, entries: Array, wanted: Array) -> Array:
    """Return the entry of each wanted key among ascending `keys`, or 0."""
    at = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, entries[at], 0)


class Ranking:
    """The `total` sets of a scored graph that lose `gap` or less, by rank in the total order."""

    def __init__(self, scored: Scored, gap: int, budget: Budget, most_pairs: float = math.inf) -> None:
        self._pairs = pairs = Pairs(scored, gap, budget)
        self.scored, self.gap = scored, pairs.gap
        lower = _Completions(pairs, budget)
        keys, paths = pairs.key(scored.graph.root, self.gap), np.ones(1, dtype=np.int64)
        self._upper: list[Array] = []  # the (node, slack) keys of each upper layer, from the top
        layers, upper_size = scored.graph.layers, 0
        below, above = 0, len(layers)
        while below < above:
            if lower.size <= gaps.UPPER_PAIR_COST * upper_size:
                lower.ascend(layers[below][1], budget)
                below += 1
            else:
                above -= 1
                keys, paths, stepped = pairs.descend(keys, paths, layers[above][1], budget)
                self._upper.append(stepped)
                upper_size += len(stepped)
            if lower.size + upper_size + len(keys) > most_pairs:
                raise TooManyPairs
        self.size = lower.size + upper_size + len(keys)
        budget.check(2 * entry_bytes(lower.paths) * lower.size)
        self._first_upper = layers[above][1].start if above < len(layers) else len(scored.graph)
        self._lower = lower.keys
        self._paths_before = np.concatenate(([0], summable(lower.paths).cumsum()))
        # The pairs that have crossed into the lower layers, and where their nodes' completions begin.
        self._middle, self._middle_paths = keys, paths
        self._middle_starts = self._lower.searchsorted(keys >> pairs.bits << pairs.bits)
        if integer_type(int(paths.sum()) * int(self._paths_before[-1])) is object:
            self._middle_paths = paths.astype(object)
        self._counts: dict[int, int] = {}
        self.total = self.count(self.gap)

    def count(self, loss: int) -> int:
        """Return the number of sets that lose `loss` or less. It must not be past the gap."""
        loss = min(loss, self.gap)
        if loss < 0:
            return 0
        if loss not in self._counts:
            ends = self._lower.searchsorted(self._middle - (self.gap - loss), side="right")
            enough = (self._middle & ((1 << self._pairs.bits) - 1)) >= self.gap - loss
            ways = self._paths_before[ends] - self._paths_before[self._middle_starts]
            self._counts[loss] = int(self._middle_paths[enough].dot(ways[enough]))
        return self._counts[loss]

    def loss_at(self, rank: int, budget: Budget) -> int:
        """Return the loss of the set at a 0-based rank below `total`."""
        low = max((loss for loss, count in self._counts.items() if count <= rank), default=-1)
        high = min(loss for loss, count in self._counts.items() if count > rank)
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

    def _ties(self, loss: int, budget: Budget) -> "_Ties":
        """Count, under each pair, the paths that end with exactly this loss."""
        budget.check(3 * entry_bytes(self._middle, self._paths_before) * self.size)
        keys = np.concatenate((self._middle, *reversed(self._upper)))
        ties = np.zeros(len(keys), dtype=integer_type(self.total))
        lower_paths = np.diff(self._paths_before)
        spare, done = self.gap - loss, len(self._middle)
        enough = (self._middle & ((1 << self._pairs.bits) - 1)) >= spare
        ties[:done] = np.where(enough, _lookup(self._lower, lower_paths, self._middle - spare), 0)
        for layer in reversed(self._upper):
            budget.check(8 * entry_bytes(layer) * len(layer))
            lo, hi = (_lookup(keys[:done], ties, child) for child in self._pairs.children(layer))
            ties[done : done + len(layer)] = lo + hi
            done += len(layer)
        return _Ties(self._pairs, loss, self._first_upper, (keys, ties), (self._lower, lower_paths))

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
        pairs, loss = self._pairs, self.loss_at(count - 1, budget)
        root = pairs.key(pairs.graph.root, loss)
        # Where the last tie is cut, the path of the last set runs through pairs with a tag of their
        # own. Branches that come before it keep their slack; those after it get one less, to lose the tie.
        on_path = (1 << pairs.bits) - 1
        path: dict[int, tuple[int, list[int]]] = {}
        if count < self.count(loss):
            root = pairs.key(pairs.graph.root, on_path)
            for node, slack, take in self._ties(loss, budget).path(count - 1 - self.count(loss - 1)):
                branches = []
                for side, (losses, heads) in enumerate(pairs.edges):
                    left = on_path if side == take else slack - int(losses[node]) - take
                    branches.append(int(heads[node]) + left if left >= 0 else 0)
                path[pairs.graph.level.item(node)] = node << pairs.bits | on_path, branches

        def children(keys: Array) -> tuple[Array, Array]:
            lo, hi = pairs.children(keys)
            step = path.get(pairs.graph.level.item(keys[0] >> pairs.bits))
            if step:
                at = position(keys, step[0])
                lo[at], hi[at] = step[1]
            for side in (lo, hi):
                lower = ((side > 0) & (side < self._first_upper << pairs.bits)).nonzero()[0]
                lower = lower[side[lower] & on_path != on_path]
                side[lower] = self._lower[self._lower.searchsorted(side[lower], side="right") - 1]
            return lo, hi

        layers = [(level, nodes.start) for level, nodes in pairs.graph.layers]
        return unfold(layers, pairs.bits, root, children, budget)

    def band(self, start: int, stop: int, budget: Budget) -> Scored:
        """Return the sets of the ranks from `start` up to `stop`, of which there is at least one."""
        graph = self.first(stop, budget)
        if start:
            graph = combined(graph, self.first(start, budget), only_first, budget)
        return Scored(graph, self.scored.scores, self.scored.offset, budget)


class _Ties:
    """The sets with one loss, in their order: at the first level where two differ, the one that takes."""

    def __init__(
        self,
        pairs: Pairs,
        loss: int,
        first_upper: int,
        upper: tuple[Array, Array],
        lower: tuple[Array, Array],
    ) -> None:
        self._pairs, self._loss, self._first_upper = pairs, loss, first_upper
        self._upper, self._lower = upper, lower

    def _taking(self, node: int, slack: int) -> int:
        """Return how many paths from `node` start with its hi edge and lose exactly `slack`."""
        pairs = self._pairs
        child, slack = pairs.graph.hi.item(node), slack - pairs.scored.hi_loss.item(node)
        if slack < 0:
            return 0
        upper = child >= self._first_upper
        keys, ties = self._upper if upper else self._lower
        key = child << pairs.bits | slack + (pairs.gap - self._loss if upper else 0)
        at = position(keys, key)
        return int(ties[at]) if at < len(keys) and keys[at] == key else 0

    def _follow(self, node: int, slack: int, take: bool) -> tuple[int, int]:
        graph, scored = self._pairs.graph, self._pairs.scored
        child, loss = (graph.hi, scored.hi_loss) if take else (graph.lo, scored.lo_loss)
        return child.item(node), slack - loss.item(node)

    def path(self, rank: int) -> Iterator[tuple[int, int, bool]]:
        """Yield (node, slack there, whether it is taken) along the tie at `rank`."""
        node, slack = self._pairs.graph.root, self._loss
        while node != BASE:
            taking = self._taking(node, slack)
            take = rank < taking
            yield node, slack, take
            rank -= 0 if take else taking
            node, slack = self._follow(node, slack, take)

    def before(self, taken: Sequence[int]) -> int:
        """Return how many ties come before the set of these ascending levels."""
        node, slack, rank = self._pairs.graph.root, self._loss, 0
        for wanted in (*taken, math.inf):
            while node > BASE and slack >= 0 and self._pairs.graph.level[node] < wanted:
                rank += self._taking(node, slack)
                node, slack = self._follow(node, slack, False)
            if slack < 0 or self._pairs.graph.level[node] != wanted:
                break
            node, slack = self._follow(node, slack, True)
        return rank
