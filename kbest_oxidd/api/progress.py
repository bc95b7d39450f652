"""`Progress`: what a running query reports, to a callback or a tqdm bar."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from .inside.extras import optional_packages

# tqdm cuts a line at the terminal's edge. In 80 columns, longer values take the place of its estimates.
_ROOM_FOR_VALUES = 24
_SHORT_FORMAT = "{n_fmt}/{total_fmt}|{bar}| [{elapsed}{postfix}]"


@dataclass(frozen=True)
class Progress:
    """A query's state so far. `target` is the number of solutions wanted, where that is known.

    `candidate` is the value of the best solution that has been met but whose rank is not proved, if any.

    `count` solutions are proved so far, the last of which has `worst_value`, and no other is better than
    `bound`. `elapsed` is in seconds. A callback can stop the query by raising KeyboardInterrupt.

    See also `top_k` and `Result.candidates`.

    >>> reports = []
    >>> best = top_k(Problem([1, 4, 5, 9]), 3, progress=reports.append)
    >>> reports[-1].count, reports[-1].target, reports[-1].worst_value
    (3, 3, 15)
    """

    count: int
    target: int | None
    worst_value: int | float | None
    bound: int | float | None
    elapsed: float
    candidate: int | float | None = None


ProgressOption: TypeAlias = bool | Callable[[Progress], object] | None


@contextmanager
def reporter(progress: ProgressOption) -> Iterator[Callable[[Progress], object] | None]:
    """Yield the callback that `progress=` asks for, if any."""
    if progress is not None and not isinstance(progress, bool) and not callable(progress):
        raise TypeError(f"progress must be True, False or a function, not {type(progress).__name__}")
    if progress is not True:
        yield progress or None
        return
    with optional_packages(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # a text bar does as well as a widget
        from tqdm.auto import tqdm

    def show(state: Progress) -> None:
        # tqdm works in floats, which the largest counts are past.
        bar.total = state.target if state.target and state.target < 10**300 else None
        values = f"bound={state.bound}, worst={state.worst_value}"  # as text, or tqdm would round them
        if state.candidate is not None:
            values = f"unproved={state.candidate}, {values}"
        bar.set_postfix_str(values, refresh=False)
        bar.bar_format = _SHORT_FORMAT if len(values) > _ROOM_FOR_VALUES else None
        bar.update(min(state.count, 10**300) - bar.n)

    bar: Any
    with tqdm(unit=" solutions", unit_scale=True, miniters=0) as bar:
        yield show
