"""The memory in use and the memory left, on simulated containers and systems."""

import ctypes
import functools
import os
import struct
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from isolation import MB, assert_valid, knapsack
from oxidd.zbdd import ZBDDManager

import kbest_oxidd as kb
from kbest_oxidd.limits import memory
from kbest_oxidd.limits.budget import Budget
from kbest_oxidd.native import manager as managers


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Return a function that writes files of a mock /proc and /sys/fs/cgroup, on a machine of 64 GiB."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUP", tmp_path / "cgroup")
    write({"proc/meminfo": f"MemTotal: {80 << 20} kB\nMemAvailable: {64 << 20} kB"})
    return write


def version_1(folder, limit, used, cache=0, warm=0):
    return {
        f"cgroup/{folder}/memory.limit_in_bytes": limit,
        f"cgroup/{folder}/memory.usage_in_bytes": used,
        f"cgroup/{folder}/memory.stat": (
            f"inactive_file 1\nactive_file 2\ntotal_inactive_file {cache}\ntotal_active_file {warm}"
        ),
    }


def version_2(folder, limit, used, cache=0, warm=0):
    return {
        f"cgroup/{folder}/memory.max": limit,
        f"cgroup/{folder}/memory.current": used,
        f"cgroup/{folder}/memory.stat": f"anon 1\ninactive_file {cache}\nactive_file {warm}\nshmem 7",
    }


@pytest.mark.parametrize(
    ("groups", "files", "room"),
    [
        ("0::/", version_2(".", 900, 300, 50), 650),
        ("0::/", version_2(".", "max", 300), 64 << 30),
        ("0::/pod/job", version_2("pod/job", "max", 100) | version_2("pod", 900, 400), 500),
        ("0::/pod/job", version_2("pod/job", 300, 100) | version_2("pod", 900, 400), 200),
        ("0::/", {"cgroup/memory.max": 900, "cgroup/memory.current": 300}, 600),
        ("0::/", version_2(".", 900, 300) | {"cgroup/memory.high": 700}, 400),
        ("5:cpu:/\n4:memory:/job\n0::/", version_1("memory/job", 900, 300, 50), 650),
        ("4:memory:/docker/unmounted", version_1("memory", 900, 300), 600),
        ("4:cpu,memory:/", version_1("cpu,memory", 900, 300), 600),
        ("4:memory:/", version_1("memory", 2**63 - 4096, 300), 64 << 30),
        ("0::/", version_2(".", 900, 890, 20, warm=800), 830),
        ("4:memory:/", version_1("memory", 900, 890, 20, warm=800), 830),
        ("0::/", version_2(".", 900, 300) | {"cgroup/memory.stat": "inactive_file 50"}, 650),
        ("", {}, 64 << 30),
    ],
)
def test_available_memory_follows_the_container(machine, groups, files, room):
    machine({"proc/self/cgroup": groups, **files})
    assert memory.available() == room


both_versions = pytest.mark.parametrize(
    ("groups", "files"),
    [("0::/", functools.partial(version_2, ".")), ("4:memory:/", functools.partial(version_1, "memory"))],
)


@both_versions
def test_a_query_runs_in_a_container_that_is_full_of_warm_cache(machine, groups, files):
    machine({"proc/self/cgroup": groups, **files(2048 * MB, 2040 * MB, 20 * MB, warm=1900 * MB)})
    assert kb.top_k(knapsack(100), 10**4).status == "complete"


@both_versions
def test_a_query_stops_when_its_container_fills(machine, groups, files):
    def fill(state):
        if state.count:
            machine(files(1000 * MB, 990 * MB))

    machine({"proc/self/cgroup": groups, **files(1000 * MB, 0)})
    with pytest.warns(RuntimeWarning, match="out of memory"):
        result = kb.top_k(knapsack(200, 10**9), 10**8, progress=fill)
    assert result.status == "memory_limit"
    machine(files(1000 * MB, 0))
    assert_valid(result)


@pytest.fixture
def no_proc(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PROC", tmp_path / "absent")


@pytest.fixture
def capacities(monkeypatch):
    """The node capacity of each manager that is made."""
    asked = []

    def make(capacity, *rest):
        asked.append(capacity)
        return ZBDDManager(capacity, *rest)

    monkeypatch.setattr(managers, "ZBDDManager", make)
    return asked


@pytest.fixture
def windows(no_proc, monkeypatch):
    """Return the figures of a simulated Windows, which has no sysconf and no resource limits."""
    figures = SimpleNamespace(available=4096 * MB, commit_left=8192 * MB)

    def memory_status(pointer):
        assert struct.unpack_from("I", pointer.contents) == (64,) == (ctypes.sizeof(pointer.contents),)
        struct.pack_into("Q", pointer.contents, 32, figures.commit_left)  # ullAvailPageFile
        return 1

    figures.kernel32 = SimpleNamespace(GlobalMemoryStatusEx=memory_status)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32", maxsize=sys.maxsize))
    monkeypatch.setattr(ctypes, "windll", figures, raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: figures)
    monkeypatch.delattr(memory, "resource", raising=False)
    monkeypatch.delattr(os, "sysconf", raising=False)
    return figures


def test_without_proc_the_present_use_is_read_and_not_the_peak(no_proc):
    ballast = np.ones(128 * MB, dtype=np.uint8)
    peak = memory.resident()
    del ballast
    assert 0 < memory.resident() < peak - 100 * MB


def test_without_proc_the_available_memory_is_psutils(no_proc, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=321 * MB))
    assert memory.available() == 321 * MB


@pytest.mark.parametrize(("commit_left", "room"), [(8192 * MB, 4096 * MB), (768 * MB, 512 * MB)])
def test_on_windows_a_store_takes_an_eighth_of_the_room(windows, capacities, commit_left, room):
    windows.commit_left = commit_left
    assert kb.top_k(knapsack(30), 10).count == 10
    assert [16 * capacity for capacity in capacities] == [room // 8]


def test_on_windows_a_manager_that_cannot_be_committed_is_refused(windows):
    windows.commit_left = 100 * MB
    with pytest.raises(MemoryError, match="drop results"):
        knapsack(30).family([[0]])


def test_on_windows_the_memory_limit_is_kept(windows, monkeypatch):
    use = SimpleNamespace(rss=100 * MB)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda self: use)
    budget = Budget(memory_limit=50 * MB)
    use.rss += 40 * MB
    budget.check(2 * MB)
    use.rss += 9 * MB
    with pytest.raises(MemoryError, match="memory limit"):
        budget.check(2 * MB)


@pytest.mark.parametrize("fault", ["absent", "denied"])
def test_where_nothing_is_known_the_capacity_is_modest(windows, capacities, monkeypatch, fault):
    def deny(*arguments):
        raise psutil.AccessDenied

    windows.kernel32 = None
    if fault == "absent":
        monkeypatch.setitem(sys.modules, "psutil", None)
        monkeypatch.setattr(memory, "_psutil", memory._psutil.__wrapped__)
    else:
        monkeypatch.setattr(psutil, "virtual_memory", deny)
        monkeypatch.setattr(psutil, "Process", deny)
    assert memory.resident() == 0
    assert kb.top_k(knapsack(100), 10**4).count == 10**4
    assert [16 * capacity for capacity in capacities] == [256 * MB]
