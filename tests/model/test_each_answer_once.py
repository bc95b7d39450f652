"""Quantities, hidden items, `Holds` and `Slots` on problems that people state, and on bad input."""

import math
import re
from decimal import Decimal
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
import rosters
from oracle import Residue, manager_in

import kbest_oxidd as kb


def vectors(weights, stocks, room):
    """Yield every vector of counts that fits."""
    if not weights:
        yield ()
        return
    for count in range(min(stocks[0], room // weights[0]) + 1):
        yield from ((count, *rest) for rest in vectors(weights[1:], stocks[1:], room - count * weights[0]))


@pytest.mark.parametrize("endless", [False, True])
def test_the_best_cutting_patterns_all_differ(endless):
    lengths = [596, 938, 943, 2391, 2456, 2490, 2856, 2890, 3018, 3256, 3290, 3980]
    stocks = [math.inf] * 12 if endless else [12, 7, 6, 12, 4, 4, 2, 2, 13, 2, 2, 8]
    used = {each: int(np.dot(each, lengths)) for each in vectors(lengths, stocks, 8000)}
    problem = kb.Knapsack(lengths, lengths, 8000, quantities=stocks)
    best = kb.top_k(problem, 100)
    patterns = list(map(tuple, best.to_numpy().tolist()))
    assert len(set(patterns)) == 100
    assert [used[each] for each in patterns] == [s.value for s in best] == sorted(used.values())[:-101:-1]
    assert kb.top_fraction(problem, 1).count == len(used)


@pytest.mark.slow
def test_the_best_packings_pack_different_things():
    sizes = [48, 30, 42, 36, 36, 48, 42, 42, 36, 24, 30, 30, 42, 36, 36]
    values = [10, 30, 25, 50, 35, 30, 15, 40, 30, 35, 45, 10, 20, 30, 25]
    stowed = list(product(range(15), range(5)))
    rules = [kb.Linear({(i, b): sizes[i] for i in range(15)}, at_most=100) for b in range(5)]
    rules += [kb.Linear({i: -1} | {(i, b): 1 for b in range(5)}, exactly=0) for i in range(15)]
    problem = kb.Problem(values + [0] * 75, rules, names=[*range(15), *stowed], hidden=stowed)

    @cache
    def fits(rest, loads=(0,) * 5):
        after = ((*loads[:b], load + rest[0], *loads[b + 1 :]) for b, load in enumerate(loads) if rest)
        return not rest or any(max(each) <= 100 and fits(rest[1:], tuple(sorted(each))) for each in after)

    sets = (each for size in range(9, 16) for each in combinations(range(15), size))
    worth = {each: total for each in sets if (total := sum(values[i] for i in each)) >= 370}
    packable = {each for each in worth if fits(tuple(sorted((sizes[i] for i in each), reverse=True)))}
    best = kb.top_k(problem, 10)
    assert [each.value for each in best] == sorted(map(worth.get, packable), reverse=True)[:10]
    assert len({each.items for each in best} & packable) == 10
    witness = problem.witness(best[0])
    assert tuple(i for i, _ in witness) == best[0].items
    assert all(sum(sizes[i] for i, b in witness if b == each) <= 100 for each in range(5))


def assert_seated(roster, result):
    slots = result.problem.constraints[0]
    assert len({each.items for each in result}) == result.count
    for solution in result:
        seats = slots.assign(solution)
        assert sorted(seats.values()) == list(solution.items)
        assert all(seats[slot] in players for slot, players in roster.slots.items())
        assert sum(roster.salaries[i] for i in solution) <= roster.cap


def test_basketball(data):
    roster = rosters.basketball(data)
    best = kb.top_k(roster.problem(), 150)
    assert (best.count, best.best_value, best.worst_value) == (150, 279.53, 277.29)
    assert_seated(roster, best)


def test_baseball(data):
    roster = rosters.baseball(data)
    best = kb.top_k(roster.problem(), 3)
    assert best.count == 3 and round(best.best_value, 4) == 904.4165
    assert_seated(roster, best)
    for chosen in map(set, best):
        *_, second, first = sorted(len(chosen.intersection(team)) for team in roster.teams)
        assert first == 4 and second >= 3
        assert not any(
            chosen & set(pitchers) and chosen & set(hitters) for pitchers, hitters in roster.facing
        )


def test_a_stock_of_a_million_takes_twenty_variables():
    problem = kb.Knapsack([3, 5], [2, 4], 3_000_001, quantities=10**6)
    assert problem.manager.num_vars() == 40
    best = kb.top_k(problem, 3)
    assert [each.quantities for each in best] == [{0: 10**6 - 2 * j, 1: 250_000 + j} for j in range(3)]
    assert best.frequencies() == [3, 3] and best.always() == (0, 1)
    assert kb.top_k(kb.Problem([1], quantities=10**30), 2)[1].quantities == {0: 10**30 - 1}
    assert kb.top_fraction(kb.Problem([0, 0], quantities=[10**6, 999]), 1).count == (10**6 + 1) * 1000


@pytest.mark.parametrize("given", [[1, 3], np.array([1.0, 3.0]), {"b": 3}, {1: Decimal(3)}, (1, (0, 3))])
def test_ways_to_give_quantities(given):
    problem = kb.Problem([1, 1], names=["a", "b"], quantities=given)
    assert problem.quantities == (1, 3) and kb.top_k(problem, 1)[0].quantities == {"a": 1, "b": 3}


def test_any_solution_has_quantities():
    assert kb.top_k(kb.Problem([1, -1, 1], names=["a", "b", "c"]), 1)[0].quantities == {"a": 1, "c": 1}


@pytest.mark.parametrize(
    ("rules", "count"),
    [
        ([kb.Linear([1, -1], at_most=0), kb.Choose([1], at_most=3)], 10),
        ([kb.Linear([-1, -2], at_least=-4)], 9),
        ([kb.Linear([2, -1], at_most=2), kb.Linear([-1, 2], at_most=2)], 5),  # no single one ends either
        ([kb.Slots({"a": [0, 1], "b": [0, 1]})], 3),
        ([kb.Holds([kb.Linear([1, 3], at_most=3), kb.Linear([3, 1], at_most=3)], at_least=1)], 7),
    ],
)
def test_constraints_put_an_end_to_quantities(rules, count):
    assert kb.top_k(kb.Problem([1, 1], rules, quantities=math.inf), 99).count == count


def test_scenarios_of_an_unbounded_knapsack_share_their_variables():
    small = kb.Knapsack([3, 5], [2, 3], 7, quantities=math.inf)
    tight, roomy = (kb.top_fraction(each, 1) for each in (small, small.replace(capacity=200)))
    assert roomy.count == len(list(vectors([2, 3], [200, 200], 200)))
    assert tight.zdd & roomy.zdd == tight.zdd and tight < roomy
    with pytest.raises(ValueError, match="Start from the problem that allows the most"):
        small.replace(capacity=10**9)
    with pytest.raises(ValueError, match="has no end"):
        small.replace(constraints=[])
    assert kb.top_k(kb.Problem([1, 1], within=tight), 99) == tight


def test_quantities_in_a_manager_of_your_own():
    with pytest.raises(ValueError, match="quantities need 4; call add_vars"):
        kb.Problem([1, 2], quantities=[5, 1], manager=manager_in([0, 1, 2]))
    problem = kb.Problem(
        [1, 2], quantities=[5, 1], manager=manager_in([3, 1, 4, 0, 2]), variables=[4, 0, 1, 2]
    )
    assert problem.encoding == {4: (0, 1), 0: (1, 1), 1: (0, 2), 2: (0, 2)}
    assert kb.top_k(problem, 99).count == 12
    assert problem.family(problem.manager.singleton(1))[0].quantities == {0: 2}
    with pytest.raises(ValueError, match="Each count has one spelling"):
        problem.family(problem.manager.singleton(2))


def test_sets_with_counts_can_be_given_in_three_ways():
    family = kb.Problem([1, 2], names=["a", "b"], quantities=[3, 1]).family(
        [["a", "a", "b"], {"a": 3, "b": 0}]
    )
    assert [each.quantities for each in family] == [{"a": 2, "b": 1}, {"a": 3}]
    assert family[1] in family and ["a"] not in family and {"a": 4} not in family
    plain = kb.top_k(kb.Problem([1, 2], names=["a", "b"]), 4)
    assert family[1] not in plain
    with pytest.warns(UserWarning, match="read as the set of its keys"):
        assert {"a": 3} in plain
    with pytest.raises(ValueError, match="cannot hold"):
        plain | family
    with pytest.raises(ValueError, match=r"sets\[0\] has 4 of item 'a', but its variables hold only 0 to 3"):
        family.problem.family([{"a": 4}])


def test_what_is_shown_speaks_of_items_and_counts():
    figure = pytest.importorskip("matplotlib.figure").Figure
    problem = kb.Problem(
        [5, 1, 0],
        [kb.Requires("nut", "box")],
        names=["nut", "saw", "box"],
        quantities=[6, 1, 1],
        hidden=["box"],
    )
    best = kb.top_k(problem, 3)
    assert repr(problem) == "<Problem: max over 3 items (1 hidden) with quantities, 1 constraint>"
    assert repr(best[0]) == "Solution(value=31, quantities={'nut': 6, 'saw': 1})"
    assert "6 × nut, saw" in best._repr_html_() and "quantity" in problem._repr_html_()
    assert best.to_pandas().values.tolist() == [[31, 6, 1, 0], [30, 6, 0, 0], [26, 5, 1, 0]]
    axes = best.plot_frequencies(ax=figure().subplots())
    assert [each.get_text() for each in axes.get_yticklabels()] == ["nut", "saw"]
    assert set(re.findall(r'label="?((?:nut|saw|box)[^"\]]*)', best.draw().source)) == {
        "nut +1",
        "nut +2",
        "nut +3",
        "saw",
    }
    with pytest.warns(UserWarning, match="'box' is hidden"):
        assert not best.containing("box")


def test_assign_says_why_the_slots_are_not_filled():
    slots = kb.Slots({"keeper": ["Ann"], "any": ["Ann", "Bo", "Cy"]})
    assert slots.assign(["Bo", "Ann", "the coach"]) == {"keeper": "Ann", "any": "Bo"}
    with pytest.raises(ValueError, match="slot 'keeper' stays empty"):
        slots.assign(["Bo", "Cy"])
    with pytest.raises(ValueError, match="no slot is left for 'Cy'"):
        slots.assign(["Ann", "Bo", "Cy"])


def test_a_constraint_of_your_own_goes_with_holds_and_slots():
    either = kb.Holds([kb.Choose([0, 1], exactly=2), kb.Choose([2, 3, 4], at_least=2)], exactly=1)
    problem = kb.Problem([1, 2, 4, 8, 16], [Residue((1,) * 5, 3), either, kb.Slots({"a": [0, 4]})])
    assert [each.items for each in kb.top_k(problem, 99)] == [
        (2, 3, 4),
        (1, 3, 4),
        (1, 2, 4),
        (0, 2, 3),
        (0, 1, 3),
        (0, 1, 2),
    ]
    assert problem.witness([2, 3, 4]) == ()
    with pytest.raises(ValueError, match="not a solution"):
        problem.witness([3, 4])


OWN = Residue((1, 1), 2)
ONE = kb.Choose([0], exactly=1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: kb.Problem([1, 0], hidden=["x"]), ValueError, "hidden: there is no item named 'x'"),
        (
            lambda: kb.Problem([1, 0], hidden=[False, True]),
            TypeError,
            "hidden: an item is an index or a name",
        ),
        (lambda: kb.Problem([1, 0], hidden=[1]).family([[1]]), ValueError, "the hidden item 1"),
        (
            lambda: kb.Problem([1, 0], hidden=[1], within=kb.top_k(kb.Problem([1, 1]), 4)),
            ValueError,
            "within has a set with",
        ),
        (
            lambda: kb.Problem([1, 2], quantities=[1, -1]),
            ValueError,
            r"quantities\[1\] must be a whole number",
        ),
        (
            lambda: kb.Problem([1, 2], quantities=[1.5, 1]),
            ValueError,
            r"quantities\[0\] must be a whole number",
        ),
        (lambda: kb.Problem([1, 2], quantities=[math.nan, 1]), ValueError, "must be finite"),
        (lambda: kb.Problem([1, 2], quantities=-math.inf), ValueError, "must be finite"),
        (lambda: kb.Problem([1, 2], quantities=[None, 1]), TypeError, "must be a number"),
        (lambda: kb.Problem([1, 2], quantities=True), TypeError, "must be an integer"),
        (lambda: kb.Problem([1, 2], quantities="12"), TypeError, "flat sequence"),
        (lambda: kb.Problem([1, 2], quantities=[3]), ValueError, "has 1 entries, but there are 2"),
        (lambda: kb.Problem([1, 2], quantities=[(3, 2), 1]), ValueError, "least, 3, above its most"),
        (lambda: kb.Problem([1] * 6000, quantities=10**6), ValueError, "need 120,000 variables"),
        (lambda: kb.Knapsack([1, 2], [1, 0], 5, quantities=math.inf), ValueError, "item 1 is unbounded"),
        (
            lambda: kb.Problem([1, 2], [kb.Linear([1, -1], exactly=0)], quantities=math.inf),
            ValueError,
            "has no end",
        ),
        (lambda: kb.Problem([1, 2], [OWN], quantities=2), ValueError, "cannot be combined with quantities"),
        (lambda: kb.Problem([1, 0], [OWN], hidden=[1]), ValueError, "cannot be combined with hidden items"),
        (
            lambda: kb.Problem([1, 2], [kb.Requires(0, 1)], quantities=[(-1, 1), 1]),
            ValueError,
            "negative count",
        ),
        (
            lambda: kb.Problem([1, 2], quantities=3, within=kb.top_k(kb.Problem([1, 1]), 4)),
            ValueError,
            "hold only 0 to 1",
        ),
        (
            lambda: kb.top_k(kb.Problem([1], quantities=3), 2).to_graphillion(),
            ValueError,
            "cannot hold quantities",
        ),
        (lambda: kb.paper.search(kb.Knapsack([1], [1], 5, quantities=3), 2), ValueError, "no quantities"),
        (lambda: kb.Holds([ONE, OWN], at_least=1), TypeError, r"constraints\[1\].*a constraint of your own"),
        (lambda: kb.Holds([kb.Holds([ONE], exactly=1)], at_least=1), TypeError, "not Holds"),
        (lambda: kb.Holds(ONE, at_least=1), TypeError, "a list of constraints"),
        (lambda: kb.Holds([ONE]), ValueError, "needs at_least, at_most or exactly"),
        (lambda: kb.Holds([ONE], at_least=0.5), ValueError, "whole number"),
        (
            lambda: kb.Problem([], [kb.Holds([ONE], at_least=0)]),
            ValueError,
            r"constraints\[0\].constraints\[0\]: there is no",
        ),
        (lambda: kb.Slots([[0, 1]]), TypeError, "a mapping from each slot"),
        (lambda: kb.Slots({"a": "Ann"}), TypeError, "collection of items"),
        (
            lambda: kb.Problem([1], [kb.Slots({"a": [4]})]),
            ValueError,
            "slot 'a': there is no item with index 4",
        ),
    ],
)
def test_bad_input_is_refused_at_the_call(call, error, message):
    with pytest.raises(error, match=message):
        call()
