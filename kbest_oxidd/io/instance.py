"""What every reader gives back, and the choice of one instance among the several of a file."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..model.numbers import Exact


class LinearRow(NamedTuple):
    """A model's constraint: coefficients by item, and limits on their sum, of which one may be None."""

    terms: dict[int, Exact]
    at_least: Exact | None
    at_most: Exact | None
    name: str | None = None


class EitherRow(NamedTuple):
    """A model's constraint that at least one of `rows` holds."""

    rows: list[LinearRow]
    name: str | None = None


@dataclass
class Instance:
    """A problem as plain data. `values`, `names` and each row of `weights` hold one entry an item."""

    values: list[Exact]
    weights: list[list[Exact]]
    capacities: list[Exact]
    names: list[str] | None = None
    # For a table, the title of each row of weights.
    weight_titles: list[str] = field(default_factory=list)
    # Further rows of weights, each with its name and its own capacity, which `capacity=` leaves alone.
    side_budgets: list[tuple[list[Exact], Exact, str]] = field(default_factory=list)
    # For each column whose sum has a lower limit, each item's number.
    amounts: dict[str, list[Exact]] = field(default_factory=dict)
    # For each column that was asked for, each item's group; "" when it is in none.
    labels: dict[str, list[str]] = field(default_factory=dict)
    # The most of each item, if a column was asked for. The only float is infinity.
    quantities: list[int | float] = field(default_factory=list)
    # For a table, the number of each item's row.
    row_numbers: list[int] = field(default_factory=list)
    # What the user should be warned of.
    notes: list[str] = field(default_factory=list)
    # The rest is what only a model states.
    rows: list[LinearRow | EitherRow] = field(default_factory=list)
    # The least and the most of each item, with None for no end. If the list is empty, they are 0 and 1.
    # They are whole unless the item is continuous.
    bounds: list[tuple[Exact | None, Exact | None]] = field(default_factory=list)
    # The items that take any number within their bounds.
    continuous: list[int] = field(default_factory=list)
    # The items that we added to state the model in rows. They come last.
    helpers: list[int] = field(default_factory=list)
    # The continuous variables that have one possible value, and so are no items.
    fixed: dict[str, Exact] = field(default_factory=dict)
    sense: Literal["max", "min"] = "max"
    # A warning that the file may have lost its sense, for a user who gives none.
    sense_doubt: str | None = None
    constant: Exact = 0


def quoted(text: object) -> str:
    """Return a piece of a file fit for a one-line message."""
    shown = str(text)
    return repr(shown if len(shown) <= 40 else shown[:37] + "...")


def listing(entries: Iterable[str], most: int = 50) -> str:
    shown = list(entries)
    more = len(shown) - most
    return ", ".join(shown[:most]) + (f" and {more:,} more" if more > 0 else "")


def pick(names: Sequence[str], instance: str | int | None, kind: str = "instance") -> int:
    """Return the index of `instance`, a name or a position from 1. It may be None if there is only one."""
    if instance is None:
        if len(names) == 1:
            return 0
        fault = f"the file holds {len(names):,} {kind}s"
    elif isinstance(instance, bool) or not isinstance(instance, str | numbers.Integral):
        raise TypeError(f"instance must be a name or a position, not {type(instance).__name__}")
    else:
        wanted = str(instance).strip().casefold()
        named = [i for i, name in enumerate(names) if name.strip().casefold() == wanted]
        positions = [i for i in range(len(names)) if str(i + 1) == wanted]
        found = (isinstance(instance, str) and named) or positions
        if len(found) == 1:
            return found[0]
        fault = f"there is {'more than one' if found else 'no'} {kind} {quoted(instance)}"
    choices = listing(f"{i} {quoted(name)}" if name else str(i) for i, name in enumerate(names, 1))
    raise ValueError(f"{fault}; give instance= a position or a name: {choices}")
