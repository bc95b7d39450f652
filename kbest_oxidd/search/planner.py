"""Ranks what each round has found, and keeps the longest prefix of the order that is proved."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..diagram.forecast import forecast_gap
from ..diagram.graph import EMPTY, Graph, counts
from ..diagram.ranking import Census, Ranking
from ..diagram.scored import Scored
from ..diagram.stream import best_first, bits_of, first_set_bytes
from ..diagram.widening import Widener, cheap_gap, first_ranking, rough_count
from ..effort import gaps, rounds
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import Program
from .bounds.prices import Prices, restricted
from .engine import Proved, Request
from .explorer import Explorer
from .pool import Incumbent, Pool
from .trellis.engine import Whole
from .trellis.sweeps import Sweeper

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

    def count_from(self, threshold: float, budget: Budget) -> int:
        """Return how many of these solutions score `threshold` or more."""
        if self.ranking is None or threshold == -math.inf:
            return self.count
        return min(self.count, self.ranking.counted(self.ranking.scored.best - int(threshold), budget))

    def score_at(self, rank: int, budget: Budget) -> int:
        assert self.ranking is not None
        return self.ranking.scored.best - (self.ranking.loss_at(rank, budget) if rank else 0)


class _Explored(NamedTuple):
    """A trellis, its scores unless it is empty, and the gap to which it has been ranked."""

    trellis: Proved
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

    `prices` are those of its priced rows, if they are known already.

    A round may be cut short anywhere. What is known changes by single assignments of whole tuples, and
    the other attributes only steer the effort, so the next round is right whatever happened.
    """

    def __init__(
        self, program: Program, items: Sequence[int], within: Graph | None, prices: Prices | None = None
    ) -> None:
        if prices is not None and prices.rows is not None and program.unpriced:
            # The engines tell the unpriced rows by their number, so they get just those that can still break.
            left = restricted(program.spelling_rows, prices.decided)
            program = replace(program, rows=(*program.priced_rows, *left), unpriced=len(left))
            prices = prices.with_rows(left)
        self._sweeper, self._prices = Sweeper(program, items, within), prices
        self._pool: Pool | None = None
        self.prefix = Prefix(0, program.ceiling)
        self._explorer: Explorer | None = None
        self._explored: _Explored | None = None
        self._unscored: Proved | None = None  # a trellis of the whole problem, while it is being scored
        self._widener = Widener()
        self._aim: int | None = None  # the score that a forecast has set for the next trellis
        self._pace = rounds.Pace(int(abs(program.scores).sum()) + 1)

    def grow(self, wanted: float, threshold: float, budget: Budget, any_tie: bool = False) -> None:
        """Run one round towards `wanted` solutions, or all that score `threshold` or more."""
        explored = self._explored
        if explored is None or explored.ranked >= explored.gap or self._outgrown(explored, wanted, threshold):
            explored = self._explored = self._explore(wanted, threshold, any_tie, budget)
            if explored is None:
                return
        if explored.gap >= 0:
            self._rank(explored, wanted, threshold, budget)
        elif explored.trellis.ceiling is None:
            self.prefix = Prefix(0, None)
        elif not self.prefix.covers(explored.trellis.ceiling):
            self.prefix = self.prefix._replace(ceiling=explored.trellis.ceiling)

    def start_from(self, ceiling: int, solutions: Array, budget: Budget) -> None:
        """Take over from a search that stalled: its bound, and solutions as Boolean rows over all levels."""
        explorer = self._started(budget)
        assert self._pool is not None
        self._pool.offer(solutions, budget)
        self._pool.lower_ceiling(ceiling)
        if not self.prefix.covers(ceiling):
            self.prefix = self.prefix._replace(ceiling=ceiling)
        explorer.expect_a_stall()

    def optimum(self, threshold: float, enough: float, budget: Budget) -> Incumbent | None:
        """Return any solution with the best score or with `enough`, if one scores `threshold` or more."""
        while True:
            best, ceiling = next(iter(self.incumbents(1)), None), self.prefix.ceiling
            if best is not None and (ceiling is None or best.score >= max(min(ceiling, enough), threshold)):
                return best if best.score >= threshold else None
            if self.prefix.covers(threshold):
                return None
            self.grow(1, threshold, budget, any_tie=True)

    def incumbents(self, most: int, skipped: int = 0, worst: int | None = None) -> list[Incumbent]:
        """Return up to `most` of the best solutions that have been met.

        The first `skipped` of all solutions are left out. The last of those scores `worst`.
        """
        found: list[Incumbent] = []
        if (pool := self._pool) is not None:
            # A pool that may lack some of those cannot tell which of their ties come later.
            passed = skipped if worst is None or pool.proof.count >= skipped else pool.count_from(worst)
            found += pool.solutions_after(passed, most)
        graphs = [] if self.prefix.ranking is None else [(self.prefix.ranking.scored, self.prefix.forced)]
        if not graphs and self._explored is not None and self._explored.scored is not None:
            graphs = [(self._explored.scored, self._explored.trellis.forced)]
        for scored, forced in graphs if skipped <= min(self.prefix.count, gaps.LISTED) else ():
            if first_set_bytes(scored) > gaps.LISTED_BYTES and skipped:
                continue
            for score, mask in islice(best_first(scored), skipped, skipped + most):
                taken = np.zeros(self._sweeper.program.visible, dtype=bool)
                taken[forced] = taken[scored.graph.levels[bits_of(mask)]] = True
                found.append(Incumbent(score, taken))
        distinct = {(each.score, each.taken.tobytes()): each for each in found}
        return [distinct[key] for key in sorted(distinct, reverse=True)[:most]]

    def _outgrown(self, explored: _Explored, wanted: float, threshold: float) -> bool:
        """Tell whether a trellis is too small for the next ranking, and cheaper to replace than to use up."""
        trellis, ranking = explored.trellis, self.prefix.ranking
        if ranking is None or explored.ranked < 0 or trellis.cutoff is not None or trellis.is_tight:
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
        trellis = self._started(budget).whole.trellis(-math.inf, 1 << 30, budget)
        return int(counts(trellis.graph, budget)[trellis.graph.root])

    def settle(self, budget: Budget) -> None:
        """Find out, if a narrow trellis of all solutions can, that there is none beyond the prefix."""
        trellis = self._started(budget).whole.trellis(-math.inf, rounds.SETTLING_WIDTH, budget)
        if trellis.cutoff is None and counts(trellis.graph, budget)[trellis.graph.root] == self.prefix.count:
            self.prefix = self.prefix._replace(ceiling=None)

    def shed(self) -> None:
        """Let go of what can be made again."""
        self._unscored = None
        self._widener.shed()
        if self._explorer is not None:
            self._explorer.shed()

    def _rank(self, explored: _Explored, wanted: float, threshold: float, budget: Budget) -> None:
        trellis, scored, _ = explored
        assert scored is not None
        known = self.prefix
        most = max(0, int(min(explored.gap, scored.best - threshold if threshold > -math.inf else math.inf)))
        if trellis.is_tight:
            ranking, gap = Ranking(scored, most, budget), most
        elif (leap := self._leap(explored, wanted, most, budget)) is not None:
            ranking, gap = leap
        elif known.ranking is None or known.ceiling is None:
            ranking, gap = first_ranking(scored, wanted, most, budget, self._widener)
        else:
            gap = max(self._next_gap(wanted), cheap_gap(scored, wanted, budget) if explored.ranked < 0 else 0)
            gap, known_gap = min(most, gap), scored.best - known.ceiling - 1
            ranking, gap = self._widener.widened(scored, gap, known_gap, known.ranking.size, budget)
        count, ceiling = ranking.total, trellis.ceiling
        if gap < explored.gap and gap < scored.spread:
            ceiling = scored.best - gap - 1
        elif trellis.cutoff is not None and explored.gap <= scored.spread:
            count = ranking.rank(gap, trellis.cutoff, budget)
        if count > known.count or (count == known.count and (ceiling is None or not known.covers(ceiling))):
            self.prefix = Prefix(count, ceiling, ranking if count else None, trellis.forced)
        self._pace.note_count(known.count, count, wanted)
        is_used_up = gap >= scored.spread or self._aim is not None
        self._explored = explored._replace(ranked=explored.gap if is_used_up else gap)

    def _leap(
        self, explored: _Explored, wanted: float, most: int, budget: Budget
    ) -> tuple[Ranking, int] | None:
        """Return a ranking of the `wanted` sets and its gap, if a forecast can spare the steps towards it.

        Should the trellis prove too small, rank only the first sets, and leave an aim for the next trellis.
        """
        scored, (count, ceiling, _, _) = explored.scored, self.prefix
        assert scored is not None and ceiling is not None
        if (
            not gaps.leaps(count, wanted, len(scored.graph))
            or budget.is_watched
            or scored.losses.dtype == object
        ):
            return None
        if not gaps.risks_leap(wanted, budget.seconds_left, budget.memory_limit):
            return None
        has_all = explored.trellis.ceiling is None and most == scored.spread
        if has_all and (total := rough_count(scored.graph, budget)) <= wanted:
            return Census(scored, int(total)), most
        if (gap := forecast_gap(scored, wanted, most, budget)) is None:
            return None
        known_gap = max(scored.best - ceiling - 1, -1)
        if gap > most == explored.gap and explored.trellis.ceiling is not None:
            if explored.trellis.cutoff is not None or not self._pace.may_pass_over:
                return None
            first = first_ranking(scored, 1, most, budget, self._widener)
            self._aim = scored.best - gap
            return first
        if min(gap, most) <= max(known_gap, explored.ranked):
            return None
        return self._widener.widened(scored, min(gap, most), known_gap, int(wanted) // 32, budget)

    def _next_gap(self, wanted: float) -> int:
        _, ceiling, ranking, _ = self.prefix
        assert ranking is not None and ceiling is not None
        gap = gaps.next_gap(ranking.count, max(ranking.scored.best - ceiling - 1, 0), wanted)
        return self._pace.stride.stretched(gap)

    def _explore(self, wanted: float, threshold: float, any_tie: bool, budget: Budget) -> _Explored | None:
        """Return more of the solutions, unless this turn has brought no news."""
        program, within = self._sweeper.program, self._sweeper.within
        trellis: Proved | None
        if within is not None and not program.rows and not program.machines:
            trellis = Proved(within, _NO_LEVELS, 0, None, None)
        elif self._unscored is not None:
            trellis = self._unscored
        else:
            explorer = self._started(budget)
            count, ceiling, ranking, _ = self.prefix
            assert ceiling is not None
            aim = None if ranking is None else ranking.scored.best - self._next_gap(wanted)
            if self._aim is not None:
                aim = min(self._aim, ceiling)
            self._explored = None  # its memory is free for the next
            self._widener.shed()
            trellis = explorer.take_turn(Request(wanted, threshold, count, ceiling, aim, any_tie), budget)
            self._aim = None
        if trellis is None:
            return None
        if trellis.graph.root == EMPTY:
            return _Explored(trellis, None)
        self._unscored = None if trellis.is_tight else trellis
        scored = Scored(trellis.graph, program.scores, trellis.offset, budget)
        self._unscored = None
        return _Explored(trellis, scored)

    def _started(self, budget: Budget) -> Explorer:
        if self._explorer is None:
            program = self._sweeper.program
            prices = self._prices or Prices(program.scores, program.rows, budget)
            whole = Whole(self._sweeper, prices, self._pace, budget)
            if not self.prefix.covers(whole.top):
                self.prefix = self.prefix._replace(ceiling=whole.top)
            self._pool = Pool(self._sweeper, prices)
            self._explorer = Explorer(whole, self._pool)
        return self._explorer
