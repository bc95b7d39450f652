"""However the paper's search stops, it holds the beginning of the run that was not stopped."""

import itertools
import linecache
import random
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from oracle import listed, manager_in, sets_of

import kbest_oxidd as kb
from kbest_oxidd.api.problem import statement_of
from kbest_oxidd.limits import budget, memory

PACKAGE = str(Path(kb.__file__).parent)
both_builds = pytest.mark.parametrize("build", ["union", "tree"])


def assert_begins(whole, run, problem):
    assert listed(run) == listed(whole)[: run.count]
    assert sets_of(run.zdd, problem.variables) == {solution.items for solution in run}
    assert run.trace.values.tolist() == whole.trace.values[: run.count].tolist()
    assert run.trace.queue_size.tolist() == whole.trace.queue_size[: run.steps].tolist()
    assert run.trace.solutions_found.tolist() == whole.trace.solutions_found[: run.steps].tolist()
    assert run.count == run.trace.solutions_found.max(initial=0)


def interrupted(at, call):
    """Return `call()`, with Ctrl-C at the package's line number `at` after the checks, and the lines run."""
    lines, begun = 0, False

    def trace(frame, event, _):
        nonlocal lines, begun
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        begun = begun or frame.f_code.co_name == "_explored"
        # Python delivers no signal between the end of a `with` block and its __exit__, but it traces there.
        source = linecache.getline(frame.f_code.co_filename, frame.f_lineno or 0).strip()
        if begun and event == "line" and not source.startswith(("with ", "try:", "return run")):
            lines += 1
            if lines == at:
                raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        return call(), lines
    except KeyboardInterrupt:
        pytest.fail(f"Ctrl-C at line {at} was not caught")
    finally:
        sys.settrace(previous)


@pytest.mark.slow
@both_builds
@pytest.mark.parametrize("heuristic", ["paper", "exact", lambda undecided, _: 100 * len(undecided)])
def test_ctrl_c_anywhere(build, heuristic):
    def search():
        problem = kb.paper.random_knapsack(5, seed=3)  # anew, so that making its manager is interrupted too
        return problem, interrupted(at, lambda: kb.paper.search(problem, 9, build=build, heuristic=heuristic))

    at = None
    _, (whole, lines) = search()
    counts = set()
    for at in [1, lines, *random.Random(lines).sample(range(1, lines), 60)]:  # noqa: B007 - read by search
        with pytest.warns(RuntimeWarning, match="interrupted") as caught:
            problem, (run, _) = search()
        assert run.status == "interrupted"
        assert [warning.filename for warning in caught] == [__file__]
        assert_begins(whole, run, problem)
        counts.add(run.count)
    assert {0, 9} < counts


@both_builds
def test_time_limit(build, monkeypatch):
    problem = kb.paper.random_knapsack(11, seed=2)
    whole = kb.paper.search(problem, build=build)
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    at_once, later = (kb.paper.search(problem, build=build, time_limit=ticks) for ticks in (0, 6))
    assert at_once.steps == 0 < later.count < whole.count
    for run in (at_once, later):
        assert run.status == "time_limit"
        assert_begins(whole, run, problem)


@both_builds
def test_the_limits_hold_while_the_manager_is_made(build):
    problem = kb.paper.random_knapsack(300, seed=0)
    run = kb.paper.search(problem, 1, build=build, time_limit=0)
    assert (run.status, run.count, statement_of(problem).space.manager) == ("time_limit", 0, None)
    assert run.zdd == problem.manager.empty()


def test_the_queue_stops_at_the_memory_limit():
    problem = kb.paper.random_knapsack(1000, seed=0)
    assert problem.manager.num_vars() == 1000  # made first, or it would use up the limit
    run = kb.paper.search(problem, 1, order="weight", memory_limit=4 << 20)
    assert (run.status, run.count) == ("memory_limit", 0)
    assert run.trace.queue_size[-1] > 1000


@pytest.mark.parametrize("heuristic", ["paper", "fractional", "exact"])
def test_without_a_limit_it_stops_before_the_machine_is_full(heuristic, monkeypatch):
    problem = kb.paper.random_knapsack(1000, seed=0)
    assert problem.manager.num_vars() == 1000
    monkeypatch.setattr(memory, "available", lambda: 1 << 20)
    with pytest.warns(RuntimeWarning, match="out of memory"):
        run = kb.paper.search(problem, order="weight", heuristic=heuristic)
    assert run.status == "memory_limit"


@both_builds
def test_a_full_node_store_keeps_the_solutions_that_fit(build):
    roomy = kb.paper.random_knapsack(20, seed=4)
    tight = kb.Knapsack(roomy.values, roomy.weights, roomy.capacity, manager=manager_in(range(20), 256))
    with pytest.warns(RuntimeWarning, match="out of memory or of nodes"):
        run = kb.paper.search(tight, 1000, build=build)
    assert run.status == "memory_limit"
    assert 0 < run.count < 1000
    assert_begins(kb.paper.search(roomy, 1000), run, tight)
