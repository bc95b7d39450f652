"""What the command prints: a table, JSON or CSV, a piece at a time, and a line of progress."""

import csv
import io
import json
import re
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import chain, islice
from typing import TextIO

import kbest_oxidd as kb

from .contents import Contents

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
        taken = zip(map(problem.weights.__getitem__, solution.items), solution.quantities.values())
        weight = sum((w if isinstance(w, int) else Fraction(str(w))) * count for w, count in taken)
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

    problem, contents = result.problem, Contents(result.problem)
    yield "{\n"
    for key in ("count", "best_value", "worst_value", "status", "bound"):
        yield f"  {pair(key, getattr(result, key))},\n"
    yield '  "solutions": ['
    for position, (rank, solution) in enumerate(solutions):
        fields: dict[str, object] = {
            **_fields(problem, rank, solution),
            "items": solution.items,
            "names": solution.names,
        }
        if contents.with_quantity:
            fields["quantities"] = {str(name): count for name, count in solution.quantities.items()}
        if contents.has_slots:
            fields["slots"] = {str(slot): problem.names[item] for slot, item in contents.seats(solution)}
        yield f"{',' if position else ''}\n    {{{', '.join(pair(*field) for field in fields.items())}}}"
    yield "\n  ]\n}\n"


def as_csv(result: kb.Result, solutions: Iterable[Ranked]) -> Iterator[str]:
    def line(cells: Iterable[str]) -> str:
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerow(cells)
        return buffer.getvalue()

    def texts(parts: Iterable[object]) -> str:
        return _FORMULA.sub(r"\1'", printable("; ".join(map(str, parts))))

    problem, contents = result.problem, Contents(result.problem)
    weight = ["weight"] if isinstance(problem, kb.Knapsack) else []
    further = ["quantities"] * bool(contents.with_quantity) + ["slots"] * contents.has_slots
    yield line(["rank", "value", *weight, "items", "names", *further])
    for rank, solution in solutions:
        numbers = map(_digits, _fields(problem, rank, solution).values())
        cells = [*numbers, " ".join(map(str, solution.items)), texts(solution.names)]
        if contents.with_quantity:
            cells.append(" ".join(map(_digits, solution.quantities.values())))
        if contents.has_slots:
            cells.append(texts(f"{slot}: {problem.names[item]}" for slot, item in contents.seats(solution)))
        yield line(cells)


def as_table(source: str, result: kb.Result, solutions: Iterable[Ranked]) -> Iterator[str]:
    problem = result.problem
    if isinstance(problem, kb.Knapsack):
        limits = f"capacity {problem.capacity}"
    else:
        limits = _counted(len(problem.constraints), "constraint")
    aim = ", minimising" if problem.sense == "min" else ""
    aim += f", {len(problem.hidden):,} of the items hidden" if problem.hidden else ""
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
    names, contents = [printable(str(name)) for name in problem.names], Contents(problem)

    def listed(counts: Mapping[int, int], signed: bool = False) -> list[str]:
        return [
            f"{count:{'+' if signed else ''},} x {names[item]}"
            if item in contents.with_quantity
            else ("+" if count > 0 else "-") * signed + names[item]
            for item, count in counts.items()
        ]

    def in_full(solution: kb.Solution) -> list[str]:
        seats = contents.seats(solution)
        seated = {item for _, item in seats}
        rest = {item: count for item, count in contents.counts(solution).items() if item not in seated}
        return [f"{printable(str(slot))}: {names[item]}" for slot, item in seats] + listed(rest) or ["(none)"]

    def changes(solution: kb.Solution) -> list[str]:
        counts = contents.counts(solution)
        more = {item: counts.get(item, 0) - first.get(item, 0) for item in counts.keys() | first.keys()}
        moved = sorted((item for item in more if more[item]), key=lambda item: (more[item] < 0, item))
        return listed({item: more[item] for item in moved}, signed=True)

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

    first = contents.counts(head[0][1])
    # One change can move several items to other slots, so line-ups are always given in full.
    as_changes = len(head) > 1 and not contents.has_slots and len(", ".join(listed(first))) > room
    yield "\n" + row(titles, ["items (+ and -: changes from the first row)" if as_changes else "items"])
    for position, (rank, solution) in enumerate(chain(head, solutions)):
        yield row(
            numbers(rank, solution), changes(solution) if as_changes and position else in_full(solution)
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
