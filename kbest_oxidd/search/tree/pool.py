"""The solutions that the search has found, whether or not their rank is proved yet."""

import numpy as np

from ...diagram.algebra import combined
from ...diagram.graph import EMPTY, Graph, counts, of_sorted_rows, terminal
from ...diagram.ranks import Ranks
from ...diagram.scored import Scored
from ...limits.budget import Budget
from ...model.numbers import Array
from ..sweeps import Sweeper
from .system import System, is_exact


def keys_of(sets: Array) -> list[bytes]:
    """Return a key for each Boolean row. Of two sets that tie, the one with the larger key comes first."""
    return list(map(bytes, np.packbits(sets, axis=1)))


class Pool:
    """Solutions, as sets of visible levels. It only ever grows.

    Some are listed one by one, and the others are in graphs. One may be in several places.
    """

    def __init__(self, sweeper: Sweeper) -> None:
        self._sweeper, program = sweeper, sweeper.program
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
        scores = leaves @ self._sweeper.program.scores[system.levels] + system.offset
        good = (scores >= floor).nonzero()[0]
        sets, meets = system.sets(leaves[good]), np.ones(len(good), dtype=bool)
        for columns, coefficients, limit in self._rounded:
            budget.check()
            meets &= sets[:, columns] @ coefficients <= limit
        sets = sets[:, : len(self._scores)]
        meets[meets] = self._sweeper.accepts(sets[meets], budget)
        keys = keys_of(sets[meets])
        self.listed.update(zip(keys, scores[good[meets]].tolist()))
        return keys

    def add(self, graph: Graph, budget: Budget) -> int:
        """Add the sets of a graph, and return their number."""
        added, graphs = _count(graph, budget), self._graphs
        count = added
        while graphs and len(graphs[-1][0]) <= 2 * len(
            graph
        ):  # so each node is carried over only a few times
            graph, graphs = combined(graph, graphs[-1][0], np.logical_or, budget), graphs[:-1]
            count = _count(graph, budget)
        if added:
            self._graphs = (*graphs, (graph, count))
        return added

    def graph(self, floor: float, budget: Budget) -> Graph:
        """Return a graph of solutions, among them all here that score `floor` or more."""
        keys = sorted(key for key, score in self.listed.items() if score >= floor)
        budget.check(4 * len(keys) * len(self._scores))
        packed = np.frombuffer(b"".join(keys), dtype=np.uint8).reshape(len(keys), -(-len(self._scores) // 8))
        graph = of_sorted_rows(np.unpackbits(packed, axis=1).view(bool), budget) if keys else terminal(EMPTY)
        for other, _ in reversed(self._graphs):
            graph = combined(graph, other, np.logical_or, budget)
        return graph

    def score_of(self, number: int, floor: int, budget: Budget) -> int | None:
        """Return the score of the solution with this number, from 1, if that is `floor` or more."""
        if self.size < number:
            return None
        if self.is_listed:
            score = sorted(self.listed.values())[-number]
        else:
            graph = self.graph(floor, budget)
            if _count(graph, budget) < number:
                return None
            score = Ranks(Scored(graph, self._scores, 0, budget)).score_at(number - 1, budget)
        return score if score >= floor else None

    def best_scores(self, floor: int) -> list[int]:
        """Return the listed scores that are `floor` or more, best first."""
        return sorted((score for score in self.listed.values() if score >= floor), reverse=True)

    def count_before(self, score: int, key: bytes) -> int:
        """Return how many solutions come before this one, or more."""
        return self.size - len(self.listed) + sum((own, at) > (score, key) for at, own in self.listed.items())


def _count(graph: Graph, budget: Budget) -> int:
    return int(counts(graph, budget)[graph.root])
