"""Extend each set of a graph by new levels that spell out sums of its old ones."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..limits.budget import Budget
from ..limits.steps import Pausable
from ..model.numbers import Array
from .graph import EMPTY, Graph, of_steps


class Spelt(NamedTuple):
    """`taken` has a row for each sum and a column for each new label. Sums not `kept` are dropped."""

    labels: Sequence[Any]
    taken: Array
    kept: Array


def with_sums(
    graph: Graph,
    groups: Sequence[Mapping[int, int]],
    spell: Callable[[int, list[int]], Spelt],
    budget: Budget,
) -> tuple[Graph, list[tuple[bool, Any]]]:
    """Return the extended graph, and for each of its levels (False, the old level) or (True, the label).

    A group gives a number to each of some levels that the graph uses; no two share a level. `spell` is told
    the position of a group and the ascending sums that the sets give it. The new levels come just below the
    group's last, so they follow from those above them, and the sets keep their order.
    """
    walk = _Summing(graph, budget)
    group_at = {level: i for i, group in enumerate(groups) for level in group}
    lasts = {max(group) for group in groups if group}
    for level in graph.levels[::-1].tolist():
        i = group_at.get(level)
        walk.descend(level, i, 0 if i is None else groups[i][level])
        if i is not None and level in lasts:
            walk.close(i, spell)
    for i, group in enumerate(groups):
        if not group:
            walk.close(i, spell)
    return walk.finish(), walk.origins


class _Summing:
    """The states between two levels, one a row: a node, and for each open group the position of its sum."""

    def __init__(self, graph: Graph, budget: Budget) -> None:
        self._graph, self._budget = graph, budget
        self._states = np.array([[graph.root]], dtype=np.intp)
        self._sums: dict[int, list[int]] = {}  # of the open groups, in the order of the states' columns
        self.origins: list[tuple[bool, Any]] = []
        self._steps: list[tuple[int, Array, Array]] = []  # for `of_steps`

    def descend(self, level: int, group: int | None, number: int) -> None:
        self._budget.check(16 * self._states.nbytes)
        part = None if group is None else self._open(group)
        graph, nodes = self._graph, self._states[:, 0]
        here, skipped, taken = graph.level[nodes] == level, self._states.copy(), self._states.copy()
        skipped[:, 0], taken[:, 0] = np.where(here, graph.lo[nodes], nodes), graph.hi[nodes] * here
        if group is not None:
            before = self._sums[group]
            reached = [before[at] + number for at in np.unique(taken[taken[:, 0] != EMPTY, part]).tolist()]
            self._sums[group] = sorted({*before, *reached})
            position = {total: at for at, total in enumerate(self._sums[group])}
            skipped[:, part] = np.array([position[total] for total in before])[skipped[:, part]]
            taken[:, part] = np.array([position.get(total + number, 0) for total in before])[taken[:, part]]
        targets = self._merge(np.concatenate((skipped, taken)))
        self._step((False, level), targets[: len(nodes)], targets[len(nodes) :])

    def close(self, group: int, spell: Callable[[int, list[int]], Spelt]) -> None:
        part = self._open(group)
        used, row = np.unique(self._states[:, part], return_inverse=True)
        sums = self._sums.pop(group)
        labels, taken, kept = spell(group, [sums[at] for at in used.tolist()])
        same = np.arange(1, len(row) + 1)
        for label, column in zip(labels, taken.T):
            self._budget.check(3 * same.nbytes)
            self._step((True, label), same * ~column[row], same * column[row])
        states = np.delete(self._states, part, axis=1)
        states[~kept[row], 0] = EMPTY
        # A level that no set takes leaves no node, so this step only merges.
        self._step((True, None), self._merge(states), np.zeros_like(same))

    def finish(self) -> Graph:
        return Pausable(of_steps(self._steps, self._states[:, 0] != EMPTY)).finish(self._budget)

    def _open(self, group: int) -> int:
        """Return the column of the states that belongs to a group, adding it if need be."""
        if group not in self._sums:
            self._sums[group] = [0]
            self._states = np.pad(self._states, ((0, 0), (0, 1)))
        return 1 + list(self._sums).index(group)

    def _merge(self, children: Array) -> Array:
        alive, targets = children[:, 0] != EMPTY, np.zeros(len(children), dtype=np.intp)
        self._states, inverse = np.unique(children[alive], axis=0, return_inverse=True)
        targets[alive] = inverse.ravel() + 1
        return targets

    def _step(self, origin: tuple[bool, Any], lo: Array, hi: Array) -> None:
        self._steps.append((len(self.origins), lo, hi))
        self.origins.append(origin)
