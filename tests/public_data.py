"""The public instances and their reference answers, for tests and benchmarks alike."""

import csv
from pathlib import Path

from generators import Player

import kbest_oxidd as kb

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SQUAD = "tables/fpl_2023-24_cleaned_players.csv"
FOOTBALL = "tables/dk-nfl-salaries.csv"


def rows(table, *folders, data=DATA):
    """Return the rows of a table of reference answers for these folders; none if the table is absent."""
    if not (data / table).is_file():
        return []
    with open(data / table, newline="") as file:
        return [row for row in csv.DictReader(file) if row["file"].startswith(folders)]


def label(row):
    return " ".join(filter(None, (Path(row["file"]).name, row["instance"], row.get("k"))))


def problem_of(file, instance="", data=DATA):
    if file == SQUAD:
        positions = {"element_type": {"GK": 2, "DEF": 5, "MID": 5, "FWD": 3}}
        names = ["first_name", "second_name"]
        return kb.read(
            data / file, value="total_points", weight="now_cost", name=names, capacity=1000, exactly=positions
        )
    return kb.read(data / file, instance=int(instance) if instance.isdigit() else instance or None)


def football_players(data=DATA):
    """Return the DraftKings table of American football players, for `generators.line_up`."""
    with open(data / FOOTBALL, newline="") as file:
        return [
            Player(row["Position"], row["teamAbbrev"], int(row["Salary"]), float(row["AvgPointsPerGame"]))
            for row in csv.DictReader(file)
        ]
