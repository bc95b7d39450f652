"""`Formulation`: the way from a stated model to a task, and back.

Making one takes linear time, unless only an LP can bound a decision. Whatever may take longer waits for
`task`, which a query calls under its limits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..effort import settings
from ..engines.highs.calls import solve_lp
from ..engines.known import Completion, Known
from ..engines.task import Task
from ..limits.budget import Budget
from ..model.digits import Digits
from ..model.domains import Inherited
from ..model.model import LinearRow, Model
from ..model.numbers import Array, Exact
from ..model.presolve.indicators import with_indicators
from ..model.presolve.substitution import Postsolve, substituted
from ..model.presolve.unbounded import may_rise_for_ever, rising_variable, with_a_ray
from ..model.presolve.whole import with_whole_rows
from ..model.ranges import ranges_of, without_an_end
from ..model.scale import UNKNOWN, scored
from .questions.solving import Frame, has_solution, proved_bounds, with_every_bound


class Formulation:
    """`model` is the `stated` one without what substitution removes, with indicators, and with its score.

    Where only the objective bounds some decision, the variables hold the solutions down to a `horizon`, which
    is a score that no other solution beats.
    """

    def __init__(self, stated: Model, inherited: Inherited | None, tolerance: Exact | None) -> None:
        reduced, self._postsolve = substituted(stated, settings.current().spare_fill)
        self._task_postsolve = Postsolve()  # of what only the task has substituted
        reduced = with_indicators(reduced)
        self._ranges = ranges = ranges_of(reduced, inherited, partial(solve_lp, budget=Budget()))
        origins = [low or 0 for low in reduced.lower]
        for item in (
            reduced.is_decision.nonzero()[0].tolist() if any(origins) or ranges.encoding.ranges else ()
        ):
            origins[item] = ranges.encoding.range(item)[0]
        # A float among the values, or a continuous item with a value, makes every value a float.
        integral = set(map(type, (*stated.values, stated.constant))) == {int}
        integral = integral and not any(stated.values[j] for j in (~stated.is_integer).nonzero()[0].tolist())
        self.model, self.scale = scored(reduced, origins, integral, tolerance)
        self.tolerance, self.known = tolerance, Known(advises=self.scale.is_exact)
        self.stated, self.encoding, self.horizon = stated, ranges.encoding, None
        if ranges.horizon is not None:
            self.horizon = (
                math.ceil(self.scale.score_at(reduced.sign * ranges.horizon.lower + reduced.constant)) - 1
            )

    @property
    def may_be_unbounded(self) -> bool:
        return self._ranges.endless is not None or may_rise_for_ever(
            self.model.with_bounds(self._ranges.found)
        )

    @property
    def ceiling(self) -> Any:
        """A score that no solution beats, by the bounds alone. It may be infinite."""
        if self.scale.is_rounded:
            return UNKNOWN
        most = self.model.with_bounds(self._ranges.found).extremes(self.model.gains)[1]
        return math.inf if most is None or self._ranges.endless is not None else most + self.model.constant

    def task(self, own: tuple[Any, ...], frame: Frame | None, budget: Budget) -> Task:
        """Return the presolved model as a task, or raise if its objective has no end within the `frame`."""
        found, encoding, horizon, endless = self._ranges
        if endless is not None and self._refuse_a_ray(self.model, frame, budget):
            raise ValueError(without_an_end(self.model, endless))
        model = self.model.with_bounds(found) if found else self.model
        if self._postsolve.units and self._postsolve.fill <= settings.current().most_fill:
            is_integer = model.is_integer.copy()
            is_integer[list(self._postsolve.units)] = False
            loose = replace(with_whole_rows(model), is_integer=is_integer)
            if not (removed := substituted(loose, math.inf, budget.check))[0].is_mixed:
                model, self._task_postsolve = removed
        model = proved_bounds(model if horizon is None else model.extended([horizon]), budget)
        if endless is not None or self._refuse_a_ray(model, frame, budget) is False:
            model = model.extended([LinearRow({}, 1, None)])
        implied = {item for item in found if self.model.upper[item] is None}
        digits = Digits(encoding, np.arange(len(encoding)))
        return Task(with_every_bound(model), digits, self.scale, own, implied=implied, known=self.known)

    def _refuse_a_ray(self, model: Model, frame: Frame | None, budget: Budget) -> bool | None:
        """Raise if the objective has no end. If only a relaxation's has none, tell if a solution exists."""
        if (item := rising_variable(model, partial(solve_lp, budget=budget))) is None:
            return None
        if has_solution(with_a_ray(model), frame, budget):
            raise ValueError(
                f"the objective is unbounded: item {model.items[item]!r} is unbounded, so its gain has no "
                "end. Give it a finite bound, or add a constraint"
            )
        return has_solution(model, frame, budget)

    def hidden_amounts(
        self, names: Sequence[Any], counts: Callable[[], Array], completion: Completion
    ) -> dict[Any, Any]:
        """Return the amounts, other than 0, of the hidden items among `names`, given the others' counts."""
        point = dict(zip(completion.variables.tolist(), completion.amounts.tolist()))
        if self._postsolve.steps or self._postsolve.units:
            point = self._postsolve.restored(
                self._task_postsolve.restored(dict(enumerate(counts().tolist())) | point)
            )
        is_integer, is_decision = self.stated.is_integer, self.stated.is_decision
        hidden = sorted(j for j in point if j < len(names) and not is_decision[j])
        amounts = {names[j]: round(point[j]) if is_integer[j] else float(point[j]) for j in hidden}
        return {name: amount for name, amount in amounts.items() if amount}
