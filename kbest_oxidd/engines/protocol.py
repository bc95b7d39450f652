"""What the scheduler asks of an engine, and what it gets back.

Whatever an engine returns is true by itself, so it does not matter to the answer whose turn it is.
"""

import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..diagram.algebra import truncated
from ..diagram.graph import EMPTY, Graph, terminal
from ..effort.turns import NEVER, Claim, Record
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.scale import Scale


class Request(NamedTuple):
    """Work towards `wanted` solutions, or all that score `threshold` or more.

    `known` solutions are proved already, and no other scores above `ceiling`. `aim` returns the score that is
    expected to hold the wanted ones, or None while none is known. With `any_tie`, one solution with the best
    score will do, whichever it is. So will any solutions that are within the tolerance of `scale`.
    """

    wanted: float
    threshold: float
    known: int
    ceiling: int
    scale: Scale
    aim: Callable[[], int | None]
    any_tie: bool = False


class Proved(NamedTuple):
    """`graph` has only solutions, less their `forced` levels, and all that score above `ceiling`.

    `ceiling` is None if it has them all. If there is a `cutoff`, which is a set of ascending levels, the
    graph also has all solutions that score `ceiling` and come before that set. The forced levels score
    `offset`. A graph that `is_tight` holds little but the solutions that were wanted.
    """

    graph: Graph
    forced: Array
    offset: int
    ceiling: int | None
    cutoff: list[int] | None
    is_tight: bool = False

    @classmethod
    def none_above(cls, ceiling: int | None) -> "Proved":
        return cls(terminal(EMPTY), np.zeros(0, dtype=np.intp), 0, ceiling, None)

    def truncated(self, level: int, budget: Budget) -> "Proved":
        """Return the same for the sets' parts above `level`. The levels from there on must score 0."""
        cutoff = None if self.cutoff is None else [each for each in self.cutoff if each < level]
        graph = truncated(self.graph, level, budget)
        return self._replace(graph=graph, forced=self.forced[self.forced < level], cutoff=cutoff)


def is_importable(package: str) -> bool:
    """Tell whether a solver's package is installed, without importing it."""
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


class Unfit(Exception):
    """An engine has found that it cannot take its task after all. Any message is advice for the user."""


class Engine(ABC):
    """Each engine's module has a function that makes one for a pool, unless it cannot take the task.

    An engine puts the solutions that it meets one by one into the pool, with their completions, and lowers
    the pool's ceiling as far as it has proved. So each goes on from where the others have got.
    """

    name: str
    goes_by_the_clock = False  # whether its work cannot be counted, as a solver's cannot

    @abstractmethod
    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved | None:
        """Do about `allowance` of work, or one step that cannot be divided. None is no news."""

    def claim(self, request: Request, own: Record, rest: Record, budget: Budget) -> Claim:
        """Return how much effort this engine deserves, given its record and that of the engines after it."""
        return NEVER

    def shed(self) -> None:  # noqa: B027
        """Let go of what can be made again."""

    def takes_less(self) -> bool:
        """Use less memory from now on, and tell whether that is worth another try."""
        return False
