"""Ranks what each round has found, and keeps the longest prefix of the order that is proved."""

import math
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..diagram.folds import total
from ..diagram.forecast import forecast_gap
from ..diagram.graph import EMPTY
from ..diagram.ranking import AnyRanking, Outline, Ranking
from ..diagram.scored import Scored
from ..diagram.stream import best_first, bits_of, first_set_bytes
from ..diagram.widening import first_ranking, next_gap, rough_count, widened
from ..effort import gaps, rounds, solves
from ..engines.known import MOST_KEPT
from ..engines.pool import Incumbent, Pool, graph_of
from ..engines.protocol import Proved, Request
from ..engines.task import Task
from ..engines.trellis.engine import all_solutions
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.scale import Scale
from ..model.warnings import contradiction
from .cores import Cores
from .scheduler import Scheduler

_NO_LEVELS = np.zeros(0, dtype=np.intp)


class Prefix(NamedTuple):
    """The first `count` solutions: the first of `ranking`, each with the `forced` levels.

    No other solution scores above `ceiling`, which is None if there is no other.
    """

    count: int  # type: ignore[assignment]
    ceiling: int | None
    ranking: AnyRanking | None = None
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

    def is_tighter(self, ceiling: int | None) -> bool:
        """Tell whether more is known here of the other solutions than that none scores above `ceiling`."""
        return ceiling is not None and self.covers(ceiling)

    def count_from(self, threshold: float, budget: Budget) -> int:
        """Return how many of these solutions score `threshold` or more."""
        if self.ranking is None or threshold == -math.inf:
            return self.count
        return min(self.count, self.ranking.count(self.ranking.scored.best - int(threshold), budget))

    def score_at(self, rank: int, budget: Budget) -> int:
        assert self.ranking is not None
        return self.ranking.scored.best - (self.ranking.loss_at(rank, budget) if rank else 0)


class _Graded(NamedTuple):
    """What an engine has proved, with its scores, and the gap down to which that has been ranked."""

    proved: Proved
    scored: Scored
    ranked: int = -1

    @property
    def gap(self) -> int:
        """The loss down to which the graph is of use; negative if it is of none."""
        ceiling = self.proved.ceiling
        if ceiling is None:
            return self.scored.spread
        return self.scored.best - (ceiling + 1 if self.proved.cutoff is None else ceiling)


class Planner:
    """Grows the `prefix` of a task's solutions in rounds.

    A round may be cut short anywhere. What is known changes by single assignments of whole tuples, and
    the other attributes only steer the effort, so the next round is right whatever happened.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.pool = task, Pool(task)
        self.prefix = Prefix(0, self.pool.proof.ceiling)
        self.cores = Cores(task)
        self._scheduler = Scheduler(self.pool)
        self._proved: Proved | None = None  # what an engine has returned, until it has been scored
        self._graded: _Graded | None = None
        self._aim: int | None = None  # the score that a forecast has set for the next trellis
        self._pace = self.pool.pace
        self.scale = task.scale  # whose tolerance the next rounds may use
        self._near: tuple[Scale, Prefix] = self.scale, self.prefix

    def grow(self, wanted: float, threshold: float, budget: Budget, any_tie: bool = False) -> None:
        """Run one round towards `wanted` solutions, or all that score `threshold` or more."""
        if self.search(wanted, threshold, budget, any_tie):
            self.rank(wanted, threshold, budget)

    def search(self, wanted: float, threshold: float, budget: Budget, any_tie: bool = False) -> bool:
        """Tell whether proved solutions wait to be ranked. If none did, an engine has had a turn first."""
        if self._graded is not None and self._graded.ranked < self._graded.gap:
            return True
        self._graded = None  # its memory is free for the next
        self._proved = self._proved or self._take_turn(wanted, threshold, any_tie, budget)
        if (proved := self._proved) is None:
            return False
        if proved.graph.root != EMPTY:
            scored = Scored(proved.graph, self.task.level_scores, proved.offset, budget)
            self._check(scored.best)
            self._graded = _Graded(proved, scored)
        self._proved = None
        if self._graded is None or self._graded.gap < 0:
            self._lower_ceiling(proved.ceiling)
            return False
        return True

    def rank(self, wanted: float, threshold: float, budget: Budget) -> None:
        """Lengthen the prefix by as many of the waiting solutions as are wanted. The rest go on waiting."""
        graded, known = self._graded, self.prefix
        assert graded is not None
        ranking, gap = self._ranking(graded, wanted, threshold, budget)
        prefix = _prefix_of(graded, ranking, gap, budget)
        if prefix.count > known.count or (
            prefix.count == known.count and not known.is_tighter(prefix.ceiling)
        ):
            self.prefix = prefix
        self._pace.note_count(known.count, prefix.count, wanted)
        is_used_up = gap >= graded.scored.spread or self._aim is not None
        self._graded = graded._replace(ranked=graded.gap if is_used_up else gap)

    def accepted(self, budget: Budget) -> Prefix:
        """Return the prefix, or else the more solutions that a tolerance lets pass for it.

        Those need not be the first of the next such answer, since a better one may turn up.
        """
        pool, scale, (made_for, near) = self.pool, self.scale, self._near
        if scale.is_exact or (count := pool.count_near(scale)) <= self.prefix.count:
            return self.prefix
        if (scale, count) != (made_for, near.count):
            pool.remember(solutions := pool.near(scale))
            scored = Scored(graph_of(self.task, solutions, budget), self.task.level_scores, 0, budget)
            near = Prefix(len(solutions.keys), None, Ranking(scored, scored.spread, budget))
            self._near = scale, near
        return near._replace(ceiling=None if pool.proof.ceiling < pool.bottom else pool.proof.ceiling)

    def _lower_ceiling(self, ceiling: int | None) -> None:
        """Take note that no solution at all scores above `ceiling`, or that there is none."""
        if ceiling is None:
            self.prefix = Prefix(0, None)
        elif not self.prefix.is_tighter(ceiling):
            self.prefix = self.prefix._replace(ceiling=ceiling)

    def _check(self, best: int) -> None:
        """Warn if an engine has a solution that beats the optimum, or the bound, that has been given out."""
        _, ceiling, ranking, _ = self.prefix
        proved, scale = ceiling if ranking is None else ranking.scored.best, self.task.scale
        if proved is not None and scale.beats(best, proved):
            contradiction(f"a solution has the value {scale.value(best)}", scale.value(proved))

    def _take_turn(self, wanted: float, threshold: float, any_tie: bool, budget: Budget) -> Proved | None:
        """Give an engine a turn, and return what it has proved unless there is no news."""
        count, ceiling, _, _ = self.prefix
        assert ceiling is not None
        aim = partial(self._next_aim, wanted, ceiling, budget)
        proved = self._scheduler.take_turn(
            Request(wanted, threshold, count, ceiling, self.scale, aim, any_tie), self.cores, budget
        )
        self._aim = None
        return proved

    def _next_aim(self, wanted: float, ceiling: int, budget: Budget) -> int | None:
        if self._aim is not None:
            return min(self._aim, ceiling)
        ranking = self.prefix.ranking
        return None if ranking is None else ranking.scored.best - self._next_gap(wanted, budget)

    def _ranking(
        self, graded: _Graded, wanted: float, threshold: float, budget: Budget
    ) -> tuple[AnyRanking, int]:
        """Return a ranking that goes further than the prefix, and the gap down to which it goes."""
        scored, (_, ceiling, known, _) = graded.scored, self.prefix
        most = graded.gap if threshold == -math.inf else max(0, min(graded.gap, scored.best - int(threshold)))
        if graded.proved.is_tight:
            return Ranking(scored, most, budget), most
        if self._may_leap(scored, wanted, budget) and (leap := self._leap(graded, wanted, most, budget)):
            return leap
        if known is None or ceiling is None:
            return first_ranking(scored, wanted, most, budget)
        gap = min(most, self._next_gap(wanted, budget))
        return widened(scored, gap, scored.best - ceiling - 1, known.size, budget)

    def _next_gap(self, wanted: float, budget: Budget) -> int:
        _, ceiling, ranking, _ = self.prefix
        assert ranking is not None and ceiling is not None
        return next_gap(ranking, max(ranking.scored.best - ceiling - 1, 0), wanted, self._pace.stride, budget)

    def _may_leap(self, scored: Scored, wanted: float, budget: Budget) -> bool:
        """Tell whether to rank the `wanted` sets in one step. Someone who watches wants the earlier steps."""
        if budget.is_watched or scored.losses.dtype == object:
            return False
        if gaps.is_limit_near(wanted, budget.seconds_left, budget.memory_limit):
            return False
        return gaps.leaps(self.prefix.count, wanted, len(scored.graph))

    def _leap(
        self, graded: _Graded, wanted: float, most: int, budget: Budget
    ) -> tuple[AnyRanking, int] | None:
        """Return a ranking of the `wanted` sets and its gap, if a count or a forecast can tell that gap."""
        scored, has_all = graded.scored, graded.proved.ceiling is None
        if has_all and most == scored.spread and (count := rough_count(scored.graph, budget)) <= wanted:
            return Outline(scored, most, int(count)), most
        if (gap := forecast_gap(scored, wanted, most, budget)) is None:
            return None
        if gap > most == graded.gap and not has_all:
            return self._pass_over(graded, gap, budget)
        assert self.prefix.ceiling is not None
        gap, known_gap = min(gap, most), max(scored.best - self.prefix.ceiling - 1, -1)
        if gap <= max(known_gap, graded.ranked):
            return None
        return widened(scored, gap, known_gap, gaps.pairs_expected(wanted), budget)

    def _pass_over(self, graded: _Graded, gap: int, budget: Budget) -> tuple[AnyRanking, int] | None:
        """Rank only the first sets of a cheap trellis that is too small, and aim the next one at `gap`."""
        if graded.proved.cutoff is not None or not self._pace.may_pass_over:
            return None
        first = first_ranking(graded.scored, 1, graded.gap, budget)
        self._aim = graded.scored.best - gap
        return first

    def optimum(self, threshold: float, enough: float, budget: Budget) -> Incumbent | None:
        """Return any solution with the best score or with `enough`, if one scores `threshold` or more.

        With a tolerance, it may fall short of the best by that much.
        """
        try:
            while True:
                best, accepted = next(iter(self.incumbents(1)), None), self.accepted(budget)
                if (ceiling := accepted.ceiling) is not None and accepted.count:
                    ceiling = min(ceiling, accepted.score_at(0, budget))
                if best is not None and (
                    ceiling is None or best.score >= max(min(ceiling, enough), threshold)
                ):
                    return best if best.score >= threshold else None
                if accepted.covers(threshold):
                    return None
                self.grow(1, threshold, budget, any_tie=True)
        finally:
            self.rest()

    def incumbents(self, most: int, skipped: int = 0, worst: int | None = None) -> list[Incumbent]:
        """Return up to `most` of the best solutions that have been met.

        The first `skipped` of all solutions are left out. The last of those scores `worst`.
        """
        # A pool that may lack some of those cannot tell which of their ties come later.
        passed = skipped if worst is None or self.pool.proof.count >= skipped else self.pool.count_from(worst)
        found = self._in_graph(most, skipped) + self.pool.solutions_after(passed, most)
        distinct = {(each.score, each.taken.tobytes()): each for each in found}
        return [distinct[key] for key in sorted(distinct, reverse=True)[:most]]

    def _in_graph(self, most: int, skipped: int) -> list[Incumbent]:
        """Return the solutions of the last graph after the first `skipped`, if they are quick to list."""
        if self.prefix.ranking is not None:
            scored, forced = self.prefix.ranking.scored, self.prefix.forced
        elif self._graded is not None:
            scored, forced = self._graded.scored, self._graded.proved.forced
        else:
            return []
        if skipped > self.prefix.count or not gaps.lists_candidates(skipped, first_set_bytes(scored)):
            return []
        found = []
        for score, mask in islice(best_first(scored), skipped, skipped + most):
            taken = np.zeros(self.task.visible, dtype=bool)
            levels = scored.graph.levels[bits_of(mask)]
            taken[forced] = taken[levels[levels < len(taken)]] = True
            found.append(Incumbent(score, taken))
        return found

    def count_all(self, budget: Budget) -> int:
        """Return the number of solutions, from a trellis of them all."""
        return total(all_solutions(self.task, 1 << 30, budget).graph, budget)

    def settle(self, budget: Budget) -> None:
        """Find out, if a narrow trellis of all solutions can, that there is none beyond the prefix."""
        if self.task.is_lowerable:
            everything = all_solutions(self.task, rounds.SETTLING_WIDTH, budget)
            if everything.cutoff is None and total(everything.graph, budget) == self.prefix.count:
                self.prefix = self.prefix._replace(ceiling=None)

    def rest(self, seconds: float = 0) -> None:
        """Hold up the solvers. What they are in the middle of is lost unless a round comes within so long."""
        self.cores.rest(seconds)
        if self.cores.has_begun:
            self.cores.exchange.hand_over(pool := self.pool)
            if pool.size <= MOST_KEPT:  # a solver that has met them is worth telling in the next search
                self.task.known.keep(
                    pool.candidates(pool.solutions_after(0, solves.MOST_HINTS)), are_final=False
                )

    def shed(self) -> None:
        """Let go of what can be made again."""
        self._proved = None
        self.cores.shed()
        self._scheduler.shed()


def _prefix_of(graded: _Graded, ranking: AnyRanking, gap: int, budget: Budget) -> Prefix:
    """Return what a ranking down to `gap` proves."""
    (_, forced, _, ceiling, cutoff, _), scored, count = graded.proved, graded.scored, ranking.total
    if gap < graded.gap and gap < scored.spread:
        ceiling = scored.best - gap - 1
    elif cutoff is not None and graded.gap <= scored.spread:
        count = ranking.rank(gap, cutoff, budget)
    return Prefix(count, ceiling, ranking if count else None, forced)
