"""`Settings`: the numbers that steer effort, in one object. Tests and benchmarks search under others."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """No setting changes which values are found. Those of the opening change which ties come first."""

    # The scheduler.
    engines: tuple[str, ...] = ("scip", "cpsat", "trellis", "tree")  # those that may have turns
    in_rotation: bool = False  # whether they simply take short turns one after another
    least_rows: int = 2  # a knapsack never branches, since its table is an exact bound
    many_rows: int = 24  # with more open at once, states hardly merge, and the trellis has no head start
    solver_delay: float = 0.15  # seconds of our own searches, within which no solver is even imported
    patience: float = 3  # seconds without a solution, after which the user is told of the extra

    # The opening.
    quick_work: int | None = 100 << 20  # a search that proves a solution within it keeps the usual order

    # CP-SAT.
    first_freed: int = 8  # of the levels that the last tie takes, when the next ties are looked for
    narrowed_levels: int = 16  # that one optimisation decides, under weights that double
    spare_listed: int = 20  # solutions beyond twice those needed, before a listing is taken to be too long
    tie_questions: tuple[str, ...] = ("ordered", "ordered with an LP", "narrow", "any")  # in the order tried

    # Presolve.
    spare_fill: int = 100_000  # coefficients that substitution may add, beyond a multiple of the model's


_current = ContextVar("settings", default=Settings())  # noqa: B039 (it is frozen)
current = _current.get


@contextmanager
def using(settings: Settings) -> Iterator[None]:
    """Search under other settings, in this thread and in those that its queries start."""
    token = _current.set(settings)
    try:
        yield
    finally:
        _current.reset(token)
