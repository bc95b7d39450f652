"""One step of the search: bound a batch of subproblems, finish the small ones, and split the others."""

from typing import NamedTuple

import numpy as np

from ...effort import batches, branches, finishes, settings
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import FREE
from . import branching
from .completions import Rounder
from .finishing import finish
from .nodes import NO_BRANCH, Stack, Subproblems
from .propagation import Propagated, Propagator
from .residuals import residuals
from .simplex import Solve
from .system import System
from .tableaus import Relaxed


class Manner(NamedTuple):
    """How to split.

    With `by_level`, the children of a batch that is in the order of ties are in that order too. A
    subproblem that holds one of the `guides` is split in level order along it. With `visible_first`, no
    hidden column is branched on while a visible one is free.
    """

    by_level: bool = False
    guides: tuple[Array, ...] = ()
    visible_first: bool = False


class _Solved(NamedTuple):
    """A batch after propagation and pivoting. `solve` has those `at` some indices, which are still open."""

    nodes: Subproblems
    leaves: Array
    at: Array
    propagated: Propagated
    solve: Solve | None


class Expander:
    """Works on the subproblems of one system, whose first `visible` columns are not hidden.

    A `rounder` is given if hidden columns have a score, so that only the best completion of a set is wanted.
    """

    def __init__(
        self,
        system: System,
        visible: int,
        costs: branches.PseudoCosts,
        finishing: finishes.Finishing,
        budget: Budget,
        rounder: Rounder | None = None,
    ) -> None:
        self._rounder = rounder
        self.system, self.visible, self.costs, self._finishing = system, visible, costs, finishing
        budget.check(80 * system.matrix.size)
        self._propagator, self._lp = Propagator(system, budget), Relaxed(system)
        self.first_tableau = self._lp.first_tableau(budget)

    @property
    def variables(self) -> int:
        return self._lp.padding

    def first_stack(self) -> Stack:
        """Return the one subproblem that is the whole system."""
        decisions = np.full((1, len(self.system.levels)), FREE, dtype=np.int8)
        return (
            Subproblems.plain(decisions, np.array([self.system.least_bound(np.inf)]), self.first_tableau),
        )

    def expand(
        self, batch: Stack, least: float, manner: Manner, budget: Budget
    ) -> tuple[Array, Subproblems | None]:
        """Return the sets that are fully decided, and the children.

        Together they have every solution of the batch that reaches the bound `least`.
        """
        nodes, leaves, at, propagated, solve = self._solved(batch, least, budget)
        if solve is None:
            return leaves, None
        duals = solve.duals()
        bounds, decisions = self.system.bounded(duals, nodes.decisions[at], least)
        kept = (bounds >= least).nonzero()[0]
        if len(kept) and self._rounder is None:  # a listing would go through all the completions
            sets, done = self._finished(decisions[kept], duals[kept], solve.unfinished[kept], least, budget)
            leaves, kept = np.concatenate((leaves, sets)), kept[~done]
        if not len(kept):
            return leaves, None
        at, bounds, decisions, unfinished = at[kept], bounds[kept], decisions[kept], solve.unfinished[kept]

        points, objective = solve.points(kept), solve.objective[kept]
        if self._rounder is not None:  # the walk drops the child that can do no better than such a point
            leaves = np.concatenate((leaves, self._rounder.solutions(decisions, points)))
        idle, spent = propagated.idle[at], propagated.spent[at]
        needed = (decisions == FREE) | (abs(points - decisions) > 0.5)
        tableaus, penalties = solve.warm_starts(kept, needed, idle, spent & ~unfinished[:, None], budget)
        parents = np.arange(len(kept))
        if (drifted := self._lp.has_drifted(objective, bounds, least)).any():
            tableaus = self._lp.gathered([(tableaus, parents), (self.first_tableau, parents[:1])])
            parents = np.where(drifted, len(kept), parents)
        # One that has not reached its optimum goes back as it is, for a limited number of visits.
        goes_back = unfinished & ~drifted & (nodes.visits[at] + 1 < batches.MOST_VISITS)
        visits, no_branches = np.where(goes_back, nodes.visits[at] + 1, 0), np.full(len(at), NO_BRANCH)
        bounds = np.minimum(bounds, nodes.bounds[at])
        survivors = Subproblems(
            decisions, bounds, parents, visits, no_branches, np.ones(len(at)), objective, tableaus
        )
        return leaves, self._children(survivors, points, penalties, least, manner, budget)

    def _finished(
        self, decisions: Array, duals: Array, unfinished: Array, least: float, budget: Budget
    ) -> tuple[Array, Array]:
        """Return the solutions of the subproblems that are small enough to list, and mark those."""
        done = ~self._propagator.run(decisions, settings.current().propagation_passes, budget).alive
        free, finishing = np.count_nonzero(decisions == FREE, axis=1), self._finishing
        at = (~done).nonzero()[0]
        at = at[finishing.chosen(free[at] * (1 + unfinished[at]))]
        if not len(at):
            return decisions[:0], done
        left = residuals(self.system, decisions[at], duals[at], least)
        budget.check(100 * len(left.sizes))
        leaves, done[at], states = finish(left, decisions[at], settings.current().finish_words, budget)
        finishing.note(free[at], done[at], states)
        return leaves, done

    def _solved(self, batch: Stack, least: float, budget: Budget) -> _Solved:
        arrays = [np.concatenate(parts) for parts in zip(*(nodes[:-1] for nodes in batch))]
        nodes = Subproblems._make([*arrays, self.first_tableau])
        budget.check(batches.BYTES_A_VARIABLE * nodes.size * self.variables)
        propagated = self._propagator.run(nodes.decisions, settings.current().propagation_passes, budget)
        alive, hopeful = propagated.alive, nodes.bounds >= least
        is_open = (nodes.decisions == FREE).any(axis=1)
        at, closed = (alive & hopeful & is_open).nonzero()[0], (alive & ~is_open).nonzero()[0]
        leaves, solve = nodes.decisions[closed], None
        losses = branches.DEAD_LOSS * (nodes.origins - least + 1)
        losses[closed] = np.minimum(losses[closed], nodes.origins[closed] - leaves @ self.system.scores)
        if len(at):
            parts = np.split(nodes.parents[at], at.searchsorted(np.cumsum([each.size for each in batch])))
            tableaus = self._lp.gathered(
                [(each.tableaus, some) for each, some in zip(batch, parts) if len(some)]
            )
            solve = Solve(self._lp, tableaus, nodes.decisions[at], least, budget)
            losses[at] = np.minimum(losses[at], nodes.origins[at] - solve.objective)
        learnt = ((nodes.branches != NO_BRANCH) & (losses > -1e-6) & hopeful).nonzero()[0]
        columns, values = np.divmod(nodes.branches[learnt], 2)
        self.costs.note(self.system.levels[columns], values, nodes.distances[learnt], abs(losses[learnt]))
        return _Solved(nodes, leaves, at, propagated, solve)

    def _children(
        self,
        nodes: Subproblems,
        points: Array,
        penalties: Array,
        least: float,
        manner: Manner,
        budget: Budget,
    ) -> Subproblems:
        """Split subproblems whose relaxations ended at `points`, with the values `nodes.origins`."""
        free, estimates = self._branchable(nodes, points, manner), self.costs.estimates(self.system.levels)
        if manner.by_level:
            split = branching.by_level(points, free)
        else:
            gaps = np.fmax(nodes.origins - least, 0).astype(np.float32)[:, None] + 1
            penalties, merits = branches.weighed(points, free, penalties, gaps, estimates)
            split = branching.Split(*branches.choose(points, free, merits, penalties, gaps, estimates))
        for guide in manner.guides:
            branching.along(split, nodes.decisions, guide)
        split.marked[nodes.visits > 0] = False
        most_children = settings.current().most_children
        count = min(np.count_nonzero(split.marked), most_children * nodes.size)
        budget.check(6 * points.shape[1] * count)
        decisions, parents, columns = branching.partition(nodes.decisions, split, most_children)
        made = branching.branches_made(decisions, parents, columns, split, points)
        codes = np.where(made.is_telling, 2 * made.columns + made.values, NO_BRANCH)
        inherited = nodes.bounds[parents], nodes.parents[parents], nodes.visits[parents]
        children = Subproblems(
            decisions, *inherited, codes, made.distances, nodes.origins[parents], nodes.tableaus
        )
        if manner.by_level:
            return children.at(branching.tie_order(decisions, parents, columns))
        lost = np.where(made.values != FREE, penalties[made.values, parents, made.columns], 0)
        costs = estimates[branches.kinds(made.values, made.distances), made.columns]
        guesses = np.where(made.is_telling, costs * made.distances, 0)
        # The child whose relaxation looks best goes first, which raises the round's floor soonest.
        return children.at((children.origins - lost - 0.3 * guesses).argsort())

    def _branchable(self, nodes: Subproblems, points: Array, manner: Manner) -> Array:
        """Mark the columns that each subproblem may be split on."""
        free = nodes.decisions == FREE
        if self.visible < free.shape[1]:
            waits = free[:, : self.visible].any(axis=1)
            if not manner.visible_first and not manner.by_level:
                # The hidden columns of a whole point only need to be completed once.
                waits &= ~(branches.fractional(points) & free).any(axis=1)
            free[waits, self.visible :] = False
        return free
