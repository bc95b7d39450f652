"""Problems from files."""

import os
from typing import Any

from kbest_oxidd._problem import Knapsack, Problem
from kbest_oxidd.io.benchmarks import read_benchmark
from kbest_oxidd.io.text import decode, read_bytes
from kbest_oxidd.model.constraints import Linear


def read(
    path: str | os.PathLike[str],
    *,
    instance: str | int | None = None,
    sense: Any = "max",
    manager: Any = None,
    variables: Any = None,
) -> Problem:
    """Read a benchmark file. `instance` is a name or a position from 1, where it holds several."""
    try:
        data = read_benchmark(decode(read_bytes(path)), instance)
        if data is None:
            raise ValueError("the file is in no known layout")
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    if sense == "max" and len(data.weights) == 1:
        return Knapsack(
            data.values, data.weights[0], data.capacities[0], manager=manager, variables=variables
        )
    constraints = [Linear(row, at_most=capacity) for row, capacity in zip(data.weights, data.capacities)]
    return Problem(data.values, constraints=constraints, sense=sense, manager=manager, variables=variables)
