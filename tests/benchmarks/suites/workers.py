"""Hard models with `executor=`: a pool of two processes beside a pool of one, and beside no pool."""

import importlib
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

import generators
import ours
from harness import measure, timed
from instances import Instance, has, public, seeded, table
from public_data import label
from report import average_speed, duration, finished, speed

import kbest_oxidd as kb

COLUMNS = "best 1,000 of", "no executor", "one worker", "two workers", "two against one", "two against none"


def _start(seconds):
    importlib.import_module("threadpoolctl")
    time.sleep(seconds)


def _top_k(figures, instance, workers, cap):
    """The workers have started, and imported the library, before the clock does."""
    source, context = instance.problem(), multiprocessing.get_context("spawn")
    importlib.import_module("highspy")
    with ProcessPoolExecutor(workers, context) if workers else nullcontext() as pool:
        if workers:
            list(pool.map(_start, [1] * workers))
        with timed(figures):
            result = kb.top_k(ours.restated(source), 1000, executor=pool, time_limit=cap)
    figures.update(ours.answer(result), timed_out=result.status != "complete", sets=hash(tuple(result)))


def _query(instance):
    return kb.top_k(instance.problem(), 1000).count


def _separate(figures, instance, workers):
    """Queries that share nothing show how much a second core of this machine can give at all."""
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_query, [instance] * workers))
        with timed(figures):
            list(pool.map(_query, [instance] * 4))


def _run(instance, workers, cap):
    return measure(_top_k, instance, workers, cap, seconds=cap, repeats=1)


def _row(instance, alone, cap, pairs):
    runs = alone, one, two = alone, _run(instance, 1, cap), _run(instance, 2, cap)
    assert len({run.sets for run in runs if finished(run)}) <= 1, instance.name
    pairs.append((two, one, alone))
    times = (f"over {run.over}" if run.over else duration(run.seconds) for run in runs)
    return instance.name, *times, speed(two, one), speed(two, alone)


def rows(options):
    cap, file = options.our_seconds(), "miplib/stein45.mps.gz"
    if has(options, file):
        instance = Instance("stein45", kb.read, (options.data / file,), {})
    else:
        instance = seeded(options, "auction, 400", generators.auction, 400)
    if options.wants(instance.name):
        yield _row(instance, _run(instance, 0, cap), cap, [])

    listed = [row for row in table(options, "optima.csv", "orlib/mknapcb1") if options.wants(label(row))]
    instances = [public(options, row["file"], row["instance"]) for row in listed]
    runs, pairs = [(_run(instance, 0, cap), instance) for instance in instances], []
    for alone, instance in sorted(runs, key=lambda run: run[0].seconds)[len(runs) // 2 :]:
        yield _row(instance, alone, cap, pairs)
    if pairs:
        means = (average_speed([(each[0], each[other]) for each in pairs]) for other in (1, 2))
        yield "**the slower half of mknapcb1, geometric mean**", "", "", "", *means
        one, two = (measure(_separate, instance, workers, seconds=5 * cap, repeats=1) for workers in (1, 2))
        name = f"four separate queries of {instance.name}"
        yield name, "", duration(one.seconds), duration(two.seconds), speed(two, one)
