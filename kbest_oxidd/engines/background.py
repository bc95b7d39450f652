"""`Background`: a solver that works on a thread of its own, for as long as it is let."""

import math
import time
from abc import ABC, abstractmethod
from contextlib import suppress

from ..effort import shares
from ..limits.budget import Budget
from ..limits.threads import Aside, Dismissed, Gate
from .choices import Choices


class Background(ABC):
    """Its steps run on that thread, and report to the choices alone.

    `deadline` is when the solver should end by itself, since some parts of its work heed nothing else.
    """

    name: str
    proves = True  # whether it ever lowers the bound

    def __init__(self, choices: Choices, pace: shares.Pace) -> None:
        self.choices, self.pace, self.gate, self.deadline = choices, pace, Gate(), math.inf
        self.aside: Aside[None] | None = None
        self._failures: list[MemoryError] = []
        self._started, self._spent = (
            math.inf,
            0.0,
        )  # the start of the latest query, and the time of those before
        self._last_go = 0.0
        pace.join(self.name)

    @abstractmethod
    def weight(self, state: shares.State) -> float:
        """Return its claim on the cores, which is 0 while it has nothing to do."""

    @abstractmethod
    def step(self, budget: Budget) -> bool:
        """Do one piece of work, and tell whether there was any. `budget` comes to the gate now and then."""

    @abstractmethod
    def interrupt(self) -> None:
        """Make the solver end its step soon."""

    def knock(self) -> None:  # noqa: B027
        """Make the solver come to the gate soon, and share what it has."""

    def shed(self) -> None:  # noqa: B027
        """Let go of what can be made again."""

    @property
    def _is_running(self) -> bool:
        return self.aside is not None and self.aside.is_running

    @property
    def is_busy(self) -> bool:
        """Whether it takes up a core."""
        return self._is_running and (self.gate.is_open or not self.gate.is_waited_at)

    def go(self, budget: Budget) -> None:
        """Let it work, and return at once."""
        if budget.started != self._started:  # a search that is taken up again gets ever longer steps
            self._spent, self._started = self._spent + max(self._last_go - self._started, 0), budget.started
        self._last_go, left = time.monotonic(), budget.seconds_left
        self.deadline = math.inf if left is None else self._last_go + left + self._spent + shares.OVERTIME
        if self._is_running:
            self.gate.set(True)
            self.knock()
        elif self.aside is None or not self.aside.has_failed:
            self.gate = gate = Gate()
            self.aside = Aside(lambda: self._work(gate), self._dismiss)
            try:
                self.aside.start()
            except MemoryError as error:
                self._failures.append(error)

    def check(self) -> None:
        """Raise whatever it has raised."""
        if self._failures:
            raise self._failures.pop()
        if self.aside is not None:
            self.aside.check()

    def _work(self, gate: Gate) -> None:
        with suppress(Dismissed):
            budget = gate.budget()
            while gate.lets_through() and self.step(budget):
                pass

    def _dismiss(self) -> None:
        self.gate.set(False, 0)
        self.interrupt()

    def hold(self, seconds: float = math.inf) -> None:
        """Hold it up, and return at once. Its step is given up unless it may go on within so long."""
        if self._is_running:
            self.gate.set(False, seconds)
            self.knock()
