"""The part of a model that lies in a box of bounds and lacks some choices, as arrays for HiGHS."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.numbers import Array
from ..floats import Floats
from .no_goods import NoGoods, Sparse, TooWide


class Box(NamedTuple):
    lower: Array
    upper: Array

    def fixing(self, variables: Array, point: Array) -> "Box":
        return Box(*(np.where(variables, point, each) for each in self))

    def holds(self, point: Array, variables: Array) -> bool:
        return not (variables & ((point < self.lower) | (point > self.upper))).any()

    def reaching(self, floats: Floats, gain: float) -> "Box":
        """Return the box without the values of integers at which the objective cannot reach a gain."""
        gains = floats.gains
        best = np.where(gains > 0, self.upper, np.where(gains < 0, self.lower, 0))
        terms = gains * best
        spare = (terms.sum() + floats.offset - gain) + 1e-9 * (
            abs(terms).sum() + abs(gain) + abs(floats.offset)
        )
        if not 0 <= spare < math.inf:
            return self
        steps = np.floor(spare / np.where(gains != 0, abs(gains), 1)) + 1
        lower = np.where(
            floats.model.is_integer & (gains > 0), np.maximum(self.lower, best - steps), self.lower
        )
        return Box(
            lower,
            np.where(floats.model.is_integer & (gains < 0), np.minimum(self.upper, best + steps), self.upper),
        )

    def split(self, variable: int, value: float) -> Iterator["Box"]:
        """Yield the boxes in which an integer is below a value, has it, and is above it."""
        for low, high in (
            (self.lower[variable], value - 1),
            (value, value),
            (value + 1, self.upper[variable]),
        ):
            if low <= high:
                lower, upper = self.lower.copy(), self.upper.copy()
                lower[variable], upper[variable] = low, high
                yield Box(lower, upper)


class Part:
    """Its columns are the variables that the box leaves free, and then those of its no-good rows.

    An indicator constraint is left out unless the box turns it on, so the part may be a relaxation.
    HiGHS takes no cutoff but that of an incumbent. So with a `penalty`, a last column lets the first of the
    `excluded` points through at that cost.
    """

    def __init__(self, floats: Floats, box: Box, excluded: list[Array], penalty: float = 0) -> None:
        is_free = box.lower < box.upper
        is_free[: 1 - is_free.any()] = True  # HiGHS takes no model without a column
        self._free, self._fixed, model = is_free.nonzero()[0], np.where(is_free, 0, box.lower), floats.model
        self.offset, self._escapes = (
            floats.offset + (floats.gains * self._fixed).sum(),
            [True] * bool(penalty > 0),
        )
        stated, lower, upper = self._restricted(floats, box, is_free), box.lower[is_free], box.upper[is_free]
        points = np.array([each[is_free] for each in excluded]).reshape(len(excluded), len(lower))
        try:
            self._no_goods = NoGoods(stated, lower, upper, model.is_decision[is_free], points, penalty > 0)
        except TooWide as wide:
            raise TooWide(int(self._free[wide.args[0]]), wide.args[1]) from None
        self.rows = Sparse(*map(np.concatenate, zip(stated, *self._no_goods.rows)))
        flags = len(self._no_goods.marks)
        self.gains = np.concatenate((floats.gains[is_free], np.zeros(flags), [-penalty] * len(self._escapes)))
        self.lower, self.upper, self.is_integer = (
            np.append(own, np.full(flags + len(self._escapes), entry))
            for own, entry in ((lower, 0), (upper, 1), (model.is_integer[is_free], True))
        )

    def _restricted(self, floats: Floats, box: Box, is_free: Array) -> Sparse:
        rows, coefficients = floats.rows, floats.coefficients
        taken, is_left = rows.folded(coefficients * self._fixed[rows.variables]), is_free[rows.variables]
        lower, upper = floats.row_lower - taken, floats.row_upper - taken
        lengths = rows.folded(is_left.astype(np.intp))
        is_kept = (lengths > 0) | (lower > 0) | (upper < 0)
        switched, switches, are_on = floats.switches
        is_kept[switched] &= (box.lower[switches] == are_on) & (box.upper[switches] == are_on)
        is_left &= is_kept.repeat(rows.lengths)
        columns = (is_free.cumsum() - 1)[rows.variables[is_left]]
        return Sparse(lower[is_kept], upper[is_kept], lengths[is_kept], columns, coefficients[is_left])

    def point_of(self, values: Array) -> Array:
        point = self._fixed.copy()
        point[self._free] = values[: len(self._free)]
        return point

    def columns_of(self, point: Array, is_excluded: bool = False) -> Array:
        values, flags = point[self._free], self._no_goods
        are_on = flags.signs * values[flags.flagged] >= flags.marks
        return np.concatenate((values, are_on, [is_excluded] * len(self._escapes)))
