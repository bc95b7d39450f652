"""Line-ups with slots and either-or rules, from the public tables of basketball and baseball players."""

import csv
from fractions import Fraction
from typing import NamedTuple

from public_data import DATA

import kbest_oxidd as kb

BASKETBALL = "tables/dk-nba-salaries.csv"
BASEBALL = "tables/fd-mlb-salaries.csv"


class Roster(NamedTuple):
    """`slots` and `teams` list players by index. `facing` pairs pitchers with the hitters they face."""

    points: list
    salaries: list
    cap: int
    slots: dict
    teams: list = ()
    facing: list = ()

    def problem(self):
        rules = [kb.Slots(self.slots), kb.Linear(self.salaries, at_most=self.cap)]
        if self.teams:
            rules += [kb.Choose(team, at_most=4) for team in self.teams]
            # One team has four hitters, and another has three or more.
            rules.append(kb.Holds([kb.Choose(team, at_least=4) for team in self.teams], at_least=1))
            rules.append(kb.Holds([kb.Choose(team, at_least=3) for team in self.teams], at_least=2))
        for pitchers, hitters in self.facing:
            rules.append(kb.Linear(dict.fromkeys(pitchers, 4) | dict.fromkeys(hitters, 1), at_most=4))
        return kb.Problem(self.points, rules)


def _read(path, points, cap, slots):
    with open(path, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    plays = [set(row["Position"].split("/")) for row in rows]
    eligible = {
        f"{labels} {j}": [i for i, each in enumerate(plays) if each & set(labels.split("/"))]
        for j, labels in enumerate(slots)
    }
    values, salaries = [Fraction(row[points] or 0) for row in rows], [int(row["Salary"]) for row in rows]
    return rows, Roster(values, salaries, cap, eligible)


def basketball(data=DATA):
    slots = ["PG", "SG", "SF", "PF", "C", "PG/SG", "SF/PF", "PG/SG/SF/PF/C"]
    return _read(data / BASKETBALL, "AvgPointsPerGame", 50000, slots)[1]


def baseball(data=DATA):
    slots = ["P", "C/1B", "2B", "3B", "SS", "OF", "OF", "OF", "C/1B/2B/3B/SS/OF"]
    rows, roster = _read(data / BASEBALL, "FPPG", 35000, slots)
    teams, facing = [], []
    for team in sorted({row["Team"] for row in rows}):
        teams.append([i for i, row in enumerate(rows) if row["Team"] == team and row["Position"] != "P"])
        pitchers = [i for i, row in enumerate(rows) if row["Opponent"] == team and row["Position"] == "P"]
        facing.append((pitchers, teams[-1]))
    return roster._replace(teams=teams, facing=facing)
