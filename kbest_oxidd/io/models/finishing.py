"""From what a reader has filled in to the `Model` that it means."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...model.model import Bound, Disjunction, LinearRow, Model, Rows, exact_array
from ...model.numbers import MAX_ITEMS, Array, Exact, exact, quotient
from ...model.presolve.bounds import propagated
from ..instance import quoted
from ..tables.cells import narrowed
from .builder import ModelBuilder, shifted, too_many_variables
from .restoring import Limit, Restorer
from .rounding import FEWEST_COMPUTED, FEWEST_WRITTEN

# The names of a range's slack: Gurobi's and CPLEX's, and GLPK's.
_SLACK = re.compile(r"Rg.+|~r_[0-9]+")


class ReadModel(NamedTuple):
    """A model whose last `helpers` items are ours, and what its source had besides."""

    model: Model
    helpers: int
    # The continuous variables that have one possible value, and so are no items.
    fixed: dict[str, Exact]
    notes: list[str]
    # A warning that the file may have lost its sense, for a user who gives none.
    sense_doubt: str | None


def finished(built: ModelBuilder, is_file: bool = False) -> ReadModel:
    """Return the model with the helpers last, and with no variable that is only a constant or a slack."""
    stated = len(built.names)
    for name, alternatives in built.definitions:
        built.add(name, *alternatives)
    rows, count = built.rows(), len(built.items)
    owners = np.array(rows.owners, dtype=np.intp)
    is_certain = (np.bincount(owners)[owners] == 1) & (owners < stated)
    is_integer, is_helper = np.zeros((2, count), dtype=bool)
    is_integer[[*built.integers, *built.binaries]] = is_helper[list(built.helpers)] = True
    slacks = _restore_ranges(built, rows, is_certain, is_integer) if is_file else []

    restorer = Restorer(FEWEST_WRITTEN if built.is_from_pulp else FEWEST_COMPUTED)
    objective, constant = restorer.terms(built.objective)[0], restorer.number(built.constant)
    built.lower, built.upper = restorer.ends(built.lower), restorer.ends(built.upper)
    bounds = restorer.restore(rows, list(map(built.bounds, range(count))), is_integer.tolist())
    rows = _with_entries(rows, rows.coefficients.astype(bool))

    lower, upper = _bounds(bounds, rows.where(is_certain & (rows.lengths == 1)), is_integer.tolist())
    rows = replace(rows, lower=_finite(rows.lower), upper=_finite(rows.upper))
    if free := [j for j in np.flatnonzero(is_integer).tolist() if lower[j] is None]:
        certain = Model(lower, upper, is_integer, is_integer, [0] * count, 1, 0, rows.where(is_certain))
        implied = propagated(certain, keeps_lower=True).lower
        for j in free:
            lower[j] = implied[j]
    for j, use in built.used_as_binary.items():
        if not is_integer[j] or None in (lower[j], upper[j]) or lower[j] < 0 or upper[j] > 1:
            raise ValueError(f"{use} {quoted(built.items[j])}, which is not a binary variable")

    continuous = np.flatnonzero(~is_integer).tolist()
    fixed = {j: lower[j] for j in continuous if lower[j] is not None and lower[j] == upper[j]}
    order = np.argsort(is_helper, kind="stable")
    order = order[~np.isin(order, [*fixed, *slacks])]
    if len(kept := order.tolist()) > MAX_ITEMS:
        raise too_many_variables()
    rows, disjunctions, names = _constraints(_over(rows, order, fixed, count), built.names)
    model = Model(
        lower=[lower[j] for j in kept],
        upper=[upper[j] for j in kept],
        is_integer=is_integer[order],
        is_decision=(is_integer & ~is_helper)[order],
        values=[narrowed(objective.get(j, 0)) for j in kept],
        sign=built.sign,
        constant=narrowed(constant + sum(objective.get(j, 0) * value for j, value in fixed.items())),
        rows=rows,
        disjunctions=disjunctions,
        names=names,
        items=[built.items[j] for j in kept],
    )
    values = {built.items[j]: value for j, value in fixed.items()}
    return ReadModel(model, len(built.helpers), values, built.notes, built.sense_doubt)


def _restore_ranges(built: ModelBuilder, rows: Any, is_certain: Array, is_integer: Array) -> list[int]:
    """Solvers write a range as an equation with a slack. Move its bounds to the row. Return the slacks."""
    lone = np.flatnonzero(~is_integer & (np.bincount(rows.variables, minlength=len(is_integer)) == 1))
    named = [j for j in lone.tolist() if _SLACK.fullmatch(built.items[j]) and not built.objective.get(j)]
    entries, slacks = np.flatnonzero(np.isin(rows.variables, named)), []
    places = zip(entries, rows.starts.searchsorted(entries, "right") - 1, rows.variables[entries].tolist())
    for at, i, j in sorted(places, key=lambda place: built.items[place[2]]):
        is_range = rows.lower[i] == rows.upper[i] or built.items[j] == f"Rg{built.names[rows.owners[i]]}"
        least, most = built.bounds(j)
        if is_certain[i] and is_range and rows.coefficients[at] in (1, -1) and least <= most:
            if rows.coefficients[at] == 1:
                least, most = -most, -least
            rows.lower[i], rows.upper[i] = shifted(rows.lower[i], least), shifted(rows.upper[i], most)
            rows.coefficients[at], built.lower[j], built.upper[j] = 0, None, None
            slacks.append(j)
    return slacks


def _bounds(stated: list[tuple[Limit, Limit]], single: Rows, is_integer: list[bool]) -> list[list[Bound]]:
    """Return the lower and the upper bounds, which for an integer are whole.

    A row of a `single` variable is a bound too. The row stays, so that one which cannot hold still tells.
    """
    lower, upper = [least for least, _ in stated], [most for _, most in stated]
    for j, by, *limits in zip(single.variables.tolist(), single.coefficients, single.lower, single.upper):
        if not (is_integer[j] and stated[j][0] >= 0 and stated[j][1] <= 1):
            ends = [_divided(end, by) for end in limits]
            least, most = max(lower[j], min(ends)), min(upper[j], max(ends))
            if least <= most:
                lower[j], upper[j] = least, most
    return [
        _finite(inwards(end) if is_whole and type(end) is Fraction else end for end, is_whole in pairs)
        for inwards, pairs in ((math.ceil, zip(lower, is_integer)), (math.floor, zip(upper, is_integer)))
    ]


def _divided(limit: Limit, by: Exact) -> Limit:
    return (limit if by > 0 else -limit) if isinstance(limit, float) else narrowed(quotient(limit, by))


def _finite(limits: Iterable[Limit]) -> list[Bound]:
    return [None if type(each) is float else each for each in limits]


def _with_entries(rows: Rows, kept: Array) -> Rows:
    """Return the rows with only the entries that a Boolean array marks."""
    starts = np.append(0, kept.cumsum())[rows.starts]
    return replace(rows, starts=starts, variables=rows.variables[kept], coefficients=rows.coefficients[kept])


def _over(rows: Any, order: Array, fixed: dict[int, Exact], count: int) -> Rows:
    """Return the rows over the variables in `order`, with the `fixed` ones moved into the limits."""
    position = np.full(count, -1)
    position[order] = range(len(order))
    is_kept = position[rows.variables] >= 0
    constants = _with_entries(rows, ~is_kept)
    for i in np.flatnonzero(constants.lengths).tolist():
        taken = sum(number * fixed[j] for j, number in constants[i].terms.items())
        for ends in (rows.lower, rows.upper):
            ends[i] = None if ends[i] is None else narrowed(exact(ends[i] - taken, "a constraint's limit"))
    return _with_entries(replace(rows, variables=position[rows.variables]), is_kept)


def _constraints(rows: Rows, names: list[Any]) -> tuple[Rows, tuple[Disjunction, ...], list[Any]]:
    """Return the certain rows, the disjunctions and their names, without those that plainly always hold."""
    always_holds = [
        (lower is None and upper is None) or (not length and (lower or 0) <= 0 <= (upper or 0))
        for length, lower, upper in zip(rows.lengths.tolist(), rows.lower, rows.upper)
    ]
    owners = np.array(rows.owners, dtype=np.intp)
    is_kept = np.bincount(owners[always_holds], minlength=len(names)) == 0
    is_either, renumbered = np.bincount(owners, minlength=len(names)) != 1, is_kept.cumsum() - 1
    rows = replace(rows, owners=renumbered[owners].tolist())
    members: dict[int, list[LinearRow]] = {each: [] for each in renumbered[is_kept & is_either].tolist()}
    for row in rows.where((is_kept & is_either)[owners]) if members else ():
        members[row.owner].append(row)
    rows = rows.where((is_kept & ~is_either)[owners])
    return (
        replace(rows, coefficients=exact_array(rows.coefficients)),  # type: ignore[arg-type]
        tuple(Disjunction(tuple(each), 1, len(each), owner) for owner, each in members.items()),
        [name for name, keeps in zip(names, is_kept.tolist()) if keeps],
    )
