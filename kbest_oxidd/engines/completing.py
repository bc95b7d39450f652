"""Checks the points that a solver finds, and completes their integers by the best continuous values."""

import math

import numpy as np

from ..limits.threads import Dismissed
from ..model.model import unchecked
from ..model.numbers import Array
from .choices import Choices, sparse_key
from .floats import Floats
from .highs.calls import Completer

_WIDE = 1 << 16  # a coefficient up to which an LP can tell a sum of integers from the next
_MOST_CANCELLED = 1e8  # the size of the terms of a value, over that of the value, at which floats fail
_TOO_FAR_APART = "the model's numbers are too far apart for floating point"


class Verifier:
    """Puts points of `floats` into the choices, with their true scores. Each solver's thread has its own."""

    def __init__(self, choices: Choices, floats: Floats) -> None:
        self._choices, self._floats, self._task, model = choices, floats, choices.task, floats.model
        self._completer = Completer(floats) if model.is_mixed else None
        self._has_wide_rows = not model.is_mixed or bool(
            (abs(self._task.model.rows.coefficients) > _WIDE).any()
        )
        is_open = (floats.lower < floats.upper) & model.is_integer & ~model.is_decision
        self._is_best = not (is_open.any() and self._task.has_tails)  # whether the decisions settle the score
        self._scores: dict[bytes, float] = {}  # by the values of all the integers

    def stop(self) -> None:
        if self._completer is not None:
            self._completer.stop()

    @property
    def is_stopped(self) -> bool:
        return self._completer is not None and self._completer.is_stopped

    def rounded(self, point: Array) -> Array:
        """Return a point with whole integers. Adding 0 makes -0.0 the same as 0.0."""
        return np.where(self._floats.model.is_integer, point.round(), point) + 0.0

    def see(self, point: Array) -> float:
        """Return the score of the best completion of a point's whole integers, or minus infinity."""
        key = sparse_key(point[self._floats.model.is_integer])
        if key not in self._scores:
            score: float = -math.inf
            if (found := self._completed(point)) is not None:
                best, score = found
                self._choices.add(best, found[1], score if self._is_best else math.inf)
            self._scores[key] = score
        return self._scores[key]

    def blamed(self, point: Array) -> list[int]:
        """Return the variables of a row of integers that a point breaks, if a tolerance could hide that."""
        integers = np.where(self._floats.model.is_integer, point, 0)[: len(self._task.model)]
        return self._task.checker.blamed(integers.astype(np.int64)) if self._has_wide_rows else []

    def _meets_whole_rows(self, point: Array) -> bool:
        floats, is_integer = self._floats, self._floats.model.is_integer
        if (is_integer & ~((floats.lower <= point) & (point <= floats.upper))).any():
            return False
        integers = np.where(is_integer, point, 0)[None, : len(self._task.model)]
        return not self._has_wide_rows or self._task.checker.meets(integers.astype(np.int64), unchecked)[0]

    def _completed(self, point: Array) -> tuple[Array, int] | None:
        floats, choices = self._floats, self._choices
        if not self._meets_whole_rows(point):
            return None
        if self._completer is None:
            return point, self._task.score_of(point)
        if (best := self._completer.completed(point)) is None:
            if self._completer.is_stopped:
                raise Dismissed
            if (status := self._completer.status) == "kUnbounded":
                raise ValueError("the objective is unbounded; give the continuous items finite bounds")
            if status != "kInfeasible":
                missing = f"the solver HiGHS could not complete a choice ({status}), so it may be missing"
                choices.doubt(f"{missing}: {_TOO_FAR_APART}")
            return None
        terms = best * floats.gains
        gain = math.fsum([*terms[terms != 0].tolist(), floats.offset])
        if (largest := max(abs(terms).max(), abs(floats.offset))) > _MOST_CANCELLED * max(1, abs(gain)):
            cancelling = f"the objective has terms of {largest:.3g} that cancel, so values may be off"
            choices.doubt(f"{cancelling}: {_TOO_FAR_APART}")
        best = best.round(10) * floats.units + 0.0  # the last digits are noise
        return best, choices.scale.score_of_gain(gain)
