"""Models of PuLP."""

from typing import Any

from ..instance import quoted
from ..models.linear import Constraint, LinearModel, unsupported
from .link import Link, ValueOf, known, limit, number, variable


def read(source: Any, model: LinearModel) -> Link:
    import pulp

    for name in (*source.sos1, *source.sos2):
        raise unsupported(None, f"the model has the special ordered set {quoted(name)}")
    variables = list(source.variables())
    names = {
        id(each): model.declare(each.name, variable(each.lowBound, each.upBound, each.cat == pulp.LpInteger))
        for each in variables
    }
    model.sense = "max" if source.sense == pulp.LpMaximize else "min"
    if source.objective is not None:
        objective = pulp.LpAffineExpression(source.objective)
        model.objective = {names[id(each)]: number(factor) for each, factor in objective.items()}
        model.constant = number(objective.constant)
    # Earlier releases have a dictionary in place of the method.
    for stated in source.constraints() if callable(source.constraints) else source.constraints.values():
        terms = {names[id(each)]: number(factor) for each, factor in stated.items()}
        row = Constraint(stated.name or None, terms)
        if stated.sense != pulp.LpConstraintLE:
            row.lower = limit(-stated.constant)
        if stated.sense != pulp.LpConstraintGE:
            row.upper = limit(-stated.constant)
        model.constraints.append(row)

    def names_of(given: Any) -> str | None:
        return known(names.get(id(given)), given) if isinstance(given, pulp.LpVariable) else None

    def assign(value_of: ValueOf) -> None:
        for each, value in zip(variables, list(map(value_of, names.values()))):
            each.varValue = value
        source.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)

    return Link("PuLP", names_of, assign)
