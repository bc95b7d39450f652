"""Models of python-mip."""

import re
import sys
from typing import Any

from ..models.linear import Constraint, LinearModel, unsupported
from .link import Link, known, limit, number, variable

_UNNAMED = re.compile(r"constr\([0-9]+\)|")


def read(source: Any, model: LinearModel) -> Link:
    import mip

    if source.lazy_constrs_generator is not None:
        raise unsupported(None, "the model has a lazy_constrs_generator")
    if _has_ordered_sets(source.solver):
        raise unsupported(None, "the model has a special ordered set")
    variables = list(source.vars)
    names = [
        model.declare(each.name, variable(each.lb, each.ub, each.var_type != mip.CONTINUOUS))
        for each in variables
    ]
    model.sense = "max" if source.sense == mip.MAXIMIZE else "min"
    if variables:
        model.objective = {names[each.idx]: number(c) for each, c in source.objective.expr.items()}
    model.constant = number(source.objective_const)
    for stated in source.constrs:
        expression, name = stated.expr, stated.name
        terms = {names[each.idx]: number(c) for each, c in expression.expr.items()}
        row = Constraint(None if _UNNAMED.fullmatch(name) else name, terms, place=name)
        if expression.sense != mip.LESS_OR_EQUAL:
            row.lower = limit(-expression.const)
        if expression.sense != mip.GREATER_OR_EQUAL:
            row.upper = limit(-expression.const)
        model.constraints.append(row)
    # The pairs hold the variables, so that no other object can get one of their ids.
    by_id = {id(each): (each, name) for each, name in zip(variables, names)}

    def names_of(given: Any) -> str | None:
        return known(by_id.get(id(given)), given)[1] if isinstance(given, mip.Var) else None

    return Link("python-mip", names_of)


def _has_ordered_sets(solver: Any) -> bool:
    """python-mip hands these sets to its solver and keeps no record, so only the solver can tell."""
    if type(solver).__name__ == "SolverGurobi":
        return solver.get_int_attr("NumSOS") > 0
    handle = vars(solver).get("_model")
    if type(solver).__name__ == "SolverCbc" and handle is not None:
        return sys.modules[type(solver).__module__].cbclib.Cbc_numberSOS(handle) > 0
    return False
