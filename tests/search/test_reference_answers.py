"""Published optima and reference counts on public instances. The slowest are in the benchmark."""

from itertools import islice

import pytest
from oracle import fraction, total
from public_data import DATA, label, problem_of, rows

import kbest_oxidd as kb

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances in ../shared/data are absent")

TOP_K = [row for row in rows("top_k.csv", "pisinger/", "orlib/", "tables/") if int(row["k"]) < 10**9]
OPTIMA = rows("optima.csv", "pisinger/", "kplib/", "orlib/mknap1", "orlib/mknap2")


@pytest.mark.slow
@pytest.mark.parametrize("row", TOP_K, ids=label)
def test_top_k_with_both_tie_modes(row):
    problem, k = problem_of(row["file"], row["instance"]), int(row["k"])
    cut, everything = kb.top_k(problem, k), kb.top_k(problem, k, ties="all")
    for result, count in ((cut, k), (everything, int(row["count_at_least"]))):
        assert result.status == "complete"
        assert result.count == count == result.zdd.sat_count(len(problem.values))
        assert (result.best_value, result.worst_value) == (int(row["best"]), int(row["kth_value"]))
    assert cut.zdd & everything.zdd == cut.zdd
    assert kb.near_optimal(problem, threshold=int(row["kth_value"]) + 1).count == int(row["count_better"])
    if k <= 1000:
        assert kb.top_k(problem, k, method="stream").zdd == cut.zdd


@pytest.mark.slow
@pytest.mark.parametrize("row", OPTIMA, ids=label)
def test_optimum(row):
    problem = problem_of(row["file"], row["instance"])
    result = kb.top_k(problem, 3)
    assert result.best_value == (
        481.069368 if "/f5_" in row["file"] else float(row["optimum"])
    )  # published rounded
    for solution in islice(result, 3):
        assert float(total(list(map(fraction, problem.values)), solution.items)) == solution.value
        for limit in problem.constraints:
            assert total(list(map(fraction, limit.coefficients)), solution.items) <= limit.at_most
    if row["file"].startswith("pisinger/"):
        optima = kb.top_k(problem, 1, ties="all")
        assert optima.best_value == optima.worst_value == result.best_value
        assert optima.bound < optima.best_value
