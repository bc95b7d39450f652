"""Our side of each measurement. The clock runs from lists of numbers to a ZDD, manager included."""

import importlib
import random
import statistics
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
from harness import memory_of, timed
from oxidd.zbdd import ZBDDManager

import kbest_oxidd as kb


def answer(result):
    keys = ("count", "best_value", "worst_value", "status", "bound")
    return {"nodes": result.zdd.node_count(), **{key: getattr(result, key) for key in keys}}


def restated(problem):
    if isinstance(problem, kb.Knapsack):
        return kb.Knapsack(problem.values, problem.weights, problem.capacity)
    kept = "sense", "names", "constant", "quantities", "hidden", "continuous"
    options = {key: getattr(problem, key) for key in kept if hasattr(problem, key)}  # as its release has them
    return kb.Problem(problem.values, problem.constraints, **options)


def top_k(figures, instance, k, options=None, listed=0):
    """Time `top_k`. Afterwards, hand back its first `listed` solutions to be checked."""
    source = instance.problem()
    if not isinstance(source, kb.Knapsack):
        importlib.import_module("highspy")  # imports are outside the clock, for peers too
    with timed(figures):
        result = kb.top_k(restated(source), k, **options or {})
    solutions = list(islice(result, listed))
    figures.update(answer(result), values=[s.value for s in solutions], sets=[s.items for s in solutions])


def paper(figures, instance, k, cap):
    source = instance.problem()
    with timed(figures):
        run = kb.paper.search(restated(source), k, time_limit=cap)
    values = run.trace.values.tolist()
    figures.update(timed_out=run.status == "time_limit", status=run.status, count=run.count, values=values)


def stream(figures, instance, k):
    source = instance.problem()
    with timed(figures):
        search = kb.Search(restated(source))
        first = [next(search).value]
        with timed(figures, "after_first"):
            first += [solution.value for solution in islice(search, 199)]
            for _ in islice(search, k - 200):
                pass
    figures.update(answer(search.result()), first=first)


def _columns(root, levels):
    """Return the level, the high child and the low child of each node, with children before parents.

    A child is a position in these lists plus 2, or 0 for the empty family, or 1 for the empty set.
    """
    layers = [{} for _ in range(levels)]
    layers[root.node_level()][root] = None
    for layer in layers:
        for node in layer:
            layer[node] = node.cofactors()
            for child in layer[node]:
                if (level := child.node_level()) is not None:
                    layers[level].setdefault(child)
    numbers, nodes = {root.manager.empty(): 0, root.manager.base(): 1}, []
    for level in reversed(range(levels)):
        for node, (hi, lo) in layers.pop().items():
            numbers[node] = len(numbers)
            nodes.append((level, numbers[hi], numbers[lo]))
    return np.array(nodes).T.tolist()  # fresh integers, which lie in memory in the order of their use


def floor(figures, instance, k):
    """Make the nodes of the final diagram in a fresh manager, from Python lists that are ready."""
    result = kb.top_k(instance.problem(), k)
    n = len(result.problem.values)
    levels, his, los = _columns(result.zdd, n)
    manager = ZBDDManager(1 << 26, 1 << 10, 1)
    manager.add_vars(n)
    singletons = [manager.singleton(level) for level in range(n)]
    tops = [singletons[level] for level in levels]
    handles = [manager.empty(), manager.base()]
    with timed(figures):
        for singleton, hi, lo in zip(tops, his, los):
            handles.append(singleton.make_node(handles[hi], handles[lo]))
    figures.update(count=handles[-1].sat_count(n))


def within(figures, dump, lengths, k):
    """The user's ZDD is there before the clock starts, as Graphillion's is."""
    zdd = kb.Problem(lengths, manager=_manager(len(lengths))).from_graphillion(dump).zdd
    with timed(figures):
        values = [solution.value for solution in kb.top_k(kb.Problem(lengths, sense="min", within=zdd), k)]
    figures.update(values=values)


def _manager(variables):
    manager = ZBDDManager(1 << 24, 1 << 18, 1)
    manager.add_vars(variables)
    return manager


def floats(figures, digits):
    chance = random.Random(1)
    values, weights = ([chance.random() for _ in range(1000)] for _ in range(2))
    if digits:
        values, weights = ([round(number, digits) for number in numbers] for numbers in (values, weights))
    with timed(figures):
        result = kb.top_k(kb.Knapsack(values, weights, round(sum(weights) / 2, digits or 20)), 1000)
    figures.update(answer(result))


def small(figures, k):
    """The median over 50 instances of 20 items."""
    times = []
    for seed in range(50):
        source = kb.paper.random_knapsack(20, seed=seed)
        start = time.perf_counter()
        kb.top_k(restated(source), k)
        times.append(time.perf_counter() - start)
    figures.update(seconds=statistics.median(times))


def top_fraction(figures, items):
    source = kb.paper.random_knapsack(items, seed=1)
    with timed(figures):
        result = kb.top_fraction(restated(source), 0.05)
    figures.update(answer(result))


def ordering(figures, instance):
    source = instance.problem()
    with timed(figures):
        restated(source).manager  # noqa: B018


def query(figures, instance, k, name):
    """Time one question to a result that has just been built, and the memory that it adds."""
    with timed(figures, "building"):
        result = kb.top_k(instance.problem(), k)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "result.kbest"
        if name == "load":
            result.save(path)
        questions = {
            "frequencies": result.frequencies,
            "1,000 samples": lambda: result.sample(1000, seed=1),
            "histogram": result.histogram,
            "save": lambda: result.save(path),
            "load": lambda: kb.load(path),
            "20 diverse at distance 6": lambda: result.diverse(20, min_distance=6),
        }
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = memory_of("self", "VmRSS")
        with timed(figures):
            questions[name]()
    figures.update(added=memory_of("self", "VmHWM") - before, nodes=result.zdd.node_count())
