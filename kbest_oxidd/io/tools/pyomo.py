"""Models of Pyomo. As for its solvers, only the active parts count.

A variable counts if those parts use it, if it is fixed, or if it is named as a decision.
"""

import math
import warnings
from typing import Any

from ...model.model import LinearRow
from ...model.numbers import Exact
from ..instance import listing, quoted
from ..models.builder import ModelBuilder, several_objectives, shifted, title, unsupported
from ..models.logic import product, summed
from .link import Link, Names, ValueOf, declared, known, limit, matching, number

# The kinds of component that are read, or that restrict nothing by themselves.
_UNDERSTOOD = {
    *("Block", "Var", "Objective", "Constraint", "Expression", "Param", "Set", "SetOf", "RangeSet"),
    *("Suffix", "BuildAction", "BuildCheck", "BooleanVar", "ExternalFunction", "Port"),
}


def read(source: Any, model: ModelBuilder) -> Link:
    import pyomo.core as core

    _check_components(source)
    objectives = list(source.component_data_objects(core.Objective, active=True))
    if len(objectives) > 1:
        raise several_objectives(None)
    constraints = list(source.component_data_objects(core.Constraint, active=True))
    goals = [_expanded(each.expr, "objective", each) for each in objectives]
    bodies = [_expanded(each.body, "constraint", each) for each in constraints]

    used = {id(each): each for form in (*goals, *bodies) for each in _variables(form)}
    used |= _idle_decisions(source, model.decisions, used, [*objectives, *constraints])
    every = source.component_data_objects(core.Var, active=True)
    variables = {id(each): each for each in every if id(each) in used or _is_fixed(each)} | used
    columns = {key: _declared(model, each) for key, each in variables.items()}
    names = dict(zip(columns, model.items))

    def terms(form: Any, owner: str) -> dict[int, Exact]:
        pairs = [(columns[id(each)], number(c)) for each, c in zip(form.linear_vars, form.linear_coefs)]
        for (first, second), c in zip(form.quadratic_vars, form.quadratic_coefs):
            pairs.append((product(model, columns[id(first)], columns[id(second)], owner), number(c)))
        return summed(pairs)

    for objective, form in zip(objectives, goals):
        model.sign = -1 if objective.is_minimizing() else 1
        model.objective, model.constant = terms(form, "the objective"), number(form.constant)
    for stated, form in zip(constraints, bodies):
        name, constant = stated.name, number(form.constant)
        ends = shifted(limit(stated.lb, -math.inf), -constant), shifted(limit(stated.ub), -constant)
        model.add(name, LinearRow(terms(form, title(name)), *ends))

    def names_of(given: Any) -> Names | None:
        if getattr(given, "ctype", None) is not core.Var:
            return None
        if not given.is_indexed():
            return known(names.get(id(given)), given)
        return known(
            {key: names[id(each)] for key, each in given.items() if id(each) in names} or None, given
        )

    def assign(value_of: ValueOf) -> None:
        for each, value in zip(variables.values(), list(map(value_of, names.values()))):
            if not each.fixed:
                each.set_value(value, skip_validation=True)

    return Link(
        "Pyomo",
        names_of,
        assign,
        {name: each.value for name, each in zip(names.values(), variables.values())},
    )


def _idle_decisions(source: Any, named: list[Any], used: dict[int, Any], active: list[Any]) -> dict[int, Any]:
    """Return, by id, the decisions that have no coefficient but 0.

    Naming a whole family, or a pattern, passes over the members that only inactive parts mention, and those
    that have no finite set of values.
    """
    import pyomo.core as core
    from pyomo.core.expr.visitor import identify_variables

    def mentioned(parts: Any) -> set[int]:
        return {id(each) for part in parts for each in identify_variables(part.expr)}

    every = list(source.component_data_objects(core.Var, active=True)) if named else []
    idle = {id(each): each for each in every if id(each) not in used and not each.fixed}
    alone: set[int] = set()
    members: set[int] = set()
    for given in named if idle else ():
        if isinstance(given, str):
            by_name = {each.name: id(each) for each in every}
            found = [by_name[name] for name in matching(given, by_name)]
            (alone if given in by_name else members).update(found)
        elif getattr(given, "ctype", None) is core.Var:
            (members if given.is_indexed() else alone).update(
                map(id, given.values() if given.is_indexed() else [given])
            )
    members = {
        key
        for key in members - alone
        if key in idle and idle[key].is_integer() and None not in idle[key].bounds
    }
    if members and (absent := members - mentioned(active)):
        members -= absent & mentioned(source.component_data_objects((core.Objective, core.Constraint)))
        if shown := [quoted(each.name) for key, each in idle.items() if key in absent and key in members]:
            warnings.warn(
                f"distinct= has variables that the model never mentions, so that each of their values makes "
                f"another solution: {listing(shown, 5)}; if that is not meant, fix or leave out these",
                stacklevel=5,
            )
    return {key: each for key, each in idle.items() if key in alone or key in members}


def _check_components(source: Any) -> None:
    if not source.parent_component().is_constructed():
        raise ValueError("the Pyomo model is abstract; pass what its create_instance() returns")
    for kind in sorted(source.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind.__name__ not in _UNDERSTOOD:
            for each in source.component_data_objects(kind, active=True):
                raise unsupported(None, f"the model has the {kind.__name__} {quoted(each.name)}")


def _expanded(expression: Any, kind: str, owner: Any) -> Any:
    """Return an expression's terms, with the parameters and the fixed variables at their present values."""
    from pyomo.repn import generate_standard_repn

    form = generate_standard_repn(expression, quadratic=True)
    if form.nonlinear_expr is not None:
        raise unsupported(None, f"{kind} {quoted(owner.name)} has the term {quoted(form.nonlinear_expr)}")
    return form


def _variables(form: Any) -> list[Any]:
    return [*form.linear_vars, *(each for pair in form.quadratic_vars for each in pair)]


def _is_fixed(stated: Any) -> bool:
    return stated.fixed and stated.value is not None


def _declared(model: ModelBuilder, stated: Any) -> int:
    if stated.fixed:
        return declared(
            model, stated.name, stated.value, stated.value, stated.is_integer() and stated.value % 1 == 0
        )
    if not (stated.is_integer() or stated.is_continuous()):
        raise unsupported(None, f"variable {quoted(stated.name)} has a domain that is no interval")
    return declared(model, stated.name, stated.lb, stated.ub, stated.is_integer())
