"""Puts questions about a pool's program to CP-SAT, and checks each solution in integers."""

from ...effort.solvers import Way
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from ..integers import IntegerModel
from ..listed import keys_of
from ..pool import Pool
from .calls import Answer, CpSat, Failure


class WrongAnswer(Failure):
    """The solver has contradicted the constraints, or a solution that is known."""


class Asker:
    def __init__(self, pool: Pool) -> None:
        self._pool, self._program = pool, pool.sweeper.program

    def search(self, decided: Array, way: Way, passed: int, budget: Budget) -> CpSat:
        """Return a search for the solutions that agree with `decided`.

        Where hidden columns have a score, it leaves out the sets that are known to score `passed` or more.
        """
        program = self._program
        known = self._pool.sets_between(passed, program.ceiling if program.has_tails else passed - 1)
        model = IntegerModel(program, decided, way.with_digits or len(known) > 0, budget)
        search, shown = CpSat(model, program.visible, way.relaxation, budget), decided[: program.visible]
        search.exclude(known[((known == shown) | (shown == FREE)).all(axis=1)])
        return search

    def admit(self, answer: Answer, floor: int, budget: Budget) -> list[bytes]:
        """Put the solutions of an answer into the pool, and return the key of each.

        The solver does not know `within` or a user's own constraints. The pool leaves out what they reject.
        """
        scores = answer.sets @ self._program.scores
        is_wanted = (floor <= scores) & (scores <= self._pool.proof.ceiling)
        if not is_wanted.all() or not self._pool.offer(answer.sets, budget).all():
            raise WrongAnswer("one of its solutions breaks a constraint")
        return keys_of(answer.sets[:, : self._program.visible])
