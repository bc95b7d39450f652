"""Solves the whole model with HiGHS at full strength, without the best choices that are known.

The first solve finds an optimum. Once its neighbours are known, the next has the last of the wanted ones as
its cutoff, and so proves them all together. For an exact task, all this only proposes.
"""

import heapq
import math
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

from ...effort import shares, solves
from ...limits.budget import Budget
from ...model.presolve.unbounded import rising_variable
from ..choices import Choice, Choices
from ..protocol import Unfit
from .boxes import Box
from .calls import solve_lp
from .no_goods import TooWide
from .solving import Outcome, Solving


class Boxes:
    """The open parts of a search, each with a score that nothing missing in it beats.

    There is one, unless HiGHS has let a false point through, or has not been told an indicator constraint.
    """

    def __init__(self, box: Box) -> None:
        self._ages = count()
        self._heap = [(-math.inf, 0, box)]

    @property
    def bound(self) -> float:
        return -self._heap[0][0] if self._heap else -math.inf

    @property
    def first(self) -> Box:
        return self._heap[0][2]

    def others(self) -> float:
        """Return the bound of all but the first."""
        return max((-each[0] for each in self._heap[1:3]), default=-math.inf)

    def replace_first(self, parts: list[Box], bound: float) -> None:
        bound = min(bound, -heapq.heappop(self._heap)[0])
        for box in parts if bound > -math.inf else ():
            heapq.heappush(self._heap, (-bound, -next(self._ages) - 1, box))


@dataclass
class _Run:
    """A solve of the first box, which can prove no bound below `score`."""

    box: Box
    excluded: list[Choice]
    score: float
    is_overtaken: bool = False  # by a choice that beats the cutoff, so that another solve will have to follow


class Highs(Solving):
    name = "highs"

    def __init__(self, choices: Choices, pace: shares.Pace) -> None:
        super().__init__(choices, pace)
        self._boxes: Boxes | None = None
        self._run: _Run | None = None
        self._is_working = False

    def _is_idle(self) -> bool:
        choices = self.choices
        return choices.has_enough(choices.quota) or (self.pace.is_filling and bool(choices.best(1)))

    def weight(self, state: shares.State) -> float:
        return 0 if self._is_idle() and not self._is_working else shares.highs_weight(state)

    def look(self, bound: float) -> bool:
        """Pass on the bound, and hand HiGHS the best choice that it has not ruled out."""
        choices, run, is_decision = self.choices, self._run, self.floats.model.is_decision
        if run is None or self._boxes is None or self._mip is None:
            return super().look(bound)
        choices.lower_bound(max(bound, self._boxes.others()))
        for each in choices.best(len(run.excluded) + 1):
            is_new = each.score > run.score and all(each.number != other.number for other in run.excluded)
            if is_new and run.box.holds(point := self.point(each), is_decision):
                run.score, run.is_overtaken = each.score, True
                self._mip.offer(point)
        return not (run.is_overtaken and self.pace.starts_again()) and super().look(bound)

    def step(self, budget: Budget) -> bool:
        if self._is_idle():
            return False
        try:
            self._is_working = True
            # Until an optimum is known, a solve is sooner over without the others.
            quota = self.choices.quota if self.pace.solves else 1
            if self.pace.solves and (unfinished := self.choices.unfinished(quota)):
                self._finish(unfinished)
            else:
                self._prove(quota)
        finally:
            self._is_working, self._run = False, None
        return True

    @property
    def _gap(self) -> float:
        """A relative gap that is within the tolerance, from whichever end it is measured."""
        usable = float(self.choices.scale.usable)
        return 0.99 * usable / (1 + usable) ** 2

    def _prove(self, quota: int) -> None:
        choices, boxes = self.choices, self._boxes or Boxes(self.whole)
        cutoff, known = choices.to_beat(quota)
        # One that may have a better completion must stay in, or the bound would not hold for that.
        excluded = self.inside(
            boxes.first, [each for each in known if each.score <= cutoff or choices.is_final(each)]
        )
        self._boxes, self._run = boxes, _Run(boxes.first, excluded, cutoff)
        options = solves.PROVING if self.pace.solves and len(excluded) >= quota else {}
        is_over = False
        try:
            self.pace.begin()
            is_over = self._advance(boxes, excluded, cutoff, self._gap, options)
        finally:
            self.pace.end(is_over)
        choices.lower_bound(boxes.bound)

    def _finish(self, choice: Choice) -> None:
        """Find the best completion of a choice, to the tolerance if a short search is not enough."""
        choices, point = self.choices, self.point(choice)
        boxes = Boxes(self.whole.fixing(self.floats.model.is_decision, point))
        gap, options = 0.0, {"mip_max_nodes": solves.FINISHING_NODES}
        while boxes.bound > choice.score + choices.scale.room(choice.score):
            if not self._advance(boxes, [choice], choice.score, gap, options):
                gap, options = self._gap, {}
            choice = choices.get(point) or choice
        choices.add(choice.point(len(point)), choice.score, boxes.bound)

    def _advance(
        self, boxes: Boxes, excluded: list[Choice], cutoff: float, gap: float, options: dict[str, Any]
    ) -> bool:
        """Solve the first box, and tell whether HiGHS has come to its end."""
        box = boxes.first
        try:
            outcome = self.solve(box, excluded, cutoff, gap, **options)
        except TooWide as wide:
            boxes.replace_first(list(box.split(*wide.args)), math.inf)
            return True
        if outcome.status in ("kTimeLimit", "kInterrupt", "kSolutionLimit") and outcome.bound > cutoff:
            return False
        boxes.replace_first(self._parts(box, outcome, excluded), outcome.bound)
        return True

    def _parts(self, box: Box, outcome: Outcome, excluded: list[Choice]) -> list[Box]:
        """Return what is left to search of a box."""
        if outcome.bound < math.inf:
            if outcome.is_true:
                return [box]
            blamed = self.blamed(box, outcome, excluded)  # none if all integers are fixed, and so are checked
            return [] if blamed is None else list(box.split(*blamed))
        if outcome.status in ("kUnbounded", "kUnboundedOrInfeasible"):
            switches = self.floats.switches[1]
            for switch in switches[box.lower[switches] < box.upper[switches]][:1].tolist():
                return list(box.split(switch, 0))
            solve = partial(solve_lp, budget=self.gate.budget())
            if outcome.status != "kUnbounded" and rising_variable(self.choices.task.model, solve) is None:
                return []
        raise Unfit(
            f"the solver HiGHS has failed ({outcome.status}); give the items tight bounds, or other units"
        )
