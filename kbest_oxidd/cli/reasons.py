"""What the command prints in place of solutions: each item's best values, or why there is no solution."""

import json
import math
from collections.abc import Iterator
from typing import Any

import kbest_oxidd as kb

from .output import (
    NO_SOLUTION,
    STATUS,
    csv_line,
    csv_text,
    digits,
    heading,
    inexact_line,
    printable,
    readable,
)

_NAMES_SHOWN = 4
_SIDES = ("best_with", "best_without")


def conflict_lines(problem: kb.Problem, constraints: list[Any]) -> Iterator[str]:
    """List the constraints of a conflict, each with its index, as in Python, and the first of its items."""
    yield "\nThese constraints cannot hold together:\n" if len(constraints) > 1 else "\nThis cannot hold:\n"
    stated = enumerate(problem.constraints)
    for constraint in constraints:
        number = next(number for number, each in stated if each is constraint)
        items: Any = constraint.items if isinstance(constraint, kb.Choose) else ()
        names = [str(problem.names[i] if hasattr(i, "__index__") else i) for i in items[:_NAMES_SHOWN]]
        if len(items) > len(names):
            names.append("...")
        listed = f" of {', '.join(names)}" if names else ""
        yield printable(f"  constraint {number}: {constraint!r}{listed}") + "\n"


def _items(report: kb.Sensitivity, most: int | None) -> list[int]:
    """Return the items that are not hidden, the closest calls first, the undecided last."""
    sign, undecided = -1 if report.problem.sense == "max" else 1, set(report.undecided)

    def key(item: int) -> tuple[bool, float]:
        worse = (
            0
            if item in undecided
            else max(math.inf if each is None else sign * each for each in report[item])
        )
        return item in undecided, worse

    return sorted(sorted(set(range(len(report.best_with))).difference(report.problem.hidden)), key=key)[:most]


def _cell(value: int | float | None, impossible: str = "impossible", undecided: str = "undecided") -> str:
    return impossible if value is None else undecided if value != value else digits(value)


def _shown(value: int | float | None) -> str:
    return _cell(value) if value is None or value != value else readable(value)


def as_json(report: kb.Sensitivity, most: int | None) -> Iterator[str]:
    mark = "" if report.problem.is_exact else '  "is_exact": false,\n'
    yield f'{{\n  "status": "{report.status}",\n{mark}  "items": ['
    for position, item in enumerate(_items(report, most)):
        values = (_cell(value, "null", '"undecided"') for value in report[item])
        sides = ", ".join(f'"{side}": {value}' for side, value in zip(_SIDES, values))
        name = json.dumps(report.problem.names[item])
        yield f'{"," if position else ""}\n    {{"item": {item}, "name": {name}, {sides}}}'
    yield "\n  ]\n}\n"


def as_csv(report: kb.Sensitivity, most: int | None) -> Iterator[str]:
    yield csv_line(["item", "name", *_SIDES])
    for item in _items(report, most):
        yield csv_line([str(item), csv_text([report.problem.names[item]]), *map(_cell, report[item])])


def as_table(source: str, report: kb.Sensitivity, most: int | None) -> Iterator[str]:
    yield heading(source, report.problem)
    if report.best_with and not any(each is not None for each in (*report.best_with, *report.best_without)):
        yield f"{NO_SOLUTION}\n"
        return
    if not report.problem.is_exact:
        yield f"{inexact_line(report.problem)}\n"
    ending = "complete" if report.status == "complete" else STATUS[report.status]
    left = f"; {len(report.undecided):,} undecided" if report.undecided else ""
    yield f"the best value with each item and without it, the closest calls first ({ending}{left})\n\n"
    items = _items(report, most)
    rows = [("with", "without", "item")]
    rows += [
        (_shown(report[i][0]), _shown(report[i][1]), printable(str(report.problem.names[i]))) for i in items
    ]
    width = max(len(cell) for row in rows for cell in row[:2])
    for having, lacking, name in rows:
        yield f"{having:>{width}}  {lacking:>{width}}  {name}\n"
    if rest := len(report.best_with) - len(report.problem.hidden) - len(items):
        yield f"\n{rest:,} more not shown; see --show\n"
