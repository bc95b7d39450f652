"""Limits on a column's sum: least sums, negative weights, and counts that were meant as sums."""

import csv
import io

import pandas as pd
import pytest
from test_read_tables import chosen, read  # noqa: F401

import kbest_oxidd as kb
from kbest_oxidd.cli import main

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANS = "name,npv,cost,hours\na,700,5,1.5\nb,400,2,4\nc,600,4,2\nd,-50,1,3\n"
CHEAPEST = {"value": "cost", "sense": "min", "capacity": None}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plans.csv").write_text(PLANS)
    return lambda line: (main(line.split()), *capsys.readouterr())


def sets(text):
    return set(map(frozenset, text.split()))


def test_a_least_sum(read):
    options = {**CHEAPEST, "sum_at_least": {"npv": 1000}}
    for problem in (read(PLANS, **options), kb.from_dataframe(pd.read_csv(io.StringIO(PLANS)), **options)):
        assert chosen(problem) == sets("ab ac bc abc abd acd abcd")
        assert kb.top_k(problem, 1)[0].names == ("b", "c")
    both = read(PLANS, value="npv", capacity=7, sum_at_least={"cost": 6, "Hours": 5.5})
    assert chosen(both) == sets("ab bc bcd")
    with pytest.raises(ValueError, match="row 3, column 'npv': the cell is empty"):
        read(PLANS.replace("400", ""), **options)
    with pytest.raises(ValueError, match="no column 'gain' for sum_at_least="):
        read(PLANS, sum_at_least={"gain": 1})
    with pytest.raises(ValueError, match="do not apply"):
        read("1 5\n2 3\n", sum_at_least={"npv": 1})
    for wrong in (1000, {"npv": "1000"}):
        with pytest.raises(TypeError, match="sum_at_least"):
            read(PLANS, sum_at_least=wrong)


@pytest.mark.parametrize(
    "flags",
    ["", "--weight hours", "--weight hours --capacity 9", "--at-least npv=1000", "--exactly npv=1000"],
)
def test_each_way_to_ask_for_a_least_sum_leads_to_the_flag(run, flags):
    assert "--sum-at-least" in run(f"plans.csv --value cost --minimize {flags}")[2]


def test_the_flag_for_a_least_sum(run):
    line = "plans.csv --value cost --minimize --sum-at-least npv=1e3 --sum-at-least npv=5 -k 1 --csv"
    assert run(line) == (0, "rank,value,items,names,total 0\n1,6,1 2,b; c,1000\n", "")
    assert run("plans.csv --sum-at-least 1000")[0] == 2


def test_csv_ends_with_the_total_of_each_capacity(run):
    flags = "--weight cost --capacity 9 --weight hours --capacity 5 --at-most 3 -k 2 --save top.kb"
    out = run(f"plans.csv {flags} --csv")[1]
    assert list(csv.reader(io.StringIO(out))) == [
        ["rank", "value", "items", "names", "total 0", "total 1"],
        ["1", "1300", "0 2", "a; c", "9", "3.5"],
        ["2", "700", "0", "a", "5", "1.5"],
    ]
    assert run("--resume top.kb --csv")[1] == out


def test_a_negative_weight_makes_room(read, run, tmp_path):
    text = "name,value,weight\nbuy,9,8\nsell,-1,-3\n"
    with pytest.warns(UserWarning, match="a weight is negative in row 3; such an item makes room"):
        assert kb.top_k(read(text), 1)[0].names == ("buy", "sell")
        assert chosen(read(text, capacity=-1)) == {frozenset(["sell"])}
    (tmp_path / "gaps.csv").write_text(text + "x,,1\ny,1,\n")
    assert run("gaps.csv --capacity 6")[2].endswith("leave them all out with --skip-rows 4,5\n")


def table(title, cells):
    return f"value;weight;{title}\n" + "".join(f"{3**i};1;{cell}\n" for i, cell in enumerate(cells.split()))


@pytest.mark.parametrize(
    ("title", "cells", "count"),
    [
        ("load", "0.5 0.5 0.5 1", 2),
        ("load", "4 2 4 3", 8),
        ("load", "$4 $2 $4", 1),
        ("Staff", "1 2 1 2 1", 2),
        ("team hours", "12 5 4", 10),
    ],
)
def test_amounts_taken_as_labels_are_warned_of(read, title, cells, count):
    with pytest.warns(UserWarning, match=f"taken as labels.* weight= .* {count} in capacity="):
        problem = read(table(title, cells), name=[], at_most={title: count})
    assert len(problem.constraints) == 1 + len(set(cells.split()))


@pytest.mark.parametrize(
    ("title", "cells", "limit"),
    [
        ("team", "1 2 1 2", 3),
        ("TeamId", "104 250 977", 3),
        ("Verein", "1 2 3 4 1", 3),
        ("Verein", "17 17 40 40", 1),
        ("hours", "0.5 0.5 2", {0.5: 1}),
    ],
)
def test_numbered_groups_are_not(read, title, cells, limit):
    assert isinstance(read(table(title, cells), at_most={title: limit}).constraints[1], kb.Choose)
