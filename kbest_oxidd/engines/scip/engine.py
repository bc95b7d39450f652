"""One tree of SCIP for a model with continuous variables, which goes past every choice that it meets."""

import math
from functools import partial

from ...effort import shares, solvers
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.presolve.unbounded import rising_variable
from ..background import Background
from ..choices import Choices
from ..completing import Verifier
from ..floats import Floats
from ..highs.calls import solve_lp
from . import calls

_CLEARANCE = (
    1e-3  # below a threshold. With whole values, SCIP passes over what beats its limit by under 1e-4.
)


class Scip(Background):
    name = "scip"

    def __init__(self, choices: Choices, pace: shares.Pace) -> None:
        super().__init__(choices, pace)
        self._floats = choices.forms.with_logic
        self._verifier: Verifier | None = None
        self._tree: calls.OneTree | None = None
        self._quota, self._floor = 0, -math.inf  # what that tree keeps

    def weight(self, state: shares.State) -> float:
        return (
            0
            if self.choices.has_enough(self.choices.wanted)
            else shares.tree_weight(state, self._verifier is not None)
        )

    def shed(self) -> None:
        self._tree = None

    def interrupt(self) -> None:
        if (tree := self._tree) is not None:
            tree.stop()

    def step(self, budget: Budget) -> bool:
        """Let the tree go on for a moment."""
        choices = self.choices
        if choices.has_enough(choices.wanted):
            return False
        floats = self._floats
        verifier = self._verifier = self._verifier or Verifier(choices, floats)
        if (floats.lower == floats.upper)[floats.model.is_integer].all():  # there is nothing to choose
            verifier.see(floats.lower + 0.0)
            choices.lower_bound(-math.inf)
            return False
        tree = self._tree = self._tree or self._new_tree(verifier, budget)
        try:
            self._raise_limit()
            bound, status = tree.run(solvers.TREE_SECONDS, self.deadline, budget)
        except BaseException:
            self._tree = None
            raise
        if status != "paused":
            self._tree = None
            if status == "timelimit":
                return False
            if status != "ended" and (status != "inforunbd" or self._has_a_ray(floats, budget)):
                raise ValueError(
                    f"the solver SCIP ended with the status {status!r}, which proves nothing. The relaxation "
                    "may be unbounded, so give the items finite bounds"
                )
        choices.lower_bound(max(choices.score_above(bound), self._floor))
        return True

    def _has_a_ray(self, floats: Floats, budget: Budget) -> bool:
        """Without one, "infeasible or unbounded" is the first of the two."""
        return rising_variable(floats.model, partial(solve_lp, budget=budget)) is not None

    def _new_tree(self, verifier: Verifier, budget: Budget) -> calls.OneTree:
        """Only a new tree finds what the last has passed over."""
        choices = self.choices
        self._quota, self._floor = solvers.tree_quota(choices.proved, choices.wanted), choices.limit(math.inf)
        return calls.OneTree(self._floats, self._see, self._known, verifier.blamed, budget)

    def _raise_limit(self) -> None:
        if (tree := self._tree) is not None and (limit := self.choices.limit(self._quota)) > -math.inf:
            is_threshold = limit == self.choices.limit(math.inf)
            tree.raise_limit(self.choices.scale.gain(int(limit)) - _CLEARANCE * is_threshold)

    def _see(self, point: Array, believed: float) -> bool:
        assert self._verifier is not None
        score, scale = self._verifier.see(point), self.choices.scale
        self._raise_limit()
        return score >= (claimed := scale.score_of_gain(believed)) - scale.strict.room(claimed)

    def _known(self, point: Array) -> float:
        """Return a gain that rounding does not lift a tie with the best known completion to."""
        if (known := self.choices.get(point)) is None:
            return -math.inf
        return self.choices.scale.gain(known.score + self.choices.scale.strict.room(known.score) // 2)
