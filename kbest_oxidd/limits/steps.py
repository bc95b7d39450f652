"""Work that a time limit pauses, so that the next query goes on with it."""

from collections.abc import Generator
from typing import Generic, TypeAlias, TypeVar

from .budget import Budget, OutOfTime

T = TypeVar("T")
Steps: TypeAlias = Generator[int, None, T]  # yields the bytes of each step before it, and returns the result


class Pausable(Generic[T]):
    """`is_paused` tells that time ran out between two steps. After any other stop, the work is lost."""

    def __init__(self, steps: Steps[T]) -> None:
        self._steps, self._size, self.is_paused = steps, 0, False

    def finish(self, budget: Budget) -> T:
        self.is_paused = False
        while True:
            try:
                budget.check(self._size)
            except OutOfTime:
                self.is_paused = True
                raise
            try:
                self._size = next(self._steps)
            except StopIteration as done:
                return done.value
