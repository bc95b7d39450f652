"""Problems from files and DataFrames."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal

from oxidd.zbdd import ZBDDManager

from ..io.formats import read_instance
from ..io.tables.cells import DECIMAL_MARKS
from ..io.tables.frames import read_frame
from ..io.tables.groups import CountLimit, group_columns
from ..io.tables.header import Wanted
from ..io.tables.seating import TableSlots, checked_slots
from ..io.tables.table import TableOptions
from ..io.text import read_bytes
from ..model.numbers import Exact, Number, exact, exact_each, whole
from .problem import Problem, note_labels
from .records import Limits, problem_of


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
    distinct: str | Iterable[str] | None = None,
    category_budgets: bool = False,
    sub_budgets: bool = False,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    skip_rows: Iterable[int] = (),
    skip_invalid: bool = False,
    sense: Literal["max", "min"] | None = None,
    manager: ZBDDManager | None = None,
    variables: Iterable[int] | None = None,
    tolerance: Number | None = None,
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
        distinct: Likewise for the items to keep, the decisions. Every other item is hidden.
        category_budgets: Also keep to a Pabulib file's `budget_per_category`.
        sub_budgets: Also keep to every `budget_per_...` of a Pabulib file, such as per neighborhood.
        encoding: The text encoding. Unicode is recognised; a code page is guessed, with a warning.
        decimal: The decimal mark, where the table does not show it.
        skip_rows: Rows to leave out, numbered from 1 as messages number them.
        skip_invalid: Leave out, with a warning, every row whose value or weight is empty or no number, whose
            weight is negative, or whose quantity is no count.
        sense: "max" or "min". By default a model keeps its own sense, and any other file is maximised.
        manager, variables, tolerance: As for `Problem`.

    Raises:
        ValueError: The file is damaged, ambiguous or past a limit. The message says where, and which
            option settles it.
        OSError: If the file cannot be read.

    See also `from_dataframe` and `from_model`.

    >>> from pathlib import Path
    >>> _ = Path("pack.csv").write_text("name,value,weight\\ntent,6,3\\nmap,5,2\\n")
    >>> read("pack.csv", capacity=4)
    <Knapsack: 2 items, capacity 4>
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's path, not {type(path).__name__}; see also from_dataframe and from_model"
        )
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
        problem = problem_of(
            data,
            limits,
            distinct=distinct,
            hidden=hidden,
            sense=sense,
            manager=manager,
            variables=variables,
            tolerance=tolerance,
        )
    _warn(source, data.notes)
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
    tolerance: Number | None = None,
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
        sense, manager, variables, tolerance: As for `Problem`.

    Raises:
        TypeError: `frame` is no DataFrame, or is a lazy one.
        ValueError: A column cannot be found or a cell cannot be used. The message says which, and which
            option settles it.

    See also `read` and `Problem`.

    >>> import pandas
    >>> frame = pandas.DataFrame({"name": ["Ann", "Bo"], "points": [6, 5], "cost": [3, 2]})
    >>> top_k(from_dataframe(frame, capacity=4), 1)[0]
    Solution(value=6, names=('Ann',))
    """
    limits = _limits(capacity, at_least, at_most, exactly, sum_at_least, slots)
    wanted = _wanted(value, weight, name, quantity, limits)
    options = _table_options(wanted, decimal, skip_rows, skip_invalid)
    with _naming("DataFrame"):
        data = read_frame(frame, options)
        problem = problem_of(
            data, limits, sense=sense, manager=manager, variables=variables, tolerance=tolerance
        )
    note_labels(problem, frame)
    _warn("DataFrame", data.notes)
    return problem


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _warn(source: str, notes: list[str]) -> None:
    for note in notes:
        warnings.warn(f"{source}: {note}", stacklevel=3)


def _limits(capacity: Any, at_least: Any, at_most: Any, exactly: Any, sums: Any, slots: Any) -> Limits:
    if not isinstance(sums, Mapping | None):
        raise TypeError(
            f"sum_at_least must map a column to a number, as in {{'npv': 1000}}, not {sums!r:.40}"
        )
    return Limits(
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


def _wanted(value: Any, weight: Any, name: Any, quantity: Any, limits: Limits) -> Wanted:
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
