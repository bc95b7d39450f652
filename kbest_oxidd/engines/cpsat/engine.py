"""The engine that asks CP-SAT: for the best score, for all solutions down to a floor, and for the first ties.

It shares the pool and its proof with the tree, so either goes on from where the other has got.
"""

import time
from functools import cached_property

from ...effort import floors, solvers
from ...limits.budget import Budget
from ...model.program import FREE, Program
from ...model.warnings import warn
from ..bounds.duals import Duals
from ..highs import Mip
from ..integers import IntegerModel, fits
from ..listed import keys_of
from ..pool import Pool
from ..protocol import Proved, Request
from . import calls as cpsat
from .asking import Asker, WrongAnswer
from .regions import Regions

_HOW_TO_INSTALL = (
    "this search has found no solution after some seconds. The solver CP-SAT often has one at once, and is "
    'used when it is installed: run `pip install ortools`, or `pip install ".[models]"` in a checkout of '
    "kbest_oxidd"
)


def has_logic(program: Program, duals: Duals) -> bool:
    """Tell whether a model has general integers, or many columns of which its duals say nothing."""
    free = duals.decided == FREE
    is_idle = (duals.scores == 0) & (abs(duals.reduced) < duals.denominator)
    is_one_sum = len(program.priced_rows) <= 2  # which the trellis does better, such as a subset sum
    return not is_one_sum and (bool(program.integers) or solvers.is_common(is_idle[free]))


class Solver:
    """Finds the best solutions of the pool's program, whose root has the `duals`."""

    def __init__(self, duals: Duals, pool: Pool) -> None:
        self._program, self._duals, self._pool = pool.sweeper.program, duals, pool
        self._asker = Asker(pool)
        self._regions, self._bands = Regions(self._asker, duals, pool), solvers.Bands()
        self.has_logic = has_logic(self._program, duals)
        self._optimising = solvers.Portfolio(
            solvers.SEARCHING, solvers.optimising_seconds(len(duals.scores), self.has_logic)
        )
        self._listing = solvers.Portfolio(solvers.SEARCHING, solvers.first_seconds(len(duals.scores)))
        self._portfolio = self._optimising  # of the last question
        self._too_small: Budget | None = None  # the query in which the solver did not fit
        self._has_retired = self._has_proposed = False
        self._made = time.monotonic()

    @property
    def seconds(self) -> float:
        """About how long the next turn may take."""
        return self._portfolio.seconds

    @cached_property
    def _fits(self) -> bool:
        return fits(self._program)

    def is_ready(self, budget: Budget) -> bool:
        if self._has_retired or budget is self._too_small or not self._fits:
            return False
        if cpsat.is_installed():
            return True
        return not self._has_proposed or time.monotonic() - min(self._made, budget.started) > solvers.PATIENCE

    def shed(self) -> None:
        """Each question builds its model anew, so nothing is kept."""

    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved | None:
        """Put one question. A solver that fails, or is caught out, is not asked again."""
        pool, started = self._pool, time.perf_counter()
        try:
            if not cpsat.is_installed():
                self._do_without(request, budget)
            elif not pool.settles(request):
                cpsat.load(budget)
                self._ask(request, budget)
        except MemoryError:
            self._too_small = budget
        except cpsat.Failure as failure:
            self._has_retired = True
            warn(f"the search goes on without the solver CP-SAT, because {failure}", RuntimeWarning)
        finally:
            budget.work += int((time.perf_counter() - started) * solvers.WORK_A_SECOND)
        return pool.proved(budget) if pool.has_news(request) else None

    def _do_without(self, request: Request, budget: Budget) -> None:
        """Let HiGHS propose some solutions once, and later say what is missing."""
        if self._has_proposed:
            self._has_retired = True
            if not request.known:
                warn(_HOW_TO_INSTALL, RuntimeWarning)
            return
        self._has_proposed = True
        if not self._pool.size:
            mip = Mip(IntegerModel(self._program, self._duals.decided, False, budget), budget)
            mip.search(lambda *_: False, budget, self.seconds)
            self._pool.offer(mip.proposals(), budget)

    def _ask(self, request: Request, budget: Budget) -> None:
        pool, lowest = self._pool, int(max(request.threshold, self._duals.bottom))
        ceiling, count, last = pool.proof
        quota = floors.quota(max(request.known, count), request.wanted)
        best = pool.solution(count + 1, lowest, budget)
        is_attained = best is not None and best.score == ceiling
        enough = pool.score_of(quota, lowest, budget)
        has_tails = self._program.has_tails
        if has_tails:  # ties are taken to be countless once a few have been found
            seeks_ties = pool.count_from(ceiling) - count >= solvers.FEW_TIES
        else:
            seeks_ties = is_attained and not count
        if last is not None or self._regions.are_at(ceiling) or enough == ceiling or seeks_ties:
            self._portfolio = self._regions.portfolio
            self._regions.advance(quota - count, budget)
        elif request.any_tie or has_tails or (self._bands.optimises and not is_attained):
            self._portfolio = self._optimising
            self._find_best(lowest, budget)
        else:
            self._portfolio = self._listing
            floor = self._bands.floor(ceiling, lowest if enough is None else enough + 1)
            self._list_down_to(floor, quota - count, budget)

    def _find_best(self, lowest: int, budget: Budget) -> None:
        """Find the best score that is not proved yet, if it is `lowest` or more."""
        pool, portfolio = self._pool, self._optimising
        (ceiling, count, _), has_tails = pool.proof, self._program.has_tails
        # A set may have completions of many scores, so those whose best is known must be left out by name.
        known = pool.solution((pool.count_from(ceiling) if has_tails else count) + 1, lowest, budget)
        floor, hint = (lowest, None) if known is None else known
        search = self._asker.search(self._duals.decisions(floor), portfolio.way, ceiling, budget)
        answer = search.maximise_score(floor, ceiling, hint, portfolio.seconds)
        self._asker.admit(answer, floor, budget)
        found = int((answer.sets @ self._program.scores).max(initial=floor - 1))
        if known is not None and found < floor and answer.is_complete:
            raise WrongAnswer("it has missed a known solution")
        if answer.is_complete:
            pool.lower_ceiling(found)
            self._bands.note_best(ceiling - found if count else 0)
        elif answer.bound is not None:
            pool.lower_ceiling(max(found, answer.bound))
        portfolio.note(answer.is_complete)

    def _list_down_to(self, floor: int, needed: int, budget: Budget) -> None:
        """List the solutions that score `floor` or more, unless they are far more than are `needed`."""
        pool, portfolio, most = self._pool, self._listing, solvers.most_listed(needed)
        way, size, known = portfolio.way, pool.size, pool.sets_between(floor, pool.proof.ceiling)
        # A listing meets a set once for each of its completions, so with hidden columns it skips known sets.
        skips_known = self._program.hidden > 0
        way = way._replace(with_digits=way.with_digits or skips_known)
        search = self._asker.search(self._duals.decisions(floor), way, pool.proof.ceiling + 1, budget)
        search.hold_score(floor, pool.proof.ceiling)
        if skips_known:
            search.exclude(known)
            known = known[:0]
        answer = search.listing(most + len(known), False, portfolio.seconds)
        keys = self._asker.admit(answer, floor, budget)
        overflows = len(keys) >= most + len(known)
        if answer.is_complete:
            if not set(keys_of(known)) <= set(keys):
                raise WrongAnswer("it has missed a known solution")
            count = pool.proof.count
            pool.lower_ceiling(floor - 1)
            self._bands.note_band(pool.proof.count - count)
        elif overflows and floor == pool.proof.ceiling:
            self._regions.begin()
        elif overflows or (pool.size > size and not answer.has_repeated):
            self._bands.note_excess(pool.proof.ceiling - floor)
        portfolio.note(answer.is_complete or overflows or (answer.has_repeated and pool.size > size))
