"""Managers are ordered, filled, extended and dropped without an abort or a leak."""

import gc
import random
import time
import warnings
from itertools import combinations, islice, pairwise
from pathlib import Path

import pytest
from isolation import isolated, knapsack, own_manager, status, tour

import kbest_oxidd as kb
from kbest_oxidd.api.problem import statement_of
from kbest_oxidd.native import manager as managers


@pytest.mark.slow
@isolated
def test_dropped_problems_give_back_their_threads_and_mappings():
    def mappings():
        return len(Path("/proc/self/maps").read_text().splitlines())

    threads, before = status("Threads"), mappings()
    gc.disable()  # a manager that waited for the cycle collector would hold its threads for long
    for seed in range(2_000):
        problem = knapsack(4, seed=seed)
        assert (kb.top_k(problem, 1) if seed % 10 == 0 else problem.family([[0]])).count == 1
    del problem
    for _ in range(2_000):  # the threads end in their own time
        if status("Threads") == threads:
            break
        time.sleep(0.01)
    assert status("Threads") == threads
    assert mappings() < before + 1_000  # a manager that stayed would hold several


@pytest.mark.slow
@isolated
def test_a_full_store_of_the_users():
    manager = own_manager(60, capacity=20_000)
    problem = knapsack(30, manager=manager)
    best, few = kb.top_k(problem, 300), kb.top_k(problem, 100)
    other = kb.top_k(knapsack(30), 500)
    other.save("saved")
    other.to_dddmp("exported")
    ballast = [manager.base()]
    with pytest.raises(MemoryError):
        for i in range(10**6):
            ballast.append(
                statement_of(problem).store().apply(ballast[i // 30].change, 30 + i % 30) | manager.empty()
            )
    calls = [
        lambda: best - few,
        lambda: best ^ other,
        lambda: best.excluding(*set(best[0].items) - set(best[-1].items)),
        lambda: problem.family([range(0, 30, 2)]),
        lambda: kb.load("saved", manager=manager),
        lambda: problem.from_dddmp("exported"),
        lambda: list(islice(kb.Search.resume(best), 200)),
    ]
    for call in calls:
        with pytest.raises(MemoryError, match="node store is full"):
            call()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert kb.top_k(problem, 10**5).status == "memory_limit"
        for build in ("union", "tree"):
            assert kb.paper.search(problem, 500, build=build, heuristic="exact").status == "memory_limit"
    assert few < best and best[:100] == list(few)
    ballast.clear()
    for call in calls:
        call()


@isolated
def test_variables_added_by_the_user_at_any_time():
    for problem in (knapsack(20), knapsack(20, manager=own_manager(20))):
        search = kb.Search(problem)
        first = list(islice(search, 10))
        before = search.result()
        problem.manager.add_vars(3)
        assert first + list(islice(search, 10)) == kb.top_k(problem, 20)[:]
        assert before == kb.top_k(problem, 10) and before < tour(problem)
        with pytest.raises(ValueError, match="variable 22"):
            problem.family(problem.manager.singleton(22))


@pytest.mark.parametrize("swaps", [1, 100, 10**9])
def test_a_long_reordering_is_done_in_stages(swaps, monkeypatch):
    monkeypatch.setattr(managers, "_SWAPS_A_STAGE", swaps)
    order = random.Random(swaps).sample(range(90), 70)
    stages = [sorted(order), *managers._stages(order)]
    for before, after in pairwise(stages):
        swapped = set(combinations(before, 2)) - set(combinations(after, 2))
        assert 0 < len(swapped) <= max(3 * swaps, len(order))
    manager = managers.new_manager(90, order, 1 << 30, 1 << 40, lambda size: None)
    assert sorted(order, key=manager.var_to_level) == order
    assert manager.true().sat_count(90) == 2**90


@pytest.mark.parametrize(
    ("megabytes", "unread"),
    [([900, 1], [1]), ([250, 280, 900, 1], [1]), ([250, 250, 900], [900]), ([250, 280, 270, 900], [900])],
)
def test_a_new_manager_waits_only_while_scarce_address_space_comes_back(megabytes, unread):
    readings = iter(megabytes)
    managers.await_releases(lambda: next(readings) << 20, lambda size: None)
    assert list(readings) == unread
