"""No call aborts or hangs the interpreter, or changes its settings, however tight the conditions.

Each scenario is a function of this file that runs in an interpreter of its own.
"""

import faulthandler
import functools
import gc
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
import warnings
from itertools import combinations, islice, pairwise
from pathlib import Path

import numpy as np
import pytest
from oxidd.zbdd import ZBDDManager

import kbest_oxidd as kb
from kbest_oxidd.api.problem import statement_of
from kbest_oxidd.limits import memory
from kbest_oxidd.native import manager as managers

if sys.platform == "linux":
    import resource

MB = 1 << 20
OPTIONAL = ("charset_normalizer", "graphviz", "matplotlib", "openpyxl", "pandas", "tqdm")
SCENARIOS = {}


def python(*arguments, folder=None):
    done = subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        timeout=300,
        cwd=folder,
        # NumPy's BLAS reserves address space for each core.
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def isolated(scenario):
    """Make a test that runs `scenario` in a new interpreter, in a folder of its own."""
    SCENARIOS[scenario.__name__] = scenario

    @pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits, signals and /proc")
    def test(tmp_path):
        python(__file__, scenario.__name__, folder=tmp_path)

    return test


def knapsack(n, top=1000, seed=0, **place):
    chance = random.Random(seed)
    values, weights = ([chance.randint(1, top) for _ in range(n)] for _ in range(2))
    return kb.Knapsack(values, weights, sum(weights) // 3, **place)


def two_rows(n):
    chance = random.Random(1)
    values, *rows = ([chance.randint(1, 100) for _ in range(n)] for _ in range(3))
    return kb.Problem(values, [kb.Linear(row, at_most=sum(row) // 2) for row in rows])


def own_manager(variables, capacity=1 << 20):
    manager = ZBDDManager(capacity, 1 << 16, 1)
    manager.add_vars(variables)
    return manager


def status(field):
    words = Path("/proc/self/status").read_text().split()
    return int(words[words.index(field + ":") + 1])


def limit_address_space(size):
    resource.setrlimit(resource.RLIMIT_AS, (size, size))


def in_thread(stack_size, call):
    errors = []
    threading.excepthook = lambda hook: errors.append(hook.exc_value)
    threading.stack_size(stack_size)
    thread = threading.Thread(target=call)
    thread.start()
    thread.join()
    if errors:
        raise errors[0]


def in_fork(call):
    if not (child := os.fork()):
        signal.alarm(60)  # so that a hang ends
        try:
            call()
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0


def assert_valid(result):
    """Check that a partial result is what a query for so many gives."""
    assert result.count > 0
    assert result.zdd == kb.top_k(result.problem, result.count).zdd
    assert result.bound <= result.worst_value


def tour(problem, k=60):
    """Use each part of the interface that reaches OxiDD."""
    best, few = kb.top_k(problem, k, method="bands"), kb.top_k(problem, 5, method="stream")
    assert best.status == few.status == "complete"
    assert list(islice(kb.Search(problem), 5)) == list(few) == best[:5]
    assert (best - few).count == k - 5 and few < best and (best ^ few) | few == best
    assert best.rank(best[-1].items) == k - 1 and best.sample(1)[0].items in best
    assert best.containing(0).count == best.frequencies()[0]
    assert problem.family(few.zdd).count == 5
    best.save("saved")
    assert kb.load("saved", manager=problem.manager).zdd == best.zdd
    assert kb.Search.resume(kb.load("saved")).advance(k + 1).count == k + 1
    return best


@isolated
def test_ordinary_queries_under_an_address_space_limit():
    limit_address_space(2048 * MB)
    tour(two_rows(30))
    best = tour(knapsack(1000), 10**5)
    assert pickle.loads(pickle.dumps(best)).count == 10**5
    assert kb.paper.search(knapsack(12), 10).count == 10


@isolated
def test_live_problems_fill_the_address_space_and_are_refused():
    limit_address_space(2048 * MB)
    live, spare = [], []
    with pytest.warns(RuntimeWarning, match="out of memory"):
        while (last := kb.top_k(knapsack(12, seed=len(live)), 40)).status == "complete":
            live.append(last)
    assert (last.status, last.count) == ("memory_limit", 0)
    with pytest.raises(MemoryError, match="drop results"):
        for seed in range(10_000):
            spare.append(knapsack(12, seed=seed).manager)
    assert len(live) >= 8  # the C library may reserve 128 MB for the threads of each
    assert all(result.count == len(list(result)) == 40 for result in live)
    live.clear()
    spare.clear()
    tour(knapsack(30))


@isolated
def test_a_hopeless_query_under_an_address_space_limit():
    limit_address_space(2048 * MB)
    problem = knapsack(200, 10**9)
    assert problem.manager.num_vars() == 200
    # The rest of the program takes most of the room after the manager was sized.
    ballast = np.empty(memory.address_space_left() - 200 * MB, dtype=np.uint8)
    with pytest.warns(RuntimeWarning, match="out of memory"):
        result = kb.top_k(problem, 10**30)
    assert result.status == "memory_limit"
    del ballast
    assert_valid(result)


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


@isolated
def test_forked_children_make_and_drop_many_managers():
    held = [kb.top_k(knapsack(10), 50) for _ in range(8)]

    def child():
        for _ in range(12):
            assert len([kb.Problem(range(5)).manager for _ in range(3)]) == 3
        held.clear()

    for _ in range(40):  # without the guard, the parent's waiting threads crash only some children
        in_fork(child)


@isolated
def test_a_fork_while_another_thread_makes_a_manager():
    begun, make = threading.Event(), managers.ZBDDManager

    def slowly(*arguments):
        begun.set()
        time.sleep(0.2)
        return make(*arguments)

    def child():
        assert "OXIDD_STACK_SIZE" not in os.environ
        in_thread(MB, lambda: knapsack(5).manager)

    os.environ.pop("OXIDD_STACK_SIZE", None)
    managers.ZBDDManager = slowly
    threading.Thread(target=lambda: knapsack(5).manager).start()
    begun.wait()
    in_fork(child)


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


@isolated
def test_no_setting_of_the_process_is_left_changed():
    def settings():
        threading.stack_size(size := threading.stack_size())  # asking resets it
        return (
            dict(os.environ),
            size,
            sys.getrecursionlimit(),
            sys.getswitchinterval(),
            [signal.getsignal(number) for number in signal.valid_signals()],
            list(warnings.filters),
            np.geterr(),
            (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
            [resource.getrlimit(kind) for kind in (resource.RLIMIT_AS, resource.RLIMIT_STACK)],
            random.getstate(),
            os.getcwd(),
        )

    def work():
        tour(knapsack(600), 10)
        assert threading.stack_size(256 << 10) == 256 << 10

    for worker_stack in (None, str(32 * MB)):
        if worker_stack:
            os.environ["OXIDD_STACK_SIZE"] = worker_stack
        threading.stack_size(256 << 10)
        before = settings()
        in_thread(256 << 10, work)
        tour(two_rows(20))
        assert kb.top_k(knapsack(200, 10**9), 10**30, memory_limit=MB).status == "memory_limit"
        assert kb.top_k(knapsack(20), 10, time_limit=0).status == "time_limit"
        assert settings() == before


@isolated
def test_a_real_interrupt_gives_the_partial_result():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    for method in ("bands", "stream"):
        sent = []

        def interrupt_soon(state, sent=sent):
            if state.count and not sent:
                sent.append(threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)))
                sent[0].start()

        with pytest.warns(RuntimeWarning, match="interrupted"):
            result = kb.top_k(knapsack(200, 10**9), 10**30, method=method, progress=interrupt_soon)
        assert result.status == "interrupted"
        assert_valid(result)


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


def test_importing_changes_nothing_and_loads_nothing_optional():
    script = f"""
import os, signal, sys, warnings
import numpy, oxidd
def settings():
    return dict(os.environ), list(warnings.filters), sys.getrecursionlimit(), signal.getsignal(signal.SIGINT)
before = settings()
import kbest_oxidd as kb
assert kb.top_k(kb.Knapsack([3, 4, 5], [1, 2, 3], 4), 3).count == 3
assert settings() == before
print(*(name for name in {(*OPTIONAL, "highspy")} if name in sys.modules))
"""
    assert python("-c", script).split() == []


@pytest.mark.parametrize(
    ("package", "call"),
    [
        ("pandas", "family.to_pandas()"),
        ("graphviz", "family.draw()"),
        ("matplotlib", "family.plot_values()"),
        ("tqdm", "kb.top_k(family.problem, 2, progress=True)"),
    ],
)
def test_a_missing_package_gives_the_install_command(package, call):
    script = f"""
import sys
sys.modules[{package!r}] = None
import kbest_oxidd as kb
family = kb.top_k(kb.Problem([1, 2]), 3)
try:
    {call}
except ImportError as error:
    print(error)
"""
    assert f"pip install {package}" in python("-c", script)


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


def version_1(folder, limit, used, cache=0):
    return {
        f"cgroup/{folder}/memory.limit_in_bytes": limit,
        f"cgroup/{folder}/memory.usage_in_bytes": used,
        f"cgroup/{folder}/memory.stat": f"inactive_file 0\ntotal_inactive_file {cache}",
    }


def version_2(folder, limit, used, cache=0):
    return {
        f"cgroup/{folder}/memory.max": limit,
        f"cgroup/{folder}/memory.current": used,
        f"cgroup/{folder}/memory.stat": f"anon 1\ninactive_file {cache}",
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
        ("", {}, 64 << 30),
    ],
)
def test_available_memory_follows_the_container(machine, groups, files, room):
    machine({"proc/self/cgroup": groups, **files})
    assert memory.available() == room


@pytest.mark.parametrize(
    ("groups", "files"),
    [("0::/", functools.partial(version_2, ".")), ("4:memory:/", functools.partial(version_1, "memory"))],
)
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


if __name__ == "__main__":
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    SCENARIOS[sys.argv[1]]()
