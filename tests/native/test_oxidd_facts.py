"""The behaviour of OxiDD that `kbest_oxidd/diagram/` is built around.

A failure here means that OxiDD has changed: a guard may have become needless, or no longer be enough.
"""

import copy
import os
import pickle
import random
import signal
import subprocess
import sys
import weakref
from textwrap import dedent

import pytest
from oracle import manager_in, sets_of, subsets, zdd_of
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from kbest_oxidd.native.stack import _BYTES_A_LEVEL

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits and /proc")

PRELUDE = """
import os, resource, threading
from oxidd.zbdd import ZBDDManager

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

def made(variables, capacity=1 << 20):
    manager = ZBDDManager(capacity, 1 << 12, 1)
    manager.add_vars(variables)
    return manager

def chain(manager, variables):
    zdd = manager.base()
    for variable in reversed(variables):
        zdd = manager.singleton(variable).make_node(zdd, manager.empty())
    return zdd

def on_stack(size, call):
    threading.stack_size(size)
    thread = threading.Thread(target=call)
    thread.start()
    thread.join()

def status(field):
    words = open("/proc/self/status").read().split()
    return int(words[words.index(field + ":") + 1])
"""


def run(before, risky="", **environment):
    """Run both parts in a new interpreter. The first must pass; return the exit code."""
    script = f"{PRELUDE}\n{dedent(before)}\nprint('ready', flush=True)\n{dedent(risky)}"
    inherited = {key: value for key, value in os.environ.items() if key != "OXIDD_STACK_SIZE"}
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        timeout=120,
        env={**inherited, "RUST_BACKTRACE": "0", **environment},
    )
    assert "ready" in done.stdout, done.stderr
    return done.returncode


def test_reordering_is_right_on_a_new_manager_and_corrupts_live_zdds():
    chance, changed = random.Random(0), 0
    for _ in range(10):
        order, sets = chance.sample(range(6), 6), set(chance.sample(list(subsets(6)), 12))
        manager = manager_in(order)
        assert [manager.level_to_var(level) for level in range(6)] == order
        zdd = zdd_of(manager, range(6), sets)
        assert sets_of(zdd, range(6)) == sets
        manager.set_var_order(order[::-1])
        changed += sets_of(zdd, range(6)) != sets
    assert changed


def test_sat_count_is_exact_only_over_all_variables():
    manager = manager_in(range(200))
    assert manager.true().sat_count(200) == 2**200
    assert zdd_of(manager, range(3), subsets(3)).sat_count(198) == 8 >> 2


def test_make_node_reduces_and_shares_but_checks_no_order():
    manager = manager_in(range(3))
    empty, (top, _, bottom) = manager.empty(), map(manager.singleton, range(3))
    assert top.make_node(empty, bottom) == bottom
    assert top.make_node(bottom, empty) == bottom.change(0)
    assert top.make_node(bottom, empty).cofactors() == (bottom, empty)  # hi, then lo
    assert bottom.make_node(top, empty) != bottom.change(0)
    assert empty.cofactors() is None and manager.base().cofactors() is None


def test_operators_are_not_those_of_sets():
    manager = manager_in(range(3))
    a, b = manager.singleton(0), manager.singleton(1)
    assert a <= b or b <= a  # though neither holds the other
    assert manager.empty()
    assert manager.var(0).sat_count(3) == 4
    assert a.subset1(0) == manager.base()
    assert a.node_count() == 3


def test_add_vars_keeps_families_and_levels():
    manager = manager_in([2, 0, 1])
    sets, everything = {(), (0, 2), (1,)}, manager.true()
    zdd = zdd_of(manager, range(3), sets)
    manager.add_vars(2)
    assert sets_of(zdd, range(5)) == sets
    assert [manager.level_to_var(level) for level in range(5)] == [2, 0, 1, 3, 4]
    assert everything != manager.true()


def test_managers_compare_by_equality_and_handles_only_hash():
    manager = manager_in(range(2))
    zdd = manager.singleton(0)
    assert zdd.manager == manager and zdd.manager is not manager
    assert zdd.manager != manager_in(range(2))
    assert {zdd: "found"}[manager.base().change(0)] == "found"
    for refused in (pickle.dumps, copy.copy, weakref.ref, iter):
        with pytest.raises(TypeError):
            refused(zdd)


def test_a_full_store_raises_and_keeps_its_handles():
    manager, kept = manager_in(range(12), capacity=200), []
    with pytest.raises(DDMemoryError):
        for items in subsets(12):
            kept.append((items, zdd_of(manager, range(12), [items])))
    assert issubclass(DDMemoryError, MemoryError)
    assert all(sets_of(zdd, range(12)) == {items} for items, zdd in kept)


def test_garbage_stays_until_it_is_collected():
    manager = ZBDDManager(1 << 20, 1 << 12, 1)
    manager.add_vars(10)
    live = manager.num_inner_nodes()
    zdd_of(manager, range(10), subsets(10))
    garbage, collections = manager.num_inner_nodes() - live, manager.gc_count()
    assert garbage > 500
    assert manager.gc() == garbage
    assert manager.gc() == 0
    assert manager.gc_count() == collections + 2  # one that frees nothing counts too


@linux
@pytest.mark.parametrize(
    "call",
    [
        "one | made(4).singleton(0)",
        "one.change(4)",
        "one.subset0(4)",
        "one.subset1(4)",
        "manager.base().make_node(one, one)",
        "manager.set_var_order([1, 1])",
        "manager.set_var_order([0, 4])",
        "made(4, capacity=8).add_vars(8)",
    ],
)
def test_a_broken_precondition_aborts(call):
    assert run("manager = made(4); one = manager.singleton(0)", call) == -signal.SIGABRT


@linux
def test_importing_dddmp_in_another_order_aborts(tmp_path):
    before = f"""
        from oxidd.util import DDDMPFile
        source, target = made(3), made(3)
        source.export_dddmp({str(tmp_path / "f")!r}, [chain(source, range(3))])
        source.import_dddmp(DDDMPFile({str(tmp_path / "f")!r}))
        target.set_var_order([2, 1, 0])
    """
    assert run(before, f"target.import_dddmp(DDDMPFile({str(tmp_path / 'f')!r}))") == -signal.SIGABRT


@linux
@pytest.mark.parametrize("call", ["a | b", "a.change(depth - 1)", "a.node_count()"])
def test_operations_recurse_on_the_callers_stack_within_our_allowance(call):
    before = f"""
        depth = 20_000
        manager = made(depth)
        a, b = chain(manager, range(depth)), chain(manager, range(depth - 1))
        on_stack(depth * {_BYTES_A_LEVEL} // 2, lambda: {call})
        manager.gc()
    """
    assert run(before, f"on_stack(128 << 10, lambda: {call})") == -signal.SIGSEGV


@linux
def test_building_walking_collecting_and_dropping_need_no_stack():
    risky = """
        def work():
            manager = made(20_000)
            zdd, depth = chain(manager, range(20_000)), 0
            while children := zdd.cofactors():
                zdd, depth = children[0], depth + 1
            manager.gc()
            del manager, zdd
            os._exit(0 if depth == 20_000 else 1)
        on_stack(64 << 10, work)
        os._exit(1)
    """
    assert run("", risky) == 0


@linux
def test_the_workers_stack_breaks_an_address_space_limit_unless_it_is_set():
    limit = "resource.setrlimit(resource.RLIMIT_AS, (900 << 20, 900 << 20))"
    assert run(limit, "made(4)") == -signal.SIGABRT
    assert run(limit, "made(4)", OXIDD_STACK_SIZE=str(16 << 20)) == 0
    assert run(limit, "made(4, capacity=1 << 26)", OXIDD_STACK_SIZE=str(16 << 20)) == -signal.SIGABRT


@linux
def test_capacity_costs_address_space_alone():
    risky = """
        size, resident = status("VmSize"), status("VmRSS")
        manager = made(4, capacity=1 << 26)
        assert status("VmSize") - size >= 16 << 16
        assert status("VmRSS") - resident < 1 << 16
    """
    assert run("", risky, OXIDD_STACK_SIZE=str(16 << 20)) == 0
