"""What the adapters share: exact numbers from a tool's floats, and the way back to its variables."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...model.numbers import Array, Exact, exact
from ..models.linear import Limit, Variable
from ..tables.cells import narrowed

# Our name for a variable, or those for an array or an indexed family of variables.
Names: TypeAlias = str | Array | dict[Any, str]
ValueOf: TypeAlias = Callable[[str], int | float]


class Link(NamedTuple):
    """`names_of` gives None for what is no variable. `assign` is None if the variables hold no values."""

    tool: str
    names_of: Callable[[Any], Names | None]
    assign: Callable[[ValueOf], None] | None = None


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


def known(name: Any, variable: Any) -> Any:
    """Return what was found for a variable of the right tool, unless that is None."""
    if name is None:
        raise ValueError(f"{variable!s:.40} is not a variable of the model as from_model read it")
    return name


@lru_cache(maxsize=1 << 12, typed=True)
def number(given: Any) -> Exact:
    """Return a float as its shortest decimal, and a whole number as an int."""
    return narrowed(exact(given, "a number of the model"))


def limit(given: Any, absent: float = math.inf) -> Limit:
    if given is None:
        return absent
    return float(given) if abs(given) == math.inf else number(given)


def variable(lower: Any, upper: Any, integer: bool) -> Variable:
    """Return a variable with a tool's bounds, where None is no bound."""
    return Variable(limit(lower, -math.inf), limit(upper), integer)
