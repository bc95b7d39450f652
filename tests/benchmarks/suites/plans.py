"""Ten plans of public and of planners' models with a tolerance, beside HiGHS solving again at the same gap.

A model with general integers has no short loop, so ten first solves stand for it. A hard model gets no
tolerance and 12 s, beside what HiGHS has after 6 s.
"""

import importlib.util
import tempfile
import warnings
from functools import partial
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import loop
import report
from harness import measure, measure_peer, timed
from instances import table

import kbest_oxidd as kb
from suites import Skipped

COLUMNS = "model", "HiGHS", "ours on two cores", "times as fast", "ours on one core", "times as fast"
K, HARD_SECONDS = 10, 12
PLANNERS = {"roster": 1e-6, "soft_roster": 1e-6, "lots": 0.01, "sites": 1e-6}


def _ours(figures, path, distinct, tolerance, threads, seconds):
    importlib.import_module("highspy")  # imports are outside the clock, for the loop too
    problem = kb.read(path, distinct=distinct, tolerance=tolerance)
    with timed(figures):
        result = kb.top_k(problem, K, threads=threads, time_limit=seconds)
    values = [each.value for each in islice([*result, *result.candidates], K)]
    figures.update(status=result.status, count=result.count, values=values)


def _loop(path, distinct, tolerance, cap):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem = kb.read(path, distinct=distinct)
    hidden = set(problem.hidden)
    if all(most == 1 for item, most in enumerate(problem.quantities) if item not in hidden):
        work = loop.solving_again, path, K, cap, distinct or "*", tolerance
        return measure_peer(*work, seconds=cap, repeats=2)
    once = measure_peer(loop.solving_once, path, cap, tolerance, seconds=cap, repeats=2)
    return SimpleNamespace(**{**vars(once), "seconds": K * once.seconds})


def _easy(name, path, distinct, tolerance, options, pairs):
    them = _loop(path, distinct, tolerance, options.peer_seconds(300))
    cells, seconds = [name, report.cost(them)], options.our_seconds(600)
    for threads, own in pairs.items():
        us = measure(_ours, path, distinct, tolerance, threads, seconds, seconds=seconds, repeats=2)
        for ours, theirs in zip(us.values[: us.count], sorted(getattr(them, "values", ()))):
            assert abs(ours - theirs) <= 2 * tolerance * max(abs(theirs), 1) + 1e-4, (name, ours, theirs)
        own.append((us, them))
        cells += report.cost(us), report.average_speed([(us, them)])
    return cells


def _hard(name, path, optimum):
    them = measure_peer(loop.solving_once, path, HARD_SECONDS / 2, repeats=1)
    cells = [name, f"{them.values[0]:.8g}" if them.values else "nothing"]
    for threads in (2, 1):
        us = measure(_ours, path, None, None, threads, HARD_SECONDS, repeats=1)
        assert optimum is None or all(each >= optimum - 1e-5 * abs(optimum) for each in us.values), name
        found = f"{len(us.values)} from {us.values[0]:.8g} to {us.values[-1]:.8g}" if us.values else "nothing"
        cells += f"{found}, {us.peak / 1e6:,.0f} MB", ""
    return cells


def _planners(options, folder):
    """Yield the name, the file, the decisions and the tolerance of each planner's model that is there."""
    if (source := options.data.parent / "cases" / "slow" / "planners.py").is_file():
        spec = importlib.util.spec_from_file_location("planners", source)
        spec.loader.exec_module(planners := importlib.util.module_from_spec(spec))
        for name in filter(options.wants, PLANNERS):
            model, distinct = getattr(planners, name)()
            model.writeMPS(path := str(Path(folder, f"{name}.mps")))
            yield name, path, distinct, PLANNERS[name]


def rows(options):
    if not (models := table(options, "suite/optima.csv", "")):
        raise Skipped("It needs the public instances in the folder suite.")
    models = [row for row in models if options.wants(f"{row['kind']} {row['file']}")]
    pairs = {2: [], 1: []}
    easy = partial(_easy, options=options, pairs=pairs)
    for row in (each for each in models if each["kind"] == "easy"):
        yield easy(row["file"].removesuffix(".mps.gz"), options.data / "suite" / row["file"], None, 1e-6)
    with tempfile.TemporaryDirectory() as folder:
        yield from (easy(*each) for each in _planners(options, folder))
    if pairs[1]:
        means = (report.counter_summary("", each)[1::2] for each in pairs.values())
        yield "geometric mean", "", *(cell for pair in means for cell in pair)
    for row in (each for each in models if each["kind"] == "hard"):
        optimum = float(row["best"]) if row["status"] == "optimal" else None
        yield _hard(row["file"].removesuffix(".mps.gz"), options.data / "suite" / row["file"], optimum)
