"""The benchmark's peers give right answers, and its tables claim no more than was measured."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations, product
from pathlib import Path
from types import SimpleNamespace

import checks
import generators
import loop
import numpy as np
import peers
import pytest
import report
from instances import Instance
from linear import rows_of, shuffled

import kbest_oxidd as kb


def roomy_assignment(seed, size):
    return generators.generalised_assignment(seed, size, percent=150)


TINY = [
    (generators.set_cover, (6, 12)),
    (generators.independent_set, 12),
    (generators.auction, 12),
    (roomy_assignment, (3, 5)),
    (generators.facility_location, (3, 4)),
    (generators.roster, (5, 1)),
    (generators.knapsack_with_conflicts, 12),
    (generators.project_selection, 12),
]
tiny = pytest.mark.parametrize("generator, size", TINY, ids=[generator.__name__ for generator, _ in TINY])
linux = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark reads /proc")


def all_values(problem):
    """Return the values of all solutions, best first, by trying every set."""
    n = len(problem.values)
    sets = np.arange(1 << n)[:, None] >> np.arange(n) & 1
    for terms, low, high in rows_of(problem):
        totals = sets[:, list(terms)] @ list(terms.values())
        sets = sets[
            (totals >= (-np.inf if low is None else low)) & (totals <= (np.inf if high is None else high))
        ]
    return sorted((sets @ problem.values).tolist(), reverse=problem.sense == "max")


@tiny
def test_rows_and_shuffling_keep_the_model(generator, size):
    problem = generator(2, size)
    values, mixed = all_values(problem), shuffled(problem, 1)
    assert values and mixed.values != problem.values
    assert values == all_values(mixed) == [each.value for each in kb.top_k(problem, 10**6)]


def test_rows_resolve_names():
    constraints = [kb.Requires("b", "a"), kb.Choose(["c", 0], exactly=1), kb.Linear([0, 2, 3], at_least=2)]
    assert rows_of(kb.Problem([1, 2, 3], constraints, names=["a", "b", "c"])) == [
        ({1: 1, 0: -1}, None, 0),
        ({2: 1, 0: 1}, 1, 1),
        ({1: 2, 2: 3}, 2, None),
    ]


@tiny
def test_scip_counts_down_to_the_threshold(generator, size):
    pytest.importorskip("pyscipopt")
    instance, figures = Instance("", generator, (2, size)), {}
    values = all_values(instance.problem())
    threshold = values[min(50, len(values) // 2)]
    peers.scip(figures, instance, threshold, 60)
    assert (figures["count"], figures["timed_out"]) == (
        values.index(threshold) + values.count(threshold),
        False,
    )


@pytest.mark.parametrize("n", [1, 2, 5])
def test_murty_lists_every_assignment_in_order(n):
    costs = generators.assignment_costs(n, n)
    expected = sorted(costs[range(n), columns].sum() for columns in permutations(range(n)))
    assert list(peers.cheapest_assignments(costs)) == pytest.approx(expected)


def run(seconds, **figures):
    return SimpleNamespace(**{"seconds": seconds, "peak": 10**6, "killed": False, "over": None, **figures})


def test_a_stopped_run_gives_no_ratio():
    stopped, unfinished = run(60, over="60 s"), run(60, status="time_limit", count=3)
    assert report.cost(stopped) == "over 60 s"
    assert report.speed(run(2), run(8)) == "4.0"
    assert report.speed(run(2), stopped) == report.speed(unfinished, run(8)) == ""
    assert report.average_speed([(run(1), run(2)), (run(1), run(8)), (unfinished, run(1))]) == "4.0"
    assert report.average_speed([(run(1), run(15)), (run(1), stopped)]) == "at least 30"


@pytest.mark.parametrize("count, over", [(9, None), (11, None), (11, "60 s")])
def test_a_wrong_count_stops_the_benchmark(count, over):
    with pytest.raises(AssertionError, match="we count 10"):
        checks.same_count(
            Instance("", None), run(1, status="complete", count=10), run(1, count=count, over=over)
        )


@pytest.mark.slow
@linux
def test_it_runs_without_the_public_instances(tmp_path):
    command = [sys.executable, Path(__file__).with_name("run.py"), "--data", tmp_path, "miplib", "queries"]
    done = subprocess.run([*command, "--only", "save of best 10^6"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "This suite is skipped." in done.stdout
    assert done.stdout.count("| save | best 10^6, like knapPI_1_1000 (seed 1) |") == 1


def test_solving_again_lists_every_solution_in_order(tmp_path):
    (path := tmp_path / "model.lp").write_text(
        "Maximize\n 5 x + 3 y - z\nSubject To\n 2 x + y - z <= 5\nBounds\n x <= 3\n -1 <= y <= 2\n"
        "Generals\n x y\nBinaries\n z\nEnd\n"
    )
    points = product(range(4), range(-1, 3), range(2))
    expected = sorted((5 * x + 3 * y - z for x, y, z in points if 2 * x + y - z <= 5), reverse=True)
    figures = {}
    with ThreadPoolExecutor(1) as thread:  # HiGHS fixes its number of threads in each thread that runs it
        thread.submit(loop.solving_again, figures, path, 99, 600).result()
    assert figures["values"] == pytest.approx(expected, abs=1e-4)
