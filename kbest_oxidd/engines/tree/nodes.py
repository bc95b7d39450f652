"""Open subproblems, in arrays."""

from typing import Any, NamedTuple

import numpy as np

from ...model.numbers import Array
from .tableaus import Tableaus

NO_BRANCH = -1


class Subproblems(NamedTuple):
    """Subproblems, with one entry each in every array. The last is the next to be worked on.

    The promise rests on `decisions`, which has 0, 1 or FREE for each column of the system, and on the
    `bounds`. The rest only guides the work.
    """

    decisions: Array
    bounds: Array
    parents: Array  # the index of the tableau to start from
    visits: Array  # how often it has gone back on the stack without reaching its optimum
    branches: Array  # twice the column that was branched on, plus its value; or NO_BRANCH
    distances: Array  # how far that column was from this value in the parent's relaxation
    origins: Array  # the value of the parent's relaxation
    tableaus: Tableaus

    @classmethod
    def plain(cls, decisions: Array, bounds: Array, tableaus: Tableaus) -> "Subproblems":
        """Return subproblems that all start from the first of `tableaus`."""
        zeros = np.zeros(len(bounds), dtype=np.intp)
        return cls(decisions, bounds, zeros, zeros, zeros + NO_BRANCH, np.ones(len(bounds)), bounds, tableaus)

    @property
    def size(self) -> int:
        return len(self.bounds)

    def at(self, index: Array | slice) -> "Subproblems":
        return Subproblems._make([*(part[index] for part in self[:-1]), self.tableaus])


Stack = tuple[Subproblems, ...]


def split_at(stack: tuple[Any, ...], count: int) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Return all but the last `count` subproblems, and those."""
    whole = len(stack)
    while whole and stack[whole - 1].size <= count:
        whole -= 1
        count -= stack[whole].size
    if not whole or not count:
        return stack[:whole], stack[whole:]
    shared = stack[whole - 1]
    return (*stack[: whole - 1], shared.at(slice(-count))), (shared.at(slice(-count, None)), *stack[whole:])


def dealt(stack: tuple[Any, ...], count: int) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Return all but `count` subproblems, and those. They are evenly spread, from the last one down."""
    sizes = [each.size for each in stack]
    marks = np.zeros(sum(sizes), dtype=bool)
    marks[-1 - np.arange(count) * len(marks) // count] = True
    pairs = list(zip(stack, np.split(marks, np.cumsum(sizes))))
    return (
        tuple(each.at(~marked) for each, marked in pairs if not marked.all()),
        tuple(each.at(marked) for each, marked in pairs if marked.any()),
    )
