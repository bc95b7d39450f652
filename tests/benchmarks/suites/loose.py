"""Models with slack, symmetry or logic, as people write them in PuLP, beside solving again for each."""

import tempfile
from pathlib import Path

import checks
import loop
import loose_models
import report
from harness import GB, measure
from instances import Instance

import kbest_oxidd as kb

COLUMNS = "work", "ours", "HiGHS, solving again", "times as fast"
SEEDS = 3


def beside_loop(name, path, k, options):
    us = checks.top_k(
        Instance(name, kb.read, (path,)),
        k,
        listed=k,
        repeats=2,
        **checks.limited(options.our_seconds(30), GB),
    )
    cap = options.peer_seconds()
    them = measure(loop.solving_again, path, k, cap, seconds=cap, repeats=2)
    checks.same_values(us.values, getattr(them, "values", ()), tolerance=1e-4)
    return us, them


def rows(options):
    for k in (10, 100):
        pairs = []
        for generator, size in loose_models.SIZES.items():
            for seed in range(options.seed, options.seed + SEEDS):
                if not options.wants(
                    name := f"best {k}, {generator.__name__.replace('_', ' ')} (seed {seed})"
                ):
                    continue
                with tempfile.TemporaryDirectory() as folder:
                    generator(seed, size).writeLP(path := str(Path(folder) / "model.lp"))
                    us, them = beside_loop(name, path, k, options)
                pairs.append((us, them))
                yield name, report.cost(us), report.cost(them), report.speed(us, them)
        if pairs:
            yield report.counter_summary(f"best {k}, geometric mean", pairs)
