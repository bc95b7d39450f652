"""The solutions that the engines have met one by one, and how many of them are proved to be the first."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..diagram.graph import EMPTY, Graph, of_sorted_rows, terminal
from ..diagram.scored import Scored
from ..diagram.stream import best_first, bits_of
from ..effort import batches, rounds
from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import Row, meeting
from ..model.scale import Scale
from ..model.warnings import contradiction
from .bounds.duals import Duals
from .known import MOST_KEPT, Candidate, Completion
from .listed import Listed, ScoredSets, bytes_of, key_array
from .protocol import Proved, Request
from .task import Task
from .tree.blas import single_threaded
from .tree.system import System, is_unrounded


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

    def __init__(self, task: Task) -> None:
        self.task, (self.bottom, self._top) = task, task.extremes  # no solution scores less, or more
        self.listed = Listed(task.visible, task.level_scores.dtype)
        self._top = int(min(self._top, task.ceiling))
        self.proof = Proof(self._top)
        self.pace = rounds.Pace(
            task.extremes[1] - self.bottom + 1
        )  # which the engines and the ranking learn together
        self._completions: dict[bytes, Completion] = {}  # by key. The tree's are kept if they tell the score.
        self._final: set[bytes] = set()  # the keys whose completions a solver has tried in vain to better
        self._remembered: set[bytes] = set()
        self._near = 0, self.proof, task.scale, 0  # what `count_near` last found, and for what

    def bound_by(self, duals: Duals) -> None:
        self.bottom = max(self.bottom, duals.bottom)
        self.lower_ceiling(self.bottom - 1 if duals.is_infeasible else duals.top)

    @property
    def size(self) -> int:
        return len(self._all_scores())

    def admit(self, system: System, leaves: Array, floor: int, budget: Budget) -> list[Array]:
        """List the solutions among `leaves` that score from `floor` to the ceiling, and return their keys.

        `leaves` has a row of decisions for each of some sets that meet the system. What the system
        rounds off, or does not know, is tested here. The keys come in several arrays.
        """
        keys, most, program = [], batches.leaves_at_once(len(system.decided)), self.task.program(budget)
        for start in range(0, len(leaves), most):
            some = leaves[start : start + most]
            budget.check(len(some) * (2 * len(system.decided) + 300))
            scores = _sums(some, program.scores[system.levels]) + system.offset
            good = (((floor <= scores) & (scores <= self.proof.ceiling)) | (scores > self._top)).nonzero()[0]
            sets = system.sets(some[good])
            kept = meeting(self._rounded, sets, budget.check) & self.task.accepts(
                sets[:, : program.visible], budget
            )
            sets, scores = sets[kept], scores[good[kept]]
            points = program.columns.points(sets) if self.task.has_tails else None
            keys.append(self._list(sets[:, : program.visible], scores, points, budget))
        return keys

    @cached_property
    def _rounded(self) -> list[Row]:
        return [row for row in self.task.program(Budget()).rows if not is_unrounded(row.coefficients)]

    def offer(self, points: Array, budget: Budget) -> Array:
        """List the solutions among points of integers, one a row, and mark those that meet the model."""
        meets = self.task.checker.meets(points, budget.check)
        self.add(points[meets], self.task.scores_of(points[meets]), budget)
        return meets

    def add(self, points: Array, scores: Array, budget: Budget, are_final: bool = False) -> None:
        """List those of some points that meet the model which the rest of the task allows too."""
        sets, allowed = self.task.sets_of(points, budget)
        kept = points[allowed] if self.task.has_hidden else None
        keys = self._list(sets[allowed], scores[allowed].astype(self.task.level_scores.dtype), kept, budget)
        if are_final:
            self._final.update(keys.tolist())

    def _list(self, sets: Array, scores: Array, points: Array | None, budget: Budget) -> Array:
        """List solutions, and return their keys. One above the ceiling must be known, or be nearly a tie."""
        found, scale, ceiling = ScoredSets(key_array(sets), scores), self.task.scale, self.proof.ceiling
        if (is_above := scores > ceiling).any():
            for score, known in zip(scores[is_above].tolist(), self.scores_of(sets[is_above]).tolist()):
                if scale.beats(score, proved := max(known, ceiling)):
                    contradiction(f"a solution has the value {scale.value(score)}", scale.value(proved))
        kept = ~is_above | (not scale.is_exact)
        if points is not None:
            self._complete(found.at(kept), points[kept] * ~self.task.model.is_decision)
        self.listed.add(found.at(kept), budget)
        return found.keys[kept]

    def _complete(self, found: ScoredSets, hidden: Array) -> None:
        for key, score, point in zip(found.keys.tolist(), found.scores.tolist(), hidden):
            if key not in self._completions or self._completions[key].score < score:
                self._completions[key] = Completion(score, variables := point.nonzero()[0], point[variables])

    def candidates(self, solutions: Iterable[Incumbent]) -> list[Candidate]:
        """Return some solutions, each with the best completion that has been met."""
        found = []
        for score, taken in solutions:
            completion = self._completions.get(key_array(taken[None]).tolist()[0])
            found.append(
                Candidate(
                    completion.score if completion else score, self.task.digits.order[taken], completion
                )
            )
        return found

    def resume(self, solutions: list[Incumbent], budget: Budget) -> None:
        """Take over what an earlier search has given out."""
        self.listed.add(run := _run_of(self.task, solutions), budget)
        self._final.update(run.keys.tolist())

    def near(self, scale: Scale) -> ScoredSets:
        """Return the solutions with their true scores that no missing one beats by more than a tolerance."""
        known, ceiling = self.listed.merged(), self.proof.ceiling
        near = known.at(known.scores >= ceiling - scale.room(ceiling))
        if not self.task.has_tails:
            return near
        is_final = np.fromiter(map(self._final.__contains__, near.keys.tolist()), bool, len(near.keys))
        return near.at(is_final | (near.scores >= ceiling - scale.strict.room(ceiling)))

    def count_near(self, scale: Scale) -> int:
        """Return how many are `near`. A large pool is counted again only when it has grown."""
        added, proof, counted_for, count = self._near
        if (
            (self.listed.added - added) * 16 > added - 1_000
            or proof is not self.proof
            or scale != counted_for
        ):
            self._near = self.listed.added, self.proof, scale, (count := len(self.near(scale).keys))
        return count

    def is_final(self, solution: Incumbent) -> bool:
        """Tell whether a solution here has no better completion, or none that is worth a search."""
        if not self.task.has_tails or solution.score >= self.proof.ceiling:
            return True
        return key_array(solution.taken[None]).tolist()[0] in self._final

    def remember(self, given_out: ScoredSets) -> None:
        """Leave the completions of the solutions that are given out for whoever asks for them later."""
        if self._completions and len(self._remembered) < MOST_KEPT:
            best = given_out.at(given_out.scores.argsort(kind="stable")[::-1][:MOST_KEPT])
            new = best.at(np.array([key not in self._remembered for key in best.keys.tolist()], dtype=bool))
            solutions = map(Incumbent, new.scores.tolist(), self._sets(new.keys))
            self.task.known.keep(self.candidates(solutions), are_final=True)
            self._remembered.update(new.keys.tolist())

    def detached(self) -> "Pool":
        """Return an empty pool for a worker, which does not ask the automata."""
        other = copy.copy(self)
        other._rounded, other.task, other._completions = self._rounded, self.task.for_a_worker(), {}
        other._final, other._remembered = set(), set()
        other.listed = Listed(self.task.visible, self.task.level_scores.dtype)
        return other

    def absorb(self, other: "Pool", budget: Budget) -> None:
        """Add what a detached pool has found."""
        found = other.listed.merged()
        for key, each in other._completions.items():
            self._completions[key] = max(self._completions.get(key, each), each, key=lambda each: each.score)
        self.listed.add(found.at(self.task.accepts(self._sets(found.keys), budget)), budget)

    def _sets(self, keys: Array) -> Array:
        return np.unpackbits(bytes_of(keys), axis=1, count=self.task.visible).view(bool)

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
            self._top = int(self._all_scores().max()) if self.proof.count else ceiling

    def settles(self, request: Request) -> bool:
        """Tell whether the proof leaves nothing of a request to be searched for."""
        ceiling, count, _ = self.proof
        if request.any_tie and self.count_from(ceiling):
            return True
        if not request.scale.is_exact and request.threshold <= ceiling - request.scale.room(ceiling):
            count = max(count, self.count_near(request.scale))
        return ceiling < max(self.bottom, request.threshold) or count >= max(
            request.wanted, request.known + 1
        )

    def has_news(self, request: Request) -> bool:
        ceiling, count, _ = self.proof
        return count > request.known or ceiling < max(request.ceiling, self.bottom)

    def proved(self, budget: Budget) -> Proved:
        """Return the solutions of the proof."""
        (ceiling, _, last), cutoff, task = self.proof, None, self.task
        if last is not None and last.taken.any():
            # The set that follows the last skips its deepest level, and takes all below that.
            *above, deepest = last.taken.nonzero()[0].tolist()
            cutoff = [*above, *range(deepest + 1, len(task.level_scores))]
        elif last is not None:  # no tie comes after the empty set
            ceiling -= 1
        lowest = ceiling + 1 if cutoff is None else ceiling
        budget.check(self.size * (task.visible // 2 + 50))
        known = self.listed.merged()
        self.remember(known := known.at(known.scores >= lowest))
        graph = graph_of(task, known, budget)
        no_levels = np.zeros(0, dtype=np.intp)
        return Proved(graph, no_levels, 0, None if ceiling < self.bottom else ceiling, cutoff, is_tight=True)


def graph_of(task: Task, run: ScoredSets, budget: Budget) -> Graph:
    """Return the graph of distinct, ascending sets, with the tails that spell their scores."""
    packed, scores = bytes_of(run.keys), run.scores
    if not len(packed):
        return terminal(EMPTY)
    if len(shifts := np.arange(len(task.level_scores) - task.visible)[::-1]):
        budget.check(len(packed) * (40 * len(shifts) + 10 * task.visible))
        sets = np.unpackbits(packed, axis=1, count=task.visible)
        with single_threaded():
            hidden = scores.astype(object) - _sums(sets, task.level_scores[: task.visible])
        packed = np.packbits(np.concatenate((sets, (hidden[:, None] >> shifts & 1) > 0), axis=1), axis=1)
    return of_sorted_rows(packed, budget)


def _run_of(task: Task, solutions: list[Incumbent]) -> ScoredSets:
    sets = np.array([each.taken for each in solutions], dtype=bool).reshape(len(solutions), task.visible)
    return ScoredSets(key_array(sets), np.array([each.score for each in solutions], dtype=object))


def graph_of_solutions(task: Task, solutions: Iterable[Incumbent], budget: Budget) -> Graph:
    """Return the graph of distinct solutions in the levels of a task."""
    return graph_of(task, _run_of(task, list(solutions)).distinct(), budget)


def listed(scored: Scored, visible: int) -> list[Incumbent]:
    """Return all the sets of a graph in their order, without their tails."""
    levels, solutions = scored.graph.levels, []
    for score, mask in best_first(scored):
        taken, own = np.zeros(visible, dtype=bool), levels[bits_of(mask)]
        taken[own[own < visible]] = True
        solutions.append(Incumbent(score, taken))
    return solutions


def _sums(sets: Array, numbers: Array) -> Array:
    """Return `sets @ numbers` for rows of 0 and 1. Floats are far quicker, and exact on parts of the bits."""
    width = 52 - len(numbers).bit_length()
    top = int(abs(numbers).max(initial=0)).bit_length() // width * width
    floats, sums = sets.astype(float), np.zeros(len(sets), dtype=numbers.dtype)
    for shift in range(top, -1, -width):
        digits = numbers >> shift if shift == top else numbers >> shift & (1 << width) - 1
        sums = (sums << width) + (floats @ digits.astype(float)).astype(np.int64).astype(numbers.dtype)
    return sums
