"""Decisions that are ranked by their best completion, against brute force."""

import math
import pickle
from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from completed_cases import KINDS, case_of
from effort import SETTINGS, effort
from interrupts import interrupt_at
from oracle import sets_of

import kbest_oxidd as kb

kinds = pytest.mark.parametrize("kind", KINDS)
seeds = pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 50), marks=pytest.mark.slow)], ids=["few", "many"]
)


def near(values):
    return pytest.approx(values, rel=1e-6, abs=1e-6)


def check_first(case, result):
    """Check that a result holds the best so many choices, each with its value, and that its bound holds."""
    found, values = list(result), list(case.answers.values())
    assert [each.value for each in found] == near(values[: len(found)])
    assert [each.value for each in found] == near([case.answers[case.choice(each)] for each in found])
    assert (
        len(set(map(case.choice, found)))
        == result.count
        == len(sets_of(result.zdd, result.problem.variables))
    )
    if len(found) < len(values):
        assert case.sign * (result.bound - values[len(found)]) >= -1e-5


@kinds
@seeds
def test_the_best_choices_at_every_effort(kind, seeds):
    for seed in seeds:
        case, chance = case_of(seed, kind), Random(seed)
        problem = case.problem()
        assert problem.is_exact or kind == "continuous"
        with effort(list(SETTINGS)[seed % len(SETTINGS)]):
            search, held = kb.Search(problem), []
            for k in (1, chance.randint(2, 8), 200):
                result = search.advance(k, method=chance.choice(["auto", "stream", "bands"]))
                assert (result.status, result.count) == ("complete", min(k, len(case.answers))), seed
                check_first(case, result)
                assert list(result)[: len(held)] == held if problem.is_exact else set(result) >= set(held)
                held = list(result)
        assert result.bound is None
        if problem.is_exact:  # so the ties come in the one order, whichever engine finds them
            assert list(kb.top_k(problem, 3)) == held[:3]
        for each in held[:2] + held[-1:]:
            assert case.value_of(each, problem.witness(each, quantities=True)) == near(each.value)


@pytest.mark.filterwarnings("ignore:interrupted")
@kinds
@seeds
def test_a_stop_at_any_line_leaves_the_best_so_many(kind, seeds):
    for seed in seeds:
        case, chance = case_of(seed, kind), Random(seed)
        search = kb.Search(case.problem())
        with interrupt_at(-1) as lines:
            kb.top_k(case.problem(), 200)
        total = next(lines)
        for _ in range(4):
            with suppress(KeyboardInterrupt), interrupt_at(chance.randrange(total // 2)):
                search.advance(200, method=chance.choice(["stream", "bands"]))
            check_first(case, result := search.result())
            for each in result.candidates:  # a better completion may not have been met yet
                assert case.sign * (case.answers[case.choice(each)] - each.value) >= -1e-5
        check_first(case, result := search.advance(200))
        assert result.count == len(case.answers)


@kinds
@seeds
def test_what_can_be_done_with_a_result(kind, seeds, tmp_path):
    for seed in seeds:
        case = case_of(seed, kind)
        problem = case.problem()
        few, many = kb.top_k(problem, 3), kb.top_k(problem, 200)
        found = list(many)
        assert [many[i] for i in range(len(found))] == found == many[:]
        assert list(map(many.rank, found)) == list(range(len(found)))
        assert many.histogram() == Counter(each.value for each in found)
        assert list(many.containing(0)) == [each for each in found if 0 in each.items]
        assert all(each in found for each in (many.sample(5, seed=1) if found else []))
        rest = {case.choice(each) for each in found} - {case.choice(each) for each in few}
        for family, choices in (
            (many - few, rest),
            ((many - few) | few, case.answers),
            (many & many.zdd, case.answers),
        ):
            assert {case.choice(each): each.value for each in family} == near(
                {c: case.answers[c] for c in choices}
            )
        foreign = case.problem().family([each.quantities for each in found[:3]])
        assert [each.value for each in foreign] == near([each.value for each in found[:3]])
        few.save(tmp_path / "few")
        for again in (kb.load(tmp_path / "few"), pickle.loads(pickle.dumps(few))):
            assert [(each.value, each.quantities) for each in again] == [(e.value, e.quantities) for e in few]
            assert (again.problem.is_exact, again.bound) == (problem.is_exact, few.bound)
            check_first(case, more := kb.Search.resume(again).advance(200))
            assert more.count == len(found)
            assert more[:3] == list(few) if problem.is_exact else set(more) >= set(few)


@kinds
@seeds
def test_the_questions(kind, seeds):
    for seed in seeds:
        case = case_of(seed, kind)
        problem, answers = case.problem(), case.answers
        if not answers:
            clash = kb.conflict(problem)
            problem = problem.replace(values=[0] * len(case.values))  # or fewer rows may leave it unbounded
            assert not kb.top_k(problem.replace(constraints=clash), 1)
            assert all(
                kb.top_k(problem.replace(constraints=clash[:i] + clash[i + 1 :]), 1)
                for i in range(len(clash))
            )
            continue
        assert kb.conflict(problem) == []
        best = next(iter(answers.values()))
        close = kb.near_optimal(problem, abs_gap=4.001)
        assert set(map(case.choice, close)) == {
            c for c, value in answers.items() if abs(value - best) < 4.001
        }
        check_first(case, tied := kb.top_k(problem, 1, ties="all"))
        assert tied.count == sum(abs(value - best) < 1e-7 for value in answers.values())
        report = kb.sensitivity(problem)
        for item in range(case.decisions):
            for has, found in zip((True, False), report[item]):
                values = [value for choice, value in answers.items() if bool(choice[item]) is has]
                assert found == (near(values[0]) if values else None), seed
        picks, left = kb.diverse(problem, 3, min_distance=2), dict(answers)
        for each in picks:
            assert each.value == near(next(iter(left.values())))
            left = {c: v for c, v in left.items() if math.dist(c, case.choice(each)) > 1}
        assert len(picks) == 3 or not left
