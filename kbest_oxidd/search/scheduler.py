"""Gives the engines their turns on the query's thread, by what it measures of each."""

import math
import time
from dataclasses import dataclass, field

from ..effort import settings, turns
from ..engines.cpsat.engine import cpsat_for
from ..engines.pool import Pool
from ..engines.protocol import Engine, Proved, Request, Unfit
from ..engines.tree.engine import tree_for
from ..engines.trellis.engine import trellis_for
from ..limits.budget import Budget, OutOfWork
from ..limits.stops import Impasse
from .cores import Cores

# Each claims its share of the effort of those after it, and the last has what is left.
_MAKERS = cpsat_for, trellis_for, tree_for


@dataclass(eq=False)
class _Seat:
    engine: Engine
    record: turns.Record = field(default_factory=turns.Record)
    too_small: Budget | None = None  # the query in which it ran out of memory


class Scheduler:
    """Holds the engines that can take the pool's task. It does not know which is which."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._seats: list[_Seat] = []
        self._is_seated = False
        self._last: _Seat | None = None
        self._known = self._cuts = self._turns = 0

    def shed(self) -> None:
        for seat in self._seats:
            seat.engine.shed()

    def take_turn(self, request: Request, cores: Cores, budget: Budget) -> Proved | None:
        """Let the engine that is due work, with the solvers beside it. Return None if there is no news."""
        pool, choices, proved = self._pool, cores.choices, None
        if budget.is_impartial:
            return self._own_turn(request, cores, budget)
        known = max(request.known, 0 if request.scale.is_exact else pool.count_near(request.scale))
        cores.note(known)
        choices.aim_at(request.wanted, request.threshold, request.scale, known)
        if has_solvers := pool.task.model.is_mixed or cores.calls_solvers(budget):
            cores.exchange.take_over(pool)
        if pool.task.model.is_mixed:
            if not pool.has_news(request):  # which the end of the last query may have left
                cores.take_turn(budget)
                cores.exchange.hand_over(pool)
            return pool.proved(budget) if pool.has_news(request) else None
        with cores.shared(budget), budget.until(choices.is_enough.is_set):
            if has_solvers:
                cores.tend(budget)
            if not choices.is_enough.is_set():
                proved = self._own_turn(request, cores, budget)
        if cores.has_begun and cores.exchange.hand_over(pool) and proved is None and pool.has_news(request):
            return pool.proved(budget)
        return proved

    def _own_turn(self, request: Request, cores: Cores, budget: Budget) -> Proved | None:
        if not self._is_seated:
            engines = (make(self._pool, budget) for make in _MAKERS)
            self._seats, self._is_seated = [_Seat(engine) for engine in engines if engine is not None], True
            if (proof := self._pool.proof).ceiling < request.ceiling and not proof.count:
                return Proved.none_above(proof.ceiling)
        self._credit(request.known)
        if not (seats := self._able(budget)):
            cores.take_turn(budget)
            return None
        seat, allowance, seconds = self._in_rotation(seats) or self._due(seats, request, budget)
        self._last, work, started = seat, budget.work, time.perf_counter()
        try:
            with budget.attempt(seconds=seconds):
                return seat.engine.take_turn(request, allowance, budget)
            self._cuts += 1
        except Unfit as unfit:
            cores.advice += unfit.args
            self._seats.remove(seat)
        except Impasse:
            raise
        except MemoryError:
            if budget.is_impartial or not self._makes_room(seat, seat is seats[-1], budget):
                raise
        finally:
            spent = time.perf_counter() - started
            budget.work += int(spent * turns.WORK_A_SECOND) * seat.engine.goes_by_the_clock
            seat.record.work, seat.record.seconds = (
                seat.record.work + budget.work - work,
                seat.record.seconds + spent,
            )
        return None

    def _credit(self, known: int) -> None:
        """Credit the solutions that are new to whoever had the last turn."""
        if known > self._known and self._last is not None:
            self._last.record.credit(known - self._known)
            for seat in self._seats:
                seat.record.has_latest = seat is self._last
        self._known = known

    def _able(self, budget: Budget) -> list[_Seat]:
        seats = [seat for seat in self._seats if seat.too_small is not budget]
        if budget.is_impartial and not (
            seats := [seat for seat in seats if not seat.engine.goes_by_the_clock]
        ):
            raise OutOfWork
        return seats

    def _due(self, seats: list[_Seat], request: Request, budget: Budget) -> tuple[_Seat, float, float]:
        """Return the first engine that is due, and the work and the seconds that those before it can wait."""
        allowance, seconds = float(turns.LONGEST_TURN), math.inf
        for i, seat in enumerate(seats[:-1]):
            own, rest = seat.record, turns.Record.sum(each.record for each in seats[i + 1 :])
            claim, by_clock = seat.engine.claim(request, own, rest, budget), seat.engine.goes_by_the_clock
            if (
                wait := claim.wait(own.seconds, rest.seconds) if by_clock else claim.wait(own.work, rest.work)
            ) <= 0:
                return seat, allowance, seconds
            allowance = allowance if by_clock else min(allowance, wait)
            seconds = min(seconds, claim.patience * 2**self._cuts)
        return seats[-1], allowance, seconds

    def _in_rotation(self, seats: list[_Seat]) -> tuple[_Seat, float, float] | None:
        chosen = [seat for seat in seats if seat.engine.name in settings.current().rotation]
        self._turns += 1
        return (chosen[self._turns % len(chosen)], turns.SHORT_TURN, math.inf) if chosen else None

    def _makes_room(self, seat: _Seat, is_last: bool, budget: Budget) -> bool:
        """Tell whether to go on without an engine that is out of memory, or with the last taking less."""
        if is_last:
            self.shed()
            return seat.engine.takes_less()
        seat.too_small = budget
        seat.engine.shed()
        return True
