"""`Solving`: what the two engines of HiGHS share. They solve boxes of the model for a choice that is new."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from ...effort import shares
from ...limits.threads import Dismissed
from ...model.model import LinearRow, Model
from ...model.numbers import Array
from ...model.presolve.whole import largest_sum
from ..background import Background
from ..choices import Choice, Choices
from ..completing import Verifier
from ..floats import EXACT
from .boxes import Box, Part
from .calls import Mip


def fits(model: Model) -> bool:
    """Tell whether all the sums of a model of integers are small enough for a solver."""
    objective = model.extended([LinearRow(model.gains, None, None)])
    return largest_sum(objective, objective.rows) < EXACT and -EXACT < model.constant < EXACT


class Outcome(NamedTuple):
    """Nothing that was searched scores above `bound`. HiGHS's best `point` may break a rule in truth."""

    bound: float
    point: Array | None
    status: str
    is_true: bool = True


class Solving(Background):
    def __init__(self, choices: Choices, pace: shares.Pace) -> None:
        super().__init__(choices, pace)
        self.floats, self._unit = choices.forms.plain, choices.forms.unit
        self.whole = Box(self.floats.lower, self.floats.upper)
        self._verifier: Verifier | None = None
        self._mip: Mip | None = None

    @property
    def verifier(self) -> Verifier:
        if self._verifier is None or self._verifier.is_stopped:
            self._verifier = Verifier(self.choices, self.floats)
        return self._verifier

    def knock(self) -> None:
        if (mip := self._mip) is not None:
            mip.knock()

    def interrupt(self) -> None:
        for each in (self._mip, self._verifier):
            if each is not None:
                each.stop()

    def point(self, choice: Choice) -> Array:
        return choice.point(len(self.floats.model)) / self.floats.units

    def inside(self, box: Box, choices: list[Choice]) -> list[Choice]:
        return [each for each in choices if box.holds(self.point(each), self.floats.model.is_decision)]

    def is_among(self, point: Array, choices: list[Choice]) -> bool:
        known = self.choices.get(point)
        return known is not None and any(each.number == known.number for each in choices)

    def look(self, bound: float) -> bool:
        """Is told the bound of a solve when it comes to the gate. Tell whether it is to go on."""
        return self.gate.lets_through()

    def solve(
        self,
        box: Box,
        excluded: list[Choice],
        cutoff: float,
        gap: float = 0,
        seconds: float = math.inf,
        **options: Any,
    ) -> Outcome:
        """Look for the best point, unless that scores no more than `cutoff`. `gap` is a tolerance.

        The `excluded` choices come best first. One of them that is not above the cutoff is the incumbent.
        """
        choices, scale, verifier = self.choices, self.choices.scale, self.verifier
        if cutoff > -math.inf:  # which keeps the rows for wide integers tight
            box = box.reaching(self.floats, scale.gain(int(cutoff)))
        excluded = self.inside(box, excluded)
        start = next((each for each in excluded if each.score <= cutoff), None)
        excluded, penalty = [each for each in excluded if each.score > cutoff], 0.0
        if excluded and cutoff > -math.inf and (start is None or start.score < cutoff):
            start, penalty = excluded[0], scale.gain(excluded[0].score) - scale.gain(int(cutoff))
        part = Part(self.floats, box, list(map(self.point, excluded)), penalty)
        self._mip = mip = self._mip_of(part, gap, seconds, options)
        if start is not None:
            mip.begin_with(self.point(start))

        def see(point: Array, gain: float) -> None:
            if choices.score_above(gain) > min(cutoff, choices.limit(choices.quota)):
                verifier.see(verifier.rounded(point))

        def look(gain: float) -> bool:
            return self.look(bound := choices.score_above(gain)) and bound > cutoff

        try:
            found = mip.search(see, look) if self.gate.lets_through() else None
        finally:
            self._mip = None
        if found is None or self.gate.has_expired:
            raise Dismissed
        outcome = Outcome(max(choices.score_above(found.bound), cutoff), found.point, mip.status)
        return (
            self._checked(outcome, scale.score_of_gain(found.gain), excluded, cutoff)
            if found.point is not None
            else outcome
        )

    def _mip_of(self, part: Part, gap: float, seconds: float, options: dict[str, Any]) -> Mip:
        """HiGHS is given the values that the user sees, to scale, since a gap is relative to those."""
        scale = self.choices.scale
        worth = 1.0 if scale.is_rounded else float(scale.unit)  # of a gain of 1
        shift = float(scale.constant) / worth if gap and not scale.is_rounded else 0
        time_limit = max(min(seconds, self.deadline - time.monotonic()), 0.0)
        limits = {"mip_rel_gap": gap, "mip_abs_gap": gap / abs(worth) / self._unit, "time_limit": time_limit}
        return Mip(part, shift, self._unit, **options, **limits)

    def _checked(self, outcome: Outcome, believed: int, excluded: list[Choice], cutoff: float) -> Outcome:
        """Find out whether HiGHS's best point is a new solution with the score that HiGHS has `believed`."""
        assert outcome.point is not None
        choices, noise, point = (
            self.choices,
            self.choices.noise(believed),
            self.verifier.rounded(outcome.point),
        )
        if believed <= cutoff + noise:
            score = cutoff
        elif self.is_among(point, excluded):  # which the penalty allows, but only for a better completion
            known, score = choices.get(point), self.verifier.see(point)
            return outcome._replace(
                is_true=any(known and each.number == known.number and each.score < score for each in excluded)
            )
        elif (score := self.verifier.see(point)) < believed - noise:
            return outcome._replace(is_true=False)
        return outcome._replace(bound=score) if outcome.bound <= believed + noise // 2 else outcome

    def blamed(self, box: Box, outcome: Outcome, excluded: list[Choice]) -> tuple[int, float] | None:
        """Return an integer, with its value, at which to split a box that has a false point."""
        assert outcome.point is not None
        floats, point, rounded = self.floats, outcome.point, self.verifier.rounded(outcome.point)
        rows, excess = floats.rows, floats.excess(rounded)
        is_free = floats.model.is_integer & (box.lower < box.upper)
        if broken := self.verifier.blamed(rounded):
            is_free &= np.isin(np.arange(len(point)), broken)  # splitting at others may never end
        # To blame are a large coefficient, a switch, a wide range in a no-good row, or else a broken row.
        blame = abs(point - rounded) * (1 + np.bincount(rows.variables, abs(floats.coefficients), len(point)))
        switched, switches, _ = floats.switches
        np.add.at(blame, switches, excess[switched])
        if self.is_among(rounded, excluded):
            blame += floats.model.is_decision * (box.upper - box.lower).clip(None, 1e9) * 1e-6
        blame += 1e-30 * (1 + np.bincount(rows.variables, excess.repeat(rows.lengths), len(point)))
        variable = int((blame * is_free).argmax())
        return (variable, rounded[variable]) if is_free[variable] else None
