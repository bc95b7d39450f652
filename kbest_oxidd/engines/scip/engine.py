"""The engine for a model with continuous variables: one SCIP tree, with each choice completed by an LP."""

import math
from functools import partial
from heapq import nlargest

import numpy as np

from ...effort import solvers
from ...limits.budget import Budget
from ...limits.threads import run_aside
from ...model.model import unchecked
from ...model.numbers import Array
from ...model.presolve.unbounded import rising_variable
from ...model.presolve.whole import whole_rows
from ...model.scale import UNKNOWN, slack
from ...model.warnings import warn
from ..floats import Floats, conditioned
from ..highs import Completer, solve_lp
from ..pool import Pool
from ..protocol import Engine, Proved, Request
from . import calls

_NEAR = (
    0.1  # of the promised tolerance, within which gains count as the same. The solvers' errors need the rest.
)
_CLEARANCE = (
    1e-3  # below a threshold. With whole values, SCIP passes over what beats its limit by under 1e-4.
)
_WIDE = 1 << 16  # a coefficient up to which an LP can tell a sum of integers from the next
_MOST_CANCELLED = 1e8  # the size of the terms of a value, over that of the value, at which floats fail


def scip_for(pool: Pool, budget: Budget) -> Engine | None:
    return Scip(pool) if pool.task.model.is_mixed else None


class Scip(Engine):
    """A choice is released once nothing that is left can beat it by more than the tolerance."""

    name, goes_by_the_clock = "scip", True

    def __init__(self, pool: Pool) -> None:
        self._pool, self._task, model = pool, pool.task, pool.task.model
        calls.require(model.items[min(int(model.is_integer.argmin()), len(model.items) - 1)])
        self._choices: _Choices | None = None
        self._tree: calls.OneTree | None = None
        self._floor = -math.inf  # below which that tree is not relied on

    def shed(self) -> None:
        self._tree = None

    def take_turn(self, request: Request, allowance: float, budget: Budget) -> Proved | None:
        """Let the tree go on for a moment, and return the solutions that are released."""
        pool, scale = self._pool, self._task.scale
        if pool.proof.count <= request.known and not pool.settles(request):
            choices = self._choices = self._choices or _Choices(pool, conditioned(self._task.model, budget))
            try:
                bound = self._run(choices, request, budget)
            finally:
                choices.hand_over()
            if bound == -math.inf:
                pool.release(-UNKNOWN, pool.bottom - 1, budget)
            elif bound < math.inf:
                floor = scale.score_of_gain(bound - _NEAR * slack(bound))
                pool.release(floor, scale.score_of_gain(bound) + scale.grain - 1, budget)
        return pool.proved(budget) if pool.has_news(request) else None

    def _run(self, choices: "_Choices", request: Request, budget: Budget) -> float:
        """Return the most that a choice which has not been met can gain."""
        floats = choices.floats
        if (floats.lower == floats.upper)[floats.model.is_integer].all():  # there is nothing to choose
            run_aside(lambda: choices.see(floats.lower + 0.0, -math.inf), budget)
            return -math.inf
        tree, self._tree = self._tree or self._new_tree(choices, request, budget), None
        try:
            bound, status = tree.run(solvers.TREE_SECONDS, budget)
        except (KeyboardInterrupt, TimeoutError):  # after any other stop it is dropped
            self._tree = tree
            raise
        if status == "paused":
            self._tree = tree
        elif status != "ended" and (status != "inforunbd" or self._has_a_ray(floats, budget)):
            raise ValueError(
                f"the solver SCIP ended with the status {status!r}, which proves nothing. The relaxation "
                "may be unbounded, so give the items finite bounds"
            )
        return max(bound, self._floor)

    def _has_a_ray(self, floats: Floats, budget: Budget) -> bool:
        """Without one, "infeasible or unbounded" is the first of the two."""
        return rising_variable(floats.model, partial(solve_lp, budget=budget)) is not None

    def _new_tree(self, choices: "_Choices", request: Request, budget: Budget) -> calls.OneTree:
        """Only a new tree finds what the last has passed over."""
        self._floor = -math.inf
        if request.threshold > -math.inf:
            least = self._task.scale.gain(int(request.threshold))
            self._floor = least - slack(least)
        tree = calls.OneTree(choices.floats, choices.see, choices.known, choices.blamed, budget)
        quota = 1 if request.any_tie else solvers.tree_quota(self._pool.proof.count, request.wanted)
        choices.watch(tree, quota, self._floor - _CLEARANCE)
        return tree


class _Choices:
    """Completes the points that SCIP meets, on its thread, and keeps them for the query's thread."""

    def __init__(self, pool: Pool, floats: Floats) -> None:
        self._pool, self._task, self.floats = pool, pool.task, floats
        self._completer, self._doubts, self._told = Completer(floats), list(floats.doubts()), 0
        rows = self._task.model.rows
        is_wide = rows.folded(abs(rows.coefficients) > _WIDE, np.logical_or, False)
        self._has_wide_rows = bool(is_wide.any())
        wide_and_whole = rows.where(is_wide & whole_rows(self._task.model))
        self._blamable = [row for row in wide_and_whole if row.switch is None]
        self._checked: dict[bytes, float] = {}  # the true gain, by the values of all the integers
        self._gains: dict[bytes, float] = {}  # the most that is known, by the values of the decisions
        self._allowed: dict[bytes, float] = {}  # the same, without those that `within` rejects
        self._new: list[tuple[float, Array]] = []
        self._tree: calls.OneTree | None = None
        self._quota, self._limit, self._gained = 0, -math.inf, 0

    def watch(self, tree: calls.OneTree, quota: int, floor: float) -> None:
        """Let a tree pass over what gains no more than `floor`, or than so many choices that are known."""
        self._tree, self._quota, self._limit = tree, quota, floor
        self._raise_limit()

    def _raise_limit(self) -> None:
        if self._tree is not None:
            if len(self._allowed) >= self._quota:
                self._limit = max(self._limit, _just_above(nlargest(self._quota, self._allowed.values())[-1]))
            self._gained = 0
            self._tree.raise_limit(self._limit)

    def known(self, point: Array) -> float:
        return _just_above(self._gains.get(point[self.floats.model.is_decision].tobytes(), -math.inf))

    def see(self, point: Array, believed: float) -> bool:
        """Keep the choice of a point with its true gain, and tell whether SCIP's belief was right."""
        model = self.floats.model
        if (gain := self._checked.get(integers := point[model.is_integer].tobytes())) is None:
            gain, best = self._completed(point)
            if gain > self._gains.get(choice := point[model.is_decision].tobytes(), -math.inf):
                if self._is_allowed(point):
                    self._new.append((gain, best))
                    self._allowed[choice] = gain
                self._gains[choice] = gain
                self._gained += gain > self._limit
                if self._gained > len(self._allowed) >> 6:  # finding the limit takes a pass over them all
                    self._raise_limit()
            self._checked[integers] = gain
        return gain >= believed - _NEAR * slack(believed)

    def blamed(self, point: Array) -> list[int]:
        for row in self._blamable:
            total = sum(number * int(point[j]) for j, number in row.terms.items())
            if any(sign * total > limit for sign, limit in row.sides()):
                return list(row.terms)
        return []

    def _is_allowed(self, point: Array) -> bool:
        decisions = np.where(self.floats.model.is_decision, point, 0)[None]
        return not self._task.has_automata or self._task.sets_of(decisions, Budget())[1][0]

    def _meets_whole_rows(self, point: Array) -> bool:
        """Tell whether the integers meet their bounds, and any rows that a tolerance could blur."""
        floats = self.floats
        if ((point < floats.lower) | (point > floats.upper)).any():
            return False
        integers = np.where(floats.model.is_integer, point, 0)[None, : len(self._task.model)]
        return not self._has_wide_rows or self._task.checker.meets(integers.astype(np.int64), unchecked)[0]

    def _completed(self, point: Array) -> tuple[float, Array]:
        """Return the gain of the best completion of some integers, or minus infinity, and its point."""
        floats, size = self.floats, len(self._task.model)
        if not self._meets_whole_rows(point):
            return -math.inf, point
        if (best := self._completer.completed(point)) is None:
            if (status := self._completer.status) == "kUnbounded":
                raise ValueError("the objective is unbounded; give the continuous items finite bounds")
            if status != "kInfeasible":
                self._doubt(f"the solver HiGHS could not complete a choice ({status}), so it may be missing")
            return -math.inf, point
        terms = best * floats.gains
        gain = math.fsum([*terms[terms != 0].tolist(), floats.offset])
        if (largest := max(abs(terms).max(), abs(floats.offset))) > _MOST_CANCELLED * max(1, abs(gain)):
            self._doubt(f"the objective has terms of {largest:.3g} that cancel, so values may be off")
        return gain, (best.round(10) * floats.units)[:size]  # the last digits are noise

    def _doubt(self, what: str) -> None:
        if not self._doubts:
            self._doubts.append(f"{what}: the model's numbers are too far apart for floating point")

    def hand_over(self) -> None:
        """Put what is new into the pool, and tell the user of any doubt."""
        if new := self._new[:]:
            scores = np.array([self._task.scale.score_of_gain(gain) for gain, _ in new], dtype=object)
            self._pool.add(np.array([point for _, point in new]), scores, Budget())
            del self._new[: len(new)]
        for doubt in self._doubts[self._told :]:
            self._told += 1
            warn(doubt, RuntimeWarning)


def _just_above(gain: float) -> float:
    """Return a gain that rounding does not lift a tie to."""
    return gain + _NEAR / 2 * slack(gain) if gain > -math.inf else gain
