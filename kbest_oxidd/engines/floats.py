"""A program with continuous variables as one model in floats, for SCIP and for the LP that checks it."""

import math
from typing import NamedTuple

import numpy as np

from ..limits.budget import Budget
from ..model.mixed import MixedSum
from ..model.numbers import Array, plain
from ..model.program import FREE, Program
from .bounds.duals import propagate
from .integers import IntegerModel


class FloatRow(NamedTuple):
    """`low <= terms . x <= high`, if the variable `switch` is 1 or is None."""

    terms: dict[int, float]
    low: float
    high: float
    switch: int | None = None


class FloatModel:
    """Maximise `offset + gains . x` under `rows`, from `low` to `high`.

    The variables that are whole come first, and the first `decisions` of those tell solutions apart.
    """

    def __init__(self, program: Program, budget: Budget) -> None:
        assert program.mixed is not None
        variables, sums, gains = program.mixed
        decided = np.full(len(program.scores), FREE, dtype=np.int8)
        propagate(program.priced_rows, decided, budget)
        self._integers = integers = IntegerModel(program, decided, False, budget)
        size, telling = len(integers.ends), integers.telling(program.visible)
        is_whole = np.array([True] * size + [each.is_whole for each in variables], dtype=bool)
        # The variables of the integer model and then the floating ones, in the order that they have here.
        self._order = np.lexsort((~np.isin(np.arange(len(is_whole)), telling), ~is_whole))
        self._place, self.decisions = np.argsort(self._order).tolist(), len(telling)
        ends = [(0, end) for end in integers.ends] + [each.ends for each in variables]
        self.low, self.high = np.array([_floats(each) for each in ends]).reshape(-1, 2)[self._order].T
        self.is_whole = is_whole[self._order]
        self.rows = [
            FloatRow(self._placed(terms), *_floats((low, high))) for terms, low, high in integers.ranges
        ]
        for each in sums:
            budget.check(400 * (len(each.columns) + len(each.variables)))
            if each.switch is None or decided[each.switch] != 0:
                self.rows.append(self._row(each, decided))
        objective = self._row(gains, decided)
        self.gains, self.offset = np.zeros(len(ends)), -objective.low
        self.gains[list(objective.terms)] = list(objective.terms.values())

    def _placed(self, terms: dict[int, int]) -> dict[int, float]:
        return {self._place[j]: float(plain(number)) for j, number in terms.items()}

    def _row(self, mixed: MixedSum, decided: Array) -> FloatRow:
        terms, constant = self._integers.sum_of(mixed.columns)
        terms |= {len(self._integers.ends) + j: number for j, number in mixed.variables.items()}
        low, high = _floats(tuple(None if end is None else end - constant for end in mixed.ends))
        switch = None
        if mixed.switch is not None and decided[mixed.switch] == FREE:
            switch = self._place[int(self._integers.columns.searchsorted(mixed.switch))]
        return FloatRow(self._placed(terms), low, high, switch)

    def split(self, point: Array) -> tuple[Array, Array]:
        """Return a point as a Boolean for each column of the program, and its floating variables."""
        values, size = point[self._place], len(self._integers.ends)
        return self._integers.sets(values[None, :size].round().astype(np.int64))[0], values[size:]


def _floats(ends: tuple[object, ...]) -> tuple[float, float]:
    low, high = ends
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)  # type: ignore[arg-type]
