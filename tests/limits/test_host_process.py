"""The library leaves its host's settings and imports alone, and hears its Ctrl-C."""

import gc
import os
import random
import signal
import sys
import threading
import warnings

import numpy as np
import pytest
from isolation import MB, assert_valid, in_thread, isolated, knapsack, python, tour, two_rows

import kbest_oxidd as kb

if sys.platform == "linux":
    import resource

OPTIONAL = ("charset_normalizer", "graphviz", "matplotlib", "openpyxl", "pandas", "psutil", "tqdm")


@pytest.mark.slow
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


@pytest.mark.slow
@isolated
def test_the_users_own_highs_and_blas_keep_their_threads():
    import highspy
    from generators import independent_set
    from threadpoolctl import threadpool_info, threadpool_limits

    def users_run():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 4)
        highs.addVars(2, np.zeros(2), np.ones(2))
        highs.addRow(1, 1, 2, np.arange(2, dtype=np.int32), np.ones(2))
        return highs.run(), highs.getModelStatus()

    threadpool_limits(2)
    before = threadpool_info()
    for _ in range(2):  # ours first, and then theirs first
        assert kb.top_k(independent_set(1, 50), 10).count == 10
        assert users_run() == (highspy.HighsStatus.kOk, highspy.HighsModelStatus.kOptimal)
    assert threadpool_info() == before


@pytest.mark.slow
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


@pytest.mark.slow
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
