"""Set operations on graphs.

They run level by level in arrays, not in OxiDD, so that they can be stopped, need no stack and no apply
cache, and leave the arrays that every later question needs.
"""

from collections.abc import Callable

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array, integer_type
from .arrays import indices, ranges
from .graph import BASE, EMPTY, Graph, reduced, unfold

Keeps = Callable[[Array, Array], Array]  # from whether sets are in the one and in the other family


def only_first(first: Array, second: Array) -> Array:
    return first & ~second


def combined(a: Graph, b: Graph, keeps: Keeps, budget: Budget) -> Graph:
    """Return the sets of either graph that `keeps` marks."""
    budget.check(24 * (len(a) + len(b)))
    levels = np.union1d(a.levels, b.levels)
    # A key packs a node of each graph under the height of the higher one, which is BASE for a terminal.
    a_height, b_height = (len(levels) + 1 - levels.searchsorted(graph.level) for graph in (a, b))
    b_bits = len(b).bit_length()
    bits = len(a).bit_length() + b_bits
    dtype = integer_type(len(levels) + 2 << bits)
    # By 2 * (first is not EMPTY) + (second is not): whether a pair of terminals is kept; another, may be.
    kept = keeps(np.array([False, False, True, True]), np.array([False, True, False, True]))
    hopeful = np.array([False, kept[1], kept[2], True])

    def pair(first: Array, second: Array) -> Array:
        height = np.maximum(a_height[first], b_height[second])
        case = 2 * (first != EMPTY) + (second != EMPTY)
        key = height.astype(dtype, copy=False) << bits | first.astype(dtype, copy=False) << b_bits | second
        return key * np.where(height == BASE, kept[case], hopeful[case])

    def children(keys: Array) -> tuple[Array, Array]:
        first, second = indices((keys & (1 << bits) - 1) >> b_bits), indices(keys & (1 << b_bits) - 1)
        height = keys[0] >> bits
        in_a, in_b = a_height[first] == height, b_height[second] == height
        lo = pair(np.where(in_a, a.lo[first], first), np.where(in_b, b.lo[second], second))
        return lo, pair(a.hi[first] * in_a, b.hi[second] * in_b)

    layers = list(zip(levels[::-1].tolist(), range(2, len(levels) + 2)))
    return unfold(layers, bits, pair(np.array([a.root]), np.array([b.root])), children, budget)


def containing(graph: Graph, levels: Array, budget: Budget) -> Graph:
    """Return the sets that take all of the ascending `levels`."""
    budget.check(80 * len(graph))
    above, through = levels.searchsorted(graph.level), levels.searchsorted(graph.level, side="right")
    # An edge must leave none of the levels out: neither its own, nor one that it passes over.
    lo, hi = graph.lo * (above[graph.lo] == above), graph.hi * (above[graph.hi] == through)
    return reduced(graph.level, lo, hi, EMPTY if above[graph.root] else graph.root, budget)


def excluding(graph: Graph, levels: Array, budget: Budget) -> Graph:
    """Return the sets that take none of `levels`."""
    budget.check(80 * len(graph))
    return reduced(graph.level, graph.lo, graph.hi * ~np.isin(graph.level, levels), graph.root, budget)


def truncated(graph: Graph, level: int, budget: Budget) -> Graph:
    """Return the sets without their part at `level` and below."""
    number = np.where(graph.level < level, np.arange(len(graph)), BASE)
    number[EMPTY] = EMPTY
    return reduced(graph.level, number[graph.lo], number[graph.hi], int(number[graph.root]), budget)


def with_any_of(graph: Graph, levels: Array) -> Graph:
    """Return each set with every choice of the ascending `levels`, which are all below the graph's."""
    if not len(levels) or graph.root == EMPTY:
        return graph
    longer = _with_tail(graph, levels)
    longer.lo[2 : 2 + len(levels)] = longer.hi[2 : 2 + len(levels)]
    return longer


def joined(graph: Graph, forced: Array, budget: Budget) -> Graph:
    """Return `graph` with the ascending levels `forced`, which it does not use, added to every set."""
    if not len(forced) or graph.root == EMPTY:
        return graph
    budget.check(80 * len(graph))
    if not graph.layers or forced[0] > graph.layers[0][0]:
        return _with_tail(graph, forced)
    # Only the nodes below the first forced level change. Above each stands one chain of forced nodes, as long
    # as its highest parent needs.
    deep = next((nodes.start for level, nodes in graph.layers if level < forced[0]), len(graph))
    above = forced.searchsorted(graph.level[:deep])
    highest = above.copy()
    highest[graph.root : graph.root + 1] = 0
    for child in (graph.lo, graph.hi):
        np.minimum.at(highest, child[:deep], above)
        highest[child[deep:][child[deep:] < deep]] = 0
    lengths = above - highest
    lengths[EMPTY] = 0
    budget.check(140 * int(lengths.sum()))
    chain_end = deep + lengths.cumsum()

    def entry(nodes: Array, passed: Array | int) -> Array:
        """Return where an edge to `nodes` enters their chain, once `passed` forced levels are behind it."""
        to_pass = above[nodes] - passed
        return np.where((to_pass > 0) & (nodes != EMPTY), chain_end[nodes] - to_pass, nodes)

    link_index = ranges(highest, lengths)
    link_hi = entry(np.arange(deep).repeat(lengths), link_index + 1)
    level = np.concatenate((graph.level[:deep], forced[link_index].astype(np.int32)))
    order = (-level).argsort(kind="stable")
    number = np.empty_like(order)
    number[order] = np.arange(len(order))
    moved = np.arange(len(link_hi), len(link_hi) + len(graph))  # where an edge from the top to each node goes
    moved[:deep] = number[entry(np.arange(deep), highest)]

    def edges(child: Array, links: Array) -> Array:
        new = np.empty(len(graph) + len(links), dtype=np.intp)
        new[: len(order)] = number[np.concatenate((entry(child[:deep], above), links))[order]]
        moved.take(child[deep:], out=new[len(order) :], mode="clip")
        return new

    lo, hi = edges(graph.lo, np.zeros_like(link_hi)), edges(graph.hi, link_hi)
    return Graph(np.concatenate((level[order], graph.level[deep:])), lo, hi, moved.item(graph.root))


def _with_tail(graph: Graph, forced: Array) -> Graph:
    """Join levels that are all below the graph's: one chain takes the place of BASE."""
    extra = len(forced)
    level = np.concatenate((graph.level[:2], forced[::-1].astype(np.int32), graph.level[2:]))
    lo = np.concatenate((graph.lo[:2], np.zeros(extra, dtype=np.intp), graph.lo[2:]))
    hi = np.concatenate((graph.hi[:2], np.arange(BASE, BASE + extra), graph.hi[2:]))
    for child in (lo[2 + extra :], hi[2 + extra :]):
        np.add(child, extra, out=child, where=child != EMPTY)
    return Graph(level, lo, hi, graph.root + extra)
