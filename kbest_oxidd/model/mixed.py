"""The part of a program that has continuous variables, which only a solver can search, and only in floats."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .ends import Ends
from .numbers import Exact

TOLERANCE = 1e-6  # of a value, relative to its size where that is above 1
STEP = 10**9  # values are kept in whole multiples of one over this
GRAIN = 1 << 24  # scores for each step. The low bits count down through the solutions that tie.
BITS = 128  # that hold any score of a value that a solver takes for finite


class Floating(NamedTuple):
    """A variable that has no columns."""

    item: int
    name: Any
    ends: Ends
    is_whole: bool


class MixedSum(NamedTuple):
    """A sum of `columns` and of floating `variables`, each with its coefficient, that lies within `ends`.

    If there is a `switch`, this applies only when that column is taken.
    """

    columns: dict[int, Exact]
    variables: dict[int, Exact]
    ends: Ends
    switch: int | None = None

    def moved(self, position: Sequence[int]) -> "MixedSum":
        columns = {position[column]: number for column, number in self.columns.items()}
        return self._replace(columns=columns, switch=None if self.switch is None else position[self.switch])


class Mixed(NamedTuple):
    """Maximise `gains` under `sums`, as well as under the rows of the program."""

    variables: tuple[Floating, ...]
    sums: tuple[MixedSum, ...]
    gains: MixedSum

    def moved(self, position: Sequence[int]) -> "Mixed":
        """Return the same with column j as column position[j]."""
        return Mixed(
            self.variables, tuple(each.moved(position) for each in self.sums), self.gains.moved(position)
        )
