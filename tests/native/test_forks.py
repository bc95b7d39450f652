"""A forked child can use managers, or is warned that it cannot be guarded."""

import ctypes
import functools
import gc
import os
import sys
import threading
import time
import warnings
from pathlib import Path

import pytest
from isolation import MB, in_fork, in_thread, isolated, knapsack, own_manager, status, tour, two_rows

import kbest_oxidd as kb
from kbest_oxidd.native import forks
from kbest_oxidd.native import manager as managers


@pytest.mark.slow
@isolated
def test_a_forked_child_uses_and_drops_its_parents_managers():
    held = [tour(knapsack(40)), tour(two_rows(30))]

    def child():
        for result in held:
            assert tour(result.problem) == result
        del result
        held.clear()
        gc.collect()
        tour(two_rows(25))

    in_fork(child)
    tour(held[0].problem)


@pytest.mark.slow
@isolated
def test_forked_children_make_and_drop_many_managers():
    held = [kb.top_k(knapsack(10), 50) for _ in range(8)]

    def child():
        for _ in range(12):
            assert len([kb.Problem(range(5)).manager for _ in range(3)]) == 3
        held.clear()

    for _ in range(40):  # without the guard, the parent's waiting threads crash only some children
        in_fork(child)


@pytest.mark.slow
@isolated
def test_a_fork_while_another_thread_makes_a_manager():
    begun, make = threading.Event(), managers.ZBDDManager

    def slowly(*arguments):
        begun.set()
        time.sleep(0.2)
        return make(*arguments)

    def child():
        assert "OXIDD_STACK_SIZE" not in os.environ
        assert_kept(2)
        in_thread(MB, lambda: knapsack(5).manager)

    os.environ.pop("OXIDD_STACK_SIZE", None)
    managers.ZBDDManager = slowly
    held = []
    threading.Thread(target=lambda: held.append(knapsack(5).manager)).start()
    begun.wait()
    in_fork(child)


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return caught


def assert_silent():
    assert not warnings_of(lambda: kb.top_k(knapsack(5), 2))


def assert_warned_once(call):
    (warning,) = warnings_of(call)
    assert warning.category is RuntimeWarning and "'spawn'" in str(warning.message)
    assert warning.filename == __file__
    assert not warnings_of(call)


def assert_kept(count):
    """Check in a child that glibc takes so many of the parent's threads to be alive."""
    threads = forks.guard._threads
    assert len(threads) == count
    assert all(ctypes.string_at(thread.id_address, 4) == thread.id for thread in threads)
    assert_silent()


def become_nobody():
    """Make /proc/self/mem unreadable, as any change of user id does."""
    if os.getuid() == 0:
        os.setuid(65534)
    else:
        assert ctypes.CDLL(None).prctl(4, 0, 0, 0, 0) == 0  # PR_SET_DUMPABLE


@isolated
def test_memory_is_opened_only_when_there_are_oxidd_threads():
    opened = []
    sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))

    def assert_opened(times):
        assert opened.count("/proc/self/mem") == times

    in_fork(lambda: assert_opened(0))
    manager = knapsack(5).manager
    in_fork(lambda: assert_opened(2))  # to read in the parent, and to write in the child
    del manager
    while status("Threads") > 1:
        time.sleep(0.01)
    opened.clear()
    in_fork(lambda: assert_opened(0))


@isolated
def test_the_threads_of_a_users_manager_are_kept():
    manager = own_manager(5)
    while sum(map(forks._has_oxidd_name, forks._thread_ids())) < 2:
        time.sleep(0.01)
    in_fork(lambda: assert_kept(2))
    assert manager.num_vars() == 5


@isolated
def test_threads_that_have_no_name_yet_are_kept():
    forks._has_oxidd_name = lambda thread: False
    held = []
    for count in range(1, 6):
        held.append(knapsack(5).manager)
        in_fork(functools.partial(assert_kept, 2 * count))


@pytest.mark.slow
@isolated
def test_threads_that_end_during_a_fork_cause_no_warning():
    for _ in range(20):
        assert knapsack(5).manager.num_vars() == 5
        in_fork(assert_silent)


@isolated
def test_a_child_that_cannot_be_guarded_is_warned_at_its_first_use():
    problem, manager = knapsack(8), own_manager(3)
    best = kb.top_k(problem, 3)
    become_nobody()
    for use in (lambda: kb.top_k(problem, 2), lambda: kb.Problem([1], manager=manager)):
        in_fork(functools.partial(assert_warned_once, use))

    def make_a_manager():  # the warning must come before the call that may crash
        warnings.simplefilter("error")
        managers.ZBDDManager = None
        with pytest.raises(RuntimeWarning, match="could not be guarded"):
            kb.top_k(knapsack(5), 1)
        in_fork(lambda: assert_warned_once(lambda: kb.top_k(problem, 2)))

    in_fork(make_a_manager)
    assert_silent()
    assert best.count == 3


@isolated
def test_a_change_of_user_without_managers_causes_no_warning():
    in_fork(assert_silent)
    assert_silent()  # loads what the query imports, while it can still be read
    while status("Threads") > 1:
        time.sleep(0.01)
    become_nobody()
    in_fork(assert_silent)


@isolated
def test_without_proc_a_child_is_warned_once_a_manager_was_made():
    forks._TASKS = Path("absent")
    in_fork(assert_silent)
    problem = knapsack(8)
    assert kb.top_k(problem, 1).count == 1
    in_fork(lambda: assert_warned_once(lambda: kb.top_k(problem, 2)))
