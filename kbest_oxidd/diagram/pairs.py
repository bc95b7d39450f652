"""Pairs of a node of a scored graph and a loss, packed as `node << bits | loss` so that one sort orders them.

- From the root come (node, slack) pairs: how much a path that got here may still lose.
- From the terminal come (node, loss) pairs: each loss that the rest of a path can have.
"""

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .arrays import entry_bytes, position, run_starts, tally
from .graph import BASE, EMPTY, node_and_tag
from .scored import Scored


class Pairs:
    """The keys of the pairs of a scored graph that lose `gap` or less, and how to step them down."""

    def __init__(self, scored: Scored, gap: int, budget: Budget) -> None:
        self.scored, self.graph = scored, scored.graph
        self.gap = gap = min(gap, scored.spread)
        self.bits = (gap + 1).bit_length()
        end = len(self.graph) << self.bits
        self.dtype = np.int32 if end < 1 << 30 else integer_type(end)  # narrow keys sort and search faster
        budget.check(8 * len(self.graph) * entry_bytes(self.key(len(self.graph), 0)))
        # One row for the lo and one for the hi edge of each node: its loss, and the child's key with no tag.
        self.losses = np.minimum(scored.losses, gap + 1).astype(self.dtype)
        self.heads = np.array((self.graph.lo, self.graph.hi), dtype=self.dtype) << self.bits

    def key(self, node: int, tag: int) -> Array:
        return np.array([node << self.bits | tag], dtype=self.dtype)

    def children(self, keys: Array) -> Array:
        """Return the (node, slack) keys after the lo and the hi edge, in two rows; 0 where slack runs out."""
        nodes, slack = node_and_tag(keys, self.bits)
        left = slack - self.losses.take(nodes, axis=1)
        children = self.heads.take(nodes, axis=1)
        children += left
        children *= left >= 0
        return children

    def descend(self, keys: Array, paths: Array, nodes: slice, budget: Budget) -> tuple[Array, Array, Array]:
        """Step the pairs of the top layer `nodes` down, among ascending `keys` with their path counts.

        Return the new keys and counts, and the keys that were stepped.
        """
        split = position(keys, nodes.start << self.bits)
        budget.check(entry_bytes(keys, paths) * (16 * len(keys) - 8 * split))
        stepped = keys[split:].copy()
        if not len(stepped):
            return keys, paths, stepped
        keys = np.concatenate((keys[:split], self.children(stepped).ravel()))
        alive = keys.nonzero()[0]
        return *tally(keys.take(alive), np.concatenate((paths, paths[split:])).take(alive)), stepped


class Completions:
    """The (node, loss) pairs of the lower layers, numbered by ascending key.

    A pair stands for the sets under its node that lose so much or less, so the pairs form a ZDD that is
    not reduced. Its terminals have their usual numbers, `links` has a row of lo and one of hi children,
    and `counts` the number of sets of each pair. Only the first `size` entries of each are in use.
    """

    def __init__(self, pairs: Pairs, budget: Budget) -> None:
        reach = pairs.scored.reach(budget)
        live = (reach <= pairs.gap).nonzero()[0]
        budget.check(12 * len(live) * entry_bytes(pairs.heads))
        edges = live.searchsorted([nodes.start for _, nodes in pairs.graph.layers]).tolist()
        # The layers that some path within the gap visits: the level, the nodes, and the live ones among them.
        self.layers = [
            (level, nodes, slice(start, stop))
            for (level, nodes), start, stop in zip(pairs.graph.layers, edges, [*edges[1:], len(live)])
            if start < stop
        ]
        losses, heads = pairs.losses.take(live, axis=1), pairs.heads.take(live, axis=1)
        slack = (pairs.gap - reach.take(live)).astype(pairs.dtype)
        self._own = live.astype(pairs.dtype) << pairs.bits
        # For each edge: the range of the child's keys within reach, and what makes them the parent's.
        self._ranges = np.array((heads, heads + np.maximum(slack - losses + 1, 0)))
        self._shifts = self._own + losses - heads
        self.keys = np.array([EMPTY, BASE << pairs.bits], dtype=pairs.dtype)
        self.links, self.counts = np.zeros((2, 2), dtype=np.int32), np.array([0, 1])
        self.size = 2

    def ascend(self, live: slice, budget: Budget) -> slice:
        """Add the next layer up, and return the numbers of its pairs."""
        known = self.keys[: self.size]
        starts, stops = known.searchsorted(self._ranges[:, :, live]).reshape(2, -1)
        # Each edge offers EMPTY at no loss, and then the pairs of its child. The lo edges come first.
        lengths = stops - starts + 1
        ends = lengths.cumsum()
        budget.check(12 * entry_bytes(known, self.counts[: self.size]) * ends.item(-1))
        sources = (stops - ends).repeat(lengths)
        sources += np.arange(len(sources))
        offers = known.take(sources)
        offers += self._shifts[:, live].repeat(lengths)
        firsts = (ends - lengths).reshape(2, -1)
        sources[firsts], offers[firsts] = EMPTY, self._own[live]
        order = offers.argsort(kind="stable")
        offers = offers.take(order)
        last = run_starts(offers[::-1])[::-1].nonzero()[0]
        # The children of a pair are the last offers of either edge up to its own loss.
        hi = np.maximum.accumulate(order).take(last)
        lo = sources.take(last - hi + (firsts.item(1, 0) - 1))
        hi = sources.take(hi)
        counts = self.counts.take(lo) + self.counts.take(hi)
        new = slice(self.size, self.size + len(last))
        if new.stop > len(self.keys):
            self._make_room(3 * new.stop + 1000, budget)
        if counts.dtype != object and integer_type(counts.item(counts.argmax())) is object:
            budget.check(48 * self.size + 8 * len(self.counts))
            self.counts[self.size :] = 0
            self.counts = self.counts.astype(object)
        self.keys[new], self.counts[new] = offers.take(last), counts
        self.links[0, new], self.links[1, new] = lo, hi
        self.size = new.stop
        return new

    def _make_room(self, size: int, budget: Budget) -> None:
        budget.check(24 * self.size + 8 * size * (self.counts.dtype == object))
        self.keys, self.links, self.counts = (
            with_room(each[..., : self.size], size) for each in (self.keys, self.links, self.counts)
        )


def with_room(array: Array, size: int, dtype: object = None) -> Array:
    """Return a copy whose last axis is `size` long. The new entries are not set."""
    grown = np.empty((*array.shape[:-1], size), dtype=dtype or array.dtype)  # type: ignore[call-overload]
    grown[..., : array.shape[-1]] = array
    return grown
