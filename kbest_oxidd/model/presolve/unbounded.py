"""Variables that no row bounds: rays along which the objective has no end, and bounds that suffice."""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..model import Bounds, LinearRow, Model, Rows
from .bounds import SolveLp, propagated

_MOST_BITS = 20_000  # of a bound that suffices. No engine gets anywhere with wider integers.


class TooWide(Exception):
    """No bound of a workable size can be proved to suffice for the variable that is its argument."""


def may_rise_for_ever(model: Model) -> bool:
    """Tell whether the bounds alone leave the objective without an end."""
    return (None in model.lower or None in model.upper) and model.extremes(model.gains)[1] is None


def _along(model: Model, first: int) -> tuple[list[Bounds], list[LinearRow], dict[int, Any]]:
    """Return the bounds, the rows and the gains of a direction that no row ends, numbered from `first`."""
    column = {j: at for at, j in enumerate(model.open_variables(), first)}
    bounds = [(None if model.lower[j] is None else 0, None if model.upper[j] is None else 0) for j in column]
    rows = [
        LinearRow(terms, None if row.lower is None else 0, None if row.upper is None else 0, *row[3:])
        for row in model.rows
        if (terms := {column[j]: number for j, number in row.terms.items() if j in column})
    ]
    return bounds, rows, {column[j]: gain for j, gain in model.gains.items() if j in column}


def rising_variable(model: Model, solve_lp: SolveLp) -> int | None:
    """Return the variable that gains most along a ray of the certain rows, unless an LP rules rays out."""
    if not may_rise_for_ever(model):
        return None
    bounds, rows, gains = _along(model, 0)
    # With a gain of at least 1 as a row, the answer does not depend on how small that gain is beside others.
    certain = Rows.of([*(row for row in rows if row.switch is None), LinearRow(gains, 1, None)])
    lower, upper = zip(*bounds)
    if (ray := solve_lp(cone := Model.continuous(lower, upper, [0] * len(bounds), certain))) is None:
        return None
    if not ray and (most := propagated(cone).extremes(gains)[1]) is not None and most < 1:
        return None  # floats were in doubt, but the signs of the coefficients settle it
    steps = list(map(Fraction, ray)) or [Fraction(1)] * len(bounds)
    return model.open_variables()[max(gains, key=lambda at: gains[at] * steps[at])]


def with_a_ray(model: Model) -> Model:
    """Return a model that has a solution exactly if this one has solutions of ever higher value.

    Its further variables are a ray from that solution, which the same indicator constraints apply to.
    """
    bounds, rows, gains = _along(model, len(model))
    steepest = min(map(abs, gains.values()))
    doubled = model.extended([*rows, LinearRow(gains, steepest, None)], bounds)
    kinds = np.append(model.is_integer, [not model.is_mixed] * len(bounds))
    return replace(doubled, is_integer=kinds, values=[0] * len(doubled))


def sufficiently_bounded(model: Model, most: int | None = None) -> Model:
    """Return a model of integers and whole rows with every bound, such that it keeps a best solution.

    Take n variables without a bound that rows connect, and fix all others. That leaves inequalities
    `A x <= b`. If they have a best integer solution, they have one with no entry above n + 1 times the
    largest subdeterminant of `[A b]`. With `most`, no bound goes further, and solutions may be lost.
    """
    leader = {j: j for j in model.open_variables()}
    if not leader:
        return model

    def part_of(j: int) -> int:
        while leader[j] != j:
            leader[j] = leader[leader[j]]
            j = leader[j]
        return j

    rows = [(row, own) for row in model.rows if (own := [j for j in row.terms if j in leader])]
    for _, own in rows:
        for j in own:
            leader[part_of(j)] = part_of(own[0])
    parts = defaultdict[int, tuple[list[int], list[LinearRow]]](lambda: ([], []))
    for j in leader:
        parts[part_of(j)][0].append(j)
    for row, own in rows:
        parts[part_of(own[0])][1].append(row)
    bounds = {}
    for variables, some in parts.values():
        reach = _reach(model, set(variables), some, most)
        for j in variables:
            low, high = model.lower[j], model.upper[j]
            low = (high or 0) - reach if low is None else low
            bounds[j] = low, (model.lower[j] or 0) + reach if high is None else high
    return model.with_bounds(bounds)


def _reach(model: Model, variables: set[int], rows: list[LinearRow], most: int | None) -> int:
    norms, largest, is_network = [], 0, True
    for row in rows:
        own = sorted(number for j, number in row.terms.items() if j in variables)
        norms.append(sum(map(abs, own)))
        is_network = is_network and own in ([-1], [1], [-1, 1])
        rest = sum(
            abs(a) * (abs(model.lower[j] or 0) + abs(model.upper[j] or 0)) for j, a in row.terms.items()
        )
        largest = max(largest, rest + max(abs(row.lower or 0), abs(row.upper or 0)) + 1)
    # Expand a determinant along b, and bound each minor by the product of its rows' norms. If the rows only
    # compare two variables, as precedences do, every minor is 1 or less.
    factors = [] if is_network else sorted(norms)[-len(variables) :]
    if sum(map(math.log2, factors)) > _MOST_BITS:
        if most is None:
            raise TooWide(min(variables))
        return most
    reach = (len(variables) + 1) ** 2 * largest * math.prod(factors)
    return reach if most is None else min(reach, most)
