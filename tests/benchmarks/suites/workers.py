"""Long searches with `executor=`: two worker processes, and two of Dask, beside no executor."""

import importlib
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext

import generators
import ours
from harness import measure, timed
from instances import Instance, has, seeded
from report import average_speed, duration, finished, speed

import kbest_oxidd as kb

COLUMNS = "work", "no executor", "two workers", "times as fast"
SENSITIVITY = None  # in the place of k


def _start(seconds):
    for name in ("highspy", "threadpoolctl", "kbest_oxidd"):
        importlib.import_module(name)
    time.sleep(seconds)


def _processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@contextmanager
def _dask():
    import dask
    from distributed import Client, LocalCluster

    dask.config.set(
        {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
    )  # as the manual says
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client.get_executor(pure=False)


def _query(figures, instance, k, workers, cap):
    """The workers have started, and imported the library, before the clock does."""
    source = instance.problem()
    _start(0)
    with workers() as executor:
        if executor:
            list(executor.map(_start, [0.5, 0.5]))
        with timed(figures):
            options = {"executor": executor, "time_limit": cap}
            problem = ours.restated(source)
            result = (
                kb.sensitivity(problem, **options) if k is SENSITIVITY else kb.top_k(problem, k, **options)
            )
    answer = (result.best_with, result.best_without) if k is SENSITIVITY else result.frequencies()
    figures.update(timed_out=result.status != "complete", answer=answer)


def _count(instance):
    return kb.top_k(instance.problem(), 1000).count


def _separate(figures, instance, workers):
    """Queries that share nothing show how much a second core of this machine can give at all."""
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_start, [0.5] * workers))
        with timed(figures):
            list(pool.map(_count, [instance] * 4))


def _searches(options):
    """Yield an instance, the number of solutions to find, and the workers to compare."""
    if has(options, file := "miplib/stein45.mps.gz"):
        yield Instance("stein45", kb.read, (options.data / file,)), 1000, [_processes]
    if has(options, file := "orlib/mknapcb1.txt"):
        yield Instance("mknapcb1, first instance", _first_of, (options.data / file,)), 30_000, [_processes]
    for name, generator, size, k, workers in (
        ("auction, 250", generators.auction, 250, 500_000, [_processes]),
        (
            "generalised assignment, 5 x 30",
            generators.generalised_assignment,
            (5, 30),
            60_000,
            [_processes, _dask],
        ),
        ("facility location, 10 x 30", generators.facility_location, (10, 30), 500_000, [_processes]),
        ("knapsack with conflicts, 300", generators.knapsack_with_conflicts, 300, 200_000, [_processes]),
        ("project selection, 400", generators.project_selection, 400, 20_000, [_processes]),
        ("independent set, 100", generators.independent_set, 100, SENSITIVITY, [_processes, _dask]),
    ):
        yield seeded(options, name, generator, size), k, workers


def _first_of(path):
    return kb.read(path, instance=1)


def _cells(name, alone, shared):
    times = (f"over {run.over}" if run.over else duration(run.seconds) for run in (alone, shared))
    return name, *times, speed(shared, alone)


def rows(options):
    cap, long = options.our_seconds(), []
    for instance, k, kinds in _searches(options):
        name = f"sensitivity of {instance.name}" if k is SENSITIVITY else f"best {k:,} of {instance.name}"
        if not options.wants(name):
            continue
        alone = measure(_query, instance, k, nullcontext, cap, seconds=cap, repeats=1)
        for workers in kinds:
            shared = measure(_query, instance, k, workers, cap, seconds=cap, repeats=1)
            assert not (finished(alone) and finished(shared)) or alone.answer == shared.answer, name
            if workers is _processes and alone.seconds >= 10:
                long.append((shared, alone))
            yield _cells(name if workers is _processes else f"{name}, with Dask", alone, shared)
    if long:
        yield "**those of 10 s or more, with processes, geometric mean**", "", "", average_speed(long)
    instance = seeded(options, "auction, 250", generators.auction, 250)
    if options.wants(name := f"four separate queries of {instance.name}"):
        yield _cells(name, *(measure(_separate, instance, count, seconds=cap, repeats=1) for count in (1, 2)))
