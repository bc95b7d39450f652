"""How the time and the memory of making a problem grow, from 10,000 to 100,000 rows.

Times are CPU seconds. Memory is what the call adds to the peak of its process. HiGHS reads the same MPS file.
"""

import ctypes
import gc
import math
import random
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import measure, memory_of
from report import duration, times

import kbest_oxidd as kb

SIZES = 10_000, 100_000
COLUMNS = (
    *("model", "made by", *(f"{size:,} rows" for size in SIZES)),
    *("growth of time", "growth of memory", "HiGHS reads it", "times as long as HiGHS"),
)


class Spec(NamedTuple):
    """Minimise `costs`. Variables are from 0 to `upper`. A row has terms, a comparison and a side."""

    costs: list
    upper: list
    continuous: range
    rows: list


def sparse(rng, size):
    n = size // 2
    rows = [
        ({j: rng.randint(1, 9) for j in rng.sample(range(n), rng.randint(3, 6))}, "<=", rng.randint(9, 20))
        for _ in range(size)
    ]
    return Spec([-rng.randint(1, 99) for _ in range(n)], [1] * n, range(0), rows)


def mixed(rng, size):
    """Flows with decimal yields meet demands, and each flow needs a switch."""
    n = size // 4
    rows = [({n + j: 1, j: -rng.randint(20, 50)}, "<=", 0) for j in range(n)]
    rows += [
        ({n + j: rng.randint(50, 150) / 100 for j in rng.sample(range(n), 4)}, ">=", rng.randint(1, 20))
        for _ in range(size - n)
    ]
    costs = [rng.randint(100, 9999) / 100 for _ in range(2 * n)]
    return Spec(costs, [1] * n + [math.inf] * n, range(n, 2 * n), rows)


def stocks(rng, size):
    """Each period has a choice to make a batch, a balance of the stock, and a limit on the storage."""
    n, rows = size // 2, []
    for t in range(n):
        rows.append(({t: 30, n + t: -1, **({n + t - 1: 1} if t else {})}, "=", rng.randint(1, 20)))
        rows.append(({n + t: 1, t: 10}, "<=", rng.randint(60, 90)))
    costs = [rng.randint(20, 60) for _ in range(n)] + [1] * n
    return Spec(costs, [1] * n + [math.inf] * n, range(n, 2 * n), rows)


def counts(rng, size):
    """Integers with no stated end, which only the whole chain of equations holds to 3 at most."""
    n = size // 4 - 1  # each takes four variables of the manager
    rows = [({j: (by := rng.randint(1, 9)), j + 1: -by}, "=", 0) for j in range(n - 1)]
    rows += [(dict.fromkeys(rng.sample(range(n), 3), 1), ">=", 1) for _ in range(size - n)]
    rows.append(({n - 1: 1}, "<=", 3))
    return Spec([rng.randint(1, 99) for _ in range(n)], [math.inf] * n, range(0), rows)


MODELS = {"sparse 0/1": sparse, "mixed": mixed, "chain of stocks": stocks, "chain of integers": counts}


def _mps(spec):
    columns = [[("cost", cost)] for cost in spec.costs]
    yield from ("NAME model", "ROWS", " N cost")
    for i, (terms, way, _) in enumerate(spec.rows):
        yield f" {'L' if way == '<=' else 'G' if way == '>=' else 'E'} r{i}"
        for j, number in terms.items():
            columns[j].append((f"r{i}", number))
    yield from ("COLUMNS", " M 'MARKER' 'INTORG'")
    for j, column in enumerate(columns):
        yield from (f" x{j} {row} {number}" for row, number in column)
        if j + 1 == (spec.continuous.start or len(columns)):
            yield " M 'MARKER' 'INTEND'"
    yield "RHS"
    yield from (f" RHS r{i} {side}" for i, (_, _, side) in enumerate(spec.rows))
    yield "BOUNDS"
    yield from (f" UP B x{j} {end}" if end < math.inf else f" PL B x{j}" for j, end in enumerate(spec.upper))
    yield "ENDATA"


def _lp(spec):
    yield "Minimize"
    yield from (f" {cost:+} x{j}" for j, cost in enumerate(spec.costs))
    yield "Subject To"
    for i, (terms, way, side) in enumerate(spec.rows):
        yield f" r{i}: {' '.join(f'{number:+} x{j}' for j, number in terms.items())} {way} {side}"
    yield "Bounds"
    yield from (f" x{j} <= {end}" for j, end in enumerate(spec.upper) if end < math.inf)
    yield "Generals"
    yield from (f" x{j}" for j in range(len(spec.costs)) if j not in spec.continuous)
    yield "End"


def _written(lines, path):
    with path.open("w") as file:
        file.writelines(line + "\n" for line in lines)
    return str(path)


def _from_pulp(spec, _):
    import pulp

    model = pulp.LpProblem("model", pulp.LpMinimize)
    kinds = ("Continuous" if j in spec.continuous else "Integer" for j in range(len(spec.costs)))
    ends = (end if end < math.inf else None for end in spec.upper)
    x = [model.add_variable(f"x{j}", 0, end, kind) for j, (end, kind) in enumerate(zip(ends, kinds))]
    model += pulp.lpSum(cost * each for cost, each in zip(spec.costs, x))
    for i, (terms, way, side) in enumerate(spec.rows):
        total = pulp.lpSum(number * x[j] for j, number in terms.items())
        model += total <= side if way == "<=" else total >= side if way == ">=" else total == side, f"r{i}"
    return partial(kb.from_model, model)


def _stated(spec, _):
    keyword = {"<=": "at_most", ">=": "at_least", "=": "exactly"}
    rules = [kb.Linear(terms, **{keyword[way]: side}) for terms, way, side in spec.rows]
    options = {"sense": "min", "quantities": spec.upper, "continuous": spec.continuous}
    return partial(kb.Problem, spec.costs, rules, **options)


# Each prepares the call that is measured.
WAYS = {
    "read, MPS": lambda spec, folder: partial(kb.read, _written(_mps(spec), folder / "model.mps")),
    "read, LP": lambda spec, folder: partial(kb.read, _written(_lp(spec), folder / "model.lp")),
    "from_model, PuLP": _from_pulp,
    "Problem": _stated,
}


def _settled_memory():
    """Give back the memory that preparing has freed, begin a new peak, and return what is in use."""
    gc.collect()
    gc.freeze()
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    Path("/proc/self/clear_refs").write_text("5")
    return memory_of("self", "VmRSS")


def _ours(figures, model, way, size, seed):
    with tempfile.TemporaryDirectory() as folder:
        WAYS[way](MODELS[model](random.Random(seed), 40), Path(folder))()  # for what is imported late
        spec = MODELS[model](random.Random(seed), size)
        make = WAYS[way](spec, Path(folder))
        before, start = _settled_memory(), time.process_time()
        problem = make()
        figures.update(seconds=time.process_time() - start, added=memory_of("self", "VmHWM") - before)
    assert (len(problem.constraints), len(problem.continuous)) == (size, len(spec.continuous))
    assert sorted(problem.values) == sorted(spec.costs)


def _highs(figures, model, size, seed):
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        path = _written(_mps(MODELS[model](random.Random(seed), size)), Path(folder, "model.mps"))
        start = time.process_time()
        highs.readModel(path)
        figures["seconds"] = time.process_time() - start
    assert highs.getNumRow() == size


def _cost(run):
    return f"over {run.over}" if run.over else f"{duration(run.seconds)}, {run.added / 1e6:,.1f} MB"


def rows(options):
    caps = {"seconds": options.our_seconds(120), "repeats": options.repeats}
    for model, way in ((model, way) for model in MODELS for way in WAYS if options.wants(f"{model}, {way}")):
        small, large = (measure(_ours, model, way, size, options.seed, **caps) for size in SIZES)
        growth, beside = ["", ""], ["", ""]
        if not (small.over or large.over):
            growth = [f"{large.seconds / small.seconds:.1f}", f"{large.added / max(small.added, 1):.1f}"]
            if way == "read, MPS":
                highs = measure(_highs, model, SIZES[-1], options.seed, **caps)
                beside = [duration(highs.seconds), times(large.seconds / highs.seconds)]
        yield model, way, _cost(small), _cost(large), *growth, *beside
