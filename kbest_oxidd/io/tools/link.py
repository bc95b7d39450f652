"""What the adapters share: exact numbers from a tool's floats, and the way back to its variables."""

import math
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...model.model import LinearRow
from ...model.numbers import Array, Exact, exact, quotient
from ..models.builder import Limit, ModelBuilder
from ..tables.cells import narrowed

# Our name for a variable, or those for an array or an indexed family of variables.
Names: TypeAlias = str | Array | dict[Any, str]
ValueOf: TypeAlias = Callable[[str], int | float]


class Link(NamedTuple):
    """`names_of` gives None for what is no variable. `assign` is None if the variables hold no values.

    `start` has, by name, what the variables held or were hinted to be. That is None where they held nothing.
    """

    tool: str
    names_of: Callable[[Any], Names | None]
    assign: Callable[[ValueOf], None] | None = None
    start: Mapping[str, Any] = {}


def flattened(names: Names) -> Iterable[str]:
    if isinstance(names, str):
        return [names]
    return names.values() if isinstance(names, dict) else names.flat


def mapped(value_of: ValueOf, names: Names) -> Any:
    """Return the values in the shape of their names."""
    if isinstance(names, str):
        return value_of(names)
    if isinstance(names, dict):
        return {index: value_of(name) for index, name in names.items()}
    return np.array(list(map(value_of, names.flat))).reshape(names.shape)


def spelled_out(given: Any) -> list[Any]:
    """Return the patterns and variables in any nest of collections. A tool's own array stays whole."""
    is_variable = hasattr(type(given), "ctype") or hasattr(type(given), "canonical_form")
    if is_variable or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return [given]
    return [
        each
        for part in (given.values() if isinstance(given, Mapping) else given)
        for each in spelled_out(part)
    ]


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Return the names that match a pattern, in which * is any text and ? is any character."""
    names = list(names)
    # Models have names such as y[1,2], so a bracket is first taken as itself.
    for form in (pattern.replace("[", "[[]"), pattern):
        if matched := [name for name in names if fnmatchcase(name, form)]:
            return matched
    return []


def adopted(named: list[Any], used: Mapping[int, str], name_of: Callable[[Any], str]) -> list[Any]:
    """Return the decisions that the model does not use, in a tool whose variables belong to no model.

    `used` has the names of its variables by id. If the decisions look like another model's, there are none.
    """
    taken, others = set(used.values()), {id(each): each for each in named if id(each) not in used}
    is_foreign = all(id(each) not in used and not isinstance(each, str) for each in named)
    return (
        []
        if is_foreign
        else [e for e in others.values() if not isinstance(e, str) and name_of(e) not in taken]
    )


def known(name: Any, variable: Any) -> Any:
    """Return what was found for a variable of the right tool, unless that is None."""
    if name is None:
        raise ValueError(f"{variable!s:.40} is not a variable of the model as from_model read it")
    return name


@lru_cache(maxsize=1 << 12, typed=True)
def number(given: Any) -> Exact:
    """Return a float as its shortest decimal, and a whole number as an int."""
    if type(given) is float and math.isfinite(given):
        return quotient(*Decimal(repr(given)).as_integer_ratio())
    return narrowed(exact(given, "a number of the model"))


def limit(given: Any, absent: float = math.inf) -> Limit:
    if given is None:
        return absent
    return float(given) if abs(given) == math.inf else number(given)


def declared(model: ModelBuilder, name: str, lower: Any, upper: Any, is_integer: bool) -> int:
    """Return a new variable with a tool's bounds, where None is no bound."""
    return model.declare(name, limit(lower, -math.inf), limit(upper), is_integer)


def compared(terms: dict[int, Exact], side: Limit, has_lower: bool, has_upper: bool) -> LinearRow:
    return LinearRow(terms, side if has_lower else -math.inf, side if has_upper else math.inf)
