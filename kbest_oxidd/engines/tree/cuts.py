"""Rows that every solution meets, and that make the linear relaxation tighter.

A fractional point only chooses which rows are looked for. Each is derived from the system's own rows
in integers, so it is true whatever that point is. Without covers or without cliques, some models of MIPLIB
take about twice as long.

A literal is a column or its complement: literal j is x[j], and literal n + j is 1 - x[j]. In literals,
every row is a knapsack: its sizes are 0 or more, and their sum must fit in the row's room.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array
from .system import System

_VIOLATED = 0.02  # by less, a cut is not worth its row


def knapsacks(system: System) -> tuple[Array, Array]:
    """Return the size of each literal in each row, and the room of each row."""
    below = np.maximum(-system.matrix, 0)
    return np.concatenate((np.maximum(system.matrix, 0), below), axis=1), system.limits + below.sum(axis=1)


def as_rows(sizes: Array, rooms: Array) -> tuple[Array, Array]:
    """Return the matrix and the limits that say the same as knapsacks over literals."""
    plain, complemented = np.split(sizes, 2, axis=1)
    return plain - complemented, rooms - complemented.sum(axis=1)


def tightened(system: System) -> System:
    """Return the same solutions under smaller coefficients, and without the rows that cannot be broken.

    A row whose sizes sum to its room plus an excess holds when the literals that are left out make up
    that excess. So no size need be larger than it.
    """
    sizes, rooms = knapsacks(system)
    excess = sizes.sum(axis=1) - rooms
    sizes, excess = sizes[excess > 0], excess[excess > 0]
    sizes = np.minimum(sizes, excess[:, None])
    rooms = np.maximum(sizes.sum(axis=1) - excess, -1)
    for i in (sizes.max(axis=1, initial=0) > 1).nonzero()[0].tolist():
        divisor = np.gcd.reduce(sizes[i].astype(np.int64))
        sizes[i], rooms[i] = sizes[i] // divisor, rooms[i] // divisor
    return system.with_rows(*as_rows(sizes, rooms))


def _paced(numbers: Sequence[int], budget: Budget) -> Iterator[int]:
    """Yield the numbers, and look at the limits now and then: the work for one is only microseconds."""
    for start in range(0, len(numbers), 16):
        budget.check()
        yield from numbers[start : start + 16]


def _bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _masks(marks: Array) -> list[int]:
    return [int.from_bytes(row, "little") for row in np.packbits(marks, axis=1, bitorder="little")]


class Conflicts:
    """The pairs of literals that cannot both be 1, because together they overfill some row."""

    def __init__(self, system: System, budget: Budget) -> None:
        sizes, rooms = knapsacks(system)
        # Of the literals that take more than half of a row's room, any two are in conflict.
        large = 2 * sizes > rooms[:, None]
        self._is_clique = (large == (sizes > 0)).all(axis=1) & (sizes.max(axis=1, initial=0) <= rooms)
        self._members, self._count = _masks(large), sizes.shape[1]
        self._against = [0] * self._count
        for members in _paced(self._members, budget):
            for literal in _bits(members):
                self._against[literal] |= members ^ 1 << literal
        # A large one may also leave no room for a small one, as the switch of a big-M row does.
        for i, literal in zip(*(each.tolist() for each in (large & ~self._is_clique[:, None]).nonzero())):
            budget.check()
            (small,) = _masks(((sizes[i] > max(rooms[i] - sizes[i, literal], 0)) & ~large[i])[None])
            self._against[literal] |= small
            for other in _bits(small):
                self._against[other] |= 1 << literal

    def _grown(self, members: int, candidates: int, merit: Sequence[float]) -> int:
        while candidates:
            best = max(_bits(candidates), key=merit.__getitem__)
            members, candidates = members | 1 << best, candidates & self._against[best]
        return members

    def _rows(self, cliques: Sequence[int]) -> tuple[Array, Array]:
        sizes = np.zeros((len(cliques), self._count))
        for row, members in zip(sizes, cliques):
            row[list(_bits(members))] = 1
        return as_rows(sizes, np.ones(len(cliques)))

    def merged(self, system: System, budget: Budget) -> System:
        """Return the system with each row that allows one literal grown to a maximal clique.

        A row whose every pair is in the cliques before it allows no other sets than they do, and is dropped
        if it is a single pair.
        """
        covered, cliques, keep = [0] * self._count, [], ~self._is_clique
        largest_first = sorted(
            self._is_clique.nonzero()[0].tolist(), key=lambda i: -self._members[i].bit_count()
        )
        for i in _paced(largest_first, budget):
            members = self._members[i]
            literals, candidates = list(_bits(members)), -1
            if len(literals) == 2 and covered[literals[0]] >> literals[1] & 1:
                continue
            for literal in literals:
                candidates &= self._against[literal]
            while candidates > 0:
                best = max(_bits(candidates), key=lambda each: (members & ~covered[each]).bit_count())
                members, candidates = members | 1 << best, candidates & self._against[best]
            for literal in _bits(members):
                covered[literal] |= members
            cliques.append(members)
        matrix, limits = self._rows(list(dict.fromkeys(cliques)))
        return system.with_rows(
            np.vstack((system.matrix[keep], matrix)), np.append(system.limits[keep], limits)
        )

    def cuts(self, point: Array, budget: Budget) -> tuple[Array, Array]:
        """Return cliques that the point breaks, grown greedily from each fractional literal."""
        values = np.concatenate((point, 1 - point))
        merit, (positive,) = values.tolist(), _masks(values[None] > 1e-6)
        found: dict[int, None] = {}
        for literal in _paced((abs(values - 0.5) < 0.49).nonzero()[0].tolist(), budget):
            members = self._grown(1 << literal, self._against[literal] & positive, merit)
            if sum(merit[each] for each in _bits(members)) > 1 + _VIOLATED:
                candidates = -1
                for each in _bits(members):
                    candidates &= self._against[each]
                found[self._grown(members, candidates, merit)] = None
        return self._rows(list(found))


def cover_cuts(sizes: Array, rooms: Array, point: Array, budget: Budget) -> tuple[Array, Array]:
    """Return a lifted cover for each of these knapsacks where the point breaks it."""
    values = np.concatenate((point, 1 - point))
    fractional = abs(values - 0.5) < 0.499
    cuts, limits = [], []
    for i in (sizes @ fractional > 0).nonzero()[0].tolist():
        budget.check()
        literals = sizes[i].nonzero()[0]
        found = _lifted_cover(
            sizes[i, literals].astype(np.int64).tolist(), int(rooms[i]), values[literals].tolist()
        )
        if found and np.dot(found[0], values[literals]) > found[1] + _VIOLATED:
            cuts.append(np.zeros(len(values)))
            cuts[-1][literals] = found[0]
            limits.append(found[1])
    return as_rows(np.reshape(cuts, (-1, len(values))), np.array(limits, dtype=float))


def _lifted_cover(sizes: list[int], room: int, values: list[float]) -> tuple[list[int], int] | None:
    """Return the coefficients and the limit of a row that follows from one knapsack.

    A cover is a set of literals that do not fit together, so one of them is left out. The literals at
    1 are first held there, and the cover is made of the others. Then each further literal is lifted in:
    it gets the largest coefficient that keeps the row true (Gu, Nemhauser and Savelsbergh, 1998).
    """
    held = [j for j, value in enumerate(values) if value > 0.999]
    others = sorted(
        (j for j, value in enumerate(values) if value <= 0.999), key=lambda j: (-values[j], -sizes[j])
    )
    room -= sum(sizes[j] for j in held)
    count = bisect_right(list(accumulate(sizes[j] for j in others)), room) + 1
    if room < 0 or count > len(others) or values[others[count - 1]] <= 0:
        return None
    cover, over = [], sum(sizes[j] for j in others[:count]) - room
    for j in reversed(others[:count]):
        if sizes[j] < over:
            over -= sizes[j]
        else:
            cover.append(j)
    coefficients, limit = [0] * len(sizes), len(cover) - 1
    # lightest[t] is the least size with which the literals so far bring the row's sum to t or more.
    lightest = [0, *accumulate(sorted(sizes[j] for j in cover))]

    def add(j: int, coefficient: int) -> None:
        coefficients[j] = coefficient
        if coefficient:
            taken = [sizes[j]] * coefficient + [each + sizes[j] for each in lightest]
            lightest[:] = [*map(min, lightest, taken), *taken[len(lightest) :]]

    for j in cover:
        coefficients[j] = 1
    rest = [j for j in others if not coefficients[j]]
    early = {j: None for j in rest if values[j] > 0 and sizes[j] <= room}
    for j in early:
        add(j, limit - bisect_right(lightest, room - sizes[j]) + 1)
    for j in held:
        room += sizes[j]
        gain = bisect_right(lightest, room) - 1 - limit
        add(j, gain)
        limit += gain
        if limit > 200:  # the work grows with the limit, and such rows cut little
            return None
    del lightest[limit + 1 :]
    for j in rest:
        if j not in early:
            add(j, limit - bisect_right(lightest, room - sizes[j]) + 1)
            del lightest[limit + 1 :]
    return coefficients, limit
