"""The engine for a program with continuous variables: one SCIP tree, with each choice checked by an LP.

A choice is released once nothing that is left can beat it by more than the tolerance. It gets a score below
that of the one before, so the order of the solutions is that of their release, and going on only adds.
"""

import math
from fractions import Fraction
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from ...effort import solvers
from ...limits.budget import Budget
from ...model.mixed import GRAIN, STEP, TOLERANCE
from ...model.numbers import Array
from ..floats import FloatModel
from ..highs import Completer
from ..listed import keys_of
from ..pool import Incumbent, graph_of_solutions
from ..protocol import Proved, Request
from ..trellis.sweeps import Sweeper
from . import calls as scip

# How far below a threshold to search. SCIP takes a limit that is any nearer for the threshold itself.
_CLEARANCE = 10 * TOLERANCE


class Completion(NamedTuple):
    """What a choice gains, a Boolean for each column, and the value of each floating variable."""

    gain: float
    taken: Array
    floating: Array


class Inexact:
    """Finds the best choices of the sweeper's program."""

    def __init__(self, sweeper: Sweeper) -> None:
        self._sweeper, self._program = sweeper, sweeper.program
        assert self._program.mixed is not None
        scip.require(self._program.mixed.variables[0].name)
        self._model: FloatModel | None = None
        self._tree: scip.OneTree | None = None
        self._quota, self._floor = 0.0, -math.inf  # of that tree
        self._gains: dict[bytes, float] = {}  # the most that is known, by the values of the decisions
        self._checked: dict[bytes, float] = {}  # the true gain, by the values of all the integers
        self.completions: dict[bytes, Completion] = {}  # by key
        # The solutions that are released, and the most that any other gains. It is replaced whole.
        self._state: tuple[dict[bytes, Incumbent], float] = {}, math.inf

    def resume(self, solutions: list[Incumbent]) -> None:
        """Take over the solutions that an earlier search has released."""
        self._state = {keys_of(each.taken[None])[0]: each for each in solutions}, math.inf

    def shed(self) -> None:
        self._tree = None

    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved | None:
        """Let the tree go on for a moment, and return the solutions that are released."""
        released, bound = self._state
        if len(released) <= request.known and bound > -math.inf:
            tree, self._tree = self._tree_for(request, budget), None  # one that a stop has hit is kept below
            try:
                reached, has_ended = tree.run(solvers.TREE_SECONDS, budget)
            except (KeyboardInterrupt, TimeoutError):
                self._tree = tree
                raise
            self._tree = None if has_ended else tree
            self._release(min(bound, reached + self._offset))
        return self._proved(request, budget)

    @property
    def _offset(self) -> float:
        return 0.0 if self._model is None else self._model.offset

    def _tree_for(self, request: Request, budget: Budget) -> scip.OneTree:
        """Return the tree that is running, or begin one. Only a new one finds what one has passed over."""
        if self._tree is not None:
            return self._tree
        if self._model is None:
            model = FloatModel(self._program, budget)
            self._completer, self._model = Completer(model), model
        self._quota = 1 if request.any_tie else solvers.tree_quota(len(self._state[0]), request.wanted)
        self._floor = -math.inf
        if request.threshold > -math.inf:
            least = _gain_of(request.threshold)
            self._floor = least - _CLEARANCE * max(1.0, abs(least))
        self._running = scip.OneTree(self._model, self._see, self._known, budget)
        self._raise_limit()
        return self._running

    def _raise_limit(self) -> None:
        released, limit = self._state[0], self._floor
        waiting = [each.gain for key, each in self.completions.items() if key not in released]
        if len(released) + len(waiting) >= self._quota:
            limit = max(limit, nlargest(max(int(self._quota) - len(released), 1), waiting)[-1])
        self._limit, self._gained = limit, 0
        self._running.raise_limit(limit - self._offset)

    def _known(self, decisions: Array) -> float:
        return self._gains.get((decisions + 0.0).tobytes(), -math.inf) - self._offset

    def _see(self, point: Array, believed: float) -> bool:
        """Keep the choice of a point with its true gain, and tell whether SCIP's belief was right."""
        assert self._model is not None
        believed, point = believed + self._offset, point + 0.0  # which makes -0.0 the same as 0.0
        if (gain := self._checked.get(point.tobytes())) is None:
            gain, whole = self._completer.completed(point)
            choice = point[: self._model.decisions].tobytes()
            if gain > self._gains.get(choice, -math.inf):
                taken, floating = self._model.split(whole)
                shown = taken[None, : self._program.visible]
                if self._sweeper.accepts(shown, Budget())[0]:
                    self.completions[keys_of(shown)[0]] = Completion(gain, taken, floating)
                self._gains[choice] = gain
                self._gained += gain > self._limit
                if self._gained > len(self.completions) >> 6:  # finding the limit takes a pass over them all
                    self._raise_limit()
            self._checked[point.tobytes()] = gain
        return gain >= believed - _tolerance(believed)

    def _waiting(self) -> list[tuple[bytes, Completion]]:
        """Return the choices that have been met and not released, best first."""
        released = self._state[0]
        waiting = [pair for pair in self.completions.copy().items() if pair[0] not in released]
        return sorted(waiting, key=lambda pair: (_score_of(pair[1].gain), pair[0]), reverse=True)

    def _release(self, bound: float) -> None:
        """Release what is within the tolerance of `bound`, which no choice beats that has not been met."""
        released = dict(self._state[0])
        last = next(reversed(released.values())).score if released else self._program.ceiling + 1
        for key, (gain, taken, _) in self._waiting():
            if gain < bound - _tolerance(gain):
                break
            last = min(_score_of(gain) + GRAIN - 1, last - 1)
            released[key] = Incumbent(last, taken[: self._program.visible])
        self._state = released, bound

    def _proved(self, request: Request, budget: Budget) -> Proved | None:
        released, bound = self._state
        ceiling = None
        if bound > -math.inf:
            ceiling = self._program.ceiling if bound == math.inf else _score_of(bound) + GRAIN - 1
            ceiling = min([ceiling, *(each.score - 1 for each in released.values())])
            if len(released) <= request.known and ceiling >= request.ceiling:
                return None
        graph = graph_of_solutions(self._program, released.values(), budget)
        return Proved(graph, np.zeros(0, dtype=np.intp), 0, ceiling, None, is_tight=True)

    def incumbents(self, most: int) -> list[Incumbent]:
        """Return the best choices that have been met and not released."""
        visible = self._program.visible
        return [Incumbent(_score_of(gain), taken[:visible]) for _, (gain, taken, _) in self._waiting()[:most]]


def _tolerance(gain: float) -> float:
    """Return a tenth of what is promised, since the solver's own errors need the rest."""
    return TOLERANCE / 10 * max(1.0, abs(gain))


def _score_of(gain: float) -> int:
    """Return the lowest score of a gain. Its last digits are noise, and would part solutions that tie."""
    return round(Fraction(f"{gain:.11e}") * STEP) * GRAIN


def _gain_of(score: float) -> float:
    return score // GRAIN / STEP
