"""How to split subproblems. Any choice is right, as long as the children share out their parent's sets."""

from typing import NamedTuple

import numpy as np

from ...effort import branches
from ...model.numbers import Array
from ...model.program import FREE


class Split(NamedTuple):
    """For each subproblem, a row in each array: split it by where a set first differs from `values`.

    Only the `marked` columns are looked at, in the order of their ascending `keys`.
    """

    marked: Array
    values: Array
    keys: Array


def partition(decisions: Array, split: Split, most: int) -> tuple[Array, Array, Array]:
    """Return the decisions of the children, the parent of each, and the column at which each differs.

    Only the first `most` marked columns count. Each parent has a last child for the sets that differ at
    none, whose column is the number of columns. This is Lawler's partition (1972). With one column it is
    ordinary branching.
    """
    (count, n), (marked, values, keys) = decisions.shape, split
    parents, columns = np.divmod(marked.ravel().nonzero()[0], n)
    order = np.lexsort((keys[parents, columns], parents))
    order = order[np.arange(len(order)) - parents.searchsorted(parents) < most]
    parents, columns = parents[order], columns[order]
    places = (np.arange(len(parents)) + parents).astype(np.int32)  # of those children among all
    place_of = np.full((count, n), len(parents) + count, dtype=np.int32)
    place_of[parents, columns] = places
    owners = np.arange(count).repeat(np.bincount(parents, minlength=count) + 1)
    children = (values.view(np.int8) - np.int8(FREE)).take(owners, axis=0)
    children *= place_of.take(owners, axis=0) < np.arange(len(owners), dtype=np.int32)[:, None]
    children += decisions.take(owners, axis=0)
    children[places, columns] = ~values[parents, columns]
    differing = np.full(len(owners), n)
    differing[places] = columns
    return children, owners, differing


class Branches(NamedTuple):
    """For each child: the column that it was split on, its value there, and how far that is from the point.

    What a child loses says something of its branch only where `is_telling` is set.
    """

    columns: Array
    values: Array
    distances: Array
    is_telling: Array


def branches_made(children: Array, parents: Array, columns: Array, split: Split, points: Array) -> Branches:
    """Describe a `partition`. A parent's last child counts as a branch on the column of the one before it."""
    n = children.shape[1]
    columns = np.minimum(np.where(columns == n, np.roll(columns, 1), columns), n - 1)
    values = children[np.arange(len(columns)), columns]
    distances = abs(points[parents, columns] - values)
    was_chosen = split.marked[parents, columns] & (split.keys[parents, columns] > -np.inf)
    return Branches(columns, values, distances, was_chosen & (distances > 1e-3) & (values != FREE))


def by_level(points: Array, free: Array) -> Split:
    """Split on the free columns in their order, down to the first that the relaxation leaves fractional."""
    fractional = branches.fractional(points) & free
    marked = free & (fractional.cumsum(axis=1) == fractional)
    return Split(marked, points > 0.5, np.arange(free.shape[1])[None].repeat(len(free), axis=0))


def along(split: Split, decisions: Array, guide: Array) -> None:
    """Change `split` so that the subproblems that hold the set `guide` are split along it, in level order."""
    head = decisions[:, : len(guide)]
    free = head == FREE
    holds = ((free | (head == guide)).all(axis=1) & free.any(axis=1)).nonzero()[0]
    split.marked[holds] = False
    split.marked[holds, : len(guide)], split.values[holds, : len(guide)] = free[holds], guide
    split.keys[holds] = np.arange(decisions.shape[1])


def tie_order(children: Array, parents: Array, columns: Array) -> Array:
    """Return the children of a split `by_level` in the reverse order of ties, parent by parent.

    Those that take their column come before the child that differs nowhere, the higher the sooner.
    Those that skip theirs come after it, the higher the later.
    """
    n = children.shape[1]
    takes = children[np.arange(len(children)), np.minimum(columns, n - 1)] == 1
    return np.lexsort((np.where(takes, n - columns, columns - n), parents))
