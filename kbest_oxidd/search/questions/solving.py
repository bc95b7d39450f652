"""Solves a model once, with no decisions to tell apart: whether it has a solution, and a best point."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...diagram.graph import Graph
from ...effort import questions
from ...engines.highs.calls import solve_lp
from ...engines.highs.proposing import Proposer
from ...engines.highs.solving import fits
from ...engines.known import Completion
from ...engines.task import Task
from ...limits.budget import Budget
from ...limits.stops import Impasse
from ...model.digits import Digits
from ...model.encoding import Encoding
from ...model.lowering import hidden_digits
from ...model.model import Model
from ...model.presolve.bounds import dually_bounded, filled, implied, propagated
from ...model.presolve.fixing import reflected, without_fixed
from ...model.presolve.indicators import with_indicators
from ...model.presolve.unbounded import TooWide, sufficiently_bounded
from ...model.presolve.whole import Checker, with_whole_rows
from ...model.ranges import capped
from ...model.scale import Scale, scored
from .question import narrowed, optimum, with_rows_for_within

_MODEST = 1 << 12  # units of a variable without a bound, which mostly show a solution if there is one
_MOST_BITS = 1_200  # in the bounds that it takes to prove that there is none


class Frame(NamedTuple):
    """What a solution must meet beside its model: `within`, in these levels, and `own` constraints."""

    digits: Digits
    within: Graph | None
    own: tuple[Any, ...]


def proved_bounds(model: Model, budget: Budget) -> Model:
    """Return the model in whole rows. With only integers, it gets the missing bounds that can be proved."""
    budget.check(100 * len(model.rows.variables))
    model = with_whole_rows(model)
    if model.is_mixed or not model.open_variables():
        return model
    tight = dually_bounded(propagated(model, budget.check, keeps_lower=True), budget.check)
    bounded = filled(model, tight)
    if left := bounded.open_variables():
        bounded = implied(bounded, left, partial(solve_lp, budget=budget), budget.check)
    return bounded


def with_every_bound(model: Model) -> Model:
    """Return a model of integers with bounds that keep a best solution. Any other needs none."""
    try:
        return model if model.is_mixed else sufficiently_bounded(model)
    except TooWide as wide:
        name = model.items[wide.args[0]] if wide.args[0] < len(model.items) else "a direction"
        raise Impasse(f"too many integers have no end, such as {name!r}; give them finite bounds") from None


def _hidden(model: Model) -> Model:
    return with_indicators(replace(model, is_decision=np.zeros(len(model), dtype=bool)))


def _best(
    model: Model, scale: Scale, budget: Budget, threshold: float = -math.inf, enough: float = math.inf
) -> Completion | None:
    """Return a best point of a presolved model that has no decisions."""
    if model.is_mixed:
        no_levels = Digits(Encoding(0, {}), np.zeros(0, dtype=np.intp))
        found = optimum(Task(model, no_levels, scale), budget, threshold, enough)
        return found and found.completion
    # With digits for all, a trellis can find it too. Of ties a search takes the most, so they are turned.
    turned = reflected(model)
    encoding = Encoding(len(model), {j: (0, max(most, 1)) for j, most in enumerate(turned.upper)}, math.inf)
    shown = replace(turned, is_decision=np.ones(len(model), dtype=bool), constant=0)
    task = Task(shown, Digits(encoding, np.arange(len(encoding))), scale, spells=False)
    offset = int(turned.constant)
    if (found := optimum(task, budget, _less(threshold, offset), _less(enough, offset))) is None:
        return None
    point = np.array(model.upper, dtype=object) - encoding.counts(found.columns).astype(
        int if encoding.plain else object
    )
    return Completion(found.score + offset, np.arange(len(model)), point)


def _less(score: float, offset: int) -> float:
    return score if isinstance(score, float) else score - offset


def best_point(model: Model, scale: Scale, budget: Budget) -> Completion | None:
    """Return a best point, if there is one, of a model that has its score and a bounded objective."""
    hidden, scale = _hidden(model), scale.strict
    if not hidden.is_mixed:  # which mostly leaves little, and fixes a chain of equations in one pass
        hidden = propagated(hidden, budget.check)
    rest, kept = without_fixed(hidden, budget.check)
    if (found := _best(with_every_bound(proved_bounds(rest, budget)), scale, budget)) is None:
        return None
    point = np.array(hidden.lower, dtype=object)
    point[kept] = 0
    point[kept[found.variables]] = found.amounts
    return Completion(found.score, variables := point.nonzero()[0], point[variables])


def has_solution(model: Model, frame: Frame | None, budget: Budget, scale: Scale | None = None) -> bool:
    """Tell whether a model has a solution. A guess that is checked says yes, but only an engine says no.

    A user's own constraints speak of values, so with them the model must have its score, in this `scale`.
    """
    if frame is None or not frame.own or scale is None:
        model, scale = scored(replace(model, values=[0] * len(model), constant=0), (), False)
    if frame is None:
        unused = np.flatnonzero(
            np.bincount((model := _hidden(model)).rows.variables, minlength=len(model)) == 0
        )
        unused = unused[~np.isin(unused, [max(j, ~j) for j in model.rows.switches if j is not None])]
        model = without_fixed(model.with_bounds(dict.fromkeys(unused.tolist(), (0, 0))), budget.check)[0]
    else:
        decisions = [j for j in model.open_variables() if model.is_decision[j]]
        model = capped(model, decisions, frame.digits.encoding)
    model = proved_bounds(model, budget)
    if model.is_mixed or not model.open_variables():
        return _is_feasible(model, frame, scale, budget)
    if _is_feasible(modest := sufficiently_bounded(model, _MODEST), frame, scale, budget):
        return True
    if hidden_digits(whole := with_every_bound(model)) - hidden_digits(modest) > _MOST_BITS:
        raise Impasse("too many items have no end, so it cannot be told whether there is a solution")
    return (whole.lower, whole.upper) != (modest.lower, modest.upper) and _is_feasible(
        whole, frame, scale, budget
    )


def _is_feasible(model: Model, frame: Frame | None, scale: Scale, budget: Budget) -> bool:
    if frame is not None:
        task = Task(model, frame.digits, scale, frame.own, frame.within)
        return optimum(narrowed(with_rows_for_within(task, budget)), budget, enough=-math.inf) is not None
    if model.is_mixed:
        return _best(model, scale, budget, enough=-math.inf) is not None
    if model.is_met_at_zero() or (len(model) > 0 and fits(model) and _guess(model, budget)):
        return True
    # Without scores there are no duals to prune by. So the widest inequality becomes the score to reach.
    aims = [
        (i, row)
        for i, row in enumerate(model.rows)
        if row.switch is None and None in row[1:3] and [*row.sides()]
    ]
    if not aims:
        return _best(model, scale, budget) is not None
    i, aim = max(aims, key=lambda each: _span(model, each[1].terms))
    sign, limit = next(aim.sides())
    values = [-sign * aim.terms.get(j, 0) for j in range(len(model))]
    aimed = replace(model, values=values, rows=model.rows.where(np.arange(len(model.rows)) != i))
    return _best(aimed, scale, budget, -int(limit), -int(limit)) is not None


def _span(model: Model, terms: Any) -> int:
    least, most = model.extremes(terms)
    return most - least


def _guess(model: Model, budget: Budget) -> bool:
    """Tell whether HiGHS soon proposes a point that meets the rows."""
    mip = Proposer(model, budget)
    mip.search(lambda *_: False, budget, questions.GUESS_SECONDS)
    return bool(Checker(model).meets(mip.proposals(), budget.check).any())
