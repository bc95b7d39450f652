"""Series are read by position, with a warning if their labels say otherwise."""

import pickle

import pandas as pd
import pytest

import kbest_oxidd as kb

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = {"value": [6, 5, 4], "weight": [3, 1, 2], "stock": [1, 2, 1], "name": ["x", "y", "z"]}


def row(series):
    return kb.Linear(series, at_most=4)


def knapsack(df):
    return kb.Knapsack(df.value, df.weight, 4)


CALLS = [
    ("weights", lambda df, other: kb.Knapsack(df.value, other.weight, 4)),
    ("values", lambda df, other: kb.Knapsack(other.value, df.weight, 4, names=df.name)),
    ("quantities", lambda df, other: kb.Knapsack(df.value, df.weight, 4, quantities=other.stock)),
    ("quantities", lambda df, other: kb.Problem(df.value, quantities=other.stock)),
    (r"constraints\[0\]", lambda df, other: kb.Problem(df.value, [row(other.weight)])),
    (r"constraints\[1\]", lambda df, other: kb.Problem([1, 2, 3], [row(df.weight), row(other.stock)])),
    (
        r"constraints\[0\]\.",
        lambda df, other: kb.Problem(df.value, [kb.Holds([row(other.weight)], exactly=1)]),
    ),
    ("values", lambda df, other: kb.Problem(other.value, within=kb.top_k(knapsack(df), 2))),
    ("values", lambda df, other: kb.Problem(df.value).replace(values=other.value)),
    ("values", lambda df, other: knapsack(df).replace(capacity=3).replace(values=other.value, sense="min")),
    ("values", lambda df, other: pickle.loads(pickle.dumps(knapsack(df))).replace(values=other.value)),
    ("weights", lambda df, other: knapsack(df).replace(weights=other.weight)),
    ("constraints", lambda df, other: knapsack(df).replace(constraints=iter([row(other.weight)]))),
    (
        "constraints",
        lambda df, other: kb.Problem(df.value).replace(constraints=[row(other.weight)], capacity=2),
    ),
]


@pytest.mark.parametrize("index", [None, ["a", "b", "c"], [7, 7, 3], [1.5, float("nan"), 2.5]], ids=str)
@pytest.mark.parametrize(("what", "call"), CALLS)
def test_one_warning_at_the_call_and_none_for_the_same_order(index, what, call):
    df = pd.DataFrame(COLUMNS, index=index)
    moved = df.iloc[[2, 0, 1]]
    call(df, df)
    call(moved, moved)
    with pytest.warns(UserWarning, match=f"^{what}.* by position.* another order") as caught:
        problem = call(df, moved)
    assert [each.filename for each in caught] == [__file__]
    problem.replace(sense="min")


def test_the_positions_still_decide():
    df = pd.DataFrame(COLUMNS)
    with pytest.warns(UserWarning, match="the labels of values"):
        assert kb.Knapsack(df.value, df.weight.sort_values(), 4).weights == (1, 2, 3)


def test_labels_that_are_the_names():
    series, names = pd.Series({"b": 2, "a": 1}), ["a", "b"]
    with pytest.warns(UserWarning, match="the items' names"):
        assert kb.Problem(series, names=names).values == (2, 1)
    with pytest.warns(UserWarning, match="the items' names"):
        assert kb.Problem([1, 1], names=names, quantities=series).quantities == (2, 1)
    with pytest.warns(UserWarning, match="the items' names"):
        kb.Knapsack([1, 1], [1, 1], 1, names=names).replace(weights=series)
    with pytest.raises(ValueError, match="by position"):
        kb.Problem([1, 1], [row(series)], names=names)


def test_other_labels_say_nothing():
    df = pd.DataFrame(COLUMNS).sort_values("weight")
    assert kb.Knapsack(df.value.tolist(), df.weight, 4).weights == (1, 2, 3)
    assert kb.Knapsack(df.value, df.weight.set_axis(list("abc")), 4).values == (5, 4, 6)
