"""`progress=`: a callback, or a tqdm bar."""

import itertools
import sys
import time

import pytest
from oracle import assert_prefix, fitting, in_order

import kbest_oxidd as kb

VALUES, WEIGHTS = [i * 7 % 11 + 1 for i in range(10)], [i * 5 % 7 + 1 for i in range(10)]


@pytest.fixture
def problem():
    return kb.Knapsack(VALUES, WEIGHTS, 22)


@pytest.fixture
def expected(problem):
    return in_order(problem, fitting(WEIGHTS, 22))


@pytest.fixture
def fast_clock(monkeypatch):
    """A second passes at each look, so that a query reports wherever it can."""
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)


@pytest.mark.parametrize("method", ["stream", "bands"])
def test_every_report_is_true(problem, expected, fast_clock, method):
    reports = []
    assert_prefix(kb.top_k(problem, 100, method=method, progress=reports.append), expected, 100)
    assert len(reports) > 2 and (reports[-1].count, reports[-1].target) == (100, 100)
    for before, report in itertools.pairwise(reports):
        assert before.count <= report.count and before.elapsed < report.elapsed
        assert report.worst_value == (expected[report.count - 1][0] if report.count else None)
        assert report.bound >= expected[report.count][0]


def test_the_other_queries_report_their_end(problem, expected):
    near, share = [], []
    kb.near_optimal(problem, abs_gap=5, progress=near.append)
    kb.top_fraction(problem, 0.5, progress=share.append)
    assert (near[-1].count, near[-1].target) == (sum(v >= expected[0][0] - 5 for v, _ in expected), None)
    assert share[-1].count == share[-1].target == (len(expected) + 1) // 2


def stop_at_thirty(error):
    errors = [error]

    def callback(report):
        if report.count >= 30 and errors:
            raise errors.pop()

    return callback


def test_a_callback_can_interrupt(problem, expected, fast_clock):
    with pytest.warns(RuntimeWarning, match="interrupted"):
        result = kb.top_k(problem, 100, method="stream", progress=stop_at_thirty(KeyboardInterrupt))
    assert result.status == "interrupted"
    assert_prefix(result, expected, 30)


def test_an_error_in_a_callback_propagates_and_the_search_goes_on(problem, expected, fast_clock):
    search = kb.Search(problem)
    with pytest.raises(ZeroDivisionError):
        search.advance(100, method="stream", progress=stop_at_thirty(ZeroDivisionError))
    assert_prefix(search.result(), expected, 30)
    assert_prefix(search.advance(100), expected, 100)


@pytest.mark.filterwarnings("ignore:IProgress")
def test_true_shows_a_bar_and_false_shows_nothing(problem, expected, capsys):
    kb.top_k(problem, 200, progress=False)
    assert capsys.readouterr() == ("", "")
    kb.top_k(problem, 200, progress=True)
    out, bar = capsys.readouterr()
    assert not out and "200/200" in bar and f"worst={expected[199][0]}" in bar


@pytest.mark.parametrize("large", [12_345_678, 10**20, 1234.5678901234567])
def test_a_bar_shows_values_in_full_within_80_columns(large, capsys):
    reports, problem = [], kb.Problem([large, 1, 2])
    kb.top_k(problem, 2, progress=reports.append)
    kb.top_k(problem, 2, progress=True)
    line = capsys.readouterr().err.splitlines()[-1].rstrip()
    assert line.endswith(f"bound={reports[-1].bound}, worst={reports[-1].worst_value}]")
    assert reports[-1].worst_value == pytest.approx(large + 2)
    assert len(line) - 9 < 80  # in a terminal, the bar of ten characters shrinks to one


def test_a_bar_takes_counts_past_floats(capsys):
    assert kb.top_k(kb.Problem([0] * 1100), 2**1090, progress=True).count == 2**1090
    assert "solutions" in capsys.readouterr().err


def test_a_bar_without_tqdm_says_what_to_install(problem, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ModuleNotFoundError, match="pip install tqdm"):
        kb.top_k(problem, 1, progress=True)


def test_anything_else_is_refused(problem):
    with pytest.raises(TypeError, match="progress must be"):
        kb.top_k(problem, 1, progress="yes")
