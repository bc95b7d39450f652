"""A problem's constant is part of every value that goes in or comes out."""

import pickle
from fractions import Fraction

import pytest

import kbest_oxidd as kb


@pytest.mark.parametrize("constant", [100, -100, 0.1, 2.0])
@pytest.mark.parametrize("sense", ["max", "min"])
def test_every_value_has_the_constant(constant, sense, tmp_path):
    problem = kb.Problem([2, 4, 10], sense=sense, constant=constant)
    exact = sorted(
        (Fraction(str(constant)) + v for v in (0, 2, 4, 6, 10, 12, 14, 16)), reverse=sense == "max"
    )
    values = list(map(type(constant), exact))
    result = kb.top_k(problem, 3)
    result.save(tmp_path / "saved")
    for each in (result, pickle.loads(pickle.dumps(result)), kb.load(tmp_path / "saved")):
        assert [repr(s.value) for s in each] == list(map(repr, values[:3]))
        assert (each.best_value, each.worst_value, each.bound) == (values[0], values[2], values[3])
        assert each.histogram() == dict.fromkeys(values[:3], 1)
        assert each.problem.replace(sense="min").constant == constant
    assert kb.near_optimal(problem, threshold=exact[4]).count == 5
    assert kb.near_optimal(problem, abs_gap=4).count == 3
    assert kb.near_optimal(problem, gap=0.1).count == sum(
        abs(v - exact[0]) <= abs(exact[0]) / 10 for v in exact
    )


def test_plots_have_the_constant():
    figure = pytest.importorskip("matplotlib.figure").Figure
    result = kb.top_k(kb.Problem([1, 2], constant=500), 4)
    assert 490 < result.plot_histogram(ax=figure().subplots()).get_xlim()[0] < 500
    assert 490 < result.plot_values(ax=figure().subplots()).get_ylim()[0] <= 500
