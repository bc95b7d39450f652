"""How closely queries keep to `memory_limit`, `time_limit` and Ctrl-C, and how very many items fare.

`limits` is the suite. `python tests/benchmarks/limits.py --megabytes 50 2000 --seconds 1 20` runs every
case at other limits. Linux only.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness import GB, measure, memory_of, timed
from public_data import problem_of

import kbest_oxidd as kb

MB = 10**6
MOST_MEMORY = 6 * GB
ENDLESS = 10**300


class Checksum:
    """A constraint of one's own with countless states: the codes of a set sum to a multiple of 7."""

    def __init__(self, codes):
        self.codes = codes

    def root(self):
        return 0

    def child(self, state, item, take):
        return state + self.codes[item] * take

    def accept(self, state):
        return state % 7 == 0


def half_full(n, draw):
    chance = random.Random(n)
    values, weights = ([draw(chance) for _ in range(n)] for _ in range(2))
    return kb.Knapsack(values, weights, sum(weights) // 3)


def own_constraint():
    chance = random.Random(0)
    values, codes = ([chance.randint(1, 10**9) for _ in range(60)] for _ in range(2))
    return kb.Problem(values, [Checksum(codes), kb.Linear([1] * 60, at_most=20)])


def deep():
    """Every item is a level of the search, since a constraint of one's own must see them all."""
    chance = random.Random(0)
    return kb.Problem([chance.randint(-(10**5), 10**6) for _ in range(100_000)], [Checksum([0] * 100_000)])


def public(file, instance=""):
    return lambda: problem_of(file, instance)


def top(k, **options):
    return lambda problem, **limit: kb.top_k(problem, k, **options, **limit)


# Each is a problem, and a query of it that is out of reach.
CASES = {
    "bands": (public("pisinger/knapPI_1_1000_1000_1"), top(10**15)),
    "streaming": (public("pisinger/knapPI_1_1000_1000_1"), top(10**15, method="stream")),
    "Jooken, 400 items": (public("jooken/n_400_c_10000000000_g_10_f_0.2_eps_1e-05_s_300.in"), top(ENDLESS)),
    "Jooken, 1,000 items": (public("jooken/n_1000_c_100000000_g_14_f_0.1_eps_0.001_s_100.in"), top(ENDLESS)),
    "subset sum, all ties": (public("kplib/05SubsetSum_n01000_R10000_s000.kp"), top(1, ties="all")),
    "mknapcb1": (public("orlib/mknapcb1.txt", "1"), top(10**15)),
    "top_fraction": (
        public("pisinger/knapPI_1_10000_1000_1"),
        lambda problem, **limit: kb.top_fraction(problem, 0.05, **limit),
    ),
    "full-precision floats": (lambda: half_full(300, lambda chance: chance.expovariate(1)), top(10**15)),
    "own constraint": (own_constraint, top(10**15)),
    "own constraint, 100,000 items": (deep, top(10**15)),
}


def _limited(figures, case, limit):
    make, query = CASES[case]
    problem = make()
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts again from here
    before = memory_of("self", "VmRSS")
    if interrupt := limit.pop("interrupt", None):
        # From another process: a thread of this one would wait for the interpreter, and hide the delay.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sender = subprocess.Popen(["sh", "-c", f"sleep {interrupt}; kill -INT {os.getpid()}"])
    with timed(figures):
        result = query(problem, **limit)
    if interrupt:
        sender.kill()
    figures.update(status=result.status, count=result.count, growth=memory_of("self", "VmHWM") - before)


def _many_items(figures, n, method):
    problem = half_full(n, lambda chance: chance.randint(1, 10**6))
    with timed(figures):
        result = kb.top_k(problem, 1000, method=method, time_limit=60)
    figures.update(status=result.status, count=result.count, taken=len(result[0].items))


def _row(case, what, **limit):
    run = measure(_limited, case, limit, memory=MOST_MEMORY, repeats=1)
    if run.capped:
        return case, what, "**missed**: it had to be killed", "", ""
    if "memory_limit" in limit:
        share = run.growth / limit["memory_limit"]
        outcome, met = f"grew by {share:.2f} of it", share <= 1.25
    else:
        late = run.seconds - max(limit.values())
        outcome, met = f"ended {late:+.2f} s from it", late <= 0.5
    found = f"{run.count:,}" if run.count < 10**9 else f"10^{len(str(run.count)) - 1}"
    return case, what, outcome if met else f"**missed**: {outcome}", run.status, found


def limits(megabytes=(50, 300), seconds=(1.5,), cases=tuple(CASES), items=(20_000, 100_000)):
    yield "case", "limit", "outcome", "status", "solutions"
    for case in cases:
        for size in megabytes:
            yield _row(case, f"memory_limit {size:,} MB", memory_limit=size * MB, time_limit=5 + size / 60)
        for wait in seconds:
            yield _row(case, f"time_limit {wait:g} s", time_limit=wait)
            yield _row(case, f"Ctrl-C after {wait:g} s", interrupt=wait)
    for n in items:
        for method in ("bands", "stream"):
            run = measure(_many_items, n, method, memory=MOST_MEMORY, repeats=1)
            assert not run.capped, f"{n:,} items had to be killed"
            outcome = f"{run.seconds:.2g} s, {run.peak / MB:,.0f} MB"
            yield f"{n:,} items, {run.taken:,} taken, {method}", "none", outcome, run.status, f"{run.count:,}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="*", default=())
    parser.add_argument("--seconds", type=float, nargs="*", default=())
    parser.add_argument("--items", type=int, nargs="*", default=())
    parser.add_argument("--cases", nargs="*", choices=CASES, default=tuple(CASES))
    for cells in limits(**vars(parser.parse_args())):
        print("|", " | ".join(cells), "|", flush=True)
