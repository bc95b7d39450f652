"""Solutions that answer for themselves, problems stated by name, and how answers are shown."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from mixtures import FEATURES, mixture

import kbest_oxidd as kb

VALUES = {"tent": 6, "stove": 5, "lamp": 4, "anvil": 9}
WEIGHTS = {"anvil": 50, "lamp": 0.1, "stove": 0.2, "tent": 0.3}


@pytest.fixture
def hike():
    return kb.Knapsack(VALUES, WEIGHTS, 0.4)


def test_a_solution_answers_for_itself(hike):
    best, *_, nothing = kb.top_k(hike, 99)
    assert (best.names, len(best), best.weight, best.totals) == (("tent", "lamp"), 2, 0.4, (0.4,))
    assert all(each in best for each in ("tent", "lamp", 0, np.int64(2)))
    assert not any(each in best for each in ("stove", 1, "kettle", 99, -1, None, [0]))
    assert list(pd.DataFrame({"name": list(VALUES)})[best.mask].name) == ["tent", "lamp"]
    assert nothing and len(nothing) == 0 and not nothing.mask.any() and type(nothing.weight) is float
    assert pickle.loads(pickle.dumps(best)).weight == 0.4
    assert not hasattr(kb.top_k(kb.Problem([1]), 1)[0], "weight")


def test_an_integer_in_a_solution_is_an_index():
    with pytest.warns(UserWarning, match="integer"):
        best = kb.top_k(kb.Problem({1: 5, 0: -5}), 1)[0]
    assert 0 in best and 1 not in best


def test_totals_against_the_definition():
    checked = 0
    for seed in range(25):
        problem = mixture(seed, FEATURES).problem()
        for solution in kb.top_k(problem, 5):
            counts = [solution.quantities.get(name, 0) for name in problem.names]
            assert (
                solution.mask.tolist()
                == [name in solution for name in problem.names]
                == list(map(bool, counts))
            )
            for rule, total in zip(problem.constraints, solution.totals, strict=True):
                terms = None
                if isinstance(rule, kb.Choose):
                    terms = dict.fromkeys(map(problem.names.index, rule.items), 1)
                elif isinstance(rule, kb.Linear):
                    terms = rule.coefficients
                if terms is None or any(terms.get(item) for item in problem.hidden):
                    assert total is None
                else:
                    assert total == sum(Fraction(a) * counts[item] for item, a in terms.items())
                    checked += 1
    assert checked > 20


def test_values_and_weights_by_name(hike):
    assert (hike.names, hike.weights) == (tuple(VALUES), (0.3, 0.2, 0.1, 50))
    assert kb.Problem(VALUES, names=iter(WEIGHTS)).values == (9, 4, 5, 6)
    assert kb.Knapsack([1, 2, 3, 4], WEIGHTS, 1).names == tuple(WEIGHTS)
    swapped = hike.replace(values=WEIGHTS, weights=VALUES)
    assert (swapped.values, swapped.weights) == (hike.weights, hike.values)
    assert kb.Problem(WEIGHTS, within=kb.top_k(hike, 2)).values == hike.weights


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: kb.Knapsack(VALUES, {"tent": 1}, 1), "weights has no entry for the item named 'stove'"),
        (lambda: kb.Knapsack(VALUES, WEIGHTS | {"cup": 1}, 1), "weights: there is no item named 'cup'"),
        (lambda: kb.Knapsack(VALUES, WEIGHTS | {"lamp": -1}, 1), r"weights\['lamp'\] must be 0 or more"),
        (lambda: kb.Problem({"tent": math.nan}), r"values\['tent'\] must be finite"),
        (lambda: kb.Problem(VALUES).replace(values={"tent": 1}), "values has no entry"),
    ],
)
def test_a_mapping_must_have_just_the_names(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_frame_s_index_is_compared_with_later_series():
    frame = pd.DataFrame({"name": ["a", "b"], "value": [2, 1], "weight": [1, 1]})
    with pytest.warns(UserWarning, match="another order"):
        kb.from_dataframe(frame, capacity=1).replace(values=frame.value.sort_values())


def test_printing_a_result_shows_its_first_solutions(hike):
    result = kb.top_k(hike, 2)
    assert str(result).splitlines() == [
        repr(result),
        "rank  value  weight (max 0.4)  size  items",
        "   0     10               0.4     2  tent, lamp",
        "   1      9               0.3     2  stove, lamp",
    ]
    assert "weight (max 0.4)" in result._repr_html_()


def test_no_solution_is_not_too_high_a_threshold(hike):
    none, high = kb.top_k(hike.where(kb.Choose(["anvil"], exactly=1)), 3), kb.near_optimal(hike, threshold=99)
    for show in (repr, str, lambda result: result._repr_html_()):
        assert "the problem has no solution" in show(none)
        assert not any("no solution" in show(each) for each in (high, kb.top_k(hike, 0), none & high))


def test_tables_of_totals_and_of_items(hike):
    result = kb.top_k(hike.where(kb.Requires("lamp", "lamp"), kb.Choose(VALUES, at_most=2)), 4)
    table = result.to_pandas(totals=True)
    assert list(table) == ["value", "weight", "total 2", *VALUES] and table.index.name == "rank"
    assert (list(table.weight), list(table["total 2"])) == ([0.4, 0.3, 0.3, 0.2], [2, 2, 1, 1])
    items = result.item_table()
    assert items.loc["lamp"].to_dict() == {"value": 4, "weight": 0.1, "sets": 2, "share": 0.5}
    assert list(kb.top_k(kb.Problem({"a": 1, "b": 0}, hidden=["b"]), 0).item_table().index) == ["a"]
    clash = kb.top_k(kb.Knapsack({"weight": 1}, [1], 1), 1).to_pandas(totals=True)
    assert list(clash) == ["value", "weight_", "weight"]


def test_the_views_of_a_sensitivity(hike):
    report = kb.sensitivity(hike)
    assert report["stove"] == (9, 10) and report["anvil"] == (None, 10)
    assert str(report).splitlines() == [
        "<Sensitivity: 4 items, best value 10, complete>",
        "item    best with  best without  margin",
        "tent           10             9      +1",
        "stove           9            10      -1",
        "lamp           10             6      +4",
        "anvil  impossible            10",
    ]
    assert "impossible" in report._repr_html_()
    assert list(report.to_pandas().margin) == [1, -1, 4, -math.inf]
    assert list(kb.sensitivity(kb.Problem([-2, 0.5], sense="min")).to_pandas().margin) == [2, -0.5]
    ax = report.plot(ax=Figure().subplots())
    assert [each.get_text() for each in ax.get_yticklabels()] == ["lamp", "tent", "stove", "anvil"]
    assert [bar.get_width() for bar in ax.patches] == [4, 1, -1, 0] and ax.texts[
        0
    ].get_text() == "in no solution"
    assert "2 with wider margins" in report.plot(ax=Figure().subplots(), limit=2).get_xlabel()
    none = kb.sensitivity(hike.where(kb.Choose(VALUES, exactly=4)))
    assert "no solution" in repr(none) and "no solution" in none.plot(ax=Figure().subplots()).get_xlabel()


@pytest.mark.parametrize(("values", "k"), [([10**7, 1, 2, 4], 8), ([1] * 30, 10**8), ([1e-9, 2e-9], 4)])
def test_ticks_need_no_offset(values, k):
    result = kb.top_k(kb.Problem(values), k)
    for plot in (result.plot_values, result.plot_histogram):
        ax = plot(ax=Figure().subplots())
        ax.figure.draw_without_rendering()
        for axis in (ax.xaxis, ax.yaxis):
            texts = [each.get_text() for each in axis.get_ticklabels()]
            assert not axis.get_offset_text().get_text() and len(set(texts)) == len(texts)
            for text, place in zip(texts, axis.get_ticklocs()):
                number = text.replace(",", "").replace("−", "-").replace("M", "e6")
                assert float(number) == pytest.approx(place, rel=1e-12, abs=1e-20)


@pytest.mark.filterwarnings("error")
def test_names_get_a_font_that_has_their_letters():
    # Matplotlib's own STIX fonts have this letter, and its default font does not.
    letter = "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}"
    assert not font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_char_index(ord(letter))
    ax = kb.top_k(kb.Problem({letter: 1}), 2).plot_frequencies(ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert len(ax.get_yticklabels()[0].get_fontfamily()) > 1
