"""The command, in this process where it can be, and as a subprocess for signals, pipes and terminals."""

import csv
import io
import itertools
import json
import os
import random
import select
import signal
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from functools import partial
from pathlib import Path

import public_data
import pytest

import kbest_oxidd as kb
from kbest_oxidd.cli import main

COMMAND = [sys.executable, "-m", "kbest_oxidd"]
TABLE = "name,value,weight,kind\ntent,60,10,big\nstove,100,20,big\nmap,120,30,small\n"
VALUES = [220, 180, 160, 120, 100, 60, 0]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds items.csv, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "items.csv").write_text(TABLE)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def ask(run):
    def ask(line, *more):
        status, out, err = run(line, *more, "--json")
        assert status == 0, err
        return json.loads(out)

    return ask


def values(answer):
    return [solution["value"] for solution in answer["solutions"]]


def test_the_example(run, ask):
    status, out, err = run("")
    answer = ask("")
    assert (status, err, answer["count"], answer["status"]) == (0, "", 10, "complete")
    assert all(name in out for name in answer["solutions"][0]["names"])
    assert ask("--capacity 0")["count"] == 1


def test_json(ask):
    assert ask("items.csv --capacity 50 -k 2 --show 1") | {"bound": None} == {
        "count": 2,
        "best_value": 220,
        "worst_value": 180,
        "status": "complete",
        "bound": None,
        "solutions": [{"rank": 1, "value": 220, "weight": 50, "items": [1, 2], "names": ["stove", "map"]}],
    }


def test_the_table(run):
    assert run("items.csv --capacity 50 -k 1e9 --show 2")[1].splitlines() == [
        "items.csv: 3 items, capacity 50",
        "7 solutions, values 220 to 0 (complete)",
        "",
        "rank  value  weight  items",
        "   1    220      50  stove, map",
        "   2    180      40  tent, map",
        "",
        "5 more not shown; see --show, --csv and --save",
    ]


def test_long_solutions_are_shown_as_changes(run, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    (tmp_path / "many.csv").write_text(
        "name,value,weight\n" + "".join(f"n {i},{i + 1},1\n" for i in range(60))
    )
    lines = run("many.csv --capacity 59 -k 2")[1].splitlines()
    assert lines[-1].endswith("  +n 0, -n 1")
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", VALUES),
        ("-k 0", []),
        ("--threshold 160", VALUES[:3]),
        ("--gap 0.2", VALUES[:2]),
        ("--gap 20%", VALUES[:2]),
        ("--abs-gap 100", VALUES[:4]),
        ("--time-limit 60 --memory-limit 2G -k 3", VALUES[:3]),
        ("--minimize --at-least 2", [160, 180, 220]),
        ("--at-most kind=1 --exactly 2", [220, 180]),
        ("--exactly kind:big=1,small=0", [100, 60]),
        ("--at-most kind=0 --at-most kind:small=1", [120, 0]),
        ("--exactly 3", []),
        ("--skip-rows 2,3", [120, 0]),
        ("--value weight --weight value", [0]),
        ("--value value --weight weight --weight value --capacity 110", [100, 60, 0]),
        ("--diverse 2 --min-distance 3", [220, 60]),
    ],
)
def test_flags(run, ask, flags, expected):
    line = f"items.csv --capacity 50 {flags}"
    assert values(ask(line)) == expected
    assert [int(row["value"]) for row in csv.DictReader(io.StringIO(run(line + " --csv")[1]))] == expected
    assert run(line)[0] == 0


def test_csv_holds_every_solution_and_ties_can_be_kept(run, ask):
    assert len(run("-k 300 --csv")[1].splitlines()) == 301
    assert ask("--value cost --weight cost -k 1 --ties all")["count"] > 1


@pytest.mark.skipif(not hasattr(sys, "set_int_max_str_digits"), reason="this Python writes any int")
def test_counts_too_long_for_str(run, tmp_path, request):
    request.addfinalizer(partial(sys.set_int_max_str_digits, sys.get_int_max_str_digits()))
    sys.set_int_max_str_digits(640)
    n = 2_200
    (tmp_path / "free").write_text(f"{n} 0\n" + "0 0\n" * n)
    out = run("free --threshold 0 --show 0 --json")[1]
    assert json.loads(out, parse_int=Decimal)["count"] == 2**n
    assert f"about {Decimal(2**n):.3e} solutions" in run("free --threshold 0 --show 0")[1]


def test_a_printed_value_as_the_threshold(ask, tmp_path):
    rows = "".join(f"{value!r},1\n" for value in (1 / 3, 100 / 7, 2 / 3, 10 / 11))
    (tmp_path / "thirds.csv").write_text("value,weight\n" + rows)
    printed = values(ask("thirds.csv --capacity 4 -k 16 --show all"))
    for value in printed:
        found = ask(f"thirds.csv --capacity 4 --threshold {value!r}")["count"]
        assert found == sum(each >= value for each in printed)
    (tmp_path / "large.csv").write_text(f"value,weight\n{10**23},1\n{10**23 - 1},1\n")
    assert ask("large.csv --capacity 1 --threshold 1e23")["count"] == 1


def test_save_and_resume(run, ask):
    assert ask("items.csv --capacity 50 -k 2 --save top.kb")["count"] == kb.load("top.kb").count == 2
    assert values(ask("--resume top.kb")) == VALUES[:2]
    assert ask("--resume top.kb -k 5 --save top.kb") == ask("items.csv --capacity 50 -k 5")
    assert kb.load("top.kb").count == 5
    assert values(ask("--resume top.kb --threshold 60")) == VALUES[:6]


def test_names_stay_text(run, tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2", "a;+3", "\x1b[2Jx\u202e"]
    (tmp_path / "odd.csv").write_bytes(("name,value,weight\n" + ",1,1\n".join([*names, ""])).encode())
    line = "odd.csv --capacity 5 -k 1"
    (row,) = csv.DictReader(io.StringIO(run(line + " --csv")[1]))
    assert row["names"] == r"'=1+1; '@SUM(A1); '-2; a;'+3; \x1b[2Jx\u202e"
    assert r"\x1b[2Jx\u202e" in run(line)[1]
    assert json.loads(run(line + " --json")[1])["solutions"][0]["names"] == names


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("absent.csv", 1, "absent.csv: No such file"),
        ("items.csv", 1, "items.csv: the table gives no capacity; give --capacity"),
        ("items.csv --capacity 5 --value kind", 1, "row 2, column 'kind': 'big' is not a number"),
        ("items.csv --capacity 5 --value kind", 1, "check that --value and --weight"),
        ("items.csv --capacity 5 --save items.csv", 1, "the file being read"),
        ("--save absent/top.kb", 1, "no such folder"),
        ("--save new/", 1, "names a folder"),
        ("--save new/.", 1, "names a folder"),
        ("--resume items.csv", 1, "items.csv"),
        ("--gap -1", 1, "gap"),
        ("-k 1.5", 2, "not a whole number"),
        ("-k -1", 2, "not a whole number"),
        ("-k 1e999999", 2, "out of range"),
        ("--capacity nan", 2, "out of range"),
        ("--capacity 1,000", 2, "no commas"),
        ("--memory-limit much", 2, "not a size"),
        ("--at-most kind", 2, "COLUMN=N"),
        ("-k 3 --gap 0.1", 2, "not allowed with"),
        ("--min-distance 2", 2, "needs --diverse"),
        ("items.csv --resume top.kb", 2, "no FILE"),
    ],
)
def test_errors_take_one_line(run, line, status, message):
    actual, out, err = run(line)
    assert (actual, out, err.count("\n")) == (status, "", 1)
    assert message in err


def test_a_warning_takes_one_line(run, tmp_path):
    (tmp_path / "items.csv").write_text(TABLE + "Total,280,60,\n")
    status, out, err = run("items.csv --capacity 50")
    assert (status, "7 solutions" in out) == (0, True)
    assert err.splitlines() == [
        "kbest-oxidd: warning: items.csv: row 5 is a totals row and was left out; --skip-rows 5 confirms it"
    ]


@pytest.fixture
def endless(tmp_path):
    """A command line whose first solutions come at once, and whose last would never fit in memory."""
    rng = random.Random(1)
    lines = (f"{rng.randrange(10**8)} {rng.randrange(10**8)}\n" for _ in range(200))
    (tmp_path / "endless").write_text(f"200 {5 * 10**9}\n" + "".join(lines))
    return [str(tmp_path / "endless"), "-k", "1e40"]


def test_a_time_limit_is_reported(run, ask, endless):
    assert ask("--time-limit 0.1", *endless)["status"] == "time_limit"
    assert "stopped at the time limit" in run("--time-limit 0 --csv", *endless)[2]


@posix
def test_progress_on_a_terminal_and_ctrl_c(endless, tmp_path):
    terminal, its_end = os.openpty()
    saved = tmp_path / "top.kb"
    line = [*COMMAND, *endless, "--json", "--save", saved, "--time-limit", "60"]
    with subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=its_end,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        os.close(its_end)
        shown = b""
        while b"last value" not in shown and select.select([terminal], [], [], 60)[0]:
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate()[0])
    os.close(terminal)
    assert (process.returncode, answer["status"]) == (130, "interrupted")
    kept = kb.load(saved)
    assert kept.count == answer["count"] > 0
    assert kept == kb.top_k(kept.problem, kept.count)


@posix
def test_a_closed_pipe_is_quiet():
    line = [*COMMAND, "-k", "1e5", "--csv"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"rank,value")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_an_output_that_cannot_encode_a_name(run, tmp_path, monkeypatch):
    (tmp_path / "items.csv").write_bytes(TABLE.replace("map", "地図").encode())
    for flag, expected in (("", rb"\u5730\u56f3"), ("--csv", "地図".encode())):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert run(f"items.csv --capacity 50 {flag}")[0] == 0
        assert expected in sys.stdout.buffer.getvalue()


def rows_of(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_fantasy_premier_league_squad(ask, data):
    (row,) = public_data.rows("top_k.csv", public_data.SQUAD)
    flags = (
        "--value total_points --weight now_cost --capacity 1000 --exactly element_type:GK=2,DEF=5,MID=5,FWD=3"
    )
    answer = ask(f"{flags} --ties all -k {row['k']}", data / row["file"])
    expected = [int(row[key]) for key in ("best", "kth_value", "count_at_least")]
    assert [answer["best_value"], answer["worst_value"], answer["count"]] == expected
    assert "Cole Palmer" in answer["solutions"][0]["names"]


def best_by_milp(rows, value, limits):
    """Return the optimum under `limits`, each (a coefficient a row, least, most), from another solver."""
    from scipy.optimize import LinearConstraint, milp

    constraints = [LinearConstraint([list(map(float, row))], least, most) for row, least, most in limits]
    costs = [-float(row[value]) for row in rows]
    return -milp(costs, constraints=constraints, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}).fun


def test_the_camping_list(ask, data):
    path = data / "tables" / "camping_knapsack_items.csv"
    rows = rows_of(path)
    answer = ask("--weight weight_kg --capacity 10 --weight volume_L --capacity 25", path)
    limits = [([row[key] for row in rows], 0, most) for key, most in (("weight_kg", 10), ("volume_L", 25))]
    assert answer["best_value"] == pytest.approx(best_by_milp(rows, "value", limits))


def test_the_draftkings_lineup(ask, data):
    path = data / "tables" / "dk-nfl-salaries.csv"
    rows = rows_of(path)
    lineup = {"QB": 1, "RB": 2, "WR": 4, "TE": 1, "DST": 1}
    positions = ",".join(itertools.starmap("{}={}".format, lineup.items()))
    answer = ask(f"--capacity 50000 --exactly 9 --exactly Position:{positions}", path)
    for solution in answer["solutions"]:
        assert Counter(rows[item]["Position"] for item in solution["items"]) == lineup
    limits = [([row["Position"] == key for row in rows], n, n) for key, n in lineup.items()]
    limits += [([1] * len(rows), 9, 9), ([row["Salary"] for row in rows], 0, 50000)]
    assert answer["best_value"] == pytest.approx(best_by_milp(rows, "AvgPointsPerGame", limits))


def test_a_shortlist_comes_from_the_whole_problem_unless_k_is_given(run, ask):
    expected = kb.diverse(
        kb.read(Path(kb.__file__).parent / "cli" / "example.csv", capacity=200_000), 6, 8, 0.5
    )
    answer = ask("--diverse 6 --min-distance 8 --max-share 50% --save top.kb")
    assert [tuple(each["items"]) for each in answer["solutions"]] == [each.items for each in expected]
    assert (answer["count"], answer["status"], kb.load("top.kb").count) == (6, "complete", 10)
    status, _, err = run("--diverse 6 --min-distance 8 -k 10")
    assert status == 0 and "of 6 diverse solutions are among the 10 sets" in err and "no -k" in err
    assert values(ask("items.csv --capacity 50 --diverse 3 --max-share 1/3")) == [220, 60, 0]
    assert values(ask("items.csv --capacity 50 --diverse 3 --max-share 1/3 -k 7")) == [220, 60, 0]
    assert "no further solution qualifies" in run("items.csv --capacity 50 --diverse 3 --min-distance 3")[1]
    assert ask("--diverse 3 --min-distance 3 --time-limit 0")["status"] == "time_limit"
    for line in ("--max-share 0.5", "--diverse 2 --max-share 40", "--diverse 2 --max-share 1/0"):
        assert run(line)[0] == 2


def test_sensitivity(run, ask):
    line = "items.csv --capacity 25 --sensitivity"
    assert run(line)[1].splitlines()[3:] == [
        "      with     without  item",
        "        60         100  tent",
        "       100          60  stove",
        "impossible         100  map",
    ]
    assert ask(line)["items"][2] == {"item": 2, "name": "map", "best_with": None, "best_without": 100}
    assert run(line + " --csv --show 1")[1] == "item,name,best_with,best_without\n0,tent,60,100\n"
    assert ask(line + " --time-limit 0")["items"][0]["best_with"] == "undecided"
    assert run(line + " -k 3")[0] == run(line + " --save top.kb")[0] == 2


def test_no_solution_is_explained(run):
    line = "items.csv --capacity 25 --at-most 3 --exactly kind:small=1"
    for more in ("", " --diverse 2 --min-distance 1"):
        status, out, _ = run(line + more)
        assert status == 0 and "no solution: the problem is infeasible" in out
        assert out.count("  constraint ") == 2 and "at_most=25" in out and "of map" in out
    assert "infeasible" in run(line + " --sensitivity")[1] and "infeasible" in run(line + " --json")[2]
    assert "no solution" not in run("items.csv --capacity 25 --threshold 999")[1]


def test_a_gap_above_one_gets_a_hint(run):
    assert "5% is 0.05" in run("items.csv --capacity 50 --gap 5")[2]
    assert not run("items.csv --capacity 50 --gap 1")[2]
