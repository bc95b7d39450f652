"""How closely queries keep to their limits and to Ctrl-C, and how very many items fare."""

import os
import random
import signal
import subprocess
from functools import partial
from pathlib import Path

import generators
from harness import GB, measure, memory_of, timed
from instances import Instance, pisinger, public, seeded
from report import cost

import kbest_oxidd as kb

COLUMNS = "case", "limit", "outcome", "status", "solutions"
MB = 10**6
MOST_MEMORY = 6 * GB
JOOKEN = {
    "Jooken, 400 items": "jooken/n_400_c_10000000000_g_10_f_0.2_eps_1e-05_s_300.in",
    "Jooken, 1,000 items": "jooken/n_1000_c_100000000_g_14_f_0.1_eps_0.001_s_100.in",
}


def add_arguments(parser):
    parser.add_argument("--megabytes", type=int, nargs="*", default=(50, 300), help="the memory limits")
    parser.add_argument("--seconds", type=float, nargs="*", default=(1.5,), help="the times of the stops")
    parser.add_argument("--items", type=int, nargs="*", default=(20_000, 100_000), help="the large sizes")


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


def floats():
    return half_full(300, lambda chance: chance.expovariate(1))


def _cases(options):
    """Yield a name, an instance, and a query of it that is out of reach. An absent instance is None."""
    endless = partial(kb.top_k, k=10**15)
    knapsack, large = pisinger(options, 1, 1000), pisinger(options, 1, 10000)
    yield f"bands, {knapsack.name}", knapsack, endless
    yield f"streaming, {knapsack.name}", knapsack, partial(endless, method="stream")
    for name, file in JOOKEN.items():
        yield name, public(options, file), partial(kb.top_k, k=10**300)
    sums = public(options, "kplib/05SubsetSum_n01000_R10000_s000.kp", name="subset sum")
    sums = sums or seeded(options, "subset sum", generators.subset_sum, 1000)
    yield f"all ties, {sums.name}", sums, partial(kb.top_k, k=1, ties="all")
    several = public(options, "orlib/mknapcb1.txt", "1", name="mknapcb1")
    several = several or seeded(
        options, "like mknapcb1", generators.multidimensional_knapsack, (5, 100), True
    )
    yield several.name, several, endless
    yield f"top_fraction, {large.name}", large, partial(kb.top_fraction, fraction=0.05)
    for name, make in (
        ("full-precision floats", floats),
        ("own constraint", own_constraint),
        ("own constraint, 100,000 items", deep),
    ):
        yield name, Instance(name, make), endless


def _limited(figures, instance, query, limit):
    problem = instance.problem()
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


def _stopped(instance, query, **limit):
    """Return the outcome, the status and the count of a query under a limit."""
    run = measure(_limited, instance, query, limit, memory=MOST_MEMORY, repeats=1)
    if run.killed:
        return (f"killed after {run.over}",)
    if "memory_limit" in limit:
        outcome = f"grew by {run.growth / limit['memory_limit']:.2f} times the limit"
    else:
        late = run.seconds - max(limit.values())
        outcome = f"ended {abs(late):.2f} s {'after' if late >= 0 else 'before'} it"
    return outcome, run.status, f"{run.count:,}" if run.count < 10**9 else f"10^{len(str(run.count)) - 1}"


def rows(options):
    for name, instance, query in _cases(options):
        if not options.wants(name):
            continue
        if instance is None:
            yield name, "", "skipped, because its file is absent"
            continue
        for size in options.megabytes:
            outcome = _stopped(instance, query, memory_limit=size * MB, time_limit=5 + size / 60)
            yield name, f"memory_limit {size:,} MB", *outcome
        for wait in options.seconds:
            yield name, f"time_limit {wait:g} s", *_stopped(instance, query, time_limit=wait)
            yield name, f"Ctrl-C after {wait:g} s", *_stopped(instance, query, interrupt=wait)
    for n in options.items:
        for method in ("bands", "stream"):
            if options.wants(name := f"half-full knapsack of {n:,} items, {method}"):
                run = measure(_many_items, n, method, memory=MOST_MEMORY, repeats=1)
                assert not run.killed, f"{name} had to be killed"
                yield f"{name}, {run.taken:,} taken", "none", cost(run), run.status, f"{run.count:,}"
