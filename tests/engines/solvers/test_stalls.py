"""Models with slack, symmetry or logic, on which our own searches alone find nothing, with nothing forced."""

import os
import signal
import sys
import threading
from itertools import combinations, product
from random import Random
from unittest.mock import patch

import pytest
from effort import tuned
from isolation import isolated, two_rows
from oracle import manager_in

import kbest_oxidd as kb
from kbest_oxidd.engines.highs.proposing import Proposer
from kbest_oxidd.limits.budget import OutOfTime


def queens(n, **options):
    cells = list(product(range(n), repeat=2))
    rules = []
    for a, b in (1, 0), (0, 1), (1, 1), (1, -1):
        for line in sorted({a * i + b * j for i, j in cells}):
            on_it = [n * i + j for i, j in cells if a * i + b * j == line]
            rules.append(kb.Choose(on_it, at_most=1) if a and b else kb.Choose(on_it, exactly=1))
    return kb.Problem([0] * len(cells), rules, **options)


def placements(n, columns=()):
    """Yield the ways to place queens row by row, the leftmost first, as the items of `queens`."""
    if len(columns) == n:
        yield tuple(n * row + column for row, column in enumerate(columns))
    for column in range(n) if len(columns) < n else ():
        if all(abs(column - other) not in (0, len(columns) - row) for row, other in enumerate(columns)):
            yield from placements(n, (*columns, column))


def are_apart(items, n):
    pairs = combinations((divmod(item, n) for item in items), 2)
    return len(items) == n and all(a != c and b != d and abs(a - c) != abs(b - d) for (a, b), (c, d) in pairs)


def levels_of(problem):
    return list(map(problem.manager.var_to_level, problem.variables))


def test_thirty_queens():
    result = kb.top_k(queens(30), 50)
    assert (result.status, result.count, result.candidates) == ("complete", 50, [])
    assert all(are_apart(each.items, 30) for each in result)
    levels = levels_of(result.problem)
    assert sorted(levels[item] for item in result[0]) == list(range(30))  # the first tie is on top


def test_the_first_ties_in_a_users_order_are_those_of_backtracking():
    result = kb.top_k(queens(14, manager=manager_in(range(196))), 12)
    assert [each.items for each in result] == [each for each, _ in zip(placements(14), range(12))]


def test_the_order_depends_on_neither_the_query_nor_its_limits_nor_the_extra():
    expected = levels_of(queens(20))
    for k, options in (1, {}), (30, {"memory_limit": 400 << 20, "progress": lambda _: None}):
        assert levels_of(kb.top_k(queens(20), k, **options).problem) == expected
    with patch.dict(sys.modules, ortools=None):
        assert levels_of(kb.top_k(queens(20), 3).problem) == expected
    search = kb.Search(queens(20))
    assert search.advance(3, time_limit=0.01).status == "time_limit"
    while not search.problem._statement.space.manager:
        search.advance(3, time_limit=0.01)
    assert levels_of(search.problem) == expected


def test_a_plan_with_slack_ends_with_its_longest_path():
    chance = Random(1)
    lags = [
        (late, early, chance.randint(500, 9000))
        for late in range(1, 13)
        for early in chance.sample(range(late), 1 + (late > 1))
    ]
    lags += [(13, early, 500) for early in range(13)]
    starts = [0] * 14
    for late, early, lag in lags:
        starts[late] = max(starts[late], starts[early] + lag)
    rules = [kb.Linear({late: 1, early: -1}, at_least=lag) for late, early, lag in lags]
    result = kb.top_k(kb.Problem([0] * 13 + [1], rules, sense="min", quantities=10**5), 100)
    assert (result.count, result.best_value, result.worst_value) == (100, starts[13], starts[13])
    assert all(row[late] - row[early] >= lag for row in result.to_numpy() for late, early, lag in lags)


def test_no_number_is_both_even_and_odd():
    rules = [kb.Linear([1, -2, 0], exactly=0), kb.Linear([1, 0, -2], exactly=1)]
    problem = kb.Problem([1, 1, 1], [*rules, kb.Linear([1, 1, 1], at_least=5)], quantities=10**5)
    result = kb.top_k(problem, 1)
    assert (result.status, result.count, result.bound) == ("complete", 0, None)
    assert kb.conflict(problem) == rules


@pytest.mark.slow
def test_shortlists_and_what_ifs_of_countless_ties():
    picks = kb.diverse(queens(16), 4, min_distance=12)
    assert len(picks) == 4 and all(are_apart(each.items, 16) for each in picks)
    assert all(len(set(a) ^ set(b)) >= 12 for a, b in combinations(picks, 2))
    # Every square of the board is in some placement, and is not in another.
    report = kb.sensitivity(queens(12))
    assert (report.status, report.best_with, report.best_without) == ("complete", [0] * 144, [0] * 144)


def stopped_with_candidates():
    """Return a result whose time ran out when HiGHS had found solutions, before there was a manager."""
    search = Proposer.search

    def then_out_of_time(*arguments):
        search(*arguments)
        raise OutOfTime

    with patch.object(Proposer, "search", then_out_of_time):
        return kb.top_k(kb.Problem([1] * 400, queens(20).constraints), 10, time_limit=600)


def test_candidates_are_shown_as_unproved_and_stay_out_of_the_zdd(tmp_path):
    result = stopped_with_candidates()
    (best, *_) = result.candidates
    assert (result.status, result.count, best.value) == ("time_limit", 0, 20) and are_apart(best.items, 20)
    note = f"Unproved candidate: value 20, with the bound at {result.bound}"
    assert note in str(result) and note in result._repr_html_()
    assert best not in result and result.zdd == result.problem.manager.empty()
    result.save(tmp_path / "stopped.kbest")
    assert kb.load(tmp_path / "stopped.kbest").candidates == []
    assert kb.Search.resume(result).advance(10).candidates == []


def test_progress_and_the_command_show_the_best_candidate(tmp_path, capsys):
    from kbest_oxidd.cli import main

    seen = []
    kb.top_k(queens(20), 5, progress=seen.append)
    assert seen[-1].candidate is None
    with patch.object(kb.Search, "advance", return_value=stopped_with_candidates()):
        for flags, expected in (
            ([], "unproved candidate: value 20"),
            (["--json"], '"unproved_candidate": {"value": 20'),
        ):
            assert main(["-k", "10", *flags]) == 0
            assert expected in capsys.readouterr().out

    def stop_at_a_candidate(state):
        if state.candidate is not None:
            seen.append(state)
            raise KeyboardInterrupt

    with pytest.warns(RuntimeWarning, match="interrupted"):
        result = kb.top_k(pigeons(), 10, progress=stop_at_a_candidate)
    assert seen[-1].candidate <= result.candidates[0].value < result.bound


def pigeons(n=14):
    """Different integers with the highest sum, whose optimum is easy to find and very hard to prove."""
    rules = [kb.Holds([kb.Linear({i: 1, j: -1}, exactly=0)], exactly=0) for i, j in combinations(range(n), 2)]
    return kb.Problem([1] * n, rules, quantities=[(1, n)] * n)


@pytest.mark.slow
@isolated
def test_a_stop_leaves_no_thread_no_handler_and_no_output():
    from kbest_oxidd.engines.cpsat import calls as cpsat

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    solve, problem, handler = cpsat.CpSat._solve, pigeons(), signal.getsignal(signal.SIGINT)

    def interrupted(*arguments):
        timer.start()
        return solve(*arguments)

    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    with open("output", "w") as output:
        os.dup2(output.fileno(), 1)
    with patch.object(cpsat.CpSat, "_solve", interrupted), pytest.warns(RuntimeWarning, match="interrupted"):
        assert kb.top_k(problem, 10).status == "interrupted"
    timer.join()
    result = kb.top_k(problem, 10, time_limit=1)
    assert (result.status, result.count) == ("time_limit", 0) and result.candidates
    assert threading.enumerate() == [threading.main_thread()] and signal.getsignal(signal.SIGINT) is handler
    assert not os.path.getsize("output")
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@isolated
def test_quick_queries_import_no_solver_that_they_do_not_need():
    kb.top_k(kb.Knapsack([0, 0, 5, 5], [1, 2, 3, 4], 6, quantities=3), 20)
    assert not {"highspy", "ortools"} & sys.modules.keys()
    with tuned(solver_delay=60):  # however slow the machine is
        kb.top_k(two_rows(20), 20)
        kb.top_k(queens(5), 20)
    assert "ortools" not in sys.modules


@isolated
def test_the_users_own_highs_runs_after_the_ends_of_integers_were_found():
    import highspy

    rules = [kb.Linear([2, -1], at_most=4), kb.Linear([-1, 2], at_most=4)]
    assert kb.top_k(kb.Problem([1, 1], rules, quantities=float("inf")), 1).best_value == 8
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 3)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk
