"""Tell a model's tool by its class, and hand it to the adapter for that tool."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from ..models.builder import ModelBuilder
from ..models.finishing import ReadModel, finished
from . import cpsat, cvxpy, linear_solver, mip, pulp, pyomo
from .link import Link

# By the package and the name of a class that the model is or inherits from.
_ADAPTERS: dict[tuple[str, str], Callable[[Any, ModelBuilder], Link]] = {
    ("pulp", "LpProblem"): pulp.read,
    ("pyomo", "BlockData"): pyomo.read,
    ("pyomo", "_BlockData"): pyomo.read,
    ("ortools", "CpModel"): cpsat.read,
    ("ortools", "Solver"): linear_solver.read_solver,
    ("ortools", "Model"): linear_solver.read_builder,
    ("mip", "Model"): mip.read,
    ("cvxpy", "Problem"): cvxpy.read,
}


def read_model(source: Any, decisions: Iterable[Any] = ()) -> tuple[ReadModel, Link]:
    """Return a modelling tool's model, and the way back to its variables.

    `decisions` are the variables and patterns that the user named, which count even if nothing uses them.
    """
    for kind in type(source).__mro__:
        if read := _ADAPTERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            model = ModelBuilder()
            model.decisions = list(decisions)
            link = read(source, model)
            return finished(model), link
    if isinstance(source, str | os.PathLike):
        raise TypeError("from_model takes a modelling tool's model; for a file, use read(path)")
    raise TypeError(
        "model must be a model of PuLP, Pyomo, OR-Tools, python-mip or CVXPY, not "
        f"{type(source).__module__}.{type(source).__name__}; with any other tool, write an LP or MPS file "
        "and use read(path). That is model.write('model.lp') in gurobipy, export_as_lp in docplex, "
        "writeProblem in PySCIPOpt and writeModel in highspy"
    )
