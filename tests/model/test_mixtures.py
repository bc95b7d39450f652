"""Quantities, hidden items, `Holds` and `Slots`, alone and together, against brute force."""

import operator
import pickle
import random
import warnings
from collections import Counter
from contextlib import suppress
from unittest.mock import patch

import pytest
from effort import SETTINGS, effort, tuned
from interrupts import SEARCH, interrupt_at
from mixtures import FEATURES, assert_prefix, counts_of, mixture

import kbest_oxidd as kb

KINDS = [*((each,) for each in FEATURES), ("hidden", "holds", "slots"), ("quantities", "hidden"), FEATURES]
kinds = pytest.mark.parametrize("features", KINDS, ids=" ".join)
seeds = pytest.mark.parametrize(
    "seeds", [range(10), pytest.param(range(10, 35), marks=pytest.mark.slow)], ids=["few", "many"]
)


def solved(seeds, features):
    """Yield the mixtures that have a solution, with the problem and all its solutions."""
    for seed in seeds:
        if (case := mixture(seed, features)).solutions:
            problem = case.problem()
            yield case, problem, kb.top_k(problem, 10**9)


@pytest.mark.slow
@kinds
@seeds
def test_queries_give_the_first_solutions(seeds, features):
    for seed in seeds:
        case, g = mixture(seed, features), random.Random(seed)
        problem, total = case.problem(), len(case.solutions)
        with effort(list(SETTINGS)[seed % len(SETTINGS)]):
            k = g.randint(1, min(total, 30) + 1)
            assert_prefix(kb.top_k(problem, k, method=g.choice(["stream", "bands"])), case, k)
            assert_prefix(kb.top_k(problem, total + 1), case, total)
            assert_prefix(kb.top_fraction(problem, 0.5), case, (total + 1) // 2)
            if total:
                values = list(map(case.value, case.in_order(problem)))
                at = g.choice(values)
                assert_prefix(kb.near_optimal(problem, threshold=at), case, total - values[::-1].index(at))


@seeds
def test_slots_with_too_many_conditions_use_hidden_columns(seeds):
    with patch("kbest_oxidd.model.matching.MOST_CONDITIONS", 0):
        for seed in seeds:
            for features in (("slots",), ("quantities", "hidden", "slots")):
                case = mixture(seed, features)
                assert_prefix(kb.top_k(case.problem(), 10**9), case, 10**9)


@pytest.mark.slow
@kinds
@seeds
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupted_search_is_a_prefix_and_goes_on(seeds, features, tmp_path):
    stops = 0
    for seed in seeds[::3]:
        case, g = mixture(seed, features), random.Random(seed)
        search = kb.Search(case.problem())
        with effort(g.choice(list(SETTINGS)[1:])), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            for _ in range(4):
                with suppress(KeyboardInterrupt), interrupt_at(g.randrange(800), SEARCH):
                    search.advance(40)
                stops += search.result().status == "interrupted"
                assert_prefix(search.result(), case)
            search.result().save(tmp_path / "part")
            assert_prefix(search.advance(40), case, 40)
        assert_prefix(kb.Search.resume(kb.load(tmp_path / "part")).advance(50), case, 50)
    assert stops


@pytest.mark.slow
@kinds
@seeds
def test_witnesses_complete_solutions_and_only_those(seeds, features):
    for case, problem, result in solved(seeds, features):
        for solution in result.sample(2, seed=1):
            counts = solution.quantities | problem.witness(solution, quantities=True)
            assert case.holds([counts.get(name, 0) for name in problem.names])
            assert problem.witness(solution) == tuple(
                problem.names[i] for i in problem.hidden if problem.names[i] in counts
            )
            for slots in (each for each in problem.constraints if isinstance(each, kb.Slots)):
                if problem.hidden:
                    slots = kb.Slots(
                        {
                            s: [i if isinstance(i, str) else problem.names[i] for i in items]
                            for s, items in slots.slots.items()
                        }
                    )
                filled = slots.assign(counts if problem.hidden else solution)
                named = {
                    problem.names[i] if isinstance(i, int) else i
                    for items in slots.slots.values()
                    for i in items
                }
                assert list(filled) == list(slots.slots)
                assert Counter(filled.values()) == {name: n for name, n in counts.items() if name in named}
                assert all(
                    {name, problem.names.index(name)} & set(slots.slots[s]) for s, name in filled.items()
                )
        g = random.Random(0)
        other = tuple(g.randint(*ends) * (i not in problem.hidden) for i, ends in enumerate(case.ranges))
        if other not in case.solutions:
            with pytest.raises(ValueError, match="not a solution"):
                problem.witness({i: count for i, count in enumerate(other) if count})


def distance(a, b):
    return sum(abs(x - y) for x, y in zip(a, b))


@pytest.mark.parametrize("features", [("quantities",), ("quantities", "hidden")], ids=" ".join)
@seeds
def test_a_family_speaks_of_items_and_counts(seeds, features):
    for case, problem, everything in solved(seeds, features):
        g = random.Random(len(case.solutions))
        ranked = case.in_order(problem)
        expected = [each for each in ranked if g.random() < 60 / len(ranked) and g.random() < 0.8] or ranked[
            :1
        ]
        as_given = {each: {problem.names[i]: n for i, n in enumerate(each) if n} for each in ranked}
        family = problem.family([as_given[each] for each in expected])
        assert counts_of(family, problem) == expected == list(map(tuple, family.to_numpy().tolist()))
        assert problem.family(family.zdd) == problem.family(list(family)) == family <= everything
        assert [each.items for each in family] == [
            tuple(i for i, n in enumerate(each) if n) for each in expected
        ]
        assert len(set(family)) == len(expected)
        assert [family.rank(each) for each in family] == list(range(len(expected)))
        assert [each for each in ranked if as_given[each] in family] == expected
        assert set(counts_of(family.sample(9, seed=0), problem)) <= set(expected)
        assert family.histogram() == Counter(map(case.value, expected))
        assert family.frequencies() == [sum(map(bool, column)) for column in zip(*expected)]
        visible = [i for i in range(len(problem.names)) if i not in problem.hidden]
        some = g.sample(visible, min(len(visible), g.randint(0, 2)))
        assert counts_of(family.containing(*some), problem) == [
            c for c in expected if all(c[i] for i in some)
        ]
        assert counts_of(family.excluding(*some), problem) == [
            c for c in expected if not any(c[i] for i in some)
        ]

        least, apart, spread = g.randint(1, 5), [], []
        for each in expected:
            apart += [each] * all(distance(each, other) >= least for other in apart)
        for _ in expected[:4]:
            rest = [each for each in expected if each not in spread]
            spread.append(max(rest, key=lambda each: sum(distance(each, other) for other in spread)))
        assert counts_of(family.diverse(4), problem) == spread
        assert counts_of(family.diverse(99, min_distance=least), problem) == apart
        with tuned(longest_scan=1):
            assert counts_of(family.diverse(4, min_distance=least), problem) == apart[:4]


@seeds
def test_families_of_problems_with_other_quantities_combine(seeds):
    for seed in seeds:
        cases = [mixture(seed + shift, ("quantities", "hidden")[: 1 + seed % 2], n=2) for shift in (0, 1000)]
        problems = [each.problem() for each in cases]
        a, b = (kb.top_k(each, 40) for each in problems)
        first, second = (set(counts_of(each, each.problem)) for each in (a, b))
        for compare in (operator.le, operator.lt, operator.ge, operator.gt, operator.eq):
            assert compare(a, b) == compare(first, second)
            assert compare(a & b, b) == compare(first & second, second)
            assert compare(b, a & b) == compare(second, first & second)
        for combine in (operator.and_, operator.sub):
            assert counts_of(combine(a, b), a.problem) == cases[0].in_order(a.problem, combine(first, second))
        wide = kb.Problem([1, 1], names=a.problem.names, quantities=[(-2, 11), (-3, 20)])
        for combine in (operator.or_, operator.xor):
            assert set(counts_of(combine(wide.family(a), b), wide)) == combine(first, second)


@pytest.mark.slow
@kinds
@seeds
def test_results_survive_pickling_saving_and_scenarios(seeds, features, tmp_path):
    for case, problem, _ in solved(seeds[::2], features):
        result = kb.top_k(problem, 3)
        result.save(tmp_path / "saved")
        result.to_dddmp(tmp_path / "dddmp")
        assert problem.from_dddmp(tmp_path / "dddmp") == result
        assert (
            kb.load(tmp_path / "saved", manager=problem.manager, constraints=problem.constraints).zdd
            == result.zdd
        )
        for copy in (pickle.loads(pickle.dumps(result)), kb.load(tmp_path / "saved")):
            assert (copy.problem.quantities, copy.problem.hidden) == (problem.quantities, problem.hidden)
            assert copy == result and list(copy) == list(result)
            assert_prefix(kb.Search.resume(copy).advance(20), case, 20)
        assert pickle.loads(pickle.dumps(result[0])).quantities == result[0].quantities
        flipped = problem.replace(sense={"max": "min", "min": "max"}[problem.sense])
        assert_prefix(kb.top_k(flipped, 20), case, 20)
        inside = kb.top_k(flipped.replace(within=result), 20)
        inside.save(tmp_path / "saved")
        assert (
            inside.zdd == result.zdd and kb.Search.resume(kb.load(tmp_path / "saved")).advance(30) == result
        )
        assert kb.top_k(kb.Problem(problem.values, within=result), 20).zdd == result.zdd
