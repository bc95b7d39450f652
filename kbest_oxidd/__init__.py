"""The k best solutions of a combinatorial problem, as a native OxiDD ZDD.

The names in `__all__` are the whole public interface; every other module is private.
"""

from . import paper
from ._family import Family
from ._problem import Knapsack, Problem
from ._progress import Progress
from ._queries import near_optimal, top_fraction, top_k
from ._read import from_dataframe, read
from ._result import Result
from ._saving import load
from ._search import Search
from ._solution import Solution
from .model.constraints import Choose, Constraint, Linear, Requires

__version__ = "0.1.0"

__all__ = [
    "Choose",
    "Constraint",
    "Family",
    "Knapsack",
    "Linear",
    "Problem",
    "Progress",
    "Requires",
    "Result",
    "Search",
    "Solution",
    "from_dataframe",
    "load",
    "near_optimal",
    "paper",
    "read",
    "top_fraction",
    "top_k",
]
