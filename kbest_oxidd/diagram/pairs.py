"""Pairs of a node of a scored graph and a loss, packed as `node << bits | loss` so that one sort orders them.

- From the root come (node, slack) pairs: how much a path that got here may still lose.
- From the terminal come (node, loss) pairs: each loss that the rest of a path can have.
"""

from typing import NamedTuple

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .arrays import entry_bytes, position, run_ends, run_starts
from .cutting import Layer
from .graph import BASE, EMPTY, node_and_tag
from .scored import Scored


class Descent(NamedTuple):
    """The `keys` that were stepped down from one layer, and where everything went among the new keys.

    `targets` counts from 1, and 0 is nowhere. It has the keys that wait for a deeper layer, then the lo
    children, and then the hi children.
    """

    keys: Array
    targets: Array


class Pairs:
    """The keys of the pairs of a scored graph that lose `gap` or less, and how to step them down.

    Only the `live` nodes get pairs: those whose hi edge some set within the gap takes. Edges and the `root`
    lead past the others.
    """

    def __init__(self, scored: Scored, gap: int, budget: Budget) -> None:
        self.graph = scored.graph
        self.gap = gap = min(gap, scored.spread)
        self.bits = (gap + 1).bit_length()
        end = len(self.graph) << self.bits
        self.dtype = np.int32 if end < 1 << 30 else integer_type(end)  # narrow keys sort and search faster
        budget.check(8 * len(self.graph) * entry_bytes(self.key(len(self.graph), 0)))
        # One row for the lo and one for the hi edge of each node: its loss, and the child's key with no tag.
        self.losses = np.minimum(scored.losses, gap + 1).astype(self.dtype)
        self.slack = np.maximum(gap - scored.reach(budget), -1).astype(self.dtype)  # the most, at each node
        is_live = self.losses[1] <= self.slack
        self.live = is_live.nonzero()[0]
        passed = ((self.slack >= 0) & ~is_live).nonzero()[0]
        targets = self._targets(passed, budget).astype(self.dtype) << self.bits
        self.heads = np.array((targets.take(self.graph.lo), targets.take(self.graph.hi)))
        self.root = targets[[self.graph.root]] + gap

    def _targets(self, passed: Array, budget: Budget) -> Array:
        """Return where each node leads by the lo edges of the `passed` nodes, which lose nothing."""
        targets = np.arange(len(self.graph))
        targets[passed] = near = self.graph.lo.take(passed)
        while ((far := targets.take(near)) != near).any():
            budget.check(24 * len(passed))
            targets[passed] = near = far
        return targets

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

    def descend(
        self, keys: Array, paths: Array, nodes: slice, budget: Budget
    ) -> tuple[Array, Array, Descent]:
        """Step the pairs of the top layer `nodes` down, among ascending `keys` with their path counts.

        Return the new keys and counts, and the step that leads to them.
        """
        split = position(keys, nodes.start << self.bits)
        budget.check(entry_bytes(keys, paths) * (16 * len(keys) - 8 * split))
        stepped = keys[split:].copy()
        keys = np.concatenate((keys[:split], *self.children(stepped)))
        targets = np.zeros(len(keys), dtype=np.int32)
        alive = (keys != 0).nonzero()[0]
        alive = alive.take(keys.take(alive).argsort(kind="stable"))  # quick, since they ascend in runs
        keys = keys.take(alive)
        first = run_starts(keys)
        targets[alive] = np.add.accumulate(first, dtype=np.int32)
        keys = keys.compress(first)
        if paths.dtype != object and paths.item(paths.argmax()) * len(targets) >= 1 << 60:
            paths = paths.astype(object) if paths.sum(dtype=float) > 2.0**60 else paths
        sums = np.zeros(len(keys) + 1, dtype=paths.dtype)
        np.add.at(sums, targets, np.concatenate((paths, paths[split:])))
        return keys, sums[1:], Descent(stepped, targets)


class Completions:
    """The (node, loss) pairs of the lower layers, numbered by ascending key.

    A pair stands for the sets under its node that lose so much or less, so the pairs form a ZDD that is
    not reduced. Its terminals have their usual numbers, and `counts` has the number of sets of each pair.
    Only the first `size` keys and counts are in use.
    """

    def __init__(self, pairs: Pairs, budget: Budget) -> None:
        live = pairs.live
        budget.check(12 * len(live) * entry_bytes(pairs.heads))
        edges = live.searchsorted([nodes.start for _, nodes in pairs.graph.layers]).tolist()
        # The layers that have live nodes: the level, the nodes, and the live ones among them.
        self.layers = [
            (level, nodes, slice(start, stop))
            for (level, nodes), start, stop in zip(pairs.graph.layers, edges, [*edges[1:], len(live)])
            if start < stop
        ]
        losses, heads = pairs.losses.take(live, axis=1), pairs.heads.take(live, axis=1)
        slack = pairs.slack.take(live)
        self._own = live.astype(pairs.dtype) << pairs.bits
        # For each edge: the range of the child's keys within reach, and what makes them the parent's.
        self._ranges = np.array((heads, heads + np.maximum(slack - losses + 1, 0)))
        self._shifts = self._own + losses - heads
        self.keys = np.array([EMPTY, BASE << pairs.bits], dtype=pairs.dtype)
        self.counts = np.array([0, 1])
        self.size = 2

    def ascend(self, level: int, live: slice, budget: Budget) -> Layer:
        """Add the next layer up, and return its pairs."""
        known = self.keys[: self.size]
        starts, stops = known.searchsorted(self._ranges[:, :, live]).reshape(2, -1)
        # Each edge offers EMPTY at no loss, and then the pairs of its child. The lo edges come first.
        lengths = stops - starts + 1
        ends = np.add.accumulate(lengths)
        budget.check(12 * entry_bytes(known, self.counts[: self.size]) * ends.item(-1))
        sources = (stops - ends).repeat(lengths)
        sources += np.arange(len(sources))
        offers = known.take(sources)
        offers += self._shifts[:, live].repeat(lengths)
        firsts = (ends - lengths).reshape(2, -1)
        sources[firsts], offers[firsts] = EMPTY, self._own[live]
        order = offers.argsort(kind="stable")
        offers = offers.take(order)
        last = run_ends(offers).nonzero()[0]
        # The children of a pair are the last offers of either edge up to its own loss.
        hi = np.maximum.accumulate(order, out=order).take(last)
        new = slice(self.size, self.size + len(last))
        if new.stop > len(self.keys):
            self._make_room(new.stop, budget)
        self.keys[new] = offers.take(last)
        last -= hi
        last += firsts.item(1, 0) - 1
        lo, hi = sources.take(last), sources.take(hi)
        counts = np.add(self.counts.take(lo), self.counts.take(hi), out=self.counts[new])
        if counts.dtype != object and integer_type(counts.item(counts.argmax())) is object:
            budget.check(48 * new.stop + 8 * len(self.counts))
            self.counts = _with_room(self.counts[: new.stop].astype(object), len(self.counts))
        self.size = new.stop
        return Layer(level, new, np.array((lo, hi), dtype=np.int32))

    def _make_room(self, needed: int, budget: Budget) -> None:
        are_objects = object in (self.keys.dtype, self.counts.dtype)
        # Only room for objects has a cost before it is used.
        size = 3 * needed + (1 << 12 if are_objects or needed < 1 << 14 else 1 << 20)
        budget.check(16 * self.size + (8 * size if are_objects else 0))
        self.keys, self.counts = (_with_room(each[: self.size], size) for each in (self.keys, self.counts))


def _with_room(array: Array, size: int) -> Array:
    """Return a copy that is `size` long. The new entries are not set."""
    grown = np.empty(size, dtype=array.dtype)
    grown[: len(array)] = array
    return grown
