"""Indicators, products of binaries and semi-continuous variables, as rows and alternatives."""

import operator
from collections.abc import Iterable
from dataclasses import replace

from ...model.numbers import Exact
from .linear import Constraint, Either, LinearModel, Variable
from .rounding import combined


def enforced(model: LinearModel, row: Constraint, indicator: str, value: Exact) -> Either:
    """Return the constraint that `row` holds whenever the binary `indicator` has this value."""
    if value not in (0, 1):
        raise ValueError(f"the indicator of {row} must be compared with 0 or 1")
    model.used_as_binary.setdefault(indicator, f"{row} has the indicator")
    return Either(row.name, [differs(indicator, value), replace(row, name=None, place=row.name or row.place)])


def differs(binary: str, value: Exact) -> Constraint:
    """Return the row under which a binary variable does not have this value."""
    return Constraint(None, {binary: 1}, upper=0) if value else Constraint(None, {binary: 1}, lower=1)


def product(model: LinearModel, first: str, second: str, owner: str) -> str:
    """Return a variable that equals the product of two binaries. `owner` is what has that term."""
    for factor in (first, second):
        model.used_as_binary.setdefault(factor, f"{owner} has a quadratic term in")
    if first == second:
        return first
    pair = frozenset((first, second))
    if pair not in model.products:
        both = model.products[pair] = model.declare(f"{first} * {second}", Variable(binary=True, helper=True))
        model.definitions += [
            Constraint(both, {both: 1, first: -1}, upper=0),
            Constraint(both, {both: 1, second: -1}, upper=0),
            Constraint(both, {first: 1, second: 1, both: -1}, upper=1),
        ]
    return model.products[pair]


def make_semi_continuous(model: LinearModel, name: str) -> None:
    """Let a variable be 0 as well as within its bounds, by way of a switch that is off only for 0."""
    variable, (lower, upper) = model.variables[name], model.stated_bounds(name)
    if lower <= 0 <= upper:
        return
    variable.lower, variable.upper = min(lower, 0), max(upper, 0)
    switch = model.declare(f"{name} is not 0", Variable(binary=True, helper=True))
    title = f"bounds of {name}"
    for sign, end in ((-1, lower), (1, upper)):
        if isinstance(end, float):
            model.definitions.append(enforced(model, Constraint(title, {name: sign}, upper=0), switch, 0))
        else:
            model.definitions.append(Constraint(title, {name: sign, switch: -sign * end}, upper=0))


def summed(pairs: Iterable[tuple[str, Exact]]) -> dict[str, Exact]:
    """Return coefficients by variable. Those of a repeated variable add up."""
    terms: dict[str, Exact] = {}
    for name, coefficient in pairs:
        terms[name] = combined(operator.add, terms[name], coefficient) if name in terms else coefficient
    return terms
