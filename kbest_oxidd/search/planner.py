"""Decides how low a threshold and how wide a trellis to try next, so that each round knows more."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..diagram.algebra import with_any_of
from ..diagram.graph import EMPTY, Graph, counts, terminal
from ..diagram.ranking import Ranking
from ..diagram.scored import Scored
from ..diagram.widening import first_ranking, widened
from ..effort import gaps, rounds
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import Program
from .core import Core
from .machines import Machine, Own, Within, best_sums
from .prices import Prices
from .trellis import Trellis, build

_NO_LEVELS = np.zeros(0, dtype=np.intp)


class Prefix(NamedTuple):
    """The first `count` solutions: the first of `ranking`, each with the `forced` levels.

    No other solution scores above `ceiling`, which is None if there is no other.
    """

    count: int  # type: ignore[assignment]
    ceiling: int | None
    ranking: Ranking | None = None
    forced: Array = _NO_LEVELS

    @property
    def decides_rest(self) -> bool:
        """Whether it is known if there is another solution."""
        return self.ceiling is None or (
            self.ranking is not None and self.ranking.gap < self.ranking.scored.spread
        )

    def covers(self, threshold: float) -> bool:
        """Tell whether every solution that scores `threshold` or more is here."""
        return self.ceiling is None or self.ceiling < threshold

    def count_from(self, threshold: float) -> int:
        """Return how many of these solutions score `threshold` or more."""
        if self.ranking is None or threshold == -math.inf:
            return self.count
        return min(self.count, self.ranking.count(self.ranking.scored.best - int(threshold)))

    def score_at(self, rank: int, budget: Budget) -> int:
        assert self.ranking is not None
        return self.ranking.scored.best - (self.ranking.loss_at(rank, budget) if rank else 0)


class _Explored(NamedTuple):
    """A trellis, its scores unless it is empty, and the gap to which it has been ranked."""

    trellis: Trellis
    scored: Scored | None
    ranked: int = -1

    @property
    def gap(self) -> int:
        """The loss down to which the trellis is of use; negative if it is of none."""
        if self.scored is None:
            return -1
        if self.trellis.ceiling is None:
            return self.scored.spread
        return self.scored.best - self.trellis.ceiling - (self.trellis.cutoff is None)


class Planner:
    """Grows `prefix` in rounds. `program` has one column a level, and `items` names the item of each.

    A round may be cut short anywhere. What is known changes by single assignments of whole tuples, and
    the other attributes only steer the effort, so the next round is right whatever happened.
    """

    def __init__(
        self, program: Program, items: Sequence[int], within: Graph | None, prices: Prices | None = None
    ) -> None:
        self._program, self._items, self._within, self._given_prices = program, items, within, prices
        self.prefix = Prefix(0, program.ceiling)
        self._prices: Prices | None = None
        self._top = 0  # the bound that the prices give
        self._core: Core | None = None
        self._explored: _Explored | None = None
        self._pace = rounds.Pace(int(abs(program.scores).sum()) + 1)

    def grow(self, wanted: float, threshold: float, budget: Budget) -> None:
        """Run one round towards `wanted` solutions, or all that score `threshold` or more."""
        explored = self._explored
        if explored is None or explored.ranked >= explored.gap or self._outgrown(explored, wanted, threshold):
            explored = self._explored = self._explore(wanted, threshold, budget)
        if explored.gap >= 0:
            self._rank(explored, wanted, threshold, budget)
        elif explored.trellis.ceiling is None:
            self.prefix = Prefix(0, None)
        elif not self.prefix.covers(explored.trellis.ceiling):
            self.prefix = self.prefix._replace(ceiling=explored.trellis.ceiling)

    def _outgrown(self, explored: _Explored, wanted: float, threshold: float) -> bool:
        """Tell whether a trellis is too small for the next ranking, and cheaper to replace than to use up."""
        trellis, ranking = explored.trellis, self.prefix.ranking
        if ranking is None or explored.ranked < 0 or trellis.cutoff is not None:
            return False
        if (
            trellis.ceiling is None
            or trellis.ceiling < threshold
            or not self._pace.cheap_to_replace(ranking.size)
        ):
            return False
        return self._next_gap(wanted) > explored.gap

    def count_all(self, budget: Budget) -> int:
        """Return the number of solutions, from a trellis of them all."""
        trellis = self._trellis(-math.inf, 1 << 30, budget)
        return int(counts(trellis.graph, budget)[trellis.graph.root])

    def settle(self, budget: Budget) -> None:
        """Find out, if a narrow trellis of all solutions can, that there is none beyond the prefix."""
        trellis = self._trellis(-math.inf, rounds.SETTLING_WIDTH, budget)
        if trellis.cutoff is None and counts(trellis.graph, budget)[trellis.graph.root] == self.prefix.count:
            self.prefix = self.prefix._replace(ceiling=None)

    def shed(self) -> None:
        """Let go of the tables, which can be made again."""
        self._core = None

    def _rank(self, explored: _Explored, wanted: float, threshold: float, budget: Budget) -> None:
        trellis, scored, _ = explored
        assert scored is not None
        known = self.prefix
        most = max(0, int(min(explored.gap, scored.best - threshold if threshold > -math.inf else math.inf)))
        if known.ranking is None or known.ceiling is None:
            ranking, gap = first_ranking(scored, wanted, most, budget)
        else:
            gap, known_gap = min(most, self._next_gap(wanted)), scored.best - known.ceiling - 1
            ranking, gap = widened(scored, gap, known_gap, known.ranking.size, budget)
        count, ceiling = ranking.total, trellis.ceiling
        if gap < explored.gap and gap < scored.spread:
            ceiling = scored.best - gap - 1
        elif trellis.cutoff is not None and explored.gap <= scored.spread:
            count = ranking.rank(gap, trellis.cutoff, budget)
        if count > known.count or (count == known.count and (ceiling is None or not known.covers(ceiling))):
            self.prefix = Prefix(count, ceiling, ranking if count else None, trellis.forced)
        self._pace.stride.note(stalled=count == known.count)
        self._explored = explored._replace(ranked=explored.gap if gap >= scored.spread else gap)

    def _next_gap(self, wanted: float) -> int:
        _, ceiling, ranking, _ = self.prefix
        assert ranking is not None and ceiling is not None
        gap = gaps.next_gap(ranking.count, max(ranking.scored.best - ceiling - 1, 0), wanted)
        return self._pace.stride.stretched(gap)

    def _explore(self, wanted: float, threshold: float, budget: Budget) -> _Explored:
        if self._within is not None and not self._program.rows and not self._program.machines:
            trellis = Trellis(self._within, _NO_LEVELS, 0, None, None)
        else:
            lowest = self._lower_threshold(wanted, budget)
            if self._explored is not None and self._explored.trellis.cutoff is not None:
                # It was width that ran out, so the threshold stays, unless it is now known to be too low.
                self._explored = None
                self._pace.widen()
                if self._core is not None and (self.prefix.ranking is None or self._core.threshold > lowest):
                    lowest = self._core.threshold
            self._pace.aim_at(wanted)
            before = budget.work
            trellis = self._trellis(max(lowest, threshold), self._pace.width, budget)
            self._pace.note_round(budget.work - before, nothing_known=not self.prefix.count)
        if trellis.graph.root == EMPTY:
            return _Explored(trellis, None)
        return _Explored(trellis, Scored(trellis.graph, self._program.scores, trellis.offset, budget))

    def _priced(self, budget: Budget) -> Prices:
        if self._prices is None:
            prices = self._given_prices or Prices(self._program.scores, self._program.rows, budget)
            self._top = prices.top
            if self._within is not None:
                best = best_sums(self._within, self._program.scores, budget)[self._within.root]
                self._top = min(prices.top, int(best))
            if not self.prefix.covers(self._top):
                self.prefix = self.prefix._replace(ceiling=self._top)
            self._prices = prices
        return self._prices

    def _lower_threshold(self, wanted: float, budget: Budget) -> int:
        prices = self._priced(budget)
        _, ceiling, ranking, _ = self.prefix
        assert ceiling is not None
        if ranking is not None:
            return ranking.scored.best - self._next_gap(wanted)
        step = (self._top - ceiling) * self._pace.stride.factor
        return min(ceiling - step, prices.threshold_freeing(rounds.first_core(wanted)))

    def _trellis(self, threshold: float, width: int, budget: Budget) -> Trellis:
        program, prices = self._program, self._priced(budget)
        if prices.rows is None or self._top < prices.bottom:
            return Trellis(terminal(EMPTY), _NO_LEVELS, 0, None, None)
        lowest = int(max(threshold, prices.bottom))
        machines: list[Machine] = [
            Own(constraint, self._items, program.scores, program.scale, budget)
            for constraint in program.machines
        ]
        core, self._core = self._core, None
        if core is None or core.threshold != lowest:
            del core  # the old table goes before the new one comes
            core = Core(prices, lowest, bool(machines) or self._within is not None, budget)
        if self._within is not None:
            machines.append(
                Within(
                    with_any_of(self._within, np.arange(program.visible, len(program.scores))), core, budget
                )
            )
        if threshold > -math.inf:
            self._core = core  # kept for a wider trellis, or for after a stop
            if self._pace.leans:
                core.lean()
            for surrogate in core.surrogates:
                surrogate.table.extend(self._pace.table_entries, budget)
        trellis = build(core, machines, width, budget)
        if program.hidden:
            trellis = trellis.truncated(program.visible, budget)
        if trellis.cutoff is None:
            self._core = None
            if lowest == prices.bottom:
                return trellis._replace(ceiling=None)
        return trellis
