"""Models that one set of duals cannot solve, with no setting changed, against independent answers."""

from collections import Counter, defaultdict
from itertools import permutations

import generators
import numpy as np
import pytest
from public_data import DATA, football_players, rows
from small_models import terms

import kbest_oxidd as kb

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances in ../shared/data are absent")
QUICK = ("p0033", "lseu")


def assert_solutions(problem, solutions):
    for solution in solutions:
        for constraint in problem.constraints:
            used = sum(terms(constraint).get(item, 0) for item in solution.items)
            assert constraint.at_least is None or used >= constraint.at_least
            assert constraint.at_most is None or used <= constraint.at_most


def subset_sums(amounts):
    sums = [0]
    for amount in amounts:
        sums += [each + amount for each in sums]
    return sums


@pytest.mark.slow
@pytest.mark.parametrize("size", [30, 40])
def test_invoices_against_meeting_in_the_middle(size):
    problem = generators.invoices(36, size)
    amounts, paid = problem.constraints[0].coefficients, problem.constraints[0].at_most
    first = Counter(subset_sums(amounts[: size // 2]))
    result = kb.top_k(problem, 10**6)
    assert result.count == sum(first[paid - each] for each in subset_sums(amounts[size // 2 :]))
    assert (result.status, result.bound) == ("complete", None)
    assert_solutions(problem, result)


def test_sharing_out_with_no_room_to_spare():
    problem = generators.sharing_out(1, 24)
    result = kb.top_k(problem, 1)
    assert (result.count, result.best_value) == (1, 24)
    assert_solutions(problem, result)


def test_ranked_assignments_against_all_permutations():
    costs = generators.assignment_costs(3, 8)
    totals = np.sort(costs[np.arange(8), list(permutations(range(8)))].sum(axis=1))
    assert [s.value for s in kb.top_k(generators.assignment(3, 8), 500)] == pytest.approx(
        totals[:500], abs=1e-12
    )


def test_full_precision_floats_through_rounds_that_branch():
    problem = generators.independent_set(1, 90)
    values = np.random.default_rng(1).exponential(size=90)
    exact, rounded = (
        kb.top_k(kb.Problem(each, problem.constraints), 300) for each in (values, values.round(6))
    )
    assert [s.value for s in exact] == pytest.approx([s.value for s in rounded], abs=90e-6)


def test_a_redundant_rule_with_indicators_changes_no_value():
    pool = football_players() if DATA.is_dir() else generators.players(1, 26)
    plain, ruled = (kb.top_k(generators.line_up(pool, indicators), 150) for indicators in (False, True))
    assert [s.value for s in ruled] == [s.value for s in plain]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 10**30 + 1, 10**390 + 1], ids=["small", "wide", "widest"])
def test_independent_sets_against_a_plain_recursion(factor):
    problem = generators.independent_set(2, 40)
    problem = kb.Problem([value * factor + i for i, value in enumerate(problem.values)], problem.constraints)
    neighbours = defaultdict(set)
    for a, b in (constraint.items for constraint in problem.constraints):
        neighbours[a].add(b)

    def values(left):
        if not left:
            return [0]
        first, rest = left[0], left[1:]
        taking = values([each for each in rest if each not in neighbours[first]])
        return values(rest) + [problem.values[first] + each for each in taking]

    assert [s.value for s in kb.top_k(problem, 1000)] == sorted(values(list(range(40))), reverse=True)[:1000]


@needs_data
@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, id=row["file"], marks=[] if row["file"].startswith(QUICK) else pytest.mark.slow)
        for row in rows("miplib/top_1000.csv", "")
        if not row["file"].startswith("stein45")  # the benchmark has it
    ],
)
def test_miplib(row):
    problem, with_ties = kb.read(DATA / "miplib" / row["file"]), row["count_with_all_ties"]
    result = kb.top_k(problem, 1000, ties="all" if with_ties else "cut")
    assert (result.best_value, result.worst_value) == (int(row["best"]), int(row["worst"]))
    assert (result.count, result.status) == (int(with_ties or 1000), "complete")
    assert_solutions(problem, result.sample(5, seed=0))
