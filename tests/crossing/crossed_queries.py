"""Each way of asking about a problem, with seeded arguments. To add one, mark a function with `@query`."""

import math
import pickle
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from crossed_checks import Judge, require
from interrupts import interrupt_at

import kbest_oxidd as kb

QUERIES = {}
METHODS = "auto", "stream", "bands"
HORIZON = "the variables hold no further solution"


def query(ask):
    QUERIES[ask.__name__] = ask
    return ask


@dataclass
class Asking:
    """One query's problem and chance. `heard` grows by each warning, and `stops` tells if one was sought."""

    judge: Judge
    chance: Random
    heard: list
    stops: bool = False

    def __post_init__(self):
        self.problem, self.truth = self.judge.problem, self.judge.truth

    def has_heard(self, words):
        return any(words in str(each.message) for each in self.heard)

    def k(self):
        """Return a count, which may be more than there are."""
        known = len(self.truth.ranked)
        return self.chance.choice(
            [1, 2, self.chance.randint(1, 8), min(known + self.truth.is_whole, 20) or 1]
        )

    def method(self):
        return self.chance.choice(METHODS)

    def ended(self, answer):
        """Return the answer to a query that nothing but the horizon may have stopped."""
        is_at_horizon = answer.status == "memory_limit" and self.has_heard(HORIZON)
        require(answer.status == "complete" or is_at_horizon, "stopped: {}", answer.status)
        return answer

    def stopped(self, run):
        """Return what `run` gives under some kind of stop, or None if Ctrl-C fell outside the search."""
        self.stops, kind, reports = True, self.chance.choice(["progress", "line", "line", "time"]), []
        if kind == "time":
            return run(time_limit=10 ** self.chance.uniform(-4, -2))
        if kind == "line":
            with suppress(KeyboardInterrupt), interrupt_at(int(10 ** self.chance.uniform(2, 4.2))):
                return run()
            return None
        patience = self.chance.randint(1, 3)

        def watch(report):
            reports.append(report)
            if len(reports) == patience:
                raise KeyboardInterrupt

        return run(progress=watch)

    def go_on(self, search, held, k):
        """Check that a search goes on to k solutions, and keeps those that it held."""
        result = self.ended(search.advance(k, method=self.method()))
        Judge(result.problem, self.truth).top(result, max(k, len(held)))
        kept = set(map(self.judge.choice, held)) <= set(map(self.judge.choice, result))
        require(kept, "going on lost a solution")


@query
def top_k(asking):
    k, reports = asking.k(), []
    result = kb.top_k(asking.problem, k, method=asking.method(), progress=reports.append)
    asking.judge.top(asking.ended(result), k)
    asking.judge.reports(reports)
    for each in asking.chance.sample(list(result), min(result.count, 2)):
        if asking.chance.random() < 0.5:
            amounts = asking.problem.witness(each, quantities=True)
        else:
            amounts = {name: each.value_of(name) for name in asking.truth.model.items}
        asking.judge.completion(each, amounts, "witness")


@query
def all_ties(asking):
    k = min(asking.k(), len(asking.truth.ranked) or 1)
    asking.judge.top(asking.ended(kb.top_k(asking.problem, k, ties="all", method=asking.method())), k, "all")


@query
def near_optimal(asking):
    judge, truth, chance = asking.judge, asking.truth, asking.chance
    gains = [gain for gain in islice(truth.ranked.values(), 8) if gain < math.inf] or [0]
    floor = chance.choice(gains) + chance.choice([0, 0, Fraction(1, 7), Fraction(-1, 7)])
    if floor <= truth.beyond < math.inf:
        floor = gains[-1]
    best, limits = gains[0], {"threshold": judge.sign * floor}
    if floor <= best:
        limits["abs_gap"] = best - floor
        if 0 < abs(best) >= best - floor:
            limits["gap"] = Fraction(best - floor) / abs(best)
    kind = chance.choice(list(limits))
    result = asking.ended(kb.near_optimal(asking.problem, method=asking.method(), **{kind: limits[kind]}))
    found = judge.result(result)
    if result.status == "complete":
        judge.down_to(found, floor, judge.room(floor) + (0 if kind == "threshold" else 2 * judge.room(best)))


@query
def top_fraction(asking):
    truth, share = asking.truth, Fraction(asking.chance.randint(1, 10), 10)
    if not asking.problem.is_exact or not truth.is_whole:
        return all_ties(asking)
    ties = asking.chance.choice(["cut", "all"])
    try:
        result = kb.top_fraction(asking.problem, share, ties=ties, method=asking.method())
    except ValueError as refusal:  # a problem with a horizon cannot be counted
        if not truth.endless or "top_fraction" not in str(refusal):
            raise
        return all_ties(asking)
    asking.judge.top(asking.ended(result), math.ceil(share * len(truth.ranked)) or 1, ties)


@query
def stream(asking):
    search, k = kb.Search(asking.problem), asking.chance.randint(1, 5)
    try:
        found = list(islice(search, k))
    except MemoryError as stop:
        if not asking.truth.endless or HORIZON not in str(stop):
            raise
        return
    held = asking.judge.result(search.result())
    require(len(found) >= min(k, len(asking.truth.ranked)), "too few solutions: {} of {}", len(found), k)
    choices = [list(map(asking.judge.choice, each)) for each in (found, held)]
    is_same = choices[0] == choices[1] if asking.problem.is_exact else set(choices[0]) == set(choices[1])
    require(is_same, "the stream gave {}, but the search holds {}", *choices)
    asking.go_on(search, held, k + 2)


@query
def stop_and_go_on(asking):
    search, k, held = kb.Search(asking.problem), asking.k(), []
    for _ in range(2):
        asking.stopped(lambda **stop: search.advance(k, method=asking.method(), **stop))
        held = asking.judge.result(search.result())
    asking.go_on(search, held, k)


@query
def save_and_resume(asking):
    search, k = kb.Search(asking.problem), asking.chance.randint(1, 4)
    if asking.chance.random() < 0.3:
        asking.stopped(lambda **stop: search.advance(k, **stop))
    else:
        asking.ended(search.advance(k))
    held = asking.judge.result(result := search.result())
    if asking.chance.random() < 0.4:
        copy = pickle.loads(pickle.dumps(result))
    else:
        with TemporaryDirectory() as folder:
            result.save(path := Path(folder, "result.kbest"))
            copy = kb.load(path)
    before, after = (
        (each.status, each.bound, each.problem.is_exact, [(s.value, s.quantities) for s in each])
        for each in (result, copy)
    )
    if result.bound in (math.inf, -math.inf):  # a file holds a number, and saving finds one
        before, after = (each[:1] + each[2:] for each in (before, after))
    require(before == after, "the copy differs: {} became {}", before, after)
    for each in copy[:1]:
        amounts = {name: each.value_of(name) for name in asking.truth.model.items}
        asking.judge.completion(each, amounts, "witness")
    asking.go_on(kb.Search.resume(copy), held, k + 3)


@query
def diverse(asking):
    m, distance = asking.chance.randint(2, 4), asking.chance.randint(1, 3)
    cap = asking.chance.choice([m, m, asking.chance.randint(1, m)])
    share = None if cap == m else Fraction(cap, m)

    def run(**stop):
        return kb.diverse(asking.problem, m, distance, share, **stop)

    picks = asking.stopped(run) if asking.chance.random() < 0.2 else run()
    if picks is not None:
        is_stopped = any(map(asking.has_heard, ["interrupted", "time limit", HORIZON]))
        asking.judge.shortlist(picks, m, distance, cap, is_stopped)


@query
def sensitivity(asking):
    if asking.chance.random() < 0.2:
        report = asking.stopped(lambda **stop: kb.sensitivity(asking.problem, **stop))
    else:
        report = asking.ended(kb.sensitivity(asking.problem))
    if report is not None:
        asking.judge.sensitivity(report)


@query
def conflict(asking):
    clash = kb.conflict(asking.problem)
    asking.judge.conflict(clash, not asking.has_heard("may be needless"))


# Each of these must refuse a problem whose objective is unbounded.
REFUSING = {
    "top_k": lambda problem: kb.top_k(problem, 2),
    "near_optimal": lambda problem: kb.near_optimal(problem, abs_gap=1),
    "stream": lambda problem: next(kb.Search(problem), None),
    "diverse": lambda problem: kb.diverse(problem, 2),
    "sensitivity": kb.sensitivity,
}
