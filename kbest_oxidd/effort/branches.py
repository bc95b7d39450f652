"""Which columns to split a subproblem on.

Arrays have a row for each subproblem and an entry for each column. A pair of them, as in `penalties`,
is for making the column 0 and for making it 1.
"""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

_WHOLE = 1e-5  # a value this close to 0 or 1 counts as that
PENALTY_WEIGHT = 2  # a penalty is the loss of one pivot, and a child takes several
DEAD_LOSS = 1.5  # the loss that is put down for a child without solutions, as a multiple of its gap


def fractional(points: Array) -> Array:
    return abs(points - 0.5) < 0.5 - _WHOLE


def kinds(values: Array, distances: Array) -> Array:
    """Number the four kinds of decision: a fractional column goes to 0 or to 1, or a whole one is flipped."""
    return np.where(distances > 0.999, values + 2, values)


class PseudoCosts:
    """What deciding each level has cost the relaxation so far, for a unit of change.

    Each level has one for each of the `kinds`. See Bénichou and others,
    "Experiments in mixed-integer linear programming" (1971).
    """

    def __init__(self, levels: int) -> None:
        self._sums, self._counts = np.zeros((2, levels, 4))

    def note(self, levels: Array, values: Array, distances: Array, losses: Array) -> None:
        where = levels, kinds(values, distances)
        np.add.at(self._sums, where, losses / distances)
        np.add.at(self._counts, where, 1)

    def adopt(self, other: "PseudoCosts") -> None:
        """Take a copy's figures wherever it has seen more."""
        more = other._counts > self._counts
        self._sums[more], self._counts[more] = other._sums[more], other._counts[more]

    def estimates(self, levels: Array) -> Array:
        """Return the cost of each kind of decision for each level. One that is untried looks promising."""
        sums, counts = self._sums[levels], self._counts[levels]
        mean = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        return ((sums + 2 * mean) / (counts + 1)).T.astype(np.float32)


def merit(down: Array, up: Array, gaps: Array) -> Array:
    """Return how good a branch is whose children lose so much. The weaker child counts twice."""
    down, up = down / gaps + 1e-3, up / gaps + 1e-3
    return down * up * np.minimum(down, up)


def weighed(
    points: Array, free: Array, penalties: Array, gaps: Array, estimates: Array
) -> tuple[Array, Array]:
    """Return the penalties for the whole way to 0 and to 1, and the merit of branching on each column."""
    distances = np.stack((points, 1 - points), dtype=np.float32)
    penalties = np.minimum(penalties * distances, 2 * gaps)
    down, up = distances * estimates[:2, None] + PENALTY_WEIGHT * penalties
    return penalties, np.where(free & fractional(points), merit(down, up, gaps), 0)


def rarer_value(values: Array, free: Array) -> Array:
    """Mark the free columns that have the rarer of the two values; all of them, if they have the same.

    Deciding those tends to force the others, as with the chosen cells of an assignment.
    """
    count, total = (values & free).sum(axis=1, keepdims=True), free.sum(axis=1, keepdims=True)
    return free & (values == (((2 * count <= total) & (count > 0)) | (count == total)))


def choose(
    points: Array, free: Array, merits: Array, penalties: Array, gaps: Array, estimates: Array
) -> tuple[Array, Array, Array]:
    """Return the columns to split on, the values that the last child keeps, and the keys of their order.

    A fractional point is split on its best column. A whole one is a solution, and the sets that differ
    from it are shared out. Either way, the decisions that the penalties show to be hopeless go first:
    their children are pruned at once, and all later ones inherit the opposite decision.
    """
    each, best = np.arange(len(points)), merits.argmax(axis=1)
    values, marked = points > 0.5, np.zeros_like(free)
    marked[each, best] = is_fractional = merits[each, best] > 0
    whole = (~is_fractional).nonzero()[0]
    marked[whole] = rarer_value(values[whole], free[whole])
    not_0, not_1 = penalties > gaps - 0.99
    doomed = (not_0 | not_1) & free
    keys = penalties[1] + estimates[3] / PENALTY_WEIGHT
    np.copyto(keys, penalties[0] + estimates[2] / PENALTY_WEIGHT, where=values)
    keys[doomed] = np.inf
    return marked | doomed, (values | not_0) & ~not_1, -keys
