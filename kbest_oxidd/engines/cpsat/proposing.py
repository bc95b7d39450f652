"""CP-SAT as a solver in the background, which looks for a first solution where no other has found one."""

import math

import numpy as np

from ...effort import shares
from ...limits.budget import Budget
from ...model.program import FREE
from ..background import Background
from ..choices import Choices
from ..completing import Verifier
from ..highs.solving import fits
from ..protocol import Unfit
from . import calls


class FirstSolution(Background):
    """CP-SAT cannot be held up. So each try has a limit of time, which is twice that of the one before."""

    name, proves = "first solution", False

    def __init__(self, choices: Choices, pace: shares.Pace) -> None:
        super().__init__(choices, pace)
        self._seconds = shares.FIRST_TRY

    def weight(self, state: shares.State) -> float:
        return 0 if self._is_idle() else shares.first_solution_weight(state)

    def _is_idle(self) -> bool:
        return bool(self.choices.best(1)) or self.choices.bound == -math.inf

    def interrupt(self) -> None:
        """The step's budget stops CP-SAT, once it comes to the gate."""

    def step(self, budget: Budget) -> bool:
        task, (lowest, highest) = self.choices.task, self.choices.task.extremes
        if self._is_idle():
            return False
        if not fits(task.model):
            raise Unfit
        try:
            with (
                budget.heeding(lambda _: None),
                budget.until(lambda: self.gate.has_expired or self._is_idle()),
            ):
                calls.load(budget)
                search = calls.CpSat(
                    calls.Kept(task, False, budget), np.full(task.visible, FREE), {}, 1, budget
                )
                answer = search.maximise_score(lowest, highest, None, self._seconds)
                verifier = Verifier(self.choices, self.choices.forms.plain)
                for point in answer.points:
                    verifier.see(point.astype(float))
                if answer.is_complete and not self.choices.best(1):
                    raise Unfit
        except calls.Failure:
            raise Unfit from None
        self._seconds *= 2
        return True
