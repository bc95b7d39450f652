"""Models of PuLP. From release 4, a variable belongs to a model, and each look-up wraps it anew."""

import re
from collections.abc import Hashable
from operator import attrgetter
from typing import Any

from ..instance import quoted
from ..models.builder import ModelBuilder, unsupported
from .link import Link, ValueOf, adopted, compared, declared, known, limit, number

_UNNAMED = re.compile(r"_C[0-9]+|")


def read(source: Any, model: ModelBuilder) -> Link:
    import pulp

    named = [each for each in model.decisions if isinstance(each, str | pulp.LpVariable)]
    has_wrappers = hasattr(source, "exported_variables")
    if has_wrappers:
        if source.has_sos():
            raise unsupported(None, "the model has a special ordered set")
        key, variables = _place, _owned(source, named)
    else:
        for name in (*source.sos1, *source.sos2):
            raise unsupported(None, f"the model has the special ordered set {quoted(name)}")
        key, variables = id, list(source.variables())
        variables += adopted(named, {id(each): each.name for each in variables}, attrgetter("name"))
    variables.sort(key=attrgetter("name"))  # so that every release breaks ties alike
    columns = {
        key(each): declared(model, each.name, each.lowBound, each.upBound, each.cat == pulp.LpInteger)
        for each in variables
    }
    names, model.sign = dict(zip(columns, model.items)), 1 if source.sense == pulp.LpMaximize else -1
    if (objective := source.objective) is not None:
        objective = objective if has_wrappers else pulp.LpAffineExpression(objective)
        model.objective = {columns[key(each)]: number(factor) for each, factor in objective.items() if factor}
        model.constant = number(objective.constant)
    # Earlier releases have a dictionary in place of the method.
    for stated in source.constraints() if callable(source.constraints) else source.constraints.values():
        terms = {columns[key(each)]: number(factor) for each, factor in stated.items() if factor}
        sides = stated.sense != pulp.LpConstraintLE, stated.sense != pulp.LpConstraintGE
        name = None if has_wrappers and _UNNAMED.fullmatch(stated.name) else stated.name or None
        model.add(name, compared(terms, limit(-stated.constant), *sides))

    def names_of(given: Any) -> str | None:
        return known(names.get(key(given)), given) if isinstance(given, pulp.LpVariable) else None

    def assign(value_of: ValueOf) -> None:
        for each, value in zip(variables, list(map(value_of, names.values()))):
            each.varValue = value
        if has_wrappers:  # the model has no status, and is not valid until its unused variables have values
            for each in source.variables():
                each.varValue = each.valueOrDefault()
        else:
            source.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)

    return Link(
        "PuLP", names_of, assign, {name: each.varValue for name, each in zip(names.values(), variables)}
    )


def _place(wrapper: Any, /) -> Hashable:
    """Wrappers compare equal by their position alone, even if they are of different models."""
    return wrapper._var.model_identity(), wrapper.id


def _owned(source: Any, named: list[Any]) -> list[Any]:
    """Return the variables that a solver would get, and the others that are named as decisions."""
    every = source.variables()
    places = {_place(each) for each in (*source.exported_variables(), *named) if not isinstance(each, str)}
    return [each for each in every if _place(each) in places]
