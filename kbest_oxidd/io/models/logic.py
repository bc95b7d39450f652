"""Indicators, products of binaries and semi-continuous variables, as rows and alternatives."""

import math
import operator
from collections.abc import Iterable

from ...model.model import LinearRow
from ...model.numbers import Exact
from .builder import ModelBuilder, title
from .rounding import combined


def unless(model: ModelBuilder, name: str, indicator: int, value: Exact) -> LinearRow:
    """Return the alternative to the row `name`, which must hold whenever `indicator` has this value."""
    if value not in (0, 1):
        raise ValueError(f"the indicator of {title(name)} must be compared with 0 or 1")
    model.used_as_binary.setdefault(indicator, f"{title(name)} has the indicator")
    return differs(indicator, value)


def differs(binary: int, value: Exact) -> LinearRow:
    """Return the row under which a binary variable does not have this value."""
    return LinearRow({binary: 1}, -math.inf, 0) if value else LinearRow({binary: 1}, 1, math.inf)


def product(model: ModelBuilder, first: int, second: int, owner: str) -> int:
    """Return a variable that equals the product of two binaries. `owner` is what has that term."""
    for factor in (first, second):
        model.used_as_binary.setdefault(factor, f"{owner} has a quadratic term in")
    if first == second:
        return first
    pair = frozenset((first, second))
    if pair not in model.products:
        both = model.products[pair] = _helper(model, f"{model.items[first]} * {model.items[second]}")
        sums = ({both: 1, first: -1}, 0), ({both: 1, second: -1}, 0), ({first: 1, second: 1, both: -1}, 1)
        model.definitions += (
            (model.items[both], [LinearRow(terms, -math.inf, most)]) for terms, most in sums
        )
    return model.products[pair]


def _helper(model: ModelBuilder, name: str) -> int:
    model.helpers.add(j := model.declare(name, 0, 1, True))
    return j


def make_semi_continuous(model: ModelBuilder, j: int) -> None:
    """Let a variable be 0 as well as within its bounds, by way of a switch that is off only for 0."""
    lower, upper = model.bounds(j)
    if lower <= 0 <= upper:
        return
    model.lower[j], model.upper[j] = min(lower, 0), max(upper, 0)
    switch = _helper(model, f"{model.items[j]} is not 0")
    for sign, end in ((-1, lower), (1, upper)):
        if isinstance(end, float):
            rows = [differs(switch, 0), LinearRow({j: sign}, -math.inf, 0)]
        else:
            rows = [LinearRow({j: sign, switch: -sign * end}, -math.inf, 0)]
        model.definitions.append((f"bounds of {model.items[j]}", rows))


def summed(pairs: Iterable[tuple[int, Exact]]) -> dict[int, Exact]:
    """Return coefficients by variable. Those of a repeated variable add up."""
    terms: dict[int, Exact] = {}
    for j, coefficient in pairs:
        terms[j] = combined(operator.add, terms[j], coefficient) if j in terms else coefficient
    return terms
