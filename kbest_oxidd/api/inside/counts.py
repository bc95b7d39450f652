"""Questions about items and their counts, put to a graph whose levels are the columns of an encoding."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ...diagram import algebra, folds
from ...diagram.graph import EMPTY, Graph, terminal
from ...diagram.scored import Scored
from ...diagram.sums import Spelt, with_sums
from ...limits.budget import Budget
from ...model.encoding import Encoding, Pattern
from ...model.numbers import Array, integer_array
from ...native import projection
from ...native.store import Store


class Measured(NamedTuple):
    """The same sets in the same order, over layers on which their distance is a weighted Hamming distance.

    `weights` and `bits` have an entry for each bit of a mask: its weight, and its bit in the masks of the
    original graph, or -1.
    """

    scored: Scored
    weights: Array
    bits: Array


class Counted:
    """A graph in the levels of `store`, read as counts of items."""

    def __init__(self, graph: Graph, store: Store, encoding: Encoding) -> None:
        self._graph, self._store, self._encoding = graph, store, encoding

    def matching(self, patterns: Iterable[Pattern]) -> list[int]:
        """Return, for each pattern of columns, the number of sets that match it."""
        return folds.matching(self._graph, list(map(self._in_levels, patterns)), Budget())

    def frequencies(self, total: int) -> list[int]:
        """Return, for each item, how many of the `total` sets have it."""
        zeros = [self._encoding.spelling(item, 0) for item in range(self._encoding.items)]
        without = iter(self.matching(zero for zero in zeros if zero is not None))
        return [total if zero is None else total - next(without) for zero in zeros]

    def containing(self, items: Iterable[int]) -> Graph:
        graph, single = self._graph, []
        for item in items:
            if item in self._encoding.ranges:
                graph = algebra.combined(graph, self._without(graph, [item]), algebra.only_first, Budget())
            else:
                single.append(item)
        return algebra.containing(graph, np.unique(self._store.levels[single]), Budget()) if single else graph

    def excluding(self, items: Iterable[int]) -> Graph:
        return self._without(self._graph, items)

    def _without(self, graph: Graph, items: Iterable[int]) -> Graph:
        pattern: Pattern = {}
        for item in items:
            if (zero := self._encoding.spelling(item, 0)) is None:
                return terminal(EMPTY)
            pattern |= self._in_levels(zero)
        if taken := sorted(level for level in pattern if pattern[level]):
            graph = algebra.containing(graph, np.array(taken), Budget())
        return algebra.excluding(
            graph, np.array([level for level in pattern if not pattern[level]]), Budget()
        )

    def _in_levels(self, pattern: Pattern) -> Pattern:
        return {self._store.levels.item(column): taken for column, taken in pattern.items()}

    def _split(self, items: Iterable[int], budget: Budget) -> list[tuple[int, dict[int, int]]]:
        """Return, for each item, the count that all the sets have, and the units of the levels that vary."""
        frequencies, total = folds.frequencies(self._graph, budget), folds.total(self._graph, budget)
        result = []
        for item in items:
            units = {
                self._store.levels.item(c): self._encoding.units[c] for c in self._encoding.columns(item)
            }
            sure = sum(number for level, number in units.items() if frequencies.get(level) == total)
            varying = {level: n for level, n in units.items() if 0 < frequencies.get(level, 0) < total}
            result.append((self._encoding.range(item)[0] + sure, varying))
        return result

    def respelt(self, encoding: Encoding, store: Store) -> ZBDDFunction:
        """Return, in another encoding of the same items and its store, the sets that it can hold."""
        own = self._encoding
        items = [
            item
            for item in sorted({*own.ranges, *encoding.ranges})
            if own.range(item) != encoding.range(item)
        ]
        split = self._split(items, Budget())

        def spell(group: int, sums: list[int]) -> Spelt:
            columns = encoding.columns(items[group])
            patterns = [encoding.spelling(items[group], split[group][0] + each) for each in sums]
            taken = np.array([[bool(each and each[c]) for c in columns] for each in patterns], dtype=bool)
            return Spelt(columns, taken, np.array([each is not None for each in patterns], dtype=bool))

        graph, origins = with_sums(self._graph, [varying for _, varying in split], spell, Budget())
        alike = set(range(own.items)).difference(items)
        moved = {a: b for item in alike for a, b in zip(own.columns(item), encoding.columns(item))}
        columns = [at if is_new else moved.get(self._store.order.item(at)) for is_new, at in origins]
        return projection.write(store, graph, columns, Budget())

    def measured(self, scores: Array, budget: Budget) -> Measured:
        """Return the sets ready for distances, which sum the differences of the counts. `scores` is by level.

        An item whose count varies in several levels gets a new one for each step from a count that occurs
        to the next, taken by the sets that reach it. Two sets differ in just the steps between their counts.
        """
        groups = [each for _, each in self._split(self._encoding.ranges, budget) if len(each) > 1]

        def spell(_: int, sums: list[int]) -> Spelt:
            budget.check(len(sums) ** 2)
            steps = [b - a for a, b in pairwise(sums)]
            return Spelt(steps, np.tri(len(sums), len(steps), -1, dtype=bool), np.ones(len(sums), dtype=bool))

        graph, origins = with_sums(self._graph, groups, spell, budget)
        replaced = {level for group in groups for level in group}
        units: Mapping[int, int] = {
            level: 0 if level in replaced else self._encoding.units[self._store.order[level]]
            for level in self._graph.levels.tolist()
        }
        bit_of = {level: bit for bit, level in enumerate(units)}
        layers = [origins[level] for level in graph.levels.tolist()]
        return Measured(
            Scored(graph, integer_array([0 if new else int(scores[at]) for new, at in origins]), 0, budget),
            integer_array([at if new else units[at] for new, at in layers]),
            np.array([-1 if new else bit_of[at] for new, at in layers], dtype=np.intp),
        )
