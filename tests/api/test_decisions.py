"""Shortlists, what-ifs, conflicts and `where`, against brute force."""

import math
import random
import warnings
from collections import Counter
from contextlib import contextmanager, nullcontext, suppress
from fractions import Fraction
from itertools import product
from unittest.mock import patch

import generators
import numpy as np
import oracle
import pytest
from effort import SETTINGS, effort, tuned
from hypothesis import given, settings
from hypothesis import strategies as st
from interrupts import SEARCH, interrupt_at
from mixtures import FEATURES, counts_of, mixture

import kbest_oxidd as kb

# Settings that send small problems down the paths of large ones.
PATHS = [
    {},
    {
        "longest_scan": -99,
        "shortest_listing": 1,
        "longest_listing": 2,
        "first_scan": 1,
        "first_scan_with_rows": 1,
    }
    | {"whatif_core": 1, "few_goals": 0, "most_selectors": 2, "least_lazy": 1, "most_recalls": 1},
    {
        "short_scan": 1,
        "longest_listing": 3,
        "most_sorted_ties": 2,
        "least_lazy": 1,
        "whatif_core": 1,
        "few_goals": 0,
    },
    {"few_goals": 10**9, "longest_scan": 1, "longest_listing": 1},
    {"whatif_core": 1, "whatif_width": 2, "longest_frontier": 2, "least_lazy": 1},
]
paths = st.sampled_from(PATHS)
seeds = pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(15, 70), marks=pytest.mark.slow)], ids=["few", "many"]
)
kinds = pytest.mark.parametrize(
    "features", [("quantities",), ("hidden", "holds", "slots"), FEATURES], ids=" ".join
)
pytestmark = pytest.mark.filterwarnings("ignore:your own constraint")


def apart(a, b):
    return sum(abs(x - y) for x, y in zip(a, b))


def shortlist(ranked, m, least, shares):
    """Pick from vectors of counts in order. Without `least`, pick the farthest each time."""
    chosen = []
    while len(chosen) < m:
        spent = [i for i, share in shares.items() if sum(c[i] != 0 for c in chosen) >= math.floor(share * m)]
        rest = [
            each
            for each in ranked
            if not any(each[i] for i in spent) and all(apart(each, c) >= (least or 1) for c in chosen)
        ]
        if not rest:
            break
        chosen.append(
            max(rest, key=lambda each: 0 if least is not None else sum(apart(each, c) for c in chosen))
        )
    return chosen


def check_diverse(problem, ranked, g):
    items = sorted(set(range(len(problem.names))) - set(problem.hidden))
    m, least, share = (
        g.randint(0, 8),
        g.randint(0, 5),
        g.choice([None, 1, Fraction(1, 2), Fraction(2, 3), "some"]),
    )
    shares = {} if share is None else dict.fromkeys(items, share)
    if share == "some":
        shares = {i: Fraction(g.randint(0, 4), 4) for i in items if g.random() < 0.5}
        share = {problem.names[i]: each for i, each in shares.items()}
    assert counts_of(kb.diverse(problem, m, least, share), problem) == shortlist(ranked, m, least, shares)
    k = g.randint(0, len(ranked))
    family = problem.family(kb.top_k(problem, k))
    for each in (least, None):
        found = family.diverse(m, min_distance=each, max_share=share)
        assert counts_of(found, problem) == shortlist(ranked[:k], m, each, shares)
        assert found == [family[family.rank(solution)] for solution in found]


def best_values(ranked, values, n):
    """Return the first value with each item, and the first without it."""
    return [
        [next((value for each, value in zip(ranked, values) if bool(each[i]) == has), None) for i in range(n)]
        for has in (True, False)
    ]


def vectors(problem, expected):
    return [tuple(int(i in items) for i in range(len(problem.names))) for _, items in expected]


@settings(max_examples=120)
@given(oracle.problems(8) | oracle.knapsacks(8), paths, st.integers(0, 999))
def test_diverse(case, path, seed):
    problem, expected = case.solved()
    with tuned(**path):
        check_diverse(problem, vectors(problem, expected), random.Random(seed))


@settings(max_examples=150)
@given(oracle.problems() | oracle.knapsacks(11), paths)
def test_sensitivity(case, path):
    problem, expected = case.solved()
    with tuned(**path):
        report = kb.sensitivity(problem)
    truth = best_values(vectors(problem, expected), [value for value, _ in expected], len(problem.names))
    assert [report.best_with, report.best_without] == truth
    assert (report.status, report.undecided) == ("complete", ())


@pytest.mark.slow
@kinds
@seeds
def test_with_quantities_hidden_items_holds_and_slots(seeds, features):
    for seed in seeds:
        case, g = mixture(seed, features), random.Random(seed)
        problem = case.problem()
        ranked = case.in_order(problem)
        with effort(g.choice([False] * 12 + list(SETTINGS)), **PATHS[seed % len(PATHS)]):
            report = kb.sensitivity(problem)
            check_diverse(problem, ranked, g)
        truth = best_values(ranked, list(map(case.value, ranked)), len(problem.names))
        assert [report.best_with, report.best_without] == truth


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: generators.pisinger_knapsack(1, 50, 3),
        lambda: generators.squad(1, 60),
        pytest.param(lambda: generators.pisinger_knapsack(2, 300, 1), marks=pytest.mark.slow),
        pytest.param(lambda: generators.multidimensional_knapsack(1, (3, 40)), marks=pytest.mark.slow),
        pytest.param(lambda: generators.set_cover(1, (30, 60)), marks=pytest.mark.slow),
    ],
)
def test_sensitivity_of_larger_problems_is_what_solving_again_gives(make):
    problem = make()
    report = kb.sensitivity(problem)
    for item in range(len(problem.names)):
        again = (kb.top_k(problem.where(kb.Choose([item], exactly=n)), 1).best_value for n in (1, 0))
        assert report[item] == tuple(again)


def test_a_shortlist_of_line_ups_is_what_solving_again_gives():
    g = random.Random(3)
    places = list(generators.POSITIONS) * 12
    pool = [generators.Player(at, g.randrange(7), 100 * g.randint(30, 80), g.randint(1, 12)) for at in places]
    problem = rest = generators.line_up(pool)
    used = Counter()
    for each in kb.diverse(problem, 8, 6, 0.5):
        assert each == kb.top_k(rest, 1)[0]
        used.update(each)
        rest = rest.where(kb.Choose(each, at_most=6), kb.Choose([i for i in each if used[i] == 4], exactly=0))
    assert sum(used.values()) == 8 * 9


def test_shares_are_meant_as_they_are_written():
    pairs = kb.Problem([60, 50, 40, 30, 20, 10], [kb.Choose(range(6), exactly=2)])
    assert [each.items for each in kb.diverse(pairs, 3, max_share=1 / 3)] == [(0, 1), (2, 3), (4, 5)]
    assert kb.diverse(pairs, 3, max_share=0.33) == []
    star = kb.Problem([1000, *range(1, 10)])
    assert sum(0 in each for each in kb.diverse(star, 100, max_share={0: 0.29})) == 29


def test_far_apart_in_large_quantities():
    problem = kb.Knapsack([3, 2], [1, 1], 10**6, quantities=10**6)
    found = kb.diverse(problem, 2, min_distance=300_000)
    assert [each.quantities for each in found] == [{0: 10**6}, {0: 850_000, 1: 150_000}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_share": 40}, "0.4 is 40%"),
        ({"max_share": {"b": -1}}, r"max_share\['b'\]"),
        ({"max_share": {"c": 1}}, "no item named 'c'"),
        ({"max_share": {"b": 1, 1: 1}}, "twice"),
        ({"max_share": {"a": 1}}, "hidden"),
        ({"min_distance": -1}, "min_distance"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options_of_diverse(options, message):
    with pytest.raises(ValueError, match=message):
        kb.diverse(kb.Problem({"a": 0, "b": 1}, hidden=["a"]), 2, **options)


def test_a_result_warns_only_if_its_problem_may_have_more():
    problem = kb.Problem([1, 2, 4, 8])
    with pytest.warns(UserWarning, match="only 1 of 2 .* kb.diverse"):
        assert len(kb.top_k(problem, 3).diverse(2, min_distance=4)) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(kb.top_k(problem, 99).diverse(5, min_distance=4)) == len(kb.diverse(problem, 5, 4)) == 2


@contextmanager
def interrupted_after(lines):
    with warnings.catch_warnings(record=True) as caught, suppress(KeyboardInterrupt):
        warnings.simplefilter("always")
        with interrupt_at(lines - 1, SEARCH):
            yield caught


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_what_a_stop_leaves_is_true():
    problem, partial = generators.pisinger_knapsack(1, 25, 1), Counter()
    truth, picks = kb.sensitivity(problem), kb.diverse(problem, 12, 5, 0.7)
    for lines in (int(1.35**power) for power in range(15, 36)):
        with interrupted_after(lines):
            report = kb.sensitivity(problem)
        for item in range(25):
            assert all(math.isnan(a or 0) or a == b for a, b in zip(report[item], truth[item]))
            assert (item in report.undecided) == (report[item] != truth[item])
        assert not report.undecided or report.status == "interrupted"
        with interrupted_after(lines) as caught:
            found = kb.diverse(problem, 12, 5, 0.7)
        assert found == picks[: len(found)] and (found == picks or "interrupted" in str(caught[0].message))
        partial.update(report=0 < len(report.undecided) < 25, found=0 < len(found) < len(picks))
    assert partial["report"] and partial["found"]


def test_limits_and_progress():
    problem, seen = generators.pisinger_knapsack(1, 30, 1), []
    report = kb.sensitivity(problem, time_limit=0)
    assert (report.status, report.undecided) == ("time_limit", tuple(range(30)))
    assert "30 undecided" in repr(report) and not report.to_pandas().decided.any()
    with pytest.warns(RuntimeWarning, match="time limit.*0 of 5"):
        assert kb.diverse(problem, 5, time_limit=0) == []
    with pytest.raises(TimeoutError):
        kb.conflict(problem, time_limit=0)
    kb.sensitivity(problem, progress=seen.append)
    assert (seen[-1].count, seen[-1].target) == (30, 30)
    last = kb.diverse(problem, 5, progress=seen.append)[-1]
    assert (seen[-1].count, seen[-1].target, seen[-1].worst_value) == (5, 5, last.value)


@st.composite
def stated(draw):
    n = draw(st.integers(1, 6))
    return draw(oracle.numbers(n, -20)), draw(st.lists(oracle.constraints(n), max_size=7))


@pytest.mark.slow
@settings(max_examples=100)
@given(stated(), st.randoms(use_true_random=True), st.booleans())
def test_conflict_and_where(case, g, guesses_badly):
    (values, rules), everything = case, oracle.subsets(len(case[0]))
    base, is_within = kb.Problem(values), g.random() < 0.4
    sets = g.sample(everything, g.randint(1, len(everything))) if is_within else everything
    start = base.replace(within=base.family(sets)) if is_within else base
    test_of, constraints = {id(made): holds for made, holds in rules}, [made for made, _ in rules]

    def meeting(some):
        return [items for items in sets if all(test_of[id(each)](items) for each in some)]

    problem, expected = start.where(*constraints), oracle.in_order(base, meeting(constraints))
    assert problem.manager == base.manager and oracle.listed(kb.top_k(problem, 99)) == expected
    assert oracle.listed(base.family(sets).where(*constraints)) == expected
    assert oracle.listed(base.family(sets).where(*constraints[:1])) == oracle.in_order(
        base, meeting(constraints[:1])
    )
    guess = patch(
        "kbest_oxidd.engines.highs.proposing.Proposer.proposals",
        lambda mip: mip._floats.upper.astype(np.int64)[None],
    )
    with guess if guesses_badly else nullcontext():
        found = kb.conflict(problem)
    assert bool(found) == (not expected) == ("no solution" in repr(kb.top_k(problem, 1)))
    if found:
        assert not meeting(found) and all(meeting(found[:i] + found[i + 1 :]) for i in range(len(found)))
        assert list(map(id, found)) == [id(each) for each in constraints if id(each) in set(map(id, found))]


@pytest.mark.slow
@kinds
@seeds
def test_conflict_and_where_in_mixtures(seeds, features):
    conflicts = 0
    for seed in seeds:
        case = mixture(seed, features)
        problem, rules = case.problem(), case.arguments["constraints"]
        finite = {"quantities": case.ranges}
        assert bool(kb.conflict(problem)) == (not case.solutions)
        if not problem.hidden:
            everything = kb.top_k(case.problem(constraints=[], **finite), 10**9)
            assert sorted(counts_of(everything.where(*rules), problem)) == case.solutions
        # No choice has a total that only lies between those of the solutions.
        totals = {sum(each) for each in case.solutions}
        missing = next(total for total in range(min(totals, default=0), 999) if total not in totals)
        visible = set(range(len(case.ranges))) - set(problem.hidden)
        found = kb.conflict(
            case.problem(**finite).where(kb.Linear(dict.fromkeys(visible, 1), exactly=missing))
        )
        assert not kb.top_k(case.problem(constraints=found, **finite), 1)
        for i in range(len(found)):
            assert kb.top_k(case.problem(constraints=found[:i] + found[i + 1 :], **finite), 1)
        conflicts += len(found) > 1
    assert conflicts


def test_a_conflict_knows_that_an_endless_item_has_no_end_without_its_constraint():
    few, many = kb.Linear({0: 1}, at_most=5), kb.Linear({0: 1}, at_least=10**12)
    other, both = kb.Choose([1], exactly=1), kb.Linear({0: 1, 2: -(10**9)}, exactly=0)
    for rules in ([few, other, many], [many, few, other]):
        assert kb.conflict(kb.Problem([1, 1], rules, quantities=[math.inf, 1])) == [
            r for r in rules if r is not other
        ]
    some = kb.Choose([2], at_least=1)
    rules = [few, both, other, some]
    assert kb.conflict(kb.Problem([1, 1, 1], rules, quantities=[math.inf, 1, math.inf])) == [few, both, some]
    never = kb.Choose([1], exactly=0)
    assert kb.conflict(kb.Problem([1, 1], [few, other, never], quantities=[math.inf, 1])) == [other, never]


def test_a_conflict_that_floats_cannot_see():
    big = 10**20
    rules = [kb.Choose([0, 1], exactly=2), kb.Requires(2, 0), kb.Linear([big, big + 1, 1], at_most=2 * big)]
    assert kb.conflict(kb.Problem([1, 1, 1], rules)) == [rules[0], rules[2]]


def test_too_many_endless_items_leave_a_conflict_in_doubt():
    n, big = 40, 10**12
    chain = [kb.Linear({i: big, i + 1: -1}, at_most=0) for i in range(n - 1)]
    rules = [kb.Holds(chain, exactly=n - 1), kb.Choose([0], at_least=1), kb.Choose(range(n), at_most=3)]
    problem = kb.Problem([1] * n, rules, quantities=math.inf)
    with pytest.warns(RuntimeWarning, match="no end.*may be needless"):
        assert kb.conflict(problem) == rules


def test_an_empty_within_is_no_constraint_s_fault():
    base = kb.Problem([1, 2], [kb.Choose([0], exactly=1)])
    with pytest.warns(UserWarning, match="within has no set"):
        assert kb.conflict(base.replace(within=base.family([]))) == []


def test_where_keeps_what_replace_drops():
    hike = kb.Knapsack({"tent": 6, "stove": 5, "lamp": 4}, [3, 2, 2], 4, quantities={"lamp": math.inf})
    rule = kb.Choose(["stove"], exactly=0)
    best = kb.top_k(hike.where(rule), 1)[0]
    assert (best.quantities, best.weight, best.totals) == ({"lamp": 2}, 4, (4, 0))
    assert kb.top_k(kb.Knapsack([6, 5], [3, 2], 1).replace(constraints=[]), 1).best_value == 11
    shifted = kb.Problem([1, 0], [kb.Requires(0, 1)], hidden=[1], constant=7, sense="min")
    assert [each.value for each in kb.top_k(shifted.where(kb.Choose([1], exactly=0)), 9)] == [7]
    with pytest.raises(ValueError, match="hidden item 1"):
        kb.top_k(shifted, 9).where(kb.Holds([kb.Requires(0, 1)], exactly=1))
    for owner, given_ in product((hike, kb.top_k(hike, 1)), ([rule], 3)):
        with pytest.raises(TypeError, match="constraint"):
            owner.where(given_)
