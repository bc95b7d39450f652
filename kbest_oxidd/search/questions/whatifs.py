"""The best score with each item and without it.

The optimum answers one of the two for every item. The others are settled together for as long as that is
cheaper, and what is then left gets a search each. Every solution that turns up serves all of them. Each
of the three ways of settling them together is 25 to 100 times as quick as searching, where it applies.
"""

import math
import time
from dataclasses import replace

from ...diagram.graph import EMPTY
from ...diagram.scored import Scored
from ...effort import jobs, questions, settings
from ...engines.bounds.duals import Duals
from ...engines.known import Candidate
from ...engines.task import Task
from ...engines.tree.workers import Workers
from ...engines.trellis.sweeps import Sweeper
from ...limits.budget import Budget
from ...model.model import LinearRow, Model
from ...model.scale import Scale
from ...model.warnings import contradiction
from .frontiers import Frontiers
from .goals import Goal, Goals, Neighbourhood
from .question import Found, as_found, optimum
from .selectors import Selectors
from .solving import best_point


def goals_of(task: Task) -> Goals:
    """Return the goals of all the answers: number 2 * i is without item i, and 2 * i + 1 is with it."""
    goals, digits = [], task.digits
    for item in range(len(digits.least)):
        if not task.model.is_decision[item]:
            goals.append(Goal(2 * item, {}))
        elif (absence := digits.absence(item)) is None:
            goals.append(Goal(2 * item + 1, {}))
        else:
            goals.append(Goal(2 * item, absence))
            goals += [Goal(2 * item + 1, {column: not taken}) for column, taken in absence.items()]
    return Goals(goals, 2 * len(digits.least))


def settle(task: Task, goals: Goals, budget: Budget) -> None:
    """Close all the goals. If it is stopped, what they hold is still true."""
    # Unless a count may be negative, 0 has one spelling anyway, and no other count matters here.
    if not task.digits.encoding.plain and (task.digits.least >= 0).all():
        task = replace(task, spells=False)
    before = budget.work
    if (best := optimum(task, budget)) is None:
        for answer in goals.undecided():
            goals.close(answer, -math.inf)
        return
    goals.learn(as_found(best, task, budget), best.score, budget)
    if goals.open() and task.is_lowerable:
        one_search = questions.search_work(budget.work - before)
        if _has_workers(task, budget):
            one_search //= jobs.PRESUMED_WORKERS
        _settle_together(task, goals, one_search, budget)
    waiting = sorted(goals.undecided(), reverse=True)
    while waiting and not (_has_workers(task, budget) and budget.work > settings.current().unshared_work):
        _search(task, waiting.pop(), goals, budget)
    _search_with_workers(task, waiting, goals, budget)
    for answer in sorted(goals.undecided()):  # whose jobs have failed
        _search(task, answer, goals, budget)


def _cases_of(answer: int, model: Model) -> list[LinearRow]:
    """Return rows of which a solution meets one exactly if it counts for an answer."""
    item, has_it = divmod(answer, 2)
    if not has_it:
        return [LinearRow({item: 1}, 0, 0)]
    may_be_negative = model.lower[item] is None or model.lower[item] < 0
    return [LinearRow({item: 1}, 1, None), *[LinearRow({item: 1}, None, -1)] * may_be_negative]


def best_anywhere(model: Model, scale: Scale, answer: int, budget: Budget) -> float:
    """Return the best score for an answer, in a model whose decisions need no bounds."""
    found = (best_point(model.extended([row]), scale, budget) for row in _cases_of(answer, model))
    return max((each.score for each in found if each is not None), default=-math.inf)


def _settle_together(task: Task, goals: Goals, one_search: int, budget: Budget) -> None:
    """Look ever further below the goals' bounds, until few are left or that gets too dear."""
    program = task.program(budget)
    around = Neighbourhood(duals := Duals(program.scores, program.rows, budget))
    for goal in goals.open():
        pattern = goals.goals[goal].pattern
        goals.note(goal, -math.inf, around.top(pattern) if around.allows(pattern) else -math.inf)
    if task.has_automata and task.has_tails:  # a trellis cannot pick a best completion
        return
    shared: Frontiers | Selectors | _Sweeps
    if task.has_automata:
        shared = _Sweeps(task, around, goals, budget)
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

    def __init__(self, task: Task, around: Neighbourhood, goals: Goals, budget: Budget) -> None:
        self._task, self._around, self._goals, self._budget = task, around, goals, budget

    def settle(self, chosen: list[int], gap: int) -> bool:
        """Learn from all the solutions within `gap` of the bound. Tell whether to try a wider gap."""
        task, duals = self._task, self._around.duals
        floor = duals.bottom if task.is_a_graph(self._budget) else max(duals.top - gap, duals.bottom)
        graph = (
            task.within
            if task.is_a_graph(self._budget)
            else Sweeper.of(task, self._budget).swept(floor, settings.current().whatif_width, self._budget)
        )
        if graph is not None and graph.root != EMPTY:
            ceiling, scored = self._around.ceiling(floor), Scored(graph, duals.scores, 0, self._budget)
            self._goals.learn(Found(scored, graph.levels, graph.levels[:0], 1, None), ceiling, self._budget)
        return graph is not None and floor > duals.bottom


def _has_workers(task: Task, budget: Budget) -> bool:
    """A user's own constraint stays at home, since it may be impossible to pickle."""
    return budget.executor is not None and not task.own


def _search(task: Task, answer: int, goals: Goals, budget: Budget) -> None:
    """Settle one answer, if it is still open."""
    if goals.is_undecided(answer):
        _close(task, answer, _better(task, answer, goals.found[answer], budget), goals, budget)


def _search_with_workers(task: Task, waiting: list[int], goals: Goals, budget: Budget) -> None:
    """Settle the `waiting` answers, the last first, with a job for each. Some may stay open."""
    workers: Workers[int] = Workers()
    patience = jobs.patience(time.monotonic() - budget.started)
    try:
        while budget.executor is not None and (waiting or workers.records):
            while waiting and workers.have_room(budget):
                if goals.is_undecided(answer := waiting.pop()):
                    workers.send(answer, _better, (task, answer, goals.found[answer]), budget, patience)
            for answer, outcome in workers.returned(budget):
                if outcome is not None:
                    _close(task, answer, outcome, goals, budget)
    finally:
        workers.recall()


def _better(task: Task, answer: int, known: float, budget: Budget) -> list[Candidate]:
    """Return ever better solutions for an answer that score more than `known`, up to the best."""
    found: list[Candidate] = []
    for row in _cases_of(answer, task.model):
        last = found[-1].score if found else known
        threshold = last if last == -math.inf else last + task.scale.room(int(last)) + 1
        if (best := optimum(task.extended([row], budget), budget, threshold)) is not None:
            found.append(best)
    return found


def _close(task: Task, answer: int, found: list[Candidate], goals: Goals, budget: Budget) -> None:
    for each in found:
        if task.scale.beats(each.score, best := int(max(goals.found))):
            contradiction(f"a solution has the value {task.scale.value(each.score)}", task.scale.value(best))
        goals.learn(as_found(each, task, budget), math.inf, budget)
    goals.close(answer, found[-1].score if found else -math.inf)
