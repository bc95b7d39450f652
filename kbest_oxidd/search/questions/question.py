"""`Question`: a program that can be searched, with more rows or fewer columns, without any manager."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...diagram.graph import BASE, Graph, terminal
from ...diagram.scored import Scored
from ...diagram.stream import best_first, bits_of
from ...engines.bounds.duals import Duals, restricted
from ...engines.trellis.sweeps import Sweeper
from ...limits.budget import Budget
from ...model.encoding import Pattern
from ...model.numbers import Array
from ...model.program import FREE, Program, Row, row_of
from ..ordering import level_order
from ..planner import Planner


class Found(NamedTuple):
    """Solutions, of which the first `count` are the first of all. No other scores above `ceiling`.

    Bit j of a mask of `scored` stands for `columns[j]`, and every solution also has the `forced` columns.
    A level of a tail has the column -1.
    """

    scored: Scored
    columns: Array
    forced: Array
    count: float  # type: ignore[assignment]
    ceiling: int | None

    def best_set(self) -> Array:
        """Return the columns of the first solution."""
        columns = self.columns[bits_of(next(best_first(self.scored))[1])]
        return np.concatenate((self.forced, columns[columns >= 0]))


@dataclass(frozen=True, eq=False)
class Question:
    """`program` has one column a level, `items` names each to the automata, and `within` is in them."""

    program: Program
    items: Sequence[int]
    within: Graph | None = None
    has_countless_ties: bool = False  # then the levels follow an optimum, and no other order is quicker

    @property
    def has_automata(self) -> bool:
        return bool(self.program.user_constraints) or self.within is not None

    @property
    def is_a_graph(self) -> bool:
        """Whether the solutions are simply the sets of `within`."""
        return self.within is not None and not (
            self.program.rows or self.program.user_constraints or self.program.has_tails
        )

    def with_rows(self, rows: Sequence[Row], hidden: int = 0) -> "Question":
        """Return the question under more rows, which may use so many new hidden columns after the last."""
        program = self.program
        added = [row for row in rows if row.limit < row.most]
        longer = replace(
            program,
            scores=np.concatenate((program.scores, np.zeros(hidden, dtype=program.scores.dtype))),
            rows=(*program.priced_rows, *added, *program.spelling_rows),
            hidden=program.hidden + hidden,
        )
        return replace(self, program=longer)

    def without_spelling(self) -> "Question":
        """Return the question without the unpriced rows, in which a count may have two spellings."""
        return replace(self, program=replace(self.program, rows=self.program.priced_rows, unpriced=0))

    def narrowed(self) -> tuple["Question", Array]:
        """Return the question without the columns that no set of `within` has, and the columns that stay.

        A user's own constraints must be told about every item, so with them all the columns stay.
        """
        graph = self.within
        if graph is None or self.program.user_constraints or self.program.mixed:
            return self, np.arange(self.program.visible)
        program, kept, level = self.program, graph.levels[::-1], graph.level.copy()
        level[2:] = kept.searchsorted(level[2:])
        columns = np.concatenate((kept, np.arange(program.visible, len(program.scores))))
        decided = np.zeros(len(program.scores), dtype=np.int8)
        decided[columns] = FREE
        rows = [
            row._replace(columns=columns.searchsorted(row.columns))
            for row in restricted(program.rows, decided)
        ]
        smaller = replace(program, scores=program.scores[columns], rows=tuple(rows), unpriced=0, integers=())
        return Question(smaller, range(len(kept)), Graph(level, graph.lo, graph.hi, graph.root)), kept

    def duals(self, budget: Budget) -> Duals:
        """Return the duals of all but the unpriced rows."""
        return Duals(self.program.scores, self.program.priced_rows, budget)

    def prefixes(self, wanted: Iterator[int], budget: Budget, duals: Duals | None = None) -> Iterator[Found]:
        """Yield ever longer prefixes of the solutions, until one has them all.

        The search for each aims at the next of `wanted`, or at the same again if the last fell short.
        """
        planner = Planner(self.program, self.items, self.within, duals or self.duals(budget))
        aim, count = next(wanted), 0
        while planner.prefix.ceiling is not None:
            planner.grow(aim, -math.inf, budget)
            if (prefix := planner.prefix).ranking is not None and prefix.count > count:
                scored, count = prefix.ranking.scored, prefix.count
                levels = scored.graph.levels
                yield Found(
                    scored,
                    np.where(levels < self.program.visible, levels, -1),
                    prefix.forced,
                    count,
                    prefix.ceiling,
                )
                while aim <= count < math.inf and (aim := next(wanted, 0)) > 0:
                    pass
                if not aim:
                    return

    def best(self, wanted: Iterator[int], budget: Budget) -> Iterator[Found]:
        """Yield what `prefixes` does, but with ties in whatever order makes the search quick."""
        question, duals, order = self._in_quick_order(budget)
        for found in question.prefixes(wanted, budget, duals):
            yield found._replace(columns=np.append(order, -1)[found.columns], forced=order[found.forced])

    def optimum(self, budget: Budget, threshold: float = -math.inf, enough: float = math.inf) -> Found | None:
        """Return any one solution with the best score or with `enough`, if one scores `threshold` or more."""
        question, duals, order = self._in_quick_order(budget)
        if duals.rows is None or (duals.top < threshold and not self.program.mixed):
            return None
        planner = Planner(question.program, self.items, self.within, duals)
        if (best := planner.optimum(threshold, enough, budget)) is None:
            return None
        best = best._replace(score=self.program.scale.lowest_tie(best.score))
        scored = Scored(terminal(BASE), self.program.scores, best.score, budget)
        return Found(scored, order[:0], order[best.taken], 1, best.score)

    def _in_quick_order(self, budget: Budget) -> tuple["Question", Duals, Array]:
        """Return the question in the levels that suit a search, its duals, and the column at each level."""
        duals, visible = self.duals(budget), self.program.visible
        if self.has_automata or not visible or duals.rows is None:
            return self, duals, np.arange(visible)
        order = level_order(duals)
        order = order[order < visible]
        return replace(self, program=self.program.reordered(order)), duals.reordered(order), order

    def everything(self, budget: Budget) -> Graph:
        """Return all the solutions."""
        question, kept = self.narrowed()
        graph = question.within if question.is_a_graph else question.swept(None, 1 << 30, budget)
        assert graph is not None
        level = graph.level.copy()
        level[2:] = kept[level[2:]]
        return Graph(level, graph.lo, graph.hi, graph.root)

    def swept(self, floor: int | None, width: int, budget: Budget) -> Graph | None:
        """Return solutions, among them all that score `floor` or more, unless that needs more than `width`.

        Without a floor, they are all the solutions.
        """
        scores = self.program.scores
        undecided = np.full(len(scores), FREE, dtype=np.int8)
        lowest = int(scores[scores < 0].sum()) if floor is None else floor
        return Sweeper(self.program, self.items, self.within).finished(undecided, lowest, width, budget)


def matching(pattern: Pattern | None) -> Row:
    """Return the row that a set meets if it decides the columns as `pattern` does. None matches no set."""
    if pattern is None:
        return row_of({}, -1)
    return row_of({column: -1 if taken else 1 for column, taken in pattern.items()}, -sum(pattern.values()))


def equalities(rows: Sequence[Row]) -> list[tuple[Row, Row]]:
    """Return the pairs of rows that are the two halves of an equality."""

    def key(row: Row, sign: int) -> tuple[bytes, tuple[int, ...], int]:
        return row.columns.tobytes(), tuple((sign * row.coefficients).tolist()), sign * row.limit

    halves = {key(row, 1): row for row in rows if len(row.columns) and row.coefficients[0] > 0}
    return [(halves[key(row, -1)], row) for row in rows if key(row, -1) in halves]
