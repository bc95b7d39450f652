"""Scores: the integers that stand for values, and that every search maximises."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from .model import Model
from .numbers import Exact, exact, nearest_float, plain, to_integers

FINEST = Fraction(1, 10**6)  # the least tolerance of a model with continuous variables
_SOLVERS_PART = Fraction(9, 10) * FINEST  # of that, which their own errors need
STEP = 10**9  # the values of such a model are kept in whole multiples of one over this
BITS = 104  # that hold any score of a value that a solver takes for finite
UNKNOWN = 1 << BITS - 2  # the bound on such a score, before any is known


@dataclass(frozen=True)
class Scale:
    """Converts between a user's values and scores, and knows which scores count as equally good."""

    unit: Fraction  # value = constant + score * unit; negative when minimising
    integral: bool
    constant: Exact = 0
    tolerance: Exact | None = None  # relative to the size of a value, where that is above 1
    is_rounded: bool = False  # whether the scores are rounded from a solver's floats

    @property
    def is_exact(self) -> bool:
        return self.tolerance is None

    @cached_property
    def strict(self) -> "Scale":
        """The same with no more than the finest tolerance."""
        return self if self.tolerance is None else replace(self, tolerance=min(self.tolerance, FINEST))

    def value(self, score: int) -> int | float:
        """Return the value of a solution as users see it. The score may be an infinite bound."""
        if score == math.inf or (self.is_rounded and score >= UNKNOWN):
            return math.inf if self.unit > 0 else -math.inf
        if self.integral:
            return score * self.unit.numerator + self.constant.numerator
        if self.constant or self.is_rounded:
            return plain(self.exact_value(score))
        return nearest_float(score * self.unit.numerator, self.unit.denominator)

    def exact_value(self, score: int) -> Exact:
        value = self.constant + score * self.unit
        return int(value) if self.integral else value

    def score(self, total: Exact) -> Fraction:
        """Return the score of a sum of items' values or a difference of values, which have no constant."""
        return total / self.unit

    def score_at(self, value: Exact) -> Fraction:
        """Return the score of a solution that has this value."""
        return self.score(value - self.constant)

    def score_of_gain(self, gain: float) -> int:
        """Return the score of a gain, which is the objective that a solver maximises in floats.

        With continuous variables, its last digits are noise, and would part solutions that tie.
        """
        if not self.is_rounded:
            return round(gain)
        return round(Fraction(f"{gain:.11e}") * STEP) - self._origin

    def gain(self, score: int) -> float:
        return (self._origin + score) / STEP if self.is_rounded else float(score)

    @property
    def usable(self) -> Exact:
        """The part of the tolerance that a search may use up."""
        return (self.tolerance or 0) - _SOLVERS_PART * self.is_rounded

    def room(self, score: int) -> int:
        """Return by how much a search may let two scores differ, if this is either of them."""
        above, below, least = self._room
        return max((abs(self._origin + score) - 1) * above // below, least)

    @cached_property
    def _origin(self) -> int:
        """The constant, as the nearest score."""
        return round(self.constant / self.unit)

    @cached_property
    def _room(self) -> tuple[int, int, int]:
        """The share of a value that is its room, as a ratio, and the least room."""
        share = Fraction(self.usable) / (1 + self.usable)
        return *share.as_integer_ratio(), math.floor(self.usable / abs(self.unit))

    def beats(self, score: int, other: int) -> bool:
        """Tell whether a score is better than another by more than any tolerance."""
        if score <= other or not self.tolerance:
            return score > other
        size: Any = abs(self.exact_value(other))
        return (score - other) * abs(self.unit) > self.tolerance * max(size, 1)


def checked_tolerance(tolerance: Any) -> Exact | None:
    if tolerance is None:
        return None
    if isinstance(tolerance, bool):
        raise TypeError("tolerance must be a number, such as 1e-6, or 0.01 for 1%")
    if not 0 <= (share := exact(tolerance, "tolerance")) < 1:
        raise ValueError(f"tolerance must be 0 or more and below 1 (0.01 is 1%), not {tolerance}")
    return share


def tail_scores(bits: int) -> list[int]:
    """Return the scores of the levels that spell a number in two's complement."""
    return [-1 << bits - 1, *(1 << bit for bit in reversed(range(bits - 1)))] if bits else []


def scored(
    model: Model, origins: Sequence[int], integral: bool, tolerance: Exact | None = None
) -> tuple[Model, Scale]:
    """Return a model of integers with its score as its objective, and the scale. Any other stays as it is.

    The point `origins` scores 0. With `integral`, values are shown as integers.
    """
    if model.is_mixed:
        return model, Scale(
            Fraction(model.sign, STEP), False, model.constant, max(tolerance or 0, FINEST), True
        )
    numbers, unit = to_integers(model.values, "values")
    offset = sum(number * origin for number, origin in zip(numbers, origins) if origin)
    scores = numbers if model.sign > 0 else [-number for number in numbers]
    scale = Scale(model.sign * unit, integral, model.constant + offset * unit, tolerance)
    return replace(model, values=scores, sign=1, constant=-model.sign * offset), scale
