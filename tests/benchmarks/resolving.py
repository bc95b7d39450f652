"""Measures the best k of seeded PuLP models beside HiGHS, which solves again for each solution."""

import tempfile
from functools import partial
from pathlib import Path

import checks
import loop
import report
from harness import GB, measure_peer
from instances import Instance

import kbest_oxidd as kb

COLUMNS = "work", "ours", "HiGHS, solving again", "times as fast"
SEEDS = 3


def _beside_loop(name, path, k, options, distinct):
    instance = Instance(name, partial(kb.read, distinct=distinct), (path,))
    us = checks.top_k(instance, k, listed=k, repeats=2, **checks.limited(options.our_seconds(30), GB))
    cap = options.peer_seconds()
    them = measure_peer(loop.solving_again, path, k, cap, distinct or "*", seconds=cap, repeats=2)
    theirs = getattr(them, "values", ())
    checks.same_values(us.values, theirs, tolerance=max([1e-4, *(1e-6 * abs(each) for each in theirs)]))
    return us, them


def rows(sizes, k, options, distinct=None):
    """Yield a row for each seed of each generator in `sizes`, and then their mean."""
    pairs = []
    for generator, size in sizes.items():
        for seed in range(options.seed, options.seed + SEEDS):
            if options.wants(name := f"best {k}, {generator.__name__.replace('_', ' ')} (seed {seed})"):
                with tempfile.TemporaryDirectory() as folder:
                    generator(seed, size).writeLP(path := str(Path(folder) / "model.lp"))
                    us, them = _beside_loop(name, path, k, options, distinct)
                pairs.append((us, them))
                yield name, report.cost(us), report.cost(them), report.speed(us, them)
    if pairs:
        yield report.counter_summary(f"best {k}, geometric mean", pairs)
