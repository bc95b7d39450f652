"""Worked problems with known answers, edge cases, exact numbers, and bad input."""

import random
from decimal import Decimal
from fractions import Fraction
from itertools import islice, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from oracle import Residue, listed, manager_in
from scipy.optimize import linear_sum_assignment

import kbest_oxidd as kb


def values_of(solutions):
    return [solution.value for solution in solutions]


def test_a_covering_problem():
    result = kb.top_k(kb.Problem([2, -3, 4, 6], [kb.Linear([2, 3, 5, 5], at_least=7)], sense="min"), 100)
    assert (result.count, values_of(result)[:3], result.bound) == (10, [1, 3, 3], None)


def test_subset_sums_without_a_constraint():
    sums = [0, 1, 4, 5, 5, 6, 9, 9, 10, 10, 13, 14, 14, 15, 18, 19]
    assert values_of(kb.Search(kb.Problem([1, 4, 5, 9], sense="min"))) == sums
    powers = kb.Problem([2**i for i in range(64)], sense="min")
    assert values_of(kb.top_k(powers, 4096)) == list(range(4096))


@pytest.mark.parametrize("seed", range(3))
def test_shortest_paths_agree_with_networkx(seed):
    chance, graph, end = random.Random(seed), nx.DiGraph(), 39
    for tail in range(end):
        for head in {tail + 1, *(min(tail + chance.randint(1, 8), end) for _ in range(3))}:
            graph.add_edge(tail, head, weight=chance.randint(1, 30))
    flow = [
        kb.Linear(
            dict.fromkeys(graph.out_edges(node), 1) | dict.fromkeys(graph.in_edges(node), -1),
            exactly=(node == 0) - (node == end),
        )
        for node in graph
    ]
    lengths = [length for *_, length in graph.edges.data("weight")]
    problem = kb.Problem(lengths, flow, sense="min", names=list(graph.edges))
    paths = islice(nx.shortest_simple_paths(graph, 0, end, weight="weight"), 200)
    assert values_of(kb.top_k(problem, 200)) == [nx.path_weight(graph, path, "weight") for path in paths]


def assignment(costs):
    n = len(costs)
    cells = np.arange(n * n).reshape(n, n)
    return kb.Problem(costs.ravel(), [kb.Choose(line, exactly=1) for line in (*cells, *cells.T)], sense="min")


@pytest.mark.parametrize("n", [6, 12, 18])
def test_assignments_agree_with_scipy(n):
    costs = np.random.default_rng(n).integers(1, 100, (n, n))
    ranked = values_of(kb.top_k(assignment(costs), 100))
    assert ranked[0] == costs[linear_sum_assignment(costs)].sum()
    if n == 6:
        assert ranked == sorted(costs[range(n), order].sum() for order in permutations(range(n)))[:100]


@pytest.mark.slow
def test_the_first_of_countless_ties():
    chance = random.Random(0)
    weights = [chance.randint(1, 10**4) for _ in range(300)]
    problem = kb.Knapsack(weights, weights, sum(weights) // 2)
    result = kb.top_k(problem, 500)
    assert (result.count, result.worst_value) == (500, problem.capacity)
    assert kb.top_k(problem, 499) < result < kb.top_k(problem, 20_000)


@pytest.mark.parametrize(
    ("values", "weights", "capacity", "expected"),
    [
        ([], [], 0, [(0, ())]),
        ([5], [1], 0, [(0, ())]),
        ([5, -2], [0, 0], 0, [(5, (0,)), (3, (0, 1)), (0, ()), (-2, (1,))]),
        ([5, 9], [1, 8], 7, [(5, (0,)), (0, ())]),
        ([1, 2], [1, 1], 10**30, [(3, (0, 1)), (2, (1,)), (1, (0,)), (0, ())]),
        ([0.1, 0.2], [0.1, 0.2], 0.3, [(0.3, (0, 1)), (0.2, (1,)), (0.1, (0,)), (0.0, ())]),
        ([2**63, 2**63 + 1], [2**64, 2**64 + 1], 2**65, [(2**63 + 1, (1,)), (2**63, (0,)), (0, ())]),
        ([1e300, 1e-300], [1, 1], 2, [(1e300, (0, 1)), (1e300, (0,)), (1e-300, (1,)), (0.0, ())]),
    ],
)
def test_edge_cases(values, weights, capacity, expected):
    problem = kb.Knapsack(values, weights, capacity)
    result = kb.top_k(problem, 10**9)
    assert (listed(result), result.status, result.bound) == (expected, "complete", None)
    assert type(result.best_value) is type(expected[0][0])
    nothing = kb.top_k(problem, 0)
    assert (nothing.count, nothing.best_value, nothing.status, list(nothing)) == (0, None, "complete", [])


@pytest.mark.parametrize(
    "tenths",
    [
        [Decimal("0.1"), Decimal("0.2")],
        (Fraction(1, 10), Fraction(1, 5)),
        np.array([0.1, 0.2], dtype=np.float32),
        pd.Series([0.1, 0.2], index=[7, 3], dtype="float32"),
        pd.Series([0.1, 0.2], dtype="Float64"),
    ],
)
def test_every_kind_of_number(tenths):
    assert listed(kb.top_k(kb.Knapsack(tenths, tenths, 0.3), 1)) == [(0.3, (0, 1))]


def test_narrow_integers_do_not_overflow():
    big = np.array([2**64 - 1] * 2, dtype=np.uint64)
    assert kb.top_k(kb.Knapsack(big, np.array([127, 127], dtype=np.int8), 254), 1).best_value == 2**65 - 2


def test_an_infeasible_problem_is_complete_and_empty():
    odd = kb.Linear([2] * 40, exactly=41)
    crossed = [kb.Choose(range(40), at_least=21), kb.Linear(range(10, 50), at_most=100)]
    for constraints in ([odd], crossed):
        result = kb.top_k(kb.Problem(range(40), constraints), 5)
        assert (result.count, result.status, result.bound) == (0, "complete", None)


@pytest.mark.slow
def test_a_users_bound_prunes_and_keeps_the_answer():
    values = [0.1 * (i % 7) + 0.05 * i for i in range(40)]

    class AtMostThree:
        calls = 0

        def root(self):
            return ()

        def child(self, taken, item, take):
            self.calls += 1
            return taken if not take else (*taken, item) if len(taken) < 3 else None

        def accept(self, taken):
            return True

    class WithBound(AtMostThree):
        def bound(self, taken, item):
            return sum(sorted(values[item:], reverse=True)[: 3 - len(taken)])

    plain, bounded = AtMostThree(), WithBound()
    expected = kb.top_k(
        kb.Problem(values, [kb.Choose(range(40), at_most=3)], manager=manager_in(range(40))), 20
    )
    for constraint in (plain, bounded):
        assert listed(kb.top_k(kb.Problem(values, [constraint]), 20)) == listed(expected)
    assert bounded.calls < plain.calls


def test_replace():
    problem = kb.Knapsack([6, 5, 4], [3, 2, 2], 4, names=list("abc"))
    wider = problem.replace(capacity=5)
    assert (wider.capacity, wider.weights, wider.names, problem.capacity) == (
        5,
        (3, 2, 2),
        ("a", "b", "c"),
        4,
    )
    assert kb.top_k(wider, 1).best_value == 11
    locked = problem.replace(constraints=[*problem.constraints, kb.Choose(["a"], exactly=1)])
    assert values_of(kb.top_k(locked, 9)) == [6]
    assert values_of(kb.top_k(locked.replace(capacity=5), 9)) == [11, 10, 6]
    inside = wider.replace(within=kb.top_k(problem, 2), sense="min")
    assert values_of(kb.top_k(inside, 9)) == [6, 9]
    assert wider.manager == locked.manager == inside.manager == problem.manager


SMALL = kb.Knapsack([1, 2], [1, 1], 1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: kb.Knapsack([1, float("nan")], [1, 1], 1), ValueError, r"values\[1\].*finite"),
        (lambda: kb.Knapsack([1], [float("inf")], 1), ValueError, r"weights\[0\].*finite"),
        (lambda: kb.Knapsack([1], [1], float("inf")), ValueError, "capacity.*finite"),
        (lambda: kb.Knapsack([1, 1], [1, -1], 1), ValueError, r"weights\[1\]"),
        (lambda: kb.Knapsack([1], [1], -1), ValueError, "capacity"),
        (lambda: kb.Knapsack([1, 2], [1], 1), ValueError, "weights has 1"),
        (lambda: kb.Knapsack(["1"], [1], 1), TypeError, r"values\[0\]"),
        (lambda: kb.Knapsack({1, 2}, [1, 1], 1), TypeError, "values"),
        (lambda: kb.Problem([1, 2], names=["a", "a"]), ValueError, r"names\[1\] repeats"),
        (lambda: kb.Problem([1, 2], names=["a"]), ValueError, "names has 1"),
        (lambda: kb.Problem([Decimal("1e999999")]), ValueError, "limit"),
        (lambda: kb.Problem(range(10**12)), ValueError, "limit"),
        (lambda: kb.Problem([1], sense="best"), ValueError, "sense"),
        (lambda: kb.Problem([1], [3]), TypeError, r"constraints\[0\]"),
        (lambda: kb.Problem([1], [Residue]), TypeError, r"constraints\[0\]"),
        (lambda: kb.Problem([1], [kb.Linear([1, 2], at_most=1)]), ValueError, "2 coefficients"),
        (lambda: kb.Problem([1], [kb.Requires(0, 1)]), ValueError, "index 1"),
        (lambda: kb.Problem([1], [kb.Choose([0, 0], at_most=1)]), ValueError, "twice"),
        (
            lambda: kb.Problem([1, 2], [kb.Linear(pd.Series({"b": 5, "a": 0}), at_most=1)], names=["a", "b"]),
            ValueError,
            "by position",
        ),
        (lambda: kb.Linear([1]), ValueError, "needs at_least"),
        (lambda: kb.Choose([0], exactly=1, at_most=1), ValueError, "not both"),
        (lambda: kb.Choose("ab", exactly=1), TypeError, "collection"),
        (lambda: kb.Problem([1, 2], manager=manager_in([0])), ValueError, "add_vars"),
        (
            lambda: kb.Problem([1, 2], manager=manager_in([0, 1]), variables=[0, 2]),
            ValueError,
            r"variables\[1\]",
        ),
        (lambda: kb.Problem([1, 2], variables=[1, 1]), ValueError, "repeats"),
        (lambda: kb.Problem([1], manager="mine"), TypeError, "manager"),
        (
            lambda: kb.Problem([1], within=manager_in([0, 1]).singleton(1)),
            ValueError,
            "within uses variable 1",
        ),
        (
            lambda: kb.Problem([1], within=manager_in([0]).base(), manager=manager_in([0])),
            ValueError,
            "another",
        ),
        (lambda: SMALL.replace(values=[1]), ValueError, "values has 1"),
        (lambda: kb.top_k(SMALL, -1), ValueError, "k must"),
        (lambda: kb.top_k(SMALL, 1.5), ValueError, "k must"),
        (lambda: kb.top_k(SMALL, "3"), TypeError, "k must"),
        (lambda: kb.top_k(SMALL, True), TypeError, "k must"),
        (lambda: kb.top_k([1, 2], 1), TypeError, "problem"),
        (lambda: kb.top_k(SMALL, 1, ties="some"), ValueError, "ties"),
        (lambda: kb.top_k(SMALL, 1, method="fast"), ValueError, "method"),
        (lambda: kb.top_k(SMALL, 1, time_limit=-1), ValueError, "time_limit"),
        (lambda: kb.top_k(SMALL, 1, memory_limit="1G"), TypeError, "memory_limit"),
        (lambda: kb.near_optimal(SMALL), ValueError, "exactly one"),
        (lambda: kb.near_optimal(SMALL, gap=0.1, abs_gap=1), ValueError, "exactly one"),
        (lambda: kb.near_optimal(SMALL, gap=-0.1), ValueError, "gap"),
        (lambda: kb.top_fraction(SMALL, 5), ValueError, "fraction"),
        (lambda: kb.Search.resume(SMALL.family([])), TypeError, "Result"),
    ],
)
def test_bad_input_is_refused_at_the_call(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_integer_names_draw_a_warning():
    with pytest.warns(UserWarning, match="index"):
        assert kb.top_k(kb.Problem([1, 2], names=[1, 2]), 1)[0].names == (1, 2)


def test_within_a_family_keeps_its_names():
    prices = {"tent": 6, "stove": 5, "lamp": 4}
    best = kb.top_k(kb.Knapsack(prices.values(), [3, 2, 2], 4, names=prices.keys()), 2)
    inside = kb.top_k(kb.Problem([9, 1, 1], within=best), 1)
    assert inside[0].names == ("tent",)
    assert inside <= best


def test_a_users_constraint_in_an_order_of_ours_draws_a_warning():
    problem, own = kb.Knapsack([9, 1, 5], [1, 1, 1], 2), Residue((1, 1, 1), 2)
    with pytest.warns(UserWarning, match="not in index order"):
        problem.replace(constraints=[own])
    with pytest.warns(UserWarning, match="not in index order"):
        kb.Problem([1, 2, 3], [own], within=kb.top_k(problem, 3))


def test_stop_iteration_in_a_users_constraint_does_not_end_the_loop_quietly():
    class Careless(Residue):
        def accept(self, state):
            return next(iter(()))

    with pytest.raises(RuntimeError, match="StopIteration"):
        list(kb.Search(kb.Problem([1, 2], [Careless((1, 1), 2)])))
