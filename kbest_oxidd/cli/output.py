"""What the command prints: a table, JSON or CSV, a piece at a time, and a line of progress."""

import csv
import io
import json
import re
import shutil
import textwrap
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import chain, islice
from typing import TextIO

import kbest_oxidd as kb

# A solution with its rank, which counts from 1.
Ranked = tuple[int, kb.Solution]

_STATUS = {
    "interrupted": "interrupted",
    "time_limit": "stopped at the time limit",
    "memory_limit": "stopped at the memory limit",
}
# After a semicolon too: that is where a spreadsheet set to a European locale starts a new cell.
_FORMULA = re.compile(r"(^|; *)(?=[ \"]*[=+\-@＝＋－＠])")
_ALIGNED_ROWS = 1_000


def printable(text: str) -> str:
    """Spell out what a terminal would obey. Joiners stay, since emoji and several scripts need them."""
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else ascii(c)[1:-1] for c in text)


def _digits(number: int | float, grouping: str = "") -> str:
    # Decimal writes an int of any length, where str() has a limit.
    return format(Decimal(number), f"{grouping}f") if isinstance(number, int) else repr(number)


def _brief(count: int) -> str:
    return _digits(count, ",") if count < 10**24 else f"about {Decimal(count):.3e}"


def _counted(count: int, noun: str) -> str:
    return f"{_brief(count)} {noun}{'' if count == 1 else 's'}"


def _fields(problem: kb.Problem, rank: int, solution: kb.Solution) -> dict[str, int | float]:
    fields = {"rank": rank, "value": solution.value}
    if isinstance(problem, kb.Knapsack):
        weights = problem.weights
        weight = sum(
            w if isinstance(w, int) else Fraction(str(w)) for w in (weights[i] for i in solution.items)
        )
        fields["weight"] = weight.numerator if weight.denominator == 1 else float(weight)
    return fields


def status_line(result: kb.Result) -> str:
    """Say how a search ended."""
    if result.status == "complete":
        return "complete"
    kept = "these are still exactly the best" if result.count else "no solution was reached"
    return f"{_STATUS[result.status]}; {kept}"


def as_json(result: kb.Result, solutions: Iterable[Ranked]) -> Iterator[str]:
    def pair(key: str, entry: object) -> str:
        return f'"{key}": {_digits(entry) if isinstance(entry, int) else json.dumps(entry)}'

    yield "{\n"
    for key in ("count", "best_value", "worst_value", "status", "bound"):
        yield f"  {pair(key, getattr(result, key))},\n"
    yield '  "solutions": ['
    for position, (rank, solution) in enumerate(solutions):
        fields = {**_fields(result.problem, rank, solution), "items": solution.items, "names": solution.names}
        yield f"{',' if position else ''}\n    {{{', '.join(pair(*field) for field in fields.items())}}}"
    yield "\n  ]\n}\n"


def as_csv(result: kb.Result, solutions: Iterable[Ranked]) -> Iterator[str]:
    def line(cells: Iterable[str]) -> str:
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerow(cells)
        return buffer.getvalue()

    weight = ["weight"] if isinstance(result.problem, kb.Knapsack) else []
    yield line(["rank", "value", *weight, "items", "names"])
    for rank, solution in solutions:
        numbers = map(_digits, _fields(result.problem, rank, solution).values())
        names = _FORMULA.sub(r"\1'", printable("; ".join(map(str, solution.names))))
        yield line([*numbers, " ".join(map(str, solution.items)), names])


def as_table(source: str, result: kb.Result, solutions: Iterable[Ranked]) -> Iterator[str]:
    problem = result.problem
    if isinstance(problem, kb.Knapsack):
        limits = f"capacity {problem.capacity}"
    else:
        limits = _counted(len(problem.constraints), "constraint")
    aim = ", minimising" if problem.sense == "min" else ""
    yield printable(f"{source}: {_counted(len(problem.names), 'item')}, {limits}{aim}") + "\n"
    ends = [_digits(value) for value in (result.best_value, result.worst_value) if value is not None]
    values = f", values {' to '.join(ends)}" if ends else ""
    yield f"{_counted(result.count, 'solution')}{values} ({status_line(result)})\n"
    shown = 0
    for shown, lines in enumerate(_table_rows(problem, iter(solutions))):  # noqa: B007
        yield lines
    if 0 < shown < result.count:
        yield f"\n{_brief(result.count - shown)} more not shown; see --show, --csv and --save\n"


def _table_rows(problem: kb.Problem, solutions: Iterator[Ranked]) -> Iterator[str]:
    """Yield the heading and then each row. Where the first is long, the rest are its changes."""
    head = list(islice(solutions, _ALIGNED_ROWS))
    if not head:
        return
    names = [printable(str(name)) for name in problem.names]

    def listed(items: Iterable[int], sign: str = "") -> list[str]:
        return [sign + names[item] for item in sorted(items)]

    def numbers(rank: int, solution: kb.Solution) -> list[str]:
        return [_brief(rank), *map(_digits, list(_fields(problem, rank, solution).values())[1:])]

    titles = list(_fields(problem, *head[0]))
    widths = [max(map(len, column)) for column in zip(titles, *(numbers(*ranked) for ranked in head))]
    indent = sum(widths) + 2 * len(widths)
    room = max(shutil.get_terminal_size().columns - indent, 30)

    def row(cells: list[str], parts: list[str]) -> str:
        # No-break spaces keep each name on one line. A printable name has none of its own.
        text = ", ".join(part.replace(" ", "\xa0") for part in parts)
        lines = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)
        left = "".join(cell.rjust(width) + "  " for cell, width in zip(cells, widths))
        return left + ("\n" + " " * indent).join(lines).replace("\xa0", " ") + "\n"

    first = set(head[0][1].items)
    as_changes = len(head) > 1 and len(", ".join(listed(first))) > room
    yield "\n" + row(titles, ["items (+ and -: changes from the first row)" if as_changes else "items"])
    for position, (rank, solution) in enumerate(chain(head, solutions)):
        items = set(solution.items)
        changes = listed(items - first, "+") + listed(first - items, "-")
        yield row(
            numbers(rank, solution), changes if as_changes and position else listed(items) or ["(none)"]
        )


class ProgressLine:
    """A progress callback that rewrites one line of a terminal, ten times a second at most."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal = terminal
        self._width = 0
        self._due = 0.0

    def __call__(self, progress: kb.Progress) -> None:
        if progress.elapsed < self._due:
            return
        self._due = progress.elapsed + 0.1
        target = "" if progress.target is None else f" of {_brief(progress.target)}"
        reached = "" if progress.worst_value is None else f", last value {_digits(progress.worst_value)}"
        self._show(f"{_brief(progress.count)}{target} found{reached}, {progress.elapsed:.1f} s")

    def clear(self) -> None:
        if self._width:
            self._show("")

    def _show(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        self._terminal.write(f"\r{text.ljust(self._width)}\r")
        self._terminal.flush()
        self._width = len(text)
