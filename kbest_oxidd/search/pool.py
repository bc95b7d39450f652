"""The solutions that the search has found, whether or not their rank is proved yet."""

import copy
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..diagram.algebra import combined
from ..diagram.graph import EMPTY, Graph, counts, of_sorted_rows, terminal
from ..diagram.ranking import Ranking
from ..diagram.ranks import Ranks
from ..diagram.scored import Scored
from ..diagram.stream import bits_of
from ..limits.budget import Budget
from ..model.numbers import Array
from .tree.system import System, is_exact
from .trellis.sweeps import Sweeper


class Found(NamedTuple):
    score: int
    taken: Array  # a Boolean for each visible level


def keys_of(sets: Array) -> list[bytes]:
    """Return a key for each Boolean row. Of two sets that tie, the one with the larger key comes first."""
    return list(map(bytes, np.packbits(sets, axis=1)))


class Pool:
    """Solutions, as sets of visible levels. It only ever grows.

    Some are listed one by one, and the others are in graphs. One may be in several places.
    """

    def __init__(self, sweeper: Sweeper) -> None:
        self.sweeper, program = sweeper, sweeper.program
        self._scores = program.scores[: program.visible]
        self._rounded = [row for row in program.rows if not is_exact(row.coefficients)]
        self.listed: dict[bytes, int] = {}  # the score of each, by its key
        self._graphs: tuple[tuple[Graph, int], ...] = ()  # each with its count, from the largest down

    @property
    def size(self) -> int:
        """The number of solutions, or more."""
        return len(self.listed) + sum(count for _, count in self._graphs)

    @property
    def is_listed(self) -> bool:
        return not self._graphs

    def admit(self, system: System, leaves: Array, floor: int, budget: Budget) -> list[bytes]:
        """List the solutions among `leaves` that score `floor` or more, and return their keys.

        `leaves` has a row of decisions for each of some sets that meet the system. What the system
        rounds off, or does not know, is tested here.
        """
        if not len(leaves):
            return []
        budget.check(len(leaves) * (8 * leaves.shape[1] + 2 * len(system.decided) + 300))
        scores = _sums(leaves, self.sweeper.program.scores[system.levels]) + system.offset
        good = (scores >= floor).nonzero()[0]
        sets, meets = system.sets(leaves[good]), np.ones(len(good), dtype=bool)
        for columns, coefficients, limit in self._rounded:
            budget.check()
            meets &= sets[:, columns] @ coefficients <= limit
        sets = sets[:, : len(self._scores)]
        meets[meets] = self.sweeper.accepts(sets[meets], budget)
        keys = keys_of(sets[meets])
        self.listed.update(zip(keys, scores[good[meets]].tolist()))
        return keys

    def detached(self) -> "Pool":
        """Return an empty pool that does not ask the machines, which may be impossible to pickle."""
        other = copy.copy(self)
        other.sweeper = Sweeper(replace(self.sweeper.program, machines=()), (), None)
        other.listed, other._graphs = {}, ()
        return other

    def absorb(self, other: "Pool", budget: Budget) -> None:
        """Add what a detached pool has found. It may have graphs only if there are no machines."""
        found = list(other.listed.items())
        accepted = self.sweeper.accepts(self._sets([key for key, _ in found]), budget)
        self.listed.update(compress(found, accepted))
        for graph, count in other._graphs:
            self._add(graph, count, budget)

    def _sets(self, keys: list[bytes]) -> Array:
        packed = np.frombuffer(b"".join(keys), dtype=np.uint8).reshape(len(keys), -(-len(self._scores) // 8))
        return np.unpackbits(packed, axis=1, count=len(self._scores)).view(bool)

    def add(self, graph: Graph, floor: int, budget: Budget) -> None:
        """Add the sets of a graph that score `floor` or more."""
        if graph.root == EMPTY or (scored := Scored(graph, self._scores, 0, budget)).best < floor:
            return
        ranking = Ranking(scored, scored.best - floor, budget)
        self._add(ranking.first(ranking.total, budget), ranking.total, budget)

    def _add(self, graph: Graph, count: int, budget: Budget) -> None:
        graphs = self._graphs
        while graphs and len(graphs[-1][0]) <= 2 * len(
            graph
        ):  # so each node is carried over only a few times
            graph, graphs = combined(graph, graphs[-1][0], np.logical_or, budget), graphs[:-1]
            count = _count(graph, budget)
        self._graphs = (*graphs, (graph, count))

    def graph(self, floor: float, budget: Budget) -> Graph:
        """Return a graph of solutions, among them all here that score `floor` or more."""
        keys = sorted(key for key, score in self.listed.items() if score >= floor)
        budget.check(4 * len(keys) * len(self._scores))
        graph = of_sorted_rows(self._sets(keys), budget) if keys else terminal(EMPTY)
        for other, _ in reversed(self._graphs):
            graph = combined(graph, other, np.logical_or, budget)
        return graph

    def score_of(self, number: int, floor: int, budget: Budget) -> int | None:
        """Return the score of `solution`, which is quicker to find."""
        if self.is_listed:
            budget.check(20 * len(self.listed))
            return next(iter(self.best_scores(floor)[number - 1 :]), None)
        found = self.solution(number, floor, budget)
        return None if found is None else found.score

    def solution(self, number: int, floor: int, budget: Budget) -> Found | None:
        """Return the solution with this number, from 1, if there is one and it scores `floor` or more."""
        if self.size < number:
            return None
        if self.is_listed:
            budget.check(100 * len(self.listed))
            score = sorted(self.listed.values())[-number]
            better = sum(each > score for each in self.listed.values())
            key = sorted(key for key, each in self.listed.items() if each == score)[better - number]
            taken = self._sets([key])[0]
        else:
            graph = self.graph(floor, budget)
            if _count(graph, budget) < number:
                return None
            ((graph, sets),) = Ranks(Scored(graph, self._scores, 0, budget)).at(
                range(number - 1, number), budget
            )
            (score, mask), taken = next(sets), np.zeros(len(self._scores), dtype=bool)
            taken[graph.levels[bits_of(mask)]] = True
        return Found(score, taken) if score >= floor else None

    def count_before(self, place: Found, budget: Budget) -> int:
        """Return the number of solutions here that come before a set, which need not be one of them."""
        if self.is_listed:
            budget.check(50 * len(self.listed))
            last = place.score, keys_of(place.taken[None])[0]
            return sum((score, key) > last for key, score in self.listed.items())
        scored = Scored(self.graph(place.score, budget), self._scores, 0, budget)
        if (loss := scored.best - place.score) < 0:
            return 0
        ranking = Ranking(scored, loss, budget)
        return (
            ranking.total
            if loss > ranking.gap
            else ranking.rank(loss, place.taken.nonzero()[0].tolist(), budget)
        )

    def count_from(self, floor: int, budget: Budget) -> int:
        """Return the number of solutions here that score `floor` or more."""
        if self.is_listed:
            return len(self.best_scores(floor))
        scored = Scored(self.graph(floor, budget), self._scores, 0, budget)
        return Ranking(scored, scored.best - floor, budget).total if scored.best >= floor else 0

    def best_scores(self, floor: int) -> list[int]:
        """Return the listed scores that are `floor` or more, best first."""
        return sorted((score for score in self.listed.values() if score >= floor), reverse=True)


def _sums(sets: Array, numbers: Array) -> Array:
    """Return `sets @ numbers` for rows of 0 and 1. Floats are far quicker, and exact on parts of the bits."""
    width = 52 - len(numbers).bit_length()
    top = int(abs(numbers).max(initial=0)).bit_length() // width * width
    floats, sums = sets.astype(float), np.zeros(len(sets), dtype=numbers.dtype)
    for shift in range(top, -1, -width):
        digits = numbers >> shift if shift == top else numbers >> shift & (1 << width) - 1
        sums = (sums << width) + (floats @ digits.astype(float)).astype(np.int64).astype(numbers.dtype)
    return sums


def _count(graph: Graph, budget: Budget) -> int:
    return int(counts(graph, budget)[graph.root])
