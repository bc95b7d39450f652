"""Models of python-mip."""

import re
import sys
from typing import Any

from ..models.builder import ModelBuilder, unsupported
from .link import Link, compared, declared, known, limit, number

_UNNAMED = re.compile(r"constr\([0-9]+\)|")


def read(source: Any, model: ModelBuilder) -> Link:
    import mip

    if source.lazy_constrs_generator is not None:
        raise unsupported(None, "the model has a lazy_constrs_generator")
    if _has_ordered_sets(source.solver):
        raise unsupported(None, "the model has a special ordered set")
    variables = list(source.vars)
    for each in variables:
        declared(model, each.name, each.lb, each.ub, each.var_type != mip.CONTINUOUS)
    model.sign = 1 if source.sense == mip.MAXIMIZE else -1
    if variables:
        model.objective = {each.idx: number(c) for each, c in source.objective.expr.items()}
    model.constant = number(source.objective_const)
    for stated in source.constrs:
        expression, name = stated.expr, stated.name
        terms = {each.idx: number(c) for each, c in expression.expr.items()}
        sides = expression.sense != mip.LESS_OR_EQUAL, expression.sense != mip.GREATER_OR_EQUAL
        row = compared(terms, limit(-expression.const), *sides)
        model.add(None if _UNNAMED.fullmatch(name) else name, row, place=name)
    # The pairs hold the variables, so that no other object can get one of their ids.
    by_id = {id(each): (each, name) for each, name in zip(variables, model.items)}

    def names_of(given: Any) -> str | None:
        return known(by_id.get(id(given)), given)[1] if isinstance(given, mip.Var) else None

    return Link(
        "python-mip", names_of, start={model.items[each.idx]: value for each, value in source.start or ()}
    )


def _has_ordered_sets(solver: Any) -> bool:
    """python-mip hands these sets to its solver and keeps no record, so only the solver can tell."""
    if type(solver).__name__ == "SolverGurobi":
        return solver.get_int_attr("NumSOS") > 0
    handle = vars(solver).get("_model")
    if type(solver).__name__ == "SolverCbc" and handle is not None:
        return sys.modules[type(solver).__module__].cbclib.Cbc_numberSOS(handle) > 0
    return False
