"""However a search stops, its ZDD is a prefix of the order, and going on ends at the same handle."""

import math
import pickle
import random
import warnings
from contextlib import suppress
from itertools import count, islice
from unittest.mock import patch

import pytest
from effort import effort
from interrupts import interrupt_at
from oracle import (
    Residue,
    assert_prefix,
    fitting,
    in_order,
    listed,
    manager_in,
    sets_of,
    subsets,
    zdd_of,
)

import kbest_oxidd as kb
from kbest_oxidd.api.problem import statement_of

N, K = 10, 150


def made(kind, **place):
    """Return a problem with many ties, and its solutions in order."""
    chance = random.Random(5)
    values, weights = ([chance.randint(1, 6) for _ in range(N)] for _ in range(2))
    feasible = fitting(weights, 20)
    if kind == "knapsack":
        return kb.Knapsack(values, weights, 20, **place), feasible
    constraints = [kb.Linear(weights, at_most=20), kb.Requires(1, 2), Residue((1,) * N, 2)]
    feasible = [items for items in feasible if (1 not in items or 2 in items) and len(items) % 2 == 0]
    return kb.Problem(values, constraints, **place), feasible


def drive(search, how):
    if how == "loop":
        for _ in islice(search, K - search.count):
            pass
        return search.result()
    return search.advance(K, method=how)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # in a closing generator
@pytest.mark.parametrize(
    ("how", "leap"), [("bands", 0), ("bands", K + 1), ("stream", K + 1), ("loop", K + 1)]
)
@pytest.mark.parametrize("kind", ["knapsack", "mixed"])
def test_ctrl_c_at_any_line(kind, how, leap):
    counts = set()
    with effort(cramped=True, noticed_work=-math.inf, longest_leap=leap):  # every step is committed
        drive(kb.Search(made(kind)[0]), how)  # the first run has more lines, which fill caches
        search = kb.Search(made(kind)[0])
        with interrupt_at(None) as lines:
            drive(search, how)
        # The first and the last few lines check the arguments and return, outside the query.
        for line in random.Random(1).sample(range(100, next(lines) - 10), 40):
            problem, feasible = made(kind)
            search = kb.Search(problem)
            with warnings.catch_warnings(record=True) as caught, interrupt_at(line):
                warnings.simplefilter("always")
                with suppress(*[KeyboardInterrupt] * (how == "loop")):
                    drive(search, how)
            result, expected = search.result(), in_order(problem, feasible)
            assert_prefix(result, expected)
            if how != "loop" and result.count < K:
                assert result.status == "interrupted"
                assert any("interrupted" in str(each.message) for each in caught)
            counts.add(result.count)
            assert drive(search, how).zdd == zdd_of(problem.manager, range(N), [s for _, s in expected[:K]])
            assert listed(islice(search, 3)) == expected[K : K + 3]
    # The interrupts did land at different stages. A forecast leaps from the first solution to the last.
    assert len(counts) > (1 if how == "bands" and leap else 2)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["bands", "stream", "loop"])
@pytest.mark.parametrize("free", [0, 8, 20, 45])
def test_a_full_node_store(how, free):
    manager = manager_in([*range(N, N + 12), *range(N)], capacity=600)
    problem, feasible = made("knapsack", manager=manager)
    expected, ballast = in_order(problem, feasible), []
    with suppress(MemoryError):
        for items in subsets(12):
            statement_of(problem).store().collect()
            ballast.append(zdd_of(manager, range(N, N + 12), [items]))
    kept = ballast[5], sets_of(ballast[5], range(N + 12))
    statement_of(problem).store().collect()
    while manager.num_inner_nodes() > 600 - free:
        ballast.pop()
        statement_of(problem).store().collect()

    search = kb.Search(problem)
    with pytest.raises(MemoryError, match="node store") if how == "loop" else pytest.warns(RuntimeWarning):
        drive(search, how)
    result = search.result()
    assert result.status == "memory_limit"
    assert_prefix(result, expected)
    assert result.count < K
    assert result.count or free < 20
    ballast.clear()
    assert_prefix(drive(search, how), expected, K)
    assert sets_of(kept[0], range(N + 12)) == kept[1]


@pytest.mark.parametrize("method", ["bands", "stream"])
def test_a_time_limit_at_any_step(method):
    statuses = set()
    for limit in (0, 3, 30, 100, 200, 300, 500, 10**6):
        problem, feasible = made("mixed")
        search, expected = kb.Search(problem), in_order(problem, feasible)
        with patch("kbest_oxidd.limits.budget.time") as clock:
            clock.monotonic = count().__next__  # a second passes at each look
            result = search.advance(K, method=method, time_limit=limit)
        statuses.add(result.status)
        assert_prefix(result, expected)
        assert_prefix(search.advance(K), expected, K)
    assert statuses == {"time_limit", "complete"}


@pytest.mark.slow
def test_a_memory_limit_keeps_the_steps_before_it():
    chance = random.Random(2)
    values, weights = ([chance.randint(1, 10**9) for _ in range(200)] for _ in range(2))
    problem = kb.Knapsack(values, weights, sum(weights) // 2)
    search = kb.Search(problem)
    result = search.advance(10**30, memory_limit=30_000_000)
    assert result.status == "memory_limit"
    assert result.count > 0
    assert result.zdd == kb.top_k(problem, result.count).zdd
    assert search.advance(result.count + 50).status == "complete"


def test_counting_that_cannot_fit_stops_at_the_limit():
    chance = random.Random(3)
    values, weights = ([chance.randint(1, 10**15) for _ in range(80)] for _ in range(2))
    result = kb.top_fraction(kb.Knapsack(values, weights, sum(weights) // 2), 0.05, memory_limit=30_000_000)
    assert (result.status, result.count) == ("memory_limit", 1)


def test_an_error_in_a_users_constraint_leaves_the_search_valid():
    class Flaky(Residue):
        def child(self, state, item, take):
            if next(calls) in failures:
                raise LookupError("flaky")
            return super().child(state, item, take)

    calls, failures, raised = count(), {3, 30, 90}, 0
    problem = kb.Problem(range(N), [Flaky((1,) * N, 3)])
    search, expected = kb.Search(problem), in_order(problem, [s for s in subsets(N) if len(s) % 3 == 0])
    with effort(cramped=True):
        while search.count < K:
            try:
                search.advance(K)
            except LookupError:
                raised += 1
            assert_prefix(search.result(), expected)
    assert raised == 3


def test_a_callback_that_keeps_interrupting_still_gets_its_result():
    def stop(state):
        if state.count:
            raise KeyboardInterrupt

    with pytest.warns(RuntimeWarning, match="interrupted"):
        result = kb.top_k(kb.Problem(range(1, 60)), 10**12, progress=stop)
    assert result.status == "interrupted"
    assert 0 < result.count < 10**12


def test_a_stop_while_the_manager_is_made_does_not_wait_for_it():
    problem, feasible = made("knapsack")
    search = kb.Search(problem)
    with patch("kbest_oxidd.api.inside.space.new_manager", side_effect=KeyboardInterrupt) as making:
        with pytest.warns(RuntimeWarning, match="interrupted"):
            result = search.advance(K)
        assert (repr(result), list(result), making.call_count) == ("<Result: 0 sets, interrupted>", [], 1)
    expected = in_order(problem, feasible)
    assert_prefix(pickle.loads(pickle.dumps(result)), expected, 0)
    assert_prefix(kb.Search.resume(result).advance(K), expected, K)
    assert_prefix(search.advance(K), expected, K)


def test_resuming_keeps_the_bound():
    problem, _ = made("knapsack")
    result = kb.near_optimal(problem, abs_gap=1)
    assert kb.Search.resume(result).result().bound == result.bound < result.worst_value


def test_a_users_manager_is_left_as_it_was():
    order = random.Random(4).sample(range(N + 3), N + 3)
    manager = manager_in(order)
    mine = zdd_of(manager, range(N + 3), [(0, 11), (3, 4, 12), ()])
    problem, _ = made("mixed", manager=manager, variables=range(3, N + 3))
    kb.top_k(problem, K, method="stream"), kb.top_k(problem, K)
    assert [manager.level_to_var(level) for level in range(manager.num_vars())] == order
    assert sets_of(mine, range(N + 3)) == {(0, 11), (3, 4, 12), ()}


def test_streaming_collects_its_garbage():
    problem = kb.Problem(range(1, 61))
    with patch("kbest_oxidd.native.store._GARBAGE_ALLOWED", 1000):
        result = kb.top_k(problem, 20_000, method="stream")
    assert problem.manager.gc_count() > 0
    assert problem.manager.num_inner_nodes() < 4 * result.count
