"""A ZDD in arrays: the one shape of trellises, bands and families."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..limits.budget import Budget
from ..limits.steps import Steps
from ..model.numbers import Array, integer_type
from .arrays import entry_bytes, indices, position, run_starts

EMPTY, BASE = 0, 1  # the terminals: no set, and the empty set alone
TERMINAL_LEVEL = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Graph:
    """A reduced ZDD. `level`, `lo` and `hi` have one entry a node, the two terminals first.

    Level 0 is the top. Nodes are numbered from the deepest level up, so children come before their
    parents and the nodes of a level are consecutive. Every node can be reached from `root`.
    """

    level: Array
    lo: Array
    hi: Array
    root: int

    def __len__(self) -> int:
        return len(self.level)

    @cached_property
    def layers(self) -> list[tuple[int, slice]]:
        """Each level that has nodes, with their numbers, from the deepest up."""
        starts = (run_starts(self.level[2:]).nonzero()[0] + 2).tolist()
        return list(zip(self.level[starts].tolist(), map(slice, starts, [*starts[1:], len(self)])))

    @cached_property
    def levels(self) -> Array:
        """The level of each layer."""
        return np.array([level for level, _ in self.layers], dtype=np.intp)


class Builder:
    """Makes a Graph one level at a time from the deepest up, reducing as it goes."""

    def __init__(self) -> None:
        self._levels, self._keys = [TERMINAL_LEVEL], [np.array([EMPTY, BASE << 32 | BASE])]
        self._size = 2

    def add(self, level: int, lo: Array, hi: Array) -> Array:
        """Return the node for each pair of children. A level is added at most once."""
        real = (hi != EMPTY).nonzero()[0]
        if 0 < len(real) == len(hi):
            return self.add_taking(level, lo, hi)
        nodes = lo.copy()
        if len(real):
            nodes[real] = self.add_taking(level, lo.take(real), hi.take(real))
        return nodes

    def add_taking(self, level: int, lo: Array, hi: Array) -> Array:
        """Do as `add`, for at least one pair, when no `hi` is EMPTY."""
        keys = lo << 32 | hi
        order = keys.argsort(kind="stable")  # the keys mostly come in ascending runs
        ordered = keys.take(order)
        first = run_starts(ordered)
        numbers = first.astype(np.intp)
        numbers[0] = self._size
        keys[order] = np.add.accumulate(numbers)
        self._levels.append(level)
        self._keys.append(ordered := ordered[first])
        self._size += len(ordered)
        return keys

    def finish(self, root: int, budget: Budget) -> Graph:
        budget.check(20 * self._size)
        return self._graph(root)

    def finishing(self, root: int) -> Steps[Graph]:
        yield 20 * self._size
        return self._graph(root)

    def _graph(self, root: int) -> Graph:
        level = np.array(self._levels, dtype=np.int32).repeat([len(keys) for keys in self._keys])
        hi = np.concatenate(self._keys)
        lo = hi >> 32
        hi &= 0xFFFFFFFF
        return Graph(level, lo, hi, int(root))


def terminal(root: int) -> Graph:
    return Builder().finish(root, Budget())


def of_steps(steps: list[tuple[int, Array, Array]], accepted: Array) -> Steps[Graph]:
    """Return the graph of a sweep from one state, whose last states are marked as `accepted` or not.

    A step has a level, and where each state goes on skipping and on taking it: to a state of the next step,
    numbered from 1, or nowhere. The list is emptied, so that its memory is free for the nodes.
    """
    builder, nodes = Builder(), accepted.astype(np.intp)
    while steps:
        level, lo, hi = steps.pop()
        yield 100 * len(lo)
        below = np.concatenate(([EMPTY], nodes))
        nodes = builder.add(level, below.take(lo), below.take(hi))
    return (yield from builder.finishing(nodes[0]))


def unfold(
    layers: Sequence[tuple[int, int]],
    tag_bits: int,
    root: Array,
    children: Callable[[Array], tuple[Array, Array]],
    budget: Budget,
) -> Graph:
    """Return the graph that a top-down rule describes.

    The rule works on keys: `place << tag_bits | tag`. `layers` has each level with its first place, from
    the deepest up; the places EMPTY and BASE are the terminals. `root` holds the first key, and
    `children` maps the ascending keys of one level to the keys of their lo and hi children.
    """
    pending = root
    steps = []
    for level, first_place in reversed(layers):
        split = position(pending, first_place << tag_bits)
        keys = pending[split:].copy()
        if not len(keys):
            continue
        budget.check(entry_bytes(keys) * (12 * len(keys) + 3 * split))
        both = np.concatenate(children(keys))
        steps.append((level, keys, both))
        pending = np.concatenate((pending[:split], np.sort(both)))
        pending.sort(kind="stable")
        pending = pending.compress(run_starts(pending))

    done, stepped = len(pending), sum(len(keys) for _, keys, _ in steps)
    budget.check(entry_bytes(root) * 2 * stepped)
    every_key, node_of_key = np.empty(done + stepped, pending.dtype), np.empty(done + stepped, np.intp)
    every_key[:done], node_of_key[:done] = pending, pending >> tag_bits
    builder = Builder()
    while steps:
        level, keys, both = steps.pop()
        budget.check(100 * len(keys))
        found = node_of_key[every_key[:done].searchsorted(both)]
        every_key[done : done + len(keys)] = keys
        node_of_key[done : done + len(keys)] = builder.add(level, found[: len(keys)], found[len(keys) :])
        done += len(keys)
    return builder.finish(node_of_key[-1], budget)


def renumbered(level: Array, lo: Array, hi: Array, root: int) -> Graph:
    """Return reduced nodes in any order, the terminals first, as a Graph."""
    if (level[:-1] >= level[1:]).all():
        return Graph(level, lo, hi, root)
    order = (-level).argsort(kind="stable")
    number = np.empty_like(order)
    number[order] = np.arange(len(order))
    return Graph(level[order], number[lo[order]], number[hi[order]], int(number[root]))


def counts(graph: Graph, budget: Budget) -> Array:
    """Return the number of sets under each node."""
    budget.check(8 * len(graph))
    result = np.zeros(len(graph), dtype=np.int64)
    result[BASE] = 1
    for _, nodes in graph.layers:
        here = result[graph.lo[nodes]] + result[graph.hi[nodes]]
        budget.check(3 * entry_bytes(here) * len(here))
        if result.dtype != object and integer_type(int(here.max())) is object:
            result = result.astype(object)
        result[nodes] = here
    return result


def node_and_tag(keys: Array, tag_bits: int) -> tuple[Array, Array]:
    return indices(keys >> tag_bits), keys & ((1 << tag_bits) - 1)


def of_sets(sets: list[Array], budget: Budget) -> Graph:
    """Return the graph of sets given as ascending levels, by way of their trie."""
    # A trie node is [level, lo, hi]. As the sets ascend, a new level always goes at the end of a lo chain.
    trie = [[TERMINAL_LEVEL, EMPTY, EMPTY], [TERMINAL_LEVEL, BASE, BASE], [-1, EMPTY, EMPTY]]
    path: list[int] = []
    for levels in sorted({(*each.tolist(), TERMINAL_LEVEL) for each in sets}):
        budget.check(120 * len(levels))
        shared = next((i for i, node in enumerate(path) if trie[node][0] != levels[i]), len(path))
        parent, side = (path[shared], 1) if shared < len(path) else (path[-1] if path else 2, 2)
        del path[shared:]
        for level in levels[shared:-1]:
            trie[parent][side] = len(trie)
            parent, side = len(trie), 2
            path.append(parent)
            trie.append([level, EMPTY, EMPTY])
        trie[parent][side] = BASE
    level, lo, hi = np.array(trie).T
    return reduced(level, lo, hi, trie[2][2], budget)


def of_sorted_rows(packed: Array, budget: Budget) -> Graph:
    """Return the graph of distinct, ascending sets, each a row of `np.packbits` over the levels.

    From the deepest level up, neighbours that agree above the level become one group, for which its first
    row stands. `shared` is the level at which a row joins the group `before` it, by taking that level.
    Only the groups that take a level are touched there.
    """
    count, columns = len(packed), np.ascontiguousarray(packed.T)
    shared = np.append(-1, _first_differences(packed))
    nodes, before, after = np.full(count, BASE), np.arange(-1, count), np.arange(1, count + 1)
    builder, used = Builder(), np.unpackbits(np.bitwise_or.reduce(columns, axis=1))
    for level in used.nonzero()[0][::-1].tolist():
        takers = ((columns[level >> 3] & 128 >> (level & 7) > 0) & (shared <= level)).nonzero()[0]
        budget.check(4 * count + 100 * len(takers))
        joins = shared[takers] == level
        firsts = np.where(joins, before[takers], takers)
        nodes[firsts] = builder.add_taking(level, np.where(joins, nodes[firsts], EMPTY), nodes[takers])
        joined, following = firsts[joins], after[takers[joins]]
        after[joined], before[following] = following, joined
    return builder.finish(nodes[0], budget)


def _first_differences(packed: Array) -> Array:
    """Return the first bit at which each row after the first differs from the one before it."""
    if len(packed) < 2:
        return np.zeros(0, dtype=np.intp)
    differences = packed[1:] ^ packed[:-1]
    places = (differences > 0).argmax(axis=1)
    return 8 * places + 8 - np.frexp(differences[np.arange(len(places)), places])[1]


def reduced(level: Array, lo: Array, hi: Array, root: int, budget: Budget) -> Graph:
    """Return the Graph of nodes in any order, the terminals first, that may be unreduced or unreachable.

    Each child must be at a deeper level than its parent.
    """
    loose = renumbered(level, lo, hi, root)
    reached = np.zeros(len(loose), dtype=bool)
    reached[loose.root] = True
    for _, nodes in reversed(loose.layers):
        for child in (loose.lo, loose.hi):
            reached[child[nodes][reached[nodes]]] = True
    builder, number = Builder(), np.arange(len(loose))
    for at, nodes in loose.layers:
        budget.check(80 * (nodes.stop - nodes.start))
        live = reached[nodes].nonzero()[0] + nodes.start
        number[live] = builder.add(at, number[loose.lo[live]], number[loose.hi[live]])
    return builder.finish(number[loose.root], budget)
