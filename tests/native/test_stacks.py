"""No diagram is too deep for the stack of the thread that uses it."""

import threading
from itertools import islice

import pytest
from isolation import MB, in_fork, in_thread, isolated, knapsack, own_manager

import kbest_oxidd as kb


@pytest.mark.slow
@isolated
def test_deep_diagrams_in_a_thread_with_a_small_stack():
    n = 20_000

    def work():
        problem = knapsack(n, 10**6)
        best, few = kb.top_k(problem, 12, method="bands"), kb.top_k(problem, 3, method="stream")
        assert list(best - few) == best[3:] and best.rank(best[-1].items) == 11
        best.save("saved")
        assert kb.load("saved", manager=problem.manager).zdd == best.zdd
        assert len(best[0].items) > n // 3
        with pytest.raises(ValueError, match="max_nodes"):
            best.draw()

        # Two levels that trade places at the bottom make a native operation walk the whole depth.
        swapped = own_manager(n)
        swapped.set_var_order([*range(n - 2), n - 1, n - 2])
        sets = [range(n), range(n - 1), [*range(n - 2), n - 1]]
        family = kb.Problem([1] * n, manager=own_manager(n)).family(sets)
        carried = kb.Problem([1] * n, manager=swapped).family(family)
        assert {solution.items for solution in carried} == set(map(tuple, sets))

        roomy = kb.Knapsack(range(1, n + 1), [1] * n, n, manager=swapped)
        for build in ("union", "tree"):
            run = kb.paper.search(roomy, 2, build=build, heuristic="fractional")
            assert run.zdd == kb.top_k(roomy, 2).zdd

    in_thread(256 << 10, work)


@isolated
def test_a_child_forked_from_a_small_thread_knows_its_stack():
    problem = kb.Problem(range(3_000, 0, -1), manager=own_manager(3_000))
    in_thread(128 << 10, lambda: in_fork(lambda: list(islice(kb.Search(problem), 3))))


@isolated
def test_a_thread_with_room_on_its_stack_starts_no_other():
    def work():
        threading.Thread.start = None
        assert kb.top_k(knapsack(1_000), 20, method="stream").count == 20

    in_thread(8 * MB, work)
