"""Quantities, slots and hidden variables in tables and models, through `read` and through the command."""

import csv
import io
import json
import math
import random
from itertools import product
from pathlib import Path

import pytest
import rosters

import kbest_oxidd as kb
from kbest_oxidd.cli import main

STOCK = "name,value,weight,stock\nrice,7,2,3\nbeans,10,3,inf\nsalt,1,1,1\nsoap,50,1,0\n"
TEAM = "name,position,salary,points\nIda,G/F,6,31\nJo,g,5,20\nKim,F; C,7,33\nLee,C,4,12\nMo,F,9,40\n"
HELPED = """Maximize
 3 x + 2 z
Subject To
 x - y[1] - y[2] <= 0
 z + y[1] + y[2] <= 4
Bounds
 x <= 3
 -1 <= z <= 2
 y[1] <= 2
 y[2] <= 2
Generals
 x z y[1] y[2]
End
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"stock.csv": STOCK, "team.csv": TEAM, "helped.lp": HELPED}.items():
        Path(name).write_text(text)


def read(text, **options):
    Path("given").write_text(text, encoding="utf-8")
    return kb.read("given", **options)


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        return err if status else out

    return run


def test_a_quantity_column_is_read_only_when_asked():
    assert kb.read("stock.csv", capacity=13).quantities == (1, 1, 1, 1)
    problem = kb.read("stock.csv", capacity=13, quantity="Stock")
    assert isinstance(problem, kb.Knapsack) and problem.quantities == (3, math.inf, 1, 0)
    assert kb.top_k(problem, 1)[0].quantities == {"rice": 2, "beans": 3}
    assert kb.top_k(kb.read("stock.csv", capacity=13, quantity="stock", at_most=3), 1)[0].quantities == {
        "beans": 3
    }
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv("stock.csv")
    assert kb.from_dataframe(frame, capacity=13, quantity="stock").quantities == problem.quantities


def test_a_quantity_column_is_no_other_column_and_follows_the_decimal_mark():
    problem = read("item;profit;cost;size\na;1,5;2;1.000\nb;2;3;2,0\n", capacity=9, quantity="size")
    assert (problem.weights, problem.quantities) == ((2, 3), (1000, 2))
    with pytest.warns(UserWarning, match="left out"):
        assert read(
            "name,value,weight,n\na,1,2,3\nb,4,5,6\nTotal,5,7,\n", capacity=9, quantity="n"
        ).quantities == (3, 6)


@pytest.mark.parametrize("cell", ["", "-1", "2.5", "many", "-inf"])
def test_a_bad_quantity_names_its_row(cell):
    text = STOCK.replace("salt,1,1,1", f"salt,1,1,{cell}")
    with pytest.raises(ValueError, match=r"row 4, column 'stock': .*whole number.*skip_rows=\[4\]"):
        read(text, capacity=9, quantity="stock")
    with pytest.warns(UserWarning, match="no usable quantity were left out: 4"):
        problem = read(text, capacity=9, quantity="stock", skip_invalid=True)
    assert (problem.names, problem.quantities) == (("rice", "beans", "soap"), (3, math.inf, 0))


def test_slots_read_cells_with_several_labels():
    problem = kb.read("team.csv", capacity=18, slots={"Position": ["G", "f/c", "*"]})
    assert problem.constraints[1].slots == {"G": (0, 1), "f/c": (0, 2, 3, 4), "*": (0, 1, 2, 3, 4)}
    assert [each.value for each in kb.top_k(problem, 99)] == [84, 76, 72, 65, 63]


def test_doubtful_slots_are_reported():
    with pytest.warns(UserWarning, match="fit no slot and are never chosen: 'g', 'C'"):
        problem = kb.read("team.csv", capacity=99, slots={"position": ["F", "F"]})
    assert list(problem.constraints[1].slots) == ["F", "F (2)"] and kb.top_k(problem, 99).count == 3
    with pytest.warns(UserWarning, match="the slots that they resemble: 'G-F'"):
        read(TEAM.replace("G/F", "G-F"), capacity=99, slots={"position": ["G", "*"]})
    with pytest.warns(UserWarning, match="no label 'x' for slot 'G/X'"):
        kb.read("team.csv", capacity=99, slots={"position": ["G/X", "*"]})


@pytest.mark.parametrize(
    ("file", "options", "error", "message"),
    [
        ("team.csv", {"slots": {"position": ["X"]}}, ValueError, "no label 'x'.*its labels are 'G', 'F'"),
        ("team.csv", {"slots": {"role": ["G"]}}, ValueError, "no column 'role'"),
        ("team.csv", {"slots": {"position": []}}, ValueError, "at least one slot"),
        ("team.csv", {"slots": {"position": "G,F"}}, TypeError, "must be a list"),
        ("team.csv", {"slots": ["G"]}, TypeError, "must map a column"),
        ("team.csv", {"capacity": 9, "quantity": "position"}, ValueError, "quantity= is the right column"),
        ("team.csv", {"capacity": 9, "quantity": [1, 2]}, TypeError, "one column's title"),
        ("helped.lp", {"quantity": "x"}, ValueError, "do not apply"),
        ("helped.lp", {"hidden": "w*"}, ValueError, r"no name matches 'w\*'"),
        ("helped.lp", {"hidden": [2]}, TypeError, "a pattern of names"),
    ],
)
def test_refusals(file, options, error, message):
    with pytest.raises(error, match=message):
        kb.read(file, **options)


@pytest.mark.parametrize("hidden", ["y*", "y[*]", ["y[1]", "y[2]"], "[y]*"])
def test_helper_variables_are_hidden_by_pattern(hidden):
    found = kb.top_k(kb.read("helped.lp", hidden=hidden), 999).to_numpy()[:, :2].tolist()
    assert sorted(found) == [[x, z] for x in range(4) for z in range(-1, 3) if x + z <= 4]


@pytest.mark.parametrize("seed", range(12))
def test_general_integers_with_any_bounds(seed):
    g = random.Random(seed)
    bounds = [(least := g.randint(-6, 6), least + g.randint(0, 6)) for _ in range(3)]
    costs, weights = [g.randint(-5, 5) for _ in bounds], [g.randint(1, 4) for _ in bounds]
    limit = sum(w * g.randint(*ends) for w, ends in zip(weights, bounds))
    lines = ["NAME", "ROWS", " N cost", " L load", "COLUMNS", " M 'MARKER' 'INTORG'"]
    lines += [f" x{i} cost {costs[i]} load {weights[i]}" for i in range(3)]
    lines += [" M 'MARKER' 'INTEND'", "RHS", f" R load {limit}", "BOUNDS"]
    lines += [f" LO B x{i} {least}\n UP B x{i} {most}" for i, (least, most) in enumerate(bounds[:2])]
    lines += [f" LO B x2 {bounds[2][0]}", " PL B x2", "ENDATA"]  # only the row limits this one
    points = product(*(range(least, most + 1) for least, most in bounds[:2]), range(bounds[2][0], 90))
    expected = {
        x: sum(map(int.__mul__, costs, x)) for x in points if sum(map(int.__mul__, weights, x)) <= limit
    }
    result = kb.top_k(read("\n".join(lines)), 10**6)
    assert {
        tuple(each.quantities.get(f"x{i}", 0) for i in range(3)): each.value for each in result
    } == expected
    assert [each.value for each in result] == sorted(expected.values())


def test_an_integer_that_nothing_limits_is_named():
    with pytest.raises(ValueError, match="'x' is unbounded"):
        read(HELPED.replace(" x <= 3\n", "").replace(" x - y[1]", " - x - y[1]"))


def test_gt2_reads(data):
    problem = kb.read(data / "miplib/gt2.mps.gz")
    assert (len(problem.names), problem.sense, max(problem.quantities)) == (188, "min", 15)


def test_the_command_gives_counts(run):
    line = "stock.csv --capacity 13 --quantity stock -k 4"
    assert "   1     44      13  2 x rice, 3 x beans\n" in run(f"{line} --save top.kb")
    first = json.loads(run("--resume top.kb --json --diverse 2"))["solutions"][0]
    assert (first["rank"], first["weight"], first["quantities"]) == (1, 13, {"rice": 2, "beans": 3})
    row = next(csv.DictReader(io.StringIO(run(f"{line} --csv"))))
    assert (row["names"], row["quantities"]) == ("rice; beans", "2 3")
    assert "--quantity" in run("stock.csv --capacity 13 --quantity amount", 1)


def test_the_command_gives_changes_of_counts(run):
    Path("long.csv").write_text(
        "name,value,weight,n\n" + "".join(f"{'long name ' * 9}{i},{i},1,5\n" for i in (1, 2, 9))
    )
    assert f"-1 x {'long name ' * 9}1\n" in run("long.csv --capacity 99 --quantity n -k 2")


def test_the_command_says_who_fills_which_slot(run):
    line = "team.csv --capacity 13 --slots position:C --slots position:G -k 2"
    assert "64  C: Kim, G: Ida\n" in run(line)
    assert json.loads(run(f"{line} --json"))["solutions"][1]["slots"] == {"C": "Kim", "G": "Jo"}
    assert next(csv.DictReader(io.StringIO(run(f"{line} --csv"))))["slots"] == "C: Kim; G: Ida"
    assert "COLUMN:SLOT" in run("team.csv --slots G,F", 2)
    Path("free.csv").write_text(TEAM.replace("Lee,C,4,12", "Lee,C,4,0"))
    assert "31  C: Lee, G: Ida\n" in run("free.csv --capacity 10 --slots position:C,G --hidden Lee")


def test_the_command_hides_helper_variables(run):
    answer = json.loads(run("helped.lp --hidden y* -k 99 --json"))
    assert answer["count"] == 15 and answer["solutions"][0]["quantities"] == {"x": 3, "z": 1}


def test_basketball_from_its_table(data, run):
    options = "--value AvgPointsPerGame --capacity 50000 --slots Position:PG,SG,SF,PF,C,PG/SG,SF/PF,*"
    answer = json.loads(run(f"{data / rosters.BASKETBALL} {options} -k 150 --json"))
    assert (answer["count"], answer["best_value"], answer["worst_value"]) == (150, 279.53, 277.29)
