"""What the readers of tables and knapsacks give back, and the choice among the instances of a file."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..model.numbers import Exact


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
