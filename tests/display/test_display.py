"""HTML, plots and drawings show what the family holds, and names stay text."""

import io
import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from xml.etree import ElementTree

import matplotlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from oracle import in_order, subsets, total

import kbest_oxidd as kb

matplotlib.use("agg")
needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz's dot program")
MARKUP = ["<script>alert(1)</script>", "<b>", 'a"]; x [label="y', "a\\", '\\N\\"', "&amp; &#65;", r"$\frac$"]
PLOTS = ["plot_values", "plot_histogram", "plot_frequencies"]


@st.composite
def families(draw):
    """Return a family, and its (value, items) in order."""
    n = draw(st.integers(1, 6))
    values = draw(st.lists(st.integers(-4, 4), min_size=n, max_size=n))
    problem = kb.Problem(values, sense=draw(st.sampled_from(["max", "min"])), names=list("abcdef"[:n]))
    sets = draw(st.sets(st.sampled_from(subsets(n)), min_size=1))
    return problem.family(sets), in_order(problem, sets)


def parsed(thing):
    """Return the text of the HTML, and the cells of each row."""
    root = ElementTree.fromstring(thing._repr_html_())
    assert {each.tag for each in root.iter()} <= {
        "div",
        "strong",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    return " ".join(root.itertext()), [[cell.text for cell in row] for row in root.iterfind(".//tbody/tr")]


def axes():
    return Figure().subplots()


@settings(max_examples=40)
@given(families())
def test_html_lists_the_first_sets(case):
    family, expected = case
    text, rows = parsed(family)
    assert rows == [
        [str(rank), str(value), str(len(items)), ", ".join("abcdef"[i] for i in items) or "(none)"]
        for rank, (value, items) in enumerate(expected[:5])
    ]
    assert f"values {expected[0][0]} to {expected[-1][0]}" in text and "status" not in text
    assert (f"{len(expected) - 5} more set" in text) == (len(expected) > 5)


def test_html_of_a_result_has_its_status_and_bound():
    problem = kb.Knapsack([6, 5, 4], [3, 2, 2], 4)
    assert "2 sets, values 9 to 6, status complete, bound on the rest 5" in parsed(kb.top_k(problem, 2))[0]
    assert "no solution is left" in parsed(kb.top_k(problem, 9))[0]
    assert "0 sets, status time_limit" in parsed(kb.top_k(problem, 2, time_limit=0))[0]


def test_html_of_problems():
    text, rows = parsed(kb.Knapsack([6, 0.5], [3000, 2], 4000, names=["tent", "map"]))
    assert "2 items, capacity 4,000" in text
    assert rows == [["0", "tent", "6", "3,000"], ["1", "map", "0.5", "2"]]
    text, rows = parsed(kb.Problem(range(10_000), [kb.Requires(i, 0) for i in range(7)], sense="min"))
    assert rows == [[str(i), str(i)] for i in range(5)]
    for part in ("min over 10,000 items", "9,995 more items", "Requires(4, 0)", "2 more constraints"):
        assert part in text
    assert parsed(kb.Problem([]))[1] == []


def test_long_solutions_are_shown_by_how_they_differ_from_the_best():
    problem = kb.Problem([1, -2, *[9] * 799], names=["one", "minus two", *(f"{i:x<999}" for i in range(799))])
    result = kb.top_k(problem, 1000)
    cells = [row[3] for row in parsed(result)[1]]
    assert cells[0].endswith("… and 792 more")
    assert cells[1:4] == [
        f"as rank 0, {c}" for c in ("without one", "with minus two", "with minus two; without one")
    ]
    assert len(result._repr_html_()) < 3000


def test_names_stay_text_in_html():
    for name in MARKUP:
        problem = kb.Problem([1], [kb.Choose([name], exactly=1)], names=[name])
        assert parsed(problem)[1][0][1] == parsed(kb.top_k(problem, 1))[1][0][3] == name
    assert parsed(kb.Problem([1], names=["a\n\0\u202e\udc80日"]))[1][0][1] == r"a\n\x00\u202e\udc80日"


@settings(max_examples=25)
@given(families())
def test_plots_have_the_numbers_of_the_family(case):
    family, expected = case
    values = [value for value, _ in expected]
    ranks, heights = family.plot_values(ax=axes()).lines[0].get_data()
    assert [h for h, a, b in zip(heights, ranks, ranks[1:]) for _ in range(int(b - a))] == values
    bars = family.plot_histogram(ax=axes()).patches
    assert {bar.get_center()[0]: bar.get_height() for bar in bars if bar.get_height()} == Counter(values)
    ax = family.plot_frequencies(ax=axes())
    assert {label.get_text(): bar.get_width() for label, bar in zip(ax.get_yticklabels(), ax.patches)} == {
        name: sum(i in items for _, items in expected) / len(expected)
        for i, name in enumerate(family.problem.names)
    }


def test_many_values_are_binned_without_ripples():
    values = [1000, *(3 * 2**i for i in range(9))]
    bars = kb.top_k(kb.Problem(values, [kb.Choose([0], exactly=1)]), 999).plot_histogram(ax=axes()).patches
    sums = [total(values, items) for items in subsets(10) if 0 in items]
    assert 30 < len(bars) <= 60 and len({bar.get_height() for bar in bars[1:]}) == 1
    for bar in bars:
        low, high = sorted((bar.get_x(), bar.get_x() + bar.get_width()))
        assert bar.get_height() == sum(low < each < high for each in sums)


def test_frequencies_keep_the_items_that_are_most_in_doubt():
    ax = (
        kb.Problem([0] * 6)
        .family([[0, 1, 2], [0, 1], [0, 3, 2], [0, 1]])
        .plot_frequencies(ax=axes(), limit=2)
    )
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1", "2"]
    assert "not shown: 1 in all, 2 in none, 1 in some" in ax.get_xlabel()


@pytest.mark.slow
def test_counts_and_values_past_floats():
    result = kb.near_optimal(kb.Problem([10**350, 1, 2, *[0] * 1100]), abs_gap=3)
    assert re.search(r"about 5\.43\de\+331 sets", parsed(result)[0])
    steps, bars = result.plot_values(ax=axes()), result.plot_histogram(ax=axes())
    assert list(steps.lines[0].get_ydata()) == [3, 2, 1, 0, 0] and "above the lowest" in steps.get_ylabel()
    power = int(re.search(r"× 1e(\d+)", bars.get_ylabel())[1])
    assert [bar.get_height() for bar in bars.patches] == [2**1100 / 10**power] * 4
    for ax in (steps, bars, result.plot_frequencies(ax=axes())):
        ax.figure.savefig(io.BytesIO())


@pytest.mark.parametrize("plot", PLOTS)
def test_plots_make_axes_or_take_them_and_render_any_names(plot):
    problem = kb.Problem(range(len(MARKUP)), names=MARKUP)
    made = getattr(kb.top_k(problem, 9), plot)()
    made.figure.savefig(io.BytesIO())
    pyplot.close(made.figure)
    given = axes()
    assert getattr(problem.family([]), plot)(ax=given) is given and not pyplot.get_fignums()
    with pytest.raises(TypeError, match="ax must be Matplotlib axes, not Figure"):
        getattr(problem.family([]), plot)(ax=Figure())


@settings(max_examples=40)
@given(families())
def test_the_paths_of_a_drawing_are_the_sets(case):
    family, expected = case
    source = family.draw().source
    labels = dict(re.findall(r'(\d+) \[label="?(.)', source))
    edges = {(a, bool(dashed)): b for a, b, dashed in re.findall(r"(\d+) -> (\d+)( \[style=dashed)?", source)}

    def paths(node):
        if labels[node] in "⊥⊤":
            return {()} if labels[node] == "⊤" else set()
        item = "abcdef".index(labels[node])
        return paths(edges[node, True]) | {tuple(sorted((item, *rest))) for rest in paths(edges[node, False])}

    (root,) = labels.keys() - edges.values()
    assert paths(root) == {items for _, items in expected}
    assert len(labels) == family.zdd.node_count()


@needs_dot
def test_names_stay_text_in_a_drawing():
    names = [*MARKUP, "node", "a:b", "日本"]
    drawing = kb.Problem([0] * len(names), names=names).family([names]).draw()
    objects = json.loads(drawing.pipe(format="json"))["objects"]
    drawn = [
        step["text"] for each in objects if "shape" in each for step in each["_ldraw_"] if "text" in step
    ]
    assert sorted(drawn) == sorted([*names, "⊥", "⊤"])


def test_a_large_diagram_is_not_drawn():
    family = kb.Problem([1] * 300).family([range(300)])
    with pytest.raises(ValueError, match="302 nodes, more than max_nodes=200"):
        family.draw()
    assert family.draw(max_nodes=302).source.count("->") == 600


def test_nothing_optional_is_needed_until_it_is_used():
    code = """
import sys
import kbest_oxidd as kb

result = kb.top_k(kb.Knapsack([1], [1], 1), 2)
result._repr_html_(), result.problem._repr_html_()
print({"graphviz", "matplotlib", "pandas", "tqdm", "graphillion"} & sys.modules.keys())
sys.modules.update(graphviz=None, matplotlib=None)
for show in (result.draw, result.plot_values, result.plot_histogram, result.plot_frequencies):
    try:
        show()
    except ModuleNotFoundError as error:
        print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert lines[0] == "set()"
    assert [re.search(r"pip install (\w+)", line)[1] for line in lines[1:]] == [
        "graphviz",
        *["matplotlib"] * 3,
    ]
