"""Scores: the integers that stand for values, and that every search maximises."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from .model import Model
from .numbers import Exact, nearest_float, plain, to_integers

TOLERANCE = 1e-6  # of an inexact value, relative to its size where that is above 1
STEP = 10**9  # inexact values are kept in whole multiples of one over this
GRAIN = 1 << 24  # scores for each step. The low bits count down through the solutions that tie.
BITS = 128  # that hold any score of a value that a solver takes for finite
UNKNOWN = 1 << BITS - 2  # the bound on an inexact score, before any is known


@dataclass(frozen=True)
class Scale:
    """Converts between a user's values and scores."""

    unit: Fraction  # value = constant + score * unit; negative when minimising
    integral: bool
    constant: Exact = 0
    grain: int = 1  # so many scores in a row stand for one value

    @property
    def is_exact(self) -> bool:
        return self.grain == 1

    def lowest_tie(self, score: int) -> int:
        """Return the lowest score that has the same value."""
        return score - score % self.grain

    def value(self, score: int) -> int | float:
        """Return the value of a solution as users see it. The score may be an infinite bound."""
        if score == math.inf or (self.grain > 1 and score >= UNKNOWN):
            return math.inf if self.unit > 0 else -math.inf
        if self.grain > 1:
            return plain(self.exact_value(self.lowest_tie(score)))
        if self.integral:
            return score * self.unit.numerator + self.constant.numerator
        if self.constant:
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
        """Return the lowest score of an inexact gain, which is a value that is negated when minimising.

        Its last digits are noise, and would part solutions that tie.
        """
        value = Fraction(f"{gain:.11e}") * (1 if self.unit > 0 else -1)
        return round(self.score_at(value) / self.grain) * self.grain

    def gain(self, score: int) -> float:
        return self.value(score) * (1 if self.unit > 0 else -1)

    def beats(self, score: int, other: int) -> bool:
        """Tell whether a score is better than another by more than any tolerance."""
        if score <= other or self.is_exact:
            return score > other
        return self.gain(score) > self.gain(other) + slack(self.gain(other))


def tail_scores(bits: int) -> list[int]:
    """Return the scores of the levels that spell a number in two's complement."""
    return [-1 << bits - 1, *(1 << bit for bit in reversed(range(bits - 1)))] if bits else []


def slack(gain: float) -> float:
    """Return by how much an inexact value may be off."""
    return TOLERANCE * max(1.0, abs(gain))


def scored(model: Model, origins: Sequence[int], integral: bool) -> tuple[Model, Scale]:
    """Return a model of integers with its score as its objective, and the scale. Any other stays as it is.

    The point `origins` scores 0. With `integral`, values are shown as integers.
    """
    if model.is_mixed:
        return model, Scale(Fraction(model.sign, STEP * GRAIN), False, model.constant, GRAIN)
    numbers, unit = to_integers(model.values, "values")
    offset = sum(number * origin for number, origin in zip(numbers, origins) if origin)
    scores = numbers if model.sign > 0 else [-number for number in numbers]
    scale = Scale(model.sign * unit, integral, model.constant + offset * unit)
    return replace(model, values=scores, sign=1, constant=-model.sign * offset), scale
