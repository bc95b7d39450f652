"""One small model for each way in which a solver's floats, or a bound, have given a wrong answer."""

import warnings
from contextlib import nullcontext, suppress
from fractions import Fraction
from itertools import combinations, permutations
from math import inf

import pytest
from effort import effort
from interrupts import interrupt_at

import kbest_oxidd as kb

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_m = pytest.mark.parametrize("big", [10**power for power in range(3, 16)], ids="{:.0e}".format)


def near(values):
    return pytest.approx(values, rel=1e-6, abs=1e-6)


def values_of(problem, k):
    result = kb.top_k(problem, k)
    assert result.status == "complete"
    return [each.value for each in result]


def subsets(things):
    return [each for size in range(len(things) + 1) for each in combinations(things, size)]


@pytest.mark.parametrize("factor", [1, 10, 25, 1000, 0.5])
def test_values_with_a_common_factor(factor):
    worth, first, second = [9, 5, 6, 6, 6, 2, 5], [4, 8, 3, 9, 2, 6, 1], [7, 2, 7, 3, 3, 6, 2]
    rules = [kb.Linear([*first, -1], at_most=12), kb.Linear([*second, 1], at_most=18)]
    values = [factor * each for each in worth] + [0]
    problem = kb.Problem(values, rules, quantities={7: 2}, continuous=[7], distinct=[0, 1])
    best = {}
    for taken in subsets(range(7)):
        lent = max(sum(first[i] for i in taken) - 12, 0)
        if lent <= 2 and sum(second[i] for i in taken) + lent <= 18:
            choice = tuple(i for i in taken if i < 2)
            best[choice] = max(best.get(choice, 0), sum(values[i] for i in taken))
    assert {each.items: each.value for each in kb.top_k(problem, 9)} == near(best)


def test_a_solution_on_the_threshold_is_kept_when_only_integers_have_values():
    rules = [kb.Linear([5, 2, 3, 1], at_most=7), kb.Linear([2, 1, 5, -1], at_most=6)]
    result = kb.near_optimal(kb.Problem([3, 5, 2, 0], rules, quantities={3: 2}, continuous=[3]), threshold=7)
    assert [each.value for each in result] == near([8, 7])


@every_m
def test_sites_with_flows_rank_alike_for_every_m(big):
    rent = {"hill": 0.21, "bay": 0.13, "mill": 0.34, "ford": 0.08, "gate": 0.17}
    need = {"east": 12.5, "west": 7.25, "south": 21.0}
    prices = [[4, 11, 9], [13, 3, 12], [2, 5, 3], [19, 17, 15], [8, 14, 5]]
    price = {(site, town): each / 1000 for site, row in zip(rent, prices) for town, each in zip(need, row)}
    rules = [kb.Linear({(site, town): 1 for site in rent}, at_least=need[town]) for town in need]
    rules += [kb.Linear({(site, town): 1 for town in need} | {site: -big}, at_most=0) for site in rent]
    flows = dict.fromkeys(price, inf)
    problem = kb.Problem(rent | price, rules, sense="min", quantities=flows, continuous=list(flows))
    costs = sorted(
        sum(map(rent.get, sites))
        + sum(need[town] * min(price[site, town] for site in sites) for town in need)
        for sites in subsets(rent)[1:]
    )
    assert values_of(problem, 12) == near(costs[:12])


@every_m
def test_jobs_on_one_machine_rank_alike_for_every_m(big):
    lasts, weight = (
        {"cut": 4.7, "drill": 2.3, "sand": 6.1, "oil": 1.9},
        {"cut": 2, "drill": 5, "sand": 3, "oil": 1},
    )
    pairs, rules = list(combinations(lasts, 2)), []
    for a, b in pairs:  # the pair is taken if a comes before b
        rules.append(kb.Linear({a: 1, b: -1, (a, b): big}, at_most=big - Fraction(str(lasts[a]))))
        rules.append(kb.Linear({b: 1, a: -1, (a, b): -big}, at_most=-lasts[b]))
    values, starts = dict.fromkeys(pairs, 0) | weight, dict.fromkeys(lasts, inf)
    problem = kb.Problem(values, rules, sense="min", quantities=starts, continuous=list(starts))
    costs = sorted(
        sum(weight[job] * sum(map(lasts.get, order[:at])) for at, job in enumerate(order))
        for order in permutations(lasts)
    )
    assert values_of(problem, 2) == near(costs[:2])
    assert values_of(problem, 30) == near(costs)


@pytest.mark.parametrize(("big", "unit"), [(50, 1), (1e15, 1), (50, 1e-9), (50, 1e-12), (50, 1e9)])
def test_no_row_is_dropped_for_the_size_of_its_numbers(big, unit):
    rules = [
        kb.Linear({"by rail": unit, "by road": unit}, at_least=6),
        kb.Linear({"by rail": unit, "rail": -big}, at_most=0),
        kb.Linear({"by road": unit, "road": -big}, at_most=0),
    ]
    values, flows = {"rail": 9, "road": 2, "by rail": 2 * unit, "by road": 4 * unit}, ["by rail", "by road"]
    problem = kb.Problem(values, rules, sense="min", quantities=dict.fromkeys(flows, inf), continuous=flows)
    found = {each.names: each.value for each in kb.top_k(problem, 4)}
    assert found == near({("rail",): 9 + 12, ("rail", "road"): 11 + 12, ("road",): 2 + 24})


def test_tiny_coefficients_still_limit_a_large_amount():
    rules = [
        kb.Linear({"x": 4e-10, "y": 8e-10, "more": -2}, at_most=1),
        kb.Linear({"x": 1, "y": 1}, at_most=3e10),
    ]
    values = {"more": -5, "x": 1, "y": 1.5}
    problem = kb.Problem(values, rules, quantities={"x": inf, "y": inf}, continuous=["x", "y"])
    assert values_of(problem, 3) == near([7.5e9 - 5, 2.5e9])


def test_a_row_of_integers_is_exact_beside_a_continuous_item():
    big = 10**9
    rules = [
        kb.Linear({"a": big + 1, "b": big, "c": big - 1}, at_most=2 * big),
        kb.Linear({"x": 1, "a": -1}, at_most=0.5),
        kb.Linear({"x": 1, "c": 1}, at_most=2),
    ]
    problem = kb.Problem({"a": 9, "b": 7, "c": 1, "x": 2}, rules, quantities={"x": 3}, continuous=["x"])
    assert values_of(problem, 9) == near([12, 12, 9, 8, 2, 1])  # a and b together miss the limit by 1


@pytest.mark.parametrize("big", [10**7, 10**9, 10**10])
def test_the_tolerance_is_that_of_the_value_with_its_constant(big):
    small = {"p": 0.047, "q": 0.029, "r": 0.011, "s": 0.005}
    rules = [
        kb.Linear({"x": 1, "y": 3}, at_most=big),
        kb.Linear({"x": 3, "y": 1}, at_most=3 * big),
        kb.Choose(list(small), at_most=2),
    ]
    amounts = {"x": inf, "y": inf}
    problem = kb.Problem(
        small | {"x": 1, "y": 2}, rules, constant=-big, quantities=amounts, continuous=["x", "y"]
    )
    sums = sorted((sum(map(small.get, each)) for each in subsets(small) if len(each) <= 2), reverse=True)
    # A float near 1e9 has no digit for a ten-millionth, so from there on the values come with a warning.
    with pytest.warns(RuntimeWarning, match="cancel.*too far apart") if big >= 10**9 else nullcontext():
        result = kb.top_k(problem, 5)
    assert [each.value for each in result] == near(sums[:5])
    assert result.bound >= sums[5] - 1e-6


@pytest.mark.parametrize("continuous", [[], ["tip"]], ids=["exact", "inexact"])
@pytest.mark.parametrize("sense", ["max", "min"])
def test_within_counts_the_hidden_values(sense, continuous):
    sign = 1 if sense == "max" else -1
    rules = [kb.Linear({"tip": 1, "soup": -1}, at_most=3), kb.Linear({"tip": 1, "cake": 1}, at_most=9)]
    rules.append(kb.Choose(["cover"], exactly=1))
    values = {"soup": 4 * sign, "cake": sign, "tip": 6 * sign, "cover": 50 * sign}
    problem = kb.Problem(
        values, rules, sense=sense, quantities={"tip": 9}, hidden=["tip", "cover"], continuous=continuous
    )
    again = problem.replace(within=kb.top_k(problem, 3))
    assert values_of(again, 9) == near([79 * sign, 78 * sign, 69 * sign])
    assert kb.sensitivity(again)["soup"] == near((79 * sign, 69 * sign))
    assert [each.names for each in kb.diverse(again, 3)] == [("soup", "cake"), ("soup",), ("cake",)]


def test_a_second_goal_with_hidden_values():
    """The fewest vans, and then the most profit, which comes from hidden loads and a hidden fee."""
    room, fuel = {"a": 8, "b": 6, "c": 5, "d": 3}, {"a": 9, "b": 6, "c": 4, "d": 1}
    rules = [kb.Linear(room | {"loads": -1}, at_least=0), kb.Linear({"loads": 1}, at_least=11)]
    rules.append(kb.Choose(["fee"], exactly=1))
    count = dict.fromkeys(room, -1) | {"loads": 0, "fee": 0}
    vans = kb.Problem(count, rules, quantities={"loads": 30}, hidden=["loads", "fee"])
    fewest = kb.near_optimal(vans, abs_gap=0)
    profit = {van: -cost for van, cost in fuel.items()} | {"loads": 7, "fee": 500}
    pairs = [pair for pair in combinations(room, 2) if sum(map(room.get, pair)) >= 11]
    expected = sorted((500 + sum(7 * room[van] - fuel[van] for van in pair) for pair in pairs), reverse=True)
    assert values_of(vans.replace(values=profit, constant=0, within=fewest), 10) == expected


def test_within_puts_an_end_to_an_item_that_only_the_objective_limits():
    rules = [kb.Linear({"staff": 1, "shop": -1, "stall": -1}, at_least=0)]
    values = {"shop": 1, "staff": -2, "stall": 3}
    problem = kb.Problem(values, rules, quantities={"staff": inf}, hidden=["stall"])
    # The limit only turns a search without end into a failure.
    result = kb.top_k(problem.replace(within=kb.top_k(problem, 2)), 3, time_limit=30)
    assert (result.status, [each.value for each in result]) == ("complete", [1, 0])


def _parts():
    """A crate needs 700 boxes, each of those 800 bags, and each of those 900 beads."""
    needs = [("box", "crate", 700), ("bag", "box", 800), ("bead", "bag", 900)]
    rules = [kb.Linear({part: 1, whole: -count}, at_least=0) for part, whole, count in needs]
    parts = {part: inf for part, _, _ in needs}
    problem = kb.Problem(dict.fromkeys(["crate", *parts], 1), rules, sense="min", quantities=parts)
    return problem, 1 + 700 * (1 + 800 * (1 + 900))


def test_sensitivity_beyond_the_horizon():
    problem, with_crate = _parts()
    report = kb.sensitivity(problem)
    assert (report.status, report.best_with) == ("complete", [with_crate, 1 + 800 * 901, 901, 1])


def test_diverse_beyond_the_horizon():
    """The only solutions are none of anything, and a crate with at least all its parts."""
    problem, with_crate = _parts()
    problem = problem.where(kb.Requires("bead", "crate"))
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        picks = [each.value for each in kb.diverse(problem, 2)]
    said_so = any("finite bound" in str(each.message) for each in heard)
    assert picks == [0, with_crate] or (picks == [0] and said_so)


@pytest.mark.parametrize("continuous", [[], ["sold"]], ids=["integer", "continuous"])
@pytest.mark.parametrize("fine", [10, 10**8, 10**12])
def test_a_large_penalty_does_not_hide_an_unbounded_objective(fine, continuous):
    rules = [kb.Linear({"open": 2, "late": 1}, at_least=2), kb.Linear({"sold": 1, "open": -3}, at_least=0)]
    values, amounts = {"open": -4, "late": -fine, "sold": 2}, {"late": inf, "sold": inf}
    with pytest.raises(ValueError, match="unbounded"):
        kb.top_k(kb.Problem(values, rules, quantities=amounts, distinct=["open"], continuous=continuous), 2)


@pytest.mark.parametrize("continuous", [[], ["made"]], ids=["integer", "continuous"])
def test_an_item_that_only_either_or_rules_limit(continuous):
    rules = [
        kb.Holds([kb.Choose(["large"], exactly=0), kb.Linear({"made": 1}, at_most=12)], at_least=1),
        kb.Holds([kb.Choose(["large"], exactly=1), kb.Linear({"made": 1}, at_most=2)], at_least=1),
    ]
    options = {"quantities": {"made": inf}, "hidden": ["made"], "continuous": continuous}
    assert values_of(kb.Problem({"large": -5, "made": 2}, rules, **options), 3) == near([19, 4])


@pytest.mark.parametrize("continuous", [[], ["sold"]], ids=["integer", "continuous"])
@pytest.mark.parametrize("clash", [{"at_least": 5}, {"exactly": 3}], ids=["too much", "odd"])
def test_an_infeasible_model_with_a_ray_has_no_solution(clash, continuous):
    rules = [kb.Linear({"sold": 1, "a": -1}, at_least=0), kb.Linear({"a": 2, "b": 2}, **clash)]
    options = {"quantities": {"sold": inf}, "hidden": ["sold"], "continuous": continuous}
    problem = kb.Problem({"a": 1, "b": 2, "sold": 3}, rules, **options)
    result = kb.top_k(problem, 2)
    assert (result.count, result.status, result.bound) == (0, "complete", None)
    assert kb.conflict(problem) == [rules[1]]


def test_a_candidate_has_the_value_of_its_completion():
    worth, size = [7, 4, 9, 5, 8, 3, 6, 2], [5, 3, 7, 4, 6, 2, 5, 1]
    values = [*worth, 1.5]
    rules = [kb.Linear([*size, 1], at_most=17.5), kb.Linear([*size[::-1], 2], at_most=19.5)]

    def search():
        return kb.Search(kb.Problem(values, rules, quantities={8: 4}, continuous=[8], distinct=range(3)))

    warnings.filterwarnings("ignore", "interrupted")
    counted, seen = search(), 0
    with interrupt_at(-1) as lines:
        counted.advance(8)
    total = next(lines)
    for line in range(total // 12, total, total // 12):
        stopped = search()
        with suppress(KeyboardInterrupt), interrupt_at(line):
            stopped.advance(8)
        for each in stopped.result().candidates:
            assert each.value == near(sum(value * each.value_of(i) for i, value in enumerate(values)))
            seen += 1
    assert seen


def test_a_shortlist_keeps_a_last_tie_that_only_the_end_of_the_search_closes():
    rules = [
        kb.Linear([2, 3, 2], at_least=1, at_most=10),
        kb.Linear([5, 1, -2], at_most=1),
        kb.Choose([1, 2], at_least=2),
    ]
    with effort("narrowing"):
        picks = kb.diverse(kb.Problem([1, -4, 0], rules, sense="min", hidden=[2]), 2, 2)
    assert [(each.value, each.items) for each in picks] == [(-4, (1,))]


def test_a_tiny_flow_behind_a_big_m_cannot_pass_a_closed_gate():
    rules = [
        kb.Linear({"wide": 1, "a": -1e9, "b": -1e9}, at_most=0),
        kb.Linear({"thin": 1e9, "a": -1e9, "c": -1e9}, at_most=0),
        kb.Linear({"wide": 1, "thin": 1e9}, exactly=3),
    ]
    values, flows = {"a": 7, "b": 8, "c": 20, "wide": 3000, "thin": 1e12}, ["wide", "thin"]
    problem = kb.Problem(values, rules, sense="min", quantities=dict.fromkeys(flows, inf), continuous=flows)
    assert [each.value for each in kb.top_k(problem, 9)] == near([3007, 3015, 3020, 3027, 3028, 3035, 9008])
