"""The solutions that the tree and the solver have found, and how many of them are proved to be the first."""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..diagram.graph import EMPTY, Graph, of_sorted_rows, terminal
from ..effort import batches
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import Program, meeting
from .bounds.duals import Duals
from .listed import Listed, Run, bytes_of, key_array
from .protocol import Proved, Request
from .tree.system import System, is_exact
from .trellis.sweeps import Sweeper


class Incumbent(NamedTuple):
    """A solution that has been found, whether or not its rank is proved."""

    score: int
    taken: Array  # a Boolean for each visible level


class Proof(NamedTuple):
    """The first `count` solutions are in the pool.

    They are all that score above `ceiling` and, if there is a `last`, the ties at the ceiling up to it.
    """

    ceiling: int
    count: int = 0  # type: ignore[assignment]
    last: Incumbent | None = None


class Pool:
    """Solutions, as sets of visible levels, each with the score of its best completion so far.

    It only ever grows, and its `proof` is replaced whole.
    """

    def __init__(self, sweeper: Sweeper, duals: Duals) -> None:
        self.sweeper, program = sweeper, sweeper.program
        self._scores, self._bottom = program.scores[: program.visible], duals.bottom
        self._rounded = [row for row in program.rows if not is_exact(row.coefficients)]
        self.listed = Listed(program.visible, program.scores.dtype)
        self.proof = Proof(duals.top)

    @property
    def size(self) -> int:
        return len(self._all_scores())

    def admit(self, system: System, leaves: Array, floor: int, budget: Budget) -> list[Array]:
        """List the solutions among `leaves` that score from `floor` to the ceiling, and return their keys.

        `leaves` has a row of decisions for each of some sets that meet the system. What the system
        rounds off, or does not know, is tested here. The keys come in several arrays.
        """
        keys, most = [], batches.leaves_at_once(len(system.decided))
        for start in range(0, len(leaves), most):
            some = leaves[start : start + most]
            budget.check(len(some) * (2 * len(system.decided) + 300))
            scores = _sums(some, self.sweeper.program.scores[system.levels]) + system.offset
            good = ((floor <= scores) & (scores <= self.proof.ceiling)).nonzero()[0]
            sets = system.sets(some[good])
            meets = meeting(self._rounded, sets, budget.check)
            keys.append(self._list(sets[meets], scores[good[meets]], budget))
        return keys

    def offer(self, sets: Array, budget: Budget) -> Array:
        """List the solutions among Boolean rows over all the levels, and mark those that meet the rows."""
        program = self.sweeper.program
        meets = meeting(program.rows, sets, budget.check)
        self._list(sets[meets], _sums(sets[meets], program.scores), budget)
        return meets

    def _list(self, sets: Array, scores: Array, budget: Budget) -> Array:
        """List those of some sets that meet the rows which the automata accept too, and return their keys."""
        sets = sets[:, : len(self._scores)]
        found = Run(key_array(sets), scores).at(self.sweeper.accepts(sets, budget))
        self.listed.add(found, budget)
        return found.keys

    def detached(self) -> "Pool":
        """Return an empty pool that does not ask the automata, which may be impossible to pickle."""
        other = copy.copy(self)
        other.sweeper = Sweeper(replace(self.sweeper.program, user_constraints=()), (), None)
        other.listed = Listed(len(self._scores), self._scores.dtype)
        return other

    def absorb(self, other: "Pool", budget: Budget) -> None:
        """Add what a detached pool has found."""
        found = other.listed.merged()
        self.listed.add(found.at(self.sweeper.accepts(self._sets(found.keys), budget)), budget)

    def _sets(self, keys: Array) -> Array:
        return np.unpackbits(bytes_of(keys), axis=1, count=len(self._scores)).view(bool)

    def _all_scores(self) -> Array:
        return self.listed.merged().scores

    def scores_of(self, sets: Array) -> Array:
        """Return the best score that is known of each Boolean row, or minus infinity if it is not here."""
        scores = np.full(len(sets), -math.inf, dtype=object)
        if len(sets):
            known = self.listed.merged()
            places, is_there = known.places(key_array(sets))
            scores[is_there] = known.scores[places[is_there]]
        return scores

    def sets_between(self, floor: int, ceiling: int) -> Array:
        """Return a Boolean row for each solution here that scores from `floor` to `ceiling`."""
        keys, scores = self.listed.merged()
        return self._sets(keys[(floor <= scores) & (scores <= ceiling)])

    def scores_from(self, floor: int) -> Array:
        """Return the scores that are `floor` or more, best first."""
        scores = self._all_scores()
        return np.sort(scores[scores >= floor])[::-1]

    def score_of(self, number: int, floor: int, budget: Budget) -> int | None:
        """Return the score of `solution`, which is quicker to find."""
        budget.check(20 * self.size)
        return next(iter(self.scores_from(floor)[number - 1 : number].tolist()), None)

    def solution(self, number: int, floor: int, budget: Budget) -> Incumbent | None:
        """Return the solution with this number, from 1, if there is one and it scores `floor` or more."""
        budget.check(100 * self.size)
        return next((each for each in self.solutions_after(number - 1, 1) if each.score >= floor), None)

    def solutions_after(self, skipped: int, most: int) -> list[Incumbent]:
        """Return up to `most` of the solutions here that follow the first so many."""
        keys, scores = self.listed.merged()
        if not len(wanted := np.sort(scores)[::-1][skipped : skipped + most]):
            return []
        near = ((wanted[-1] <= scores) & (scores <= wanted[0])).nonzero()[0]
        in_order = near[scores[near].argsort(kind="stable")[::-1]]
        chosen = in_order[skipped - np.count_nonzero(scores > wanted[0]) :][:most]
        return list(map(Incumbent, wanted.tolist(), self._sets(keys[chosen])))

    def count_before(self, place: Incumbent, budget: Budget) -> int:
        """Return the number of solutions here that come before a set, which need not be one of them."""
        budget.check(50 * self.size)
        keys, scores = self.listed.merged()
        (larger,) = keys.searchsorted(key_array(place.taken[None]), "right")
        return self.count_from(place.score + 1) + int(np.count_nonzero(scores[larger:] == place.score))

    def count_from(self, floor: int) -> int:
        """Return the number of solutions here that score `floor` or more."""
        return int(np.count_nonzero(self._all_scores() >= floor))

    def lower_ceiling(self, ceiling: int) -> None:
        """Record that every solution that scores above `ceiling` is here."""
        if ceiling < self.proof.ceiling:
            self.proof = Proof(ceiling, self.count_from(ceiling + 1))

    def settles(self, request: Request) -> bool:
        """Tell whether the proof leaves nothing of a request to be searched for."""
        ceiling, count, _ = self.proof
        if request.any_tie and self.count_from(ceiling):
            return True
        return ceiling < max(self._bottom, request.threshold) or count >= max(
            request.wanted, request.known + 1
        )

    def has_news(self, request: Request) -> bool:
        ceiling, count, _ = self.proof
        return count > request.known or ceiling < max(request.ceiling, self._bottom)

    def proved(self, budget: Budget) -> Proved:
        """Return the solutions of the proof."""
        (ceiling, _, last), cutoff, program = self.proof, None, self.sweeper.program
        if last is not None and last.taken.any():
            # The set that follows the last skips its deepest level, and takes all below that.
            *above, deepest = last.taken.nonzero()[0].tolist()
            cutoff = [
                *above,
                *range(deepest + 1, len(program.level_scores if program.has_tails else last.taken)),
            ]
        elif last is not None:  # no tie comes after the empty set
            ceiling -= 1
        lowest = ceiling + 1 if cutoff is None else ceiling
        budget.check(self.size * (len(self._scores) // 2 + 50))
        known = self.listed.merged()
        graph = _graph_of(program, known.at(known.scores >= lowest), budget)
        no_levels = np.zeros(0, dtype=np.intp)
        return Proved(graph, no_levels, 0, None if ceiling < self._bottom else ceiling, cutoff, is_tight=True)


def _graph_of(program: Program, run: Run, budget: Budget) -> Graph:
    """Return the graph of distinct, ascending sets, with the tails that spell their scores."""
    packed, scores = bytes_of(run.keys), run.scores
    if not len(packed):
        return terminal(EMPTY)
    if program.has_tails:
        shifts = np.arange(len(program.level_scores) - program.visible)[::-1]
        budget.check(len(packed) * (40 * len(shifts) + 10 * program.visible))
        sets = np.unpackbits(packed, axis=1, count=program.visible)
        hidden = scores.astype(object) - _sums(sets, program.scores[: program.visible])
        packed = np.packbits(np.concatenate((sets, (hidden[:, None] >> shifts & 1) > 0), axis=1), axis=1)
    return of_sorted_rows(packed, budget)


def graph_of_solutions(program: Program, solutions: Iterable[Incumbent], budget: Budget) -> Graph:
    """Return the graph of distinct solutions in the levels of `program`."""
    listed = list(solutions)
    sets = np.array([each.taken for each in listed], dtype=bool).reshape(len(listed), program.visible)
    scores = np.array([each.score for each in listed], dtype=object)
    return _graph_of(program, Run(key_array(sets), scores).distinct(), budget)


def _sums(sets: Array, numbers: Array) -> Array:
    """Return `sets @ numbers` for rows of 0 and 1. Floats are far quicker, and exact on parts of the bits."""
    width = 52 - len(numbers).bit_length()
    top = int(abs(numbers).max(initial=0)).bit_length() // width * width
    floats, sums = sets.astype(float), np.zeros(len(sets), dtype=numbers.dtype)
    for shift in range(top, -1, -width):
        digits = numbers >> shift if shift == top else numbers >> shift & (1 << width) - 1
        sums = (sums << width) + (floats @ digits.astype(float)).astype(np.int64).astype(numbers.dtype)
    return sums
