"""Many goals of a problem with several rows, from one trellis.

Each goal becomes a selector: a new column at the top that makes the goal's changes, and gets back what they
cost the bound. Exactly one selector is taken. So all the goals compete at one threshold, and share the
states of the core below them. Goals that change the rows alike share a selector too.
"""

import math
from collections import Counter, defaultdict

import numpy as np

from ...diagram.graph import EMPTY
from ...diagram.scored import Scored
from ...effort import settings
from ...engines.trellis.sweeps import Sweeper
from ...limits.budget import Budget
from ...model.numbers import integer_array
from ...model.program import Program, Row, row_of
from ..ordering import level_order
from .goals import Goals, Neighbourhood, least_losses

# What a goal adds to each row, by the row's position, and the columns of the core that it decides.
_Effect = tuple[tuple[tuple[int, int], ...], tuple[int, ...]]


class Selectors:
    def __init__(self, around: Neighbourhood, goals: Goals, budget: Budget) -> None:
        self._around, self._goals, self._budget = around, goals, budget
        self._rows = around.duals.rows or []
        self._order = level_order(around.duals)
        self._entries: list[list[tuple[int, int]]] = [[] for _ in around.default]
        for position, row in enumerate(self._rows):
            budget.check(100 * len(row.columns))
            added = np.where(around.default[row.columns], -row.coefficients, row.coefficients)
            for column, amount in zip(row.columns.tolist(), added.tolist()):
                self._entries[column].append((position, amount))

    def settle(self, chosen: list[int], gap: int) -> bool:
        """Find each goal's best solution if it is within `gap` of its bound. Tell whether they all fitted."""
        core = self._order[np.isin(self._order, self._around.core(gap))].tolist()
        alike, inside = defaultdict(list), set(core)
        for goal in chosen:
            alike[self._effect(goal, inside)].append(goal)
        effects = sorted(alike)
        most = settings.current().most_selectors
        for start in range(0, len(effects), most):
            some = {effect: alike[effect] for effect in effects[start : start + most]}
            if not self._sweep(some, core, gap):
                return False
        return True

    def _effect(self, goal: int, core: set[int]) -> _Effect:
        pattern, added = self._goals.goals[goal].pattern, Counter[int]()
        for column in self._around.changes(pattern):
            added.update(dict(self._entries[column]))
        return tuple(sorted(added.items())), tuple(sorted(core.intersection(pattern)))

    def _sweep(self, alike: dict[_Effect, list[int]], core: list[int], gap: int) -> bool:
        """Settle goals by a program whose columns are the selectors, and then the changes of the core."""
        around = self._around
        # The gain that the core must add for each goal to reach its bound. A selector asks the least of them.
        needs = [[self._need(goal) for goal in goals] for goals in alike.values()]
        scores = integer_array([-min(each) for each in needs] + [around.gains[column] for column in core])
        sweeper = Sweeper(Program(scores, self._program_rows(list(alike), core)))
        if (graph := sweeper.swept(-gap, settings.current().whatif_width, self._budget)) is None:
            return False
        reached = {}
        if graph.root != EMPTY:
            scored = Scored(graph, scores, 0, self._budget)
            for level, (_, loss) in zip(graph.levels.tolist(), least_losses(scored, self._budget)):
                reached[level] = scored.best - loss
        for selector, (goals, each) in enumerate(zip(alike.values(), needs)):
            for goal, need in zip(goals, each):
                top = around.top(self._goals.goals[goal].pattern)
                score = top - need + min(each) + reached[selector] if selector in reached else -math.inf
                self._goals.note(goal, score, around.ceiling(top - gap))
        return True

    def _need(self, goal: int) -> int:
        around, pattern = self._around, self._goals.goals[goal].pattern
        return (
            around.top(pattern)
            - around.score
            - sum(around.gains[column] for column in around.changes(pattern))
        )

    def _program_rows(self, effects: list[_Effect], core: list[int]) -> tuple[Row, ...]:
        place = {column: j for j, column in enumerate(core, len(effects))}
        terms: list[dict[int, int]] = [{} for _ in self._rows]
        for j, entries in enumerate(
            [added for added, _ in effects] + [self._entries[column] for column in core]
        ):
            for position, amount in entries:
                terms[position][j] = amount
        rows = [
            row_of(each, row.limit - int(row.coefficients[self._around.default[row.columns]].sum()))
            for each, row in zip(terms, self._rows)
        ]
        rows += [row_of(dict.fromkeys(range(len(effects)), sign), sign) for sign in (1, -1)]
        # A selector has decided its goal's columns, so the core leaves them alone.
        for j, (_, decided) in enumerate(effects):
            rows += [row_of({j: 1, place[column]: 1}, 1) for column in decided]
        return tuple(
            row._replace(limit=max(row.limit, row.least - 1)) for row in rows if row.limit < row.most
        )
