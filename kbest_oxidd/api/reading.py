"""Problems from files and DataFrames."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Any, Literal, NamedTuple

from oxidd.zbdd import ZBDDManager

from ..io.formats import read_instance
from ..io.instance import Instance, listing, quoted
from ..io.tables.cells import DECIMAL_MARKS
from ..io.tables.frames import read_frame
from ..io.tables.groups import CountLimit, count_constraints, group_columns
from ..io.tables.header import Wanted
from ..io.tables.seating import TableSlots, checked_slots, slot_constraints
from ..io.tables.table import TableOptions
from ..io.text import read_bytes
from ..model.constraints import Choose, Linear
from ..model.domains import Quantity
from ..model.numbers import Exact, Number, exact, exact_each, plain, whole
from .problem import Knapsack, Problem, note_labels


def read(
    path: str | os.PathLike[str],
    *,
    instance: str | int | None = None,
    value: str | None = None,
    weight: str | Sequence[str] | None = None,
    name: str | Sequence[str] | None = None,
    capacity: Number | Sequence[Number] | None = None,
    at_least: CountLimit | None = None,
    at_most: CountLimit | None = None,
    exactly: CountLimit | None = None,
    sum_at_least: Mapping[Any, Number] | None = None,
    quantity: str | None = None,
    slots: TableSlots | None = None,
    hidden: str | Iterable[str] | None = None,
    category_budgets: bool = False,
    sub_budgets: bool = False,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    skip_rows: Iterable[int] = (),
    skip_invalid: bool = False,
    sense: Literal["max", "min"] | None = None,
    manager: ZBDDManager | None = None,
    variables: Iterable[int] | None = None,
) -> Problem:
    """Read a problem from an item table, an MPS or LP model, a Pabulib file or a benchmark file.

    The format is told by content, and the file may be gzipped. The result is a `Knapsack` when it maximises
    under one capacity and nothing else, and a `Problem` otherwise.

    Args:
        instance: Which of a file's instances, or of a workbook's sheets: a name, or a position from 1.
        value, weight, name: Column titles, found by the usual words when left out. Several weights need
            as many capacities. Several name columns are joined with spaces.
        capacity: The most that each weight may sum to. It replaces the file's own, where it has one.
        at_least, at_most, exactly: How many items to take: `11` in all, `{"team": 3}` of each team, or
            `{"position": {"GK": 1, "DEF": 4}}` of the groups named.
        sum_at_least: The least that some columns must sum to over the chosen items: `{"npv": 1000}`.
        quantity: The title of a column that has the most of each item: a whole number, or inf.
        slots: Places that the chosen items must fill, one each, by the labels in a column:
            `{"Position": ["PG", "SG", "PG/SG", "*"]}`. A cell may have several labels too, and `*` is any.
        hidden: A pattern such as "y_*", or a list of them, for the names of the items to hide.
        category_budgets: Also keep to a Pabulib file's `budget_per_category`.
        sub_budgets: Also keep to every `budget_per_...` of a Pabulib file, such as per neighborhood.
        encoding: The text encoding. Unicode is recognised; a code page is guessed, with a warning.
        decimal: The decimal mark, where the table does not show it.
        skip_rows: Rows to leave out, numbered from 1 as messages number them.
        skip_invalid: Leave out, with a warning, every row whose value or weight is empty or no number, whose
            weight is negative, or whose quantity is no count.
        sense: "max" or "min". By default a model keeps its own sense, and any other file is maximised.
        manager, variables: As for `Problem`.

    Raises:
        ValueError: The file is damaged, ambiguous or past a limit. The message says where, and which
            option settles it.

    Example:
        problem = read("players.csv", value="points", weight="cost", capacity=1000, exactly=15)
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's path, not {type(path).__name__}; see also from_dataframe")
    limits = _limits(capacity, at_least, at_most, exactly, sum_at_least, slots)
    wanted = _wanted(value, weight, name, quantity, limits)
    options = _table_options(wanted, decimal, skip_rows, skip_invalid)
    source = os.fsdecode(path)
    with _naming(source):
        data = read_instance(
            read_bytes(path),
            options,
            instance=instance,
            encoding=encoding,
            category_budgets=category_budgets,
            sub_budgets=sub_budgets,
        )
        problem = _problem(data, limits, hidden, sense=sense, manager=manager, variables=variables)
    _warn(source, data)
    return problem


def from_dataframe(
    frame: Any,
    *,
    value: str | None = None,
    weight: str | Sequence[str] | None = None,
    name: str | Sequence[str] | None = None,
    capacity: Number | Sequence[Number] | None = None,
    at_least: CountLimit | None = None,
    at_most: CountLimit | None = None,
    exactly: CountLimit | None = None,
    sum_at_least: Mapping[Any, Number] | None = None,
    quantity: str | None = None,
    slots: TableSlots | None = None,
    decimal: Literal[".", ","] | None = None,
    skip_rows: Iterable[int] = (),
    skip_invalid: bool = False,
    sense: Literal["max", "min"] = "max",
    manager: ZBDDManager | None = None,
    variables: Iterable[int] | None = None,
) -> Problem:
    """Make a problem of a pandas or Polars DataFrame, or an Arrow table, with one row an item.

    The result is a `Knapsack` when it maximises under one capacity and nothing else, and a `Problem`
    otherwise. A pandas index that has a name or holds text counts as a column, so it can give the names.
    Without names, the items are numbered from 0 in the order of their rows, whatever the index says.

    Args:
        value: The title of the column whose sum is maximised or minimised. By default it is found by the
            usual words, such as value, profit or points.
        weight: The title of the column whose sum is limited, or a list of them. By default it is found by
            words such as weight, cost or salary.
        name: The title of the column of names, or a list of titles whose cells are joined with spaces.
        capacity: The most that the weight may sum to, or a list with one number for each weight.
        at_least, at_most, exactly: How many items to take: `11` in all, `{"team": 3}` of each team, or
            `{"position": {"GK": 1, "DEF": 4}}` of the groups named. With these, a capacity is optional.
        sum_at_least: The least that some columns must sum to over the chosen items: `{"npv": 1000}`.
            With this too, a capacity is optional.
        quantity: The title of a column that has the most of each item: a whole number, or inf.
        slots: Places that the chosen items must fill, one each, by the labels in a column:
            `{"Position": ["PG", "SG", "PG/SG", "*"]}`. A cell may have several labels too, and `*` is any.
        decimal: The decimal mark of numbers that are held as text, where the table does not show it.
        skip_rows: Rows to leave out, by their position from 0.
        skip_invalid: Leave out, with a warning, every row whose value or weight is missing or no number,
            whose weight is negative, or whose quantity is no count.
        sense, manager, variables: As for `Problem`.

    Raises:
        TypeError: `frame` is no DataFrame, or is a lazy one.
        ValueError: A column cannot be found or a cell cannot be used. The message says which, and which
            option settles it.

    Example:
        problem = from_dataframe(players, value="points", capacity=1000, exactly=15, at_most={"team": 3})
    """
    limits = _limits(capacity, at_least, at_most, exactly, sum_at_least, slots)
    wanted = _wanted(value, weight, name, quantity, limits)
    options = _table_options(wanted, decimal, skip_rows, skip_invalid)
    with _naming("DataFrame"):
        data = read_frame(frame, options)
        problem = _problem(data, limits, None, sense=sense, manager=manager, variables=variables)
    note_labels(problem, frame)
    _warn("DataFrame", data)
    return problem


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _warn(source: str, data: Instance) -> None:
    for note in data.notes:
        warnings.warn(f"{source}: {note}", stacklevel=3)


class _Limits(NamedTuple):
    """The constraints that the options ask for. `counts` is keyed by option, and the last two by column."""

    capacities: list[Exact] | None
    counts: dict[str, CountLimit | None]
    least_sums: dict[str, Exact]
    slots: dict[str, list[str]]


def _limits(capacity: Any, at_least: Any, at_most: Any, exactly: Any, sums: Any, slots: Any) -> _Limits:
    if not isinstance(sums, Mapping | None):
        raise TypeError(
            f"sum_at_least must map a column to a number, as in {{'npv': 1000}}, not {sums!r:.40}"
        )
    return _Limits(
        _capacities(capacity),
        {"at_least": at_least, "at_most": at_most, "exactly": exactly},
        {str(title): exact(least, f"sum_at_least[{title!r}]") for title, least in (sums or {}).items()},
        checked_slots(slots),
    )


def _capacities(capacity: Any) -> list[Exact] | None:
    if capacity is None:
        return None
    if isinstance(capacity, Iterable) and not isinstance(capacity, str):
        return list(exact_each(capacity, "capacity"))
    return [exact(capacity, "capacity")]


def _titles(titles: Any, what: str) -> tuple[str, ...] | None:
    if titles is None:
        return None
    listed = list(titles) if isinstance(titles, Iterable) and not isinstance(titles, str) else [titles]
    if isinstance(titles, Mapping | set | frozenset) or not all(isinstance(t, str | int) for t in listed):
        raise TypeError(f"{what} must be a column's title or a list of them, not {titles!r:.40}")
    return tuple(map(str, listed))


def _wanted(value: Any, weight: Any, name: Any, quantity: Any, limits: _Limits) -> Wanted:
    for what, title in {"value": value, "quantity": quantity}.items():
        if not isinstance(title, str | int | None):
            raise TypeError(f"{what} must be one column's title, not {title!r:.40}")
    capacities, counts, least_sums, slots = limits
    # The other limits make a problem by themselves.
    has_others = bool(slots or least_sums) or any(limit is not None for limit in counts.values())
    return Wanted(
        None if value is None else str(value),
        _titles(weight, "weight"),
        _titles(name, "name"),
        tuple(dict.fromkeys((*group_columns(counts), *slots))),
        weightless=capacities == [] or (capacities is None and has_others),
        capacity=capacities is None,
        quantity=None if quantity is None else str(quantity),
        amounts=tuple(least_sums),
    )


def _table_options(
    wanted: Wanted, decimal: str | None, skip_rows: Iterable[int], skip_invalid: bool
) -> TableOptions:
    if decimal not in (None, *DECIMAL_MARKS):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if not isinstance(skip_rows, Iterable):
        raise TypeError(f"skip_rows must be a list of row numbers, not {skip_rows!r:.40}")
    return TableOptions(
        wanted, decimal, frozenset(whole(row, "skip_rows") for row in skip_rows), skip_invalid
    )


def _problem(
    data: Instance,
    limits: _Limits,
    hidden: str | Iterable[str] | None,
    *,
    sense: Literal["max", "min"] | None,
    **placement: Any,
) -> Problem:
    if sense is None and data.sense_doubt:
        data.notes.append(data.sense_doubt)
    sense = data.sense if sense is None else sense
    budgets = _budgets(data, limits.capacities, sense)
    quantities, fixings = _item_bounds(data)
    others = [
        *fixings,
        *(Linear(data.amounts[title], at_least=least) for title, least in limits.least_sums.items()),
        *count_constraints(limits.counts, data),
        *slot_constraints(limits.slots, data),
    ]
    has_negative_weight = any(weight < 0 for row, _ in budgets for weight in row)
    only_budgets = budgets and not others and not has_negative_weight
    if sense == "min" and only_budgets and min(data.values, default=-1) >= 0:
        data.notes.append(
            "taking nothing is best, because a capacity is only the most that a sum may be; "
            "sum_at_least= gives the least that a table's column must sum to"
        )
    unseen = (
        [] if hidden is None else _matching(hidden, data.names or list(map(str, range(len(data.values)))))
    )
    options: dict[str, Any] = {"names": data.names, "quantities": data.quantities or quantities, **placement}
    if sense == "max" and not (others or unseen or data.constant or has_negative_weight):
        if len(budgets) == 1:
            return Knapsack(data.values, *budgets[0], **options)
        if len(data.rows) == 1:
            terms, least, most = data.rows[0]
            if least is None and most is not None and min([most, *terms.values()]) >= 0:
                weights = [terms.get(item, 0) for item in range(len(data.values))]
                return Knapsack(data.values, weights, most, **options)
    constraints = [
        *(Linear(row, at_most=most) for row, most in budgets),
        *(Linear(row.terms, at_least=row.at_least, at_most=row.at_most) for row in data.rows),
        *others,
    ]
    return Problem(data.values, constraints, sense=sense, constant=data.constant, hidden=unseen, **options)


def _budgets(data: Instance, given: list[Exact] | None, sense: str) -> list[tuple[list[Exact], Exact]]:
    """Return each row of weights with its capacity."""
    if data.bounds and given:
        raise ValueError("a model states its own constraints, so capacity= does not apply")
    capacities = data.capacities if given is None else given
    if data.weights and not capacities:
        options = "capacity="
        if sense == "min":
            options = "capacity= for the most that a column may sum to, or sum_at_least= for the least"
        raise ValueError(f"the table gives no capacity; give {options}")
    if len(capacities) != len(data.weights):
        raise ValueError(
            f"each weight needs one capacity, but weight= has {len(data.weights)} "
            f"and capacity= has {len(capacities)}"
        )
    for weights, capacity in zip(data.weights, capacities):
        if capacity < 0 <= min(weights, default=0):
            raise ValueError(f"a capacity must be 0 or more, not {plain(capacity)}")
    return [*zip(data.weights, capacities), *data.side_budgets]


def _item_bounds(data: Instance) -> tuple[dict[int, Quantity], list[Choose | Linear]]:
    """Return the quantities of a model's general integers, and a constraint for each 0/1 that is fixed."""
    quantities: dict[int, Quantity] = {}
    fixings: list[Choose | Linear] = []
    for item, (name, (least, most)) in enumerate(zip(data.names or (), data.bounds)):
        if least is None:
            raise ValueError(
                f"variable {quoted(name)} is unbounded: it is an integer with no lower bound, and no single "
                "row implies one; give it a lower bound"
            )
        if most is not None and least > most:  # no value is allowed, so the model has no solution
            fixings.append(Linear({item: 1}, at_least=least, at_most=most))
        elif most is None or least < 0 or most > 1:
            quantities[item] = least, math.inf if most is None else most
        elif least == most:
            fixings.append(Choose([item], exactly=least))
    return quantities, fixings


def _matching(patterns: Any, names: Sequence[str]) -> list[int]:
    """Return the items whose names match a pattern, in which * is any text and ? is any character."""
    listed = (
        list(patterns) if isinstance(patterns, Iterable) and not isinstance(patterns, str) else [patterns]
    )
    found: set[str] = set()
    for pattern in listed:
        if not isinstance(pattern, str):
            raise TypeError(f"hidden must be a pattern of names or a list of them, not {patterns!r:.40}")
        # Models have names such as y[1,2], so a bracket is first taken as itself.
        for form in (pattern.replace("[", "[[]"), pattern):
            if matched := [name for name in names if fnmatchcase(name, form)]:
                break
        else:
            shown = listing(map(quoted, names), 10)
            raise ValueError(
                f"no name matches {quoted(pattern)}, the pattern for hidden=; the names are {shown}"
            )
        found.update(matched)
    return [item for item, name in enumerate(names) if name in found]
