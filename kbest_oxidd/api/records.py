"""From the plain record that every reader and adapter yields to a `Problem`."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from ..io.instance import EitherRow, Instance, LinearRow, listing, quoted
from ..io.tables.groups import CountLimit, count_constraints
from ..io.tables.seating import slot_constraints
from ..io.tools.link import Link, flattened, matching
from ..model.constraints import Choose, Holds, Linear, set_name
from ..model.domains import Quantity
from ..model.numbers import Exact, plain
from .inside.origin import Origin
from .problem import Knapsack, Problem, note_origin, statement_of

# Weights, the most that they may sum to, and the name of that constraint.
_Budget = tuple[list[Exact], Exact, str | None]


class Limits(NamedTuple):
    """The constraints that the options ask for. `counts` is keyed by option, and the last two by column."""

    capacities: list[Exact] | None
    counts: dict[str, CountLimit | None]
    least_sums: dict[str, Exact]
    slots: dict[str, list[str]]


def problem_of(
    data: Instance,
    limits: Limits,
    *,
    sense: Literal["max", "min"] | None = None,
    distinct: Any = None,
    hidden: Any = None,
    link: Link | None = None,
    **placement: Any,
) -> Problem:
    """Return the problem that a record states under the options. Doubts go in the record's notes."""
    if sense is None and data.sense_doubt:
        data.notes.append(data.sense_doubt)
    sense = data.sense if sense is None else sense
    budgets = _budgets(data, limits.capacities, sense)
    quantities, fixings = _item_bounds(data)
    others = [
        *fixings,
        *(
            Linear(data.amounts[title], at_least=least, name=title)
            for title, least in limits.least_sums.items()
        ),
        *count_constraints(limits.counts, data),
        *slot_constraints(limits.slots, data),
    ]
    has_negative_weight = any(weight < 0 for row, _, _ in budgets for weight in row)
    only_budgets = budgets and not others and not has_negative_weight
    if sense == "min" and only_budgets and min(data.values, default=-1) >= 0:
        data.notes.append(
            "taking nothing is best, because a capacity is only the most that a sum may be; "
            "sum_at_least= gives the least that a table's column must sum to"
        )
    unseen = _unseen(data, distinct, hidden, link)
    options: dict[str, Any] = {"names": data.names, "quantities": data.quantities or quantities, **placement}
    is_plain = sense == "max" and not (
        others or unseen or data.continuous or data.constant or has_negative_weight
    )
    problem: Problem
    if is_plain and (budget := _only_budget(data, budgets)):
        weights, capacity, name = budget
        problem = Knapsack(data.values, weights, capacity, **options)
        set_name(statement_of(problem).constraints[0], name)
    else:
        constraints = [
            *(Linear(row, at_most=most, name=name) for row, most, name in budgets),
            *map(_constraint, data.rows),
            *others,
        ]
        problem = Problem(
            data.values,
            constraints,
            sense=sense,
            constant=data.constant,
            hidden=unseen,
            continuous=data.continuous,
            **options,
        )
    note_origin(problem, Origin(len(data.helpers), data.fixed, link))
    return problem


def _constraint(row: LinearRow | EitherRow) -> Linear | Holds:
    if isinstance(row, EitherRow):
        return Holds(map(_linear, row.rows), at_least=1, name=row.name)
    return _linear(row)


def _linear(row: LinearRow) -> Linear:
    return Linear(row.terms, at_least=row.at_least, at_most=row.at_most, name=row.name)


def _only_budget(data: Instance, budgets: list[_Budget]) -> _Budget | None:
    """Return the record's one constraint, if it has no other and that one is the capacity of a knapsack."""
    if len(budgets) == 1:
        return budgets[0]
    if len(data.rows) == 1 and isinstance(row := data.rows[0], LinearRow):
        terms, least, most, name = row
        if least is None and most is not None and min([most, *terms.values()]) >= 0:
            return [terms.get(item, 0) for item in range(len(data.values))], most, name
    return None


def _budgets(data: Instance, given: list[Exact] | None, sense: str) -> list[_Budget]:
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
    titles: Sequence[str | None] = data.weight_titles or [None] * len(capacities)
    return [*zip(data.weights, capacities, titles), *data.side_budgets]


def _item_bounds(data: Instance) -> tuple[dict[int, Quantity], list[Choose | Linear]]:
    """Return the quantities of a model's general integers, and a constraint for each 0/1 that is fixed."""
    quantities: dict[int, Quantity] = {}
    fixings: list[Choose | Linear] = []
    continuous = set(data.continuous)
    for item, (name, (least, most)) in enumerate(zip(data.names or (), data.bounds)):
        if least is not None and most is not None and least > most:  # so the model has no solution
            fixings.append(Linear({item: 1}, at_least=least, at_most=most, name=f"bounds of {name}"))
        elif item in continuous or least is None or most is None or least < 0 or most > 1:
            quantities[item] = -math.inf if least is None else least, math.inf if most is None else most
        elif least == most:
            fixings.append(Choose([item], exactly=int(least), name=f"bounds of {name}"))
    return quantities, fixings


def _unseen(data: Instance, distinct: Any, hidden: Any, link: Link | None) -> list[int]:
    """Return the items to hide, among which are always our helpers."""
    if distinct is None and hidden is None:
        return data.helpers
    if distinct is not None and hidden is not None:
        raise ValueError("give distinct= or hidden=, not both: distinct= hides every other item")
    names = (data.names or list(map(str, range(len(data.values)))))[: len(data.values) - len(data.helpers)]
    if hidden is not None:
        chosen = set(_selected(hidden, "hidden", names, link))
        return [item for item, name in enumerate(names) if name in chosen] + data.helpers
    chosen = set(_selected(distinct, "distinct", names, link))
    if loose := [names[item] for item in data.continuous if item < len(names) and names[item] in chosen]:
        raise ValueError(
            f"distinct= has the continuous variable {quoted(loose[0])}, but only integers can be decisions"
        )
    if chosen.isdisjoint(names):
        raise ValueError("distinct= has no decision in it, so there is nothing to rank")
    return [item for item, name in enumerate(names) if name not in chosen] + data.helpers


def _selected(given: Any, what: str, names: Sequence[str], link: Link | None) -> Iterator[str]:
    """Yield the names that a pattern, a variable of the linked model, or a collection of those stands for."""
    if isinstance(given, str):
        yield from _matching(given, what, names)
    elif link is not None and (found := link.names_of(given)) is not None:
        yield from flattened(found)
    elif isinstance(given, Iterable) and not isinstance(given, bytes):
        for each in given.values() if link is not None and isinstance(given, Mapping) else given:
            yield from _selected(each, what, names, link)
    else:
        kinds = "a pattern of names" if link is None else "a variable of the model, a pattern of names,"
        raise TypeError(f"{what} must be {kinds} or a list of them, not {given!r:.40}")


def _matching(pattern: str, what: str, names: Sequence[str]) -> list[str]:
    if matched := matching(pattern, names):
        return matched
    shown = listing(map(quoted, names), 10)
    raise ValueError(f"no name matches {quoted(pattern)}, the pattern for {what}=; the names are {shown}")
