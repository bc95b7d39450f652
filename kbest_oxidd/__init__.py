"""The k best solutions of a combinatorial problem, as a native OxiDD ZDD.

The names in `__all__` are the whole public interface; every other module is private.
"""

from . import paper
from .api.conflict import conflict
from .api.diverse import diverse
from .api.family import Family
from .api.loading import load
from .api.models import from_model
from .api.problem import Knapsack, Problem
from .api.progress import Progress
from .api.queries import near_optimal, top_k
from .api.reading import from_dataframe, read
from .api.result import Result
from .api.search import Search, top_fraction
from .api.sensitivity import Sensitivity, sensitivity
from .api.solution import Solution
from .model.constraints import Choose, Constraint, Holds, Linear, Requires
from .model.slots import Slots

__version__ = "0.1.0"

__all__ = [
    "Choose",
    "Constraint",
    "Family",
    "Holds",
    "Knapsack",
    "Linear",
    "Problem",
    "Progress",
    "Requires",
    "Result",
    "Search",
    "Sensitivity",
    "Slots",
    "Solution",
    "conflict",
    "diverse",
    "from_dataframe",
    "from_model",
    "load",
    "near_optimal",
    "paper",
    "read",
    "sensitivity",
    "top_fraction",
    "top_k",
]
