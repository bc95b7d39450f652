"""The engine that asks CP-SAT: for the best score, for all solutions down to a floor, and for the first ties.

It shares the pool and its proof with the tree, so either goes on from where the other has got.
"""

import time

import numpy as np

from ...effort import floors, settings, solvers, turns
from ...limits.budget import Budget
from ...model.program import FREE
from ...model.warnings import warn
from ..highs.solving import fits
from ..listed import keys_of
from ..pool import Pool
from ..protocol import Engine, Proved, Request, Unfit
from ..task import Task
from . import calls
from .asking import Asker, WrongAnswer
from .regions import Regions

_HOW_TO_INSTALL = (
    "The solver CP-SAT often has one at once, and is used if it is installed: run `pip install ortools`, or "
    '`pip install ".[models]"` in a checkout of kbest_oxidd'
)


def has_logic(task: Task, budget: Budget) -> bool:
    """Tell whether a model has general integers, or many columns of which its duals say nothing."""
    if not task.is_lowerable:
        return True
    program, duals = task.program(budget), task.duals(budget)
    is_idle = (duals.scores == 0) & (abs(duals.reduced) < duals.denominator)
    is_one_sum = len(program.priced_rows) <= 2  # which the trellis does better, such as a subset sum
    has_counts = np.bincount(program.columns.variable + 1)[1:].max(initial=0) > 1
    return not is_one_sum and bool(has_counts or solvers.is_common(is_idle[duals.decided == FREE]))


def cpsat_for(pool: Pool, budget: Budget) -> Engine | None:
    return (
        Solver(pool, budget) if not pool.task.model.is_mixed and pool.task.needs_branching(budget) else None
    )


class Solver(Engine):
    """Finds the best solutions of the pool's task, in its model."""

    name, goes_by_the_clock = "cpsat", True

    def __init__(self, pool: Pool, budget: Budget) -> None:
        self._pool, task, size = pool, pool.task, len(pool.task.model)
        self._asker = Asker(pool, budget)
        self._regions, self._bands = Regions(self._asker, pool), solvers.Bands()
        # With tails it needs a question for each solution, since a listing would go through all completions.
        self._is_one_by_one, is_logical = task.has_tails, has_logic(task, budget)
        self._claims = turns.SolverClaims(is_logical, self._is_one_by_one, task.stalls)
        self._optimising = solvers.Portfolio(solvers.SEARCHING, solvers.optimising_seconds(size, is_logical))
        # With no objective and ties in any order, a listing is all that it takes, and an LP bounds nothing.
        is_aimless = not task.scale.is_exact and not any(task.model.values)
        self._bands.optimises = not is_aimless
        ways = (solvers.PLAIN, *solvers.SEARCHING) if is_aimless else solvers.SEARCHING
        self._listing = solvers.Portfolio(ways, solvers.first_seconds(size) * (4 if is_aimless else 1))
        self._portfolio = self._optimising  # of the last question
        self._has_begun, self._made = False, time.monotonic()

    def claim(self, request: Request, own: turns.Record, rest: turns.Record, budget: Budget) -> turns.Claim:
        waited = time.monotonic() - min(self._made, budget.started)
        if not calls.is_installed() and waited <= settings.current().patience:
            return turns.NEVER
        return self._claims.claim(self._portfolio.seconds, request.wanted - request.known, own, rest)

    def shed(self) -> None:
        self._asker.shed()

    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved | None:
        """Put one question. A solver that fails, or is caught out, is not asked again."""
        pool = self._pool
        if not self._has_begun and not fits(pool.task.model):
            raise Unfit(
                "its numbers are too large for the solver CP-SAT, so round them or give tighter bounds"
            )
        self._has_begun = True
        try:
            if not calls.is_installed():
                self._do_without(request)
            elif not pool.settles(request):
                calls.load(budget)
                self._ask(request, budget)
        except calls.Failure as failure:
            warn(f"the search goes on without the solver CP-SAT, because {failure}", RuntimeWarning)
            raise Unfit from None
        return pool.proved(budget) if pool.has_news(request) else None

    def _do_without(self, request: Request) -> None:
        """Say what is missing."""
        if not request.known and request.scale.is_exact:
            warn(f"this search has found no solution so far. {_HOW_TO_INSTALL}", RuntimeWarning)
        raise Unfit('the extra models has a solver for it: run `pip install ".[models]"` in a checkout')

    def _ask(self, request: Request, budget: Budget) -> None:
        pool, lowest = self._pool, int(max(request.threshold, self._pool.bottom))
        ceiling, count, last = pool.proof
        quota = floors.quota(max(request.known, count), request.wanted)
        best = pool.solution(count + 1, lowest, budget)
        is_attained = best is not None and best.score == ceiling
        enough = pool.score_of(quota, lowest, budget)
        has_tails = self._is_one_by_one
        if has_tails:  # ties are taken to be countless once a few have been found
            seeks_ties = pool.count_from(ceiling) - count >= solvers.FEW_TIES
        else:
            seeks_ties = is_attained and not count
        if request.scale.is_exact and (
            last is not None or self._regions.are_at(ceiling) or enough == ceiling or seeks_ties
        ):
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
        (ceiling, count, _), has_tails = pool.proof, self._is_one_by_one
        # A set may have completions of many scores, so those whose best is known must be left out by name.
        known = pool.solution((pool.count_from(ceiling) if has_tails else count) + 1, lowest, budget)
        floor, hint = (lowest, None) if known is None else known
        search = self._asker.search(self._asker.decisions(floor), portfolio.way, ceiling, budget)
        answer = search.maximise_score(floor, ceiling, hint, portfolio.seconds)
        found = int(self._asker.admit(answer, floor, budget)[1].max(initial=floor - 1))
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
        skips_known = pool.task.has_hidden
        way = way._replace(with_digits=way.with_digits or skips_known)
        search = self._asker.search(self._asker.decisions(floor), way, pool.proof.ceiling + 1, budget)
        search.hold_score(floor, pool.proof.ceiling)
        if skips_known:
            search.exclude(known)
            known = known[:0]
        answer = search.listing(most + len(known), False, portfolio.seconds)
        keys = keys_of(self._asker.admit(answer, floor, budget)[0])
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
