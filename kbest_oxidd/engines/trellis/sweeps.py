"""Sweep a program, or a subproblem of it, into a trellis, together with its automata."""

from collections.abc import Callable, Sequence

import numpy as np

from ...diagram.algebra import joined, with_any_of
from ...diagram.graph import EMPTY, Graph, terminal
from ...limits.budget import Budget
from ...limits.steps import Pausable
from ...model.program import Program
from ..bounds.duals import Duals
from ..protocol import Proved
from ..task import Task
from .automata import Automaton, WithinAutomaton
from .build import build
from .core import Core


class Sweeper:
    """`program` has one column a level, and `within` is in those levels. `own` makes the user's automata."""

    def __init__(
        self,
        program: Program,
        within: Graph | None = None,
        own: Callable[..., Sequence[Automaton]] | None = None,
    ) -> None:
        self.program, self.within, self._own = program, within, own
        self.has_automata = own is not None or within is not None

    @classmethod
    def of(cls, task: Task, budget: Budget) -> "Sweeper":
        return cls(task.program(budget), task.within, task.automata if task.own else None)

    def core(self, duals: Duals, threshold: int, budget: Budget) -> Core:
        return Core(duals, threshold, self.has_automata, budget)

    def sweep(self, core: Core, width: int, budget: Budget) -> Pausable[Proved]:
        """Return the work of making a core's trellis. A user's constraints bind it to this `budget`."""
        program = self.program
        automata = [] if self._own is None else [*self._own(program.scores, budget)]
        if self.within is not None:
            hidden = np.arange(program.visible, len(program.scores))
            automata.append(WithinAutomaton(with_any_of(self.within, hidden), core, budget))
        return Pausable(build(core, automata, width))

    def trellis(self, sweep: Pausable[Proved], budget: Budget) -> Proved:
        """Finish a sweep, and return its trellis without the hidden columns."""
        trellis = sweep.finish(budget)
        return trellis.truncated(self.program.visible, budget) if self.program.hidden else trellis

    def swept(self, floor: int | None, width: int, budget: Budget) -> Graph | None:
        """Return solutions, among them all that score `floor` or more, unless that needs more than `width`.

        Without a floor, they are all the solutions.
        """
        duals = Duals(self.program.scores, self.program.rows, budget)
        floor = duals.bottom if floor is None else floor
        if duals.rows is None or duals.top < floor:
            return terminal(EMPTY)
        core = self.core(duals, floor, budget)
        core.extend_tables(16 * width, budget)  # the tables should cost less than the states
        trellis = self.trellis(self.sweep(core, width, budget), budget)
        return joined(trellis.graph, trellis.forced, budget) if trellis.cutoff is None else None
