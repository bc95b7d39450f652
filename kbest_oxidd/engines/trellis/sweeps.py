"""Sweep a program, or a subproblem of it, into a trellis, together with its automata."""

from collections.abc import Sequence

import numpy as np

from ...diagram.algebra import joined, with_any_of
from ...diagram.graph import BASE, EMPTY, Graph, terminal
from ...limits.budget import Budget
from ...limits.steps import Task
from ...model.numbers import Array
from ...model.program import Program
from ..bounds.duals import Duals
from ..protocol import Proved
from .automata import REJECTED, Automaton, UserAutomaton, WithinAutomaton
from .build import build
from .core import Core


class Sweeper:
    """`program` has one column a level, `items` names the item of each, and `within` is in those levels."""

    def __init__(self, program: Program, items: Sequence[int], within: Graph | None) -> None:
        self.program, self._items, self.within = program, items, within
        self.has_automata = bool(program.user_constraints) or within is not None

    def core(self, duals: Duals, threshold: int, budget: Budget) -> Core:
        return Core(duals, threshold, self.has_automata, budget)

    def _users(self, budget: Budget) -> list[UserAutomaton]:
        program = self.program
        return [
            UserAutomaton(each, self._items, program.scores, program.scale, budget)
            for each in program.user_constraints
        ]

    def sweep(self, core: Core, width: int, budget: Budget) -> Task[Proved]:
        """Return the task of making a core's trellis. A user's constraints bind it to this `budget`."""
        program = self.program
        automata: list[Automaton] = [*self._users(budget)]
        if self.within is not None:
            hidden = np.arange(program.visible, len(program.scores))
            automata.append(WithinAutomaton(with_any_of(self.within, hidden), core, budget))
        return Task(build(core, automata, width))

    def trellis(self, sweep: Task[Proved], budget: Budget) -> Proved:
        """Finish a sweep, and return its trellis without the hidden columns."""
        trellis = sweep.finish(budget)
        return trellis.truncated(self.program.visible, budget) if self.program.hidden else trellis

    def finished(self, decided: Array, floor: int, width: int, budget: Budget) -> Graph | None:
        """Return solutions that agree with `decided`, among them all that score `floor` or more.

        Return None if that takes more than `width` states at some level.
        """
        duals = Duals(self.program.scores, self.program.rows, budget, decided)
        if duals.rows is None or duals.top < floor:
            return terminal(EMPTY)
        core = self.core(duals, floor, budget)
        core.extend_tables(16 * width, budget)  # the tables should cost less than the states
        trellis = self.trellis(self.sweep(core, width, budget), budget)
        return joined(trellis.graph, trellis.forced, budget) if trellis.cutoff is None else None

    def accepts(self, sets: Array, budget: Budget) -> Array:
        """Mark the sets, given as Boolean rows, that `within` and the user's own constraints allow."""
        alive = np.arange(len(sets))
        if self.within is not None and len(alive):
            graph, nodes = self.within, np.full(len(sets), self.within.root)
            for level, takes in enumerate(sets.T):
                here = graph.level[nodes] == level
                nodes = np.where(takes, graph.hi[nodes] * here, np.where(here, graph.lo[nodes], nodes))
            alive = (nodes == BASE).nonzero()[0]
        for automaton in self._users(budget) if len(alive) else ():
            states = np.full(len(alive), automaton.root)
            for level in range(sets.shape[1] + 1):
                alive, states = alive[states != REJECTED], states[states != REJECTED]
                if not len(alive):
                    break
                if level == sets.shape[1]:
                    alive = alive[automaton.accepts(states)]
                else:
                    take, skip = automaton.step(level, states).T
                    states = np.where(sets[alive, level], take, skip)
        marks = np.zeros(len(sets), dtype=bool)
        marks[alive] = True
        return marks
