"""Problems from the models of other tools."""

from typing import Any

from ..io.tools.adapters import read_model
from ..io.tools.link import spelled_out
from ..model.numbers import Number
from .problem import Problem
from .records import Limits, problem_of


def from_model(
    model: Any, *, distinct: Any = None, hidden: Any = None, tolerance: Number | None = None
) -> Problem:
    """Make a problem of a model of PuLP, Pyomo, OR-Tools, python-mip or CVXPY, as it is now.

    The problem has the model's sense, constant and names, and the model is left unchanged. To get an answer
    back into the model, see `Solution.apply` and `Solution.value_of`. For any other tool, write a file and
    see `read`.

    Args:
        model: The model. Of OR-Tools, a `CpModel`, a `pywraplp.Solver` or a `model_builder.Model`.
        distinct: The decisions: a variable, a pattern of names such as "open_*", or any list, dictionary or
            array of those. Every other variable is hidden, so solutions differ in these.
        hidden: The other way round: the variables to hide.
        tolerance: As for `Problem`. Give one, such as 1e-6, or 0.01 for 1%, for any large model.

    Raises:
        TypeError: `model` is of no such tool.
        ValueError: The model has a part that is not supported, which the message names; or `distinct` or
            `hidden` has something that is not in the model, or both are given.

    See also `Problem` and `top_k`.

    >>> import pulp
    >>> model = pulp.LpProblem("pack", pulp.LpMaximize)
    >>> tent, stove = (model.add_variable(name, cat="Binary") for name in ("tent", "stove"))
    >>> model += 6 * tent + 5 * stove + 1
    >>> model += 3 * tent + 2 * stove <= 4, "load"
    >>> [(each.value, each.value_of(tent)) for each in top_k(from_model(model), 3)]
    [(7, 1), (6, 0), (1, 0)]
    """
    distinct = None if distinct is None else spelled_out(distinct)
    data, link = read_model(model, distinct or ())
    return problem_of(
        data, Limits(None, {}, {}, {}), distinct=distinct, hidden=hidden, link=link, tolerance=tolerance
    )
