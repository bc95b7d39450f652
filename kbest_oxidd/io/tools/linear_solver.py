"""Models of OR-Tools' linear solver, from `pywraplp` or `model_builder`, by way of the message of both."""

import re
from typing import Any

from ...model.model import LinearRow
from ..models.builder import ModelBuilder, unsupported
from ..models.logic import summed, unless
from .link import Link, declared, known, limit, number

_UNNAMED = re.compile(r"auto_c_[0-9]+|")


def read_solver(source: Any, model: ModelBuilder) -> Link:
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    message = linear_solver_pb2.MPModelProto()
    source.ExportModelToProto(message)
    names = _read(message, model)

    def names_of(given: Any) -> str | None:
        if not isinstance(given, pywraplp.Variable):
            return None
        # Each look-up makes a new wrapper, so the variables are compared by what they wrap.
        is_ours = given.index() < len(names) and source.variable(given.index()).this == given.this
        return known(names[given.index()] if is_ours else None, given)

    return Link("OR-Tools", names_of, start=_hint(message, names))


def read_builder(source: Any, model: ModelBuilder) -> Link:
    from ortools.linear_solver.python import model_builder

    names = _read(message := source.export_to_proto(), model)

    def names_of(given: Any) -> str | None:
        if not isinstance(given, model_builder.Variable):
            return None
        is_ours = given.helper is source.helper and given.index < len(names)
        return known(names[given.index] if is_ours else None, given)

    return Link("OR-Tools", names_of, start=_hint(message, names))


def _hint(message: Any, names: list[str]) -> dict[str, float]:
    return {
        names[j]: value for j, value in zip(message.solution_hint.var_index, message.solution_hint.var_value)
    }


def _read(message: Any, model: ModelBuilder) -> list[str]:
    """Fill in the model, and return the name of each variable."""
    if message.HasField("quadratic_objective"):
        raise unsupported(None, "the model has a quadratic_objective")
    for each in message.variable:
        j = declared(model, each.name, each.lower_bound, each.upper_bound, each.is_integer)
        model.objective[j] = number(each.objective_coefficient)
    model.sign, model.constant = 1 if message.maximize else -1, number(message.objective_offset)

    def add(stated: Any, name: str, *alternatives: LinearRow) -> None:
        terms = summed(zip(stated.var_index, map(number, stated.coefficient)))
        row = LinearRow(terms, limit(stated.lower_bound), limit(stated.upper_bound))
        model.add(None if _UNNAMED.fullmatch(name) else name, *alternatives, row, place=name)

    for each in message.constraint:
        add(each, each.name)
    for each in message.general_constraint:
        if (kind := each.WhichOneof("general_constraint")) != "indicator_constraint":
            raise unsupported(None, f"the model has the {kind} {each.name!r:.40}")
        rule = each.indicator_constraint
        name = each.name or rule.constraint.name
        add(rule.constraint, name, unless(model, name, rule.var_index, rule.var_value))
    return model.items
