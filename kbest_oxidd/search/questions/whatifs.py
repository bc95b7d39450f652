"""The best score with each item and without it.

The optimum answers one of the two for every item. The others are settled together for as long as that is
cheaper, and what is then left gets a search each. Every solution that turns up serves all of them. Each
of the three ways of settling them together is 25 to 100 times as quick as searching, where it applies.
"""

import math
import time
from collections.abc import Collection

from ...diagram.graph import EMPTY
from ...diagram.scored import Scored
from ...effort import jobs, questions, settings
from ...engines.bounds.duals import Duals
from ...engines.tree.workers import Workers
from ...limits.budget import Budget
from ...model.encoding import Pattern
from .frontiers import Frontiers
from .goals import Goal, Goals, Neighbourhood
from .question import Found, Question, matching
from .selectors import Selectors
from .tallies import Tallies


def goals_of(tallies: Tallies, hidden: Collection[int]) -> Goals:
    """Return the goals of all the answers: number 2 * i is without item i, and 2 * i + 1 is with it."""
    goals, hidden = [], set(hidden)
    for item in range(len(tallies.least)):
        if item in hidden:
            goals.append(Goal(2 * item, {}))
        elif (absence := tallies.absence(item)) is None:
            goals.append(Goal(2 * item + 1, {}))
        else:
            goals.append(Goal(2 * item, absence))
            goals += [Goal(2 * item + 1, {column: not taken}) for column, taken in absence.items()]
    return Goals(goals, 2 * len(tallies.least))


def settle(question: Question, tallies: Tallies, goals: Goals, budget: Budget) -> None:
    """Close all the goals. If it is stopped, what they hold is still true."""
    # Unless a count may be negative, 0 has one spelling anyway, and no other count matters here.
    if (tallies.least >= 0).all():
        question = question.without_spelling()
    before = budget.work
    if (best := question.optimum(budget)) is None:
        for goal in goals.open():
            goals.note(goal, -math.inf, -math.inf)
        return
    goals.learn(best, best.scored.best, budget)
    if not goals.open():
        return
    if not question.program.mixed:  # duals know nothing of continuous variables
        one_search = questions.search_work(budget.work - before)
        if _has_workers(question, budget):
            one_search //= jobs.PRESUMED_WORKERS
        _settle_together(question, goals, one_search, budget)
    waiting = goals.open()[::-1]
    while waiting and not (_has_workers(question, budget) and budget.work > settings.current().unshared_work):
        _search(question, waiting.pop(), goals, budget)
    _search_with_workers(question, waiting, goals, budget)
    for goal in goals.open():  # whose jobs have failed
        _search(question, goal, goals, budget)


def _settle_together(question: Question, goals: Goals, one_search: int, budget: Budget) -> None:
    """Look ever further below the goals' bounds, until few are left or that gets too dear."""
    around = Neighbourhood(duals := Duals(question.program.scores, question.program.rows, budget))
    for goal in goals.open():
        pattern = goals.goals[goal].pattern
        goals.note(goal, -math.inf, around.top(pattern) if around.allows(pattern) else -math.inf)
    if question.has_automata and question.program.has_tails:  # a trellis cannot pick a best completion
        return
    shared: Frontiers | Selectors | _Sweeps
    if question.has_automata:
        shared = _Sweeps(question, around, goals, budget)
    else:
        shared = (Frontiers if len(duals.rows or ()) <= 1 else Selectors)(around, goals, budget)
    gap = max(
        duals.top - int(max(goals.found)), duals.top - duals.threshold_freeing(settings.current().whatif_core)
    )
    stride = questions.Widening(duals.top - duals.bottom)
    while len(chosen := goals.open()) > settings.current().few_goals:
        before, goes_on = budget.work, False
        with budget.attempt(questions.shared_work(one_search, len(chosen))):
            goes_on = shared.settle(chosen, gap)
        if not goes_on:
            return
        gap = stride.after(gap, budget.work - before)


class _Sweeps:
    """Trellises of the whole problem. Automata see every column in its place, so they allow no selectors."""

    def __init__(self, question: Question, around: Neighbourhood, goals: Goals, budget: Budget) -> None:
        self._question, self._around, self._goals, self._budget = question, around, goals, budget

    def settle(self, chosen: list[int], gap: int) -> bool:
        """Learn from all the solutions within `gap` of the bound. Tell whether to try a wider gap."""
        question, duals = self._question, self._around.duals
        floor = duals.bottom if question.is_a_graph else max(duals.top - gap, duals.bottom)
        graph = (
            question.within
            if question.is_a_graph
            else question.swept(floor, settings.current().whatif_width, self._budget)
        )
        if graph is not None and graph.root != EMPTY:
            ceiling, scored = self._around.ceiling(floor), Scored(graph, duals.scores, 0, self._budget)
            self._goals.learn(Found(scored, graph.levels, graph.levels[:0], 1, None), ceiling, self._budget)
        return graph is not None and floor > duals.bottom


def _has_workers(question: Question, budget: Budget) -> bool:
    """A user's own constraint stays at home, since it may be impossible to pickle."""
    return budget.executor is not None and not question.program.user_constraints


def _search(question: Question, goal: int, goals: Goals, budget: Budget) -> None:
    """Close one goal, if it is still open."""
    if goals.is_open(goal):
        answer, pattern = goals.goals[goal]
        _close(goal, *_better(question, pattern, goals.found[answer], budget), goals, budget)


def _search_with_workers(question: Question, waiting: list[int], goals: Goals, budget: Budget) -> None:
    """Close the `waiting` goals, the last first, with a job for each. Some may stay open."""
    workers: Workers[int] = Workers()
    patience = jobs.patience(time.monotonic() - budget.started)
    try:
        while budget.executor is not None and (waiting or workers.records):
            while waiting and workers.have_room(budget):
                if goals.is_open(goal := waiting.pop()):
                    answer, pattern = goals.goals[goal]
                    workers.send(goal, _better, (question, pattern, goals.found[answer]), budget, patience)
            for goal, outcome in workers.returned(budget):
                if outcome is not None:
                    _close(goal, outcome[0], outcome[1], goals, budget)
    finally:
        workers.recall()


def _better(question: Question, pattern: Pattern, known: float, budget: Budget) -> tuple[Found | None, float]:
    """Return the best solution that matches the pattern, if it scores more than `known`, and `known`."""
    threshold = known + question.program.scale.grain
    return question.with_rows([matching(pattern)]).optimum(budget, threshold), known


def _close(goal: int, found: Found | None, known: float, goals: Goals, budget: Budget) -> None:
    if found is None:
        goals.note(goal, -math.inf, known)
    else:
        goals.note(goal, found.scored.best, found.scored.best)
        goals.learn(found, math.inf, budget)
