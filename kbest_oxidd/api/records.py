"""From what a reader or an adapter yields to a `Problem`."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from ..io.instance import Instance, listing, quoted
from ..io.models.finishing import ReadModel
from ..io.tables.groups import CountLimit, count_constraints
from ..io.tables.seating import slot_constraints
from ..io.tools.link import Link, flattened, matching
from ..model.constraints import Choose, Linear, Rule, set_name
from ..model.domains import Quantity
from ..model.model import Model
from ..model.numbers import Exact, plain
from ..model.stated import ModelConstraints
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
    data: Instance | ReadModel,
    limits: Limits,
    *,
    sense: Literal["max", "min"] | None = None,
    distinct: Any = None,
    hidden: Any = None,
    link: Link | None = None,
    tolerance: Any = None,
    **placement: Any,
) -> Problem:
    """Return the problem that a record states under the options. Doubts go in the record's notes."""
    if isinstance(data, Instance):
        return _of_items(
            data, limits, "max" if sense is None else sense, distinct, hidden, tolerance, placement
        )
    model, count = data.model, len(data.model) - data.helpers
    if sense is None:
        sense = "max" if model.sign > 0 else "min"
        data.notes.extend(filter(None, [data.sense_doubt]))
    if limits.capacities:
        raise ValueError("a model states its own constraints, so capacity= does not apply")
    quantities, others = _item_bounds(model)
    others += count_constraints(limits.counts, Instance(list(model.values[:count]), [], []))
    continuous = (~model.is_integer).nonzero()[0].tolist()
    unseen = [*_unseen(model.items[:count], continuous, distinct, hidden, link), *range(count, len(model))]
    options = {"names": model.items, "quantities": quantities, **placement}
    is_plain = sense == "max" and not (others or unseen or continuous or model.constant) and tolerance is None
    if is_plain and (budget := _only_budget(model)):
        problem = _knapsack(model.values, budget, options)
    else:
        options |= {
            "constant": model.constant,
            "hidden": unseen,
            "continuous": continuous,
            "tolerance": tolerance,
        }
        problem = Problem(model.values, ModelConstraints(model, others), sense=sense, **options)
    note_origin(problem, Origin(data.helpers, data.fixed, link))
    if link is not None:
        held = enumerate(map(link.start.get, model.items))
        statement_of(problem).formulation.known.start = {j: value for j, value in held if value is not None}
    return problem


def _of_items(
    data: Instance,
    limits: Limits,
    sense: Any,
    distinct: Any,
    hidden: Any,
    tolerance: Any,
    placement: dict[str, Any],
) -> Problem:
    budgets = _budgets(data, limits.capacities, sense)
    others = [
        *(Linear(data.amounts[key], at_least=least, name=key) for key, least in limits.least_sums.items()),
        *count_constraints(limits.counts, data),
        *slot_constraints(limits.slots, data),
    ]
    only_budgets = budgets and not others and all(weight >= 0 for row, _, _ in budgets for weight in row)
    if sense == "min" and only_budgets and min(data.values, default=-1) >= 0:
        data.notes.append(
            "taking nothing is best, because a capacity is only the most that a sum may be; "
            "sum_at_least= gives the least that a table's column must sum to"
        )
    unseen = _unseen(data.names or list(map(str, range(len(data.values)))), [], distinct, hidden, None)
    options = {"names": data.names, "quantities": data.quantities or {}, **placement}
    if sense == "max" and only_budgets and len(budgets) == 1 and not unseen and tolerance is None:
        return _knapsack(data.values, budgets[0], options)
    constraints = [*(Linear(row, at_most=most, name=name) for row, most, name in budgets), *others]
    return Problem(data.values, constraints, sense=sense, hidden=unseen, tolerance=tolerance, **options)


def _knapsack(values: Sequence[Exact], budget: _Budget, options: dict[str, Any]) -> Problem:
    weights, capacity, name = budget
    problem = Knapsack(values, weights, capacity, **options)
    set_name(statement_of(problem).constraints[0], name)
    return problem


def _only_budget(model: Model) -> _Budget | None:
    """Return the model's one constraint, if it has no other and that one is the capacity of a knapsack."""
    if len(model.names) == len(model.rows) == 1:
        terms, least, most, _, _ = model.rows[0]
        if least is None and min([most, *terms.values()]) >= 0:
            return [terms.get(item, 0) for item in range(len(model))], most, model.names[0]
    return None


def _budgets(data: Instance, given: list[Exact] | None, sense: str) -> list[_Budget]:
    """Return each row of weights with its capacity."""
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


def _item_bounds(model: Model) -> tuple[dict[int, Quantity], list[Rule]]:
    """Return the quantities of a model's general integers, and a constraint for each 0/1 that is fixed."""
    quantities: dict[int, Quantity] = {}
    fixings: list[Rule] = []
    variables = zip(model.items, model.lower, model.upper, model.is_integer.tolist())
    for item, (name, least, most, is_integer) in enumerate(variables):
        if least is not None and most is not None and least > most:  # so the model has no solution
            fixings.append(Linear({item: 1}, at_least=least, at_most=most, name=f"bounds of {name}"))
        elif not is_integer or least is None or most is None or least < 0 or most > 1:
            quantities[item] = -math.inf if least is None else least, math.inf if most is None else most
        elif least == most:
            fixings.append(Choose([item], exactly=int(least), name=f"bounds of {name}"))
    return quantities, fixings


def _unseen(
    names: Sequence[str], continuous: list[int], distinct: Any, hidden: Any, link: Link | None
) -> list[int]:
    """Return the items that the options hide."""
    if distinct is None and hidden is None:
        return []
    if distinct is not None and hidden is not None:
        raise ValueError("give distinct= or hidden=, not both: distinct= hides every other item")
    if hidden is not None:
        chosen = set(_selected(hidden, "hidden", names, link))
        return [item for item, name in enumerate(names) if name in chosen]
    chosen = set(_selected(distinct, "distinct", names, link))
    if loose := [names[item] for item in continuous if names[item] in chosen]:
        raise ValueError(
            f"distinct= has the continuous variable {quoted(loose[0])}, but only integers can be decisions"
        )
    if chosen.isdisjoint(names):
        raise ValueError("distinct= has no decision in it, so there is nothing to rank")
    return [item for item, name in enumerate(names) if name not in chosen]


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
