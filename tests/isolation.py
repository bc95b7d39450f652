"""Run a test in an interpreter of its own, where it may abort, fork or change the process's limits."""

import faulthandler
import importlib
import os
import random
import signal
import subprocess
import sys
import threading
from itertools import islice
from pathlib import Path

import pytest
from oxidd.zbdd import ZBDDManager

import kbest_oxidd as kb

if sys.platform == "linux":
    import resource

MB = 1 << 20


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

    @pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits, signals and /proc")
    def test(tmp_path):
        python(__file__, scenario.__code__.co_filename, scenario.__name__, folder=tmp_path)

    test.scenario = scenario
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


if __name__ == "__main__":
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    file = Path(sys.argv[1])
    sys.path.append(str(file.parent))
    getattr(importlib.import_module(file.stem), sys.argv[2]).scenario()
