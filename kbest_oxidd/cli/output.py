"""What the command prints: a table, JSON or CSV, a piece at a time, and a line of progress."""

import csv
import io
import json
import math
import re
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from typing import TextIO

import kbest_oxidd as kb

from .contents import Contents

# A solution with its rank, which counts from 1.
Ranked = tuple[int, kb.Solution]

NO_SOLUTION = "no solution: the problem is infeasible"
STATUS = {
    "interrupted": "interrupted",
    "time_limit": "stopped at the time limit",
    "memory_limit": "stopped at the memory limit",
}
# After a semicolon too: that is where a spreadsheet set to a European locale starts a new cell.
_FORMULA = re.compile(r"(^|; *)(?=[ \"]*[=+\-@＝＋－＠])")
_ALIGNED_ROWS = 1_000


@dataclass(frozen=True)
class Shortlist:
    """Diverse solutions of a whole problem, described as a result is. `wanted` is how many were asked for."""

    problem: kb.Problem
    solutions: list[kb.Solution]
    wanted: int
    status: str
    bound: int | float | None

    @property
    def count(self) -> int:
        return len(self.solutions)

    @property
    def best_value(self) -> int | float | None:
        return self.solutions[0].value if self.solutions else None

    @property
    def worst_value(self) -> int | float | None:
        return self.solutions[-1].value if self.solutions else None


Listing = kb.Result | Shortlist


def is_infeasible(result: Listing) -> bool:
    return result.status == "complete" and not result.count and result.bound is None


def inexact_line(problem: kb.Problem) -> str:
    if problem.continuous and problem.tolerance == 1e-6:
        return "inexact: with continuous variables, values and ranks hold to one part in a million"
    return (
        f"inexact: ranks hold to a tolerance of {float(problem.tolerance or 0):g}, and ties come in any order"
    )


def printable(text: str) -> str:
    """Spell out what a terminal would obey. Joiners stay, since emoji and several scripts need them."""
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else ascii(c)[1:-1] for c in text)


def digits(number: int | float, grouping: str = "") -> str:
    # Decimal writes an int of any length, where str() has a limit.
    return format(Decimal(number), f"{grouping}f") if isinstance(number, int) else repr(number)


def readable(number: int | float) -> str:
    """Return a number for people to read. A float keeps 15 significant digits, since any more are noise."""
    if isinstance(number, int):
        return digits(number)
    return repr(float(f"{number:.15g}")) if abs(number) < 1e15 else f"{number:.15g}"


def _brief(count: int) -> str:
    return digits(count, ",") if count < 10**24 else f"about {Decimal(count):.3e}"


def _counted(count: int, noun: str) -> str:
    return f"{_brief(count)} {noun}{'' if count == 1 else 's'}"


def _whole_if_exact(number: int | float) -> int | float:
    return (
        int(number) if isinstance(number, float) and number.is_integer() and abs(number) < 2**53 else number
    )


def _fields(problem: kb.Problem, rank: int | None, solution: kb.Solution) -> dict[str, int | float]:
    fields: dict[str, int | float] = {} if rank is None else {"rank": rank}
    fields["value"] = solution.value
    if isinstance(problem, kb.Knapsack):
        fields["weight"] = _whole_if_exact(solution.weight)
    return fields


def status_line(result: Listing) -> str:
    """Say how a search ended."""
    if result.status == "complete":
        is_short = isinstance(result, Shortlist) and result.count < result.wanted
        return "complete; no further solution qualifies" if is_short else "complete"
    kept = "these are still exactly the " if result.problem.is_exact else "these are still the "
    kept += "first" if isinstance(result, Shortlist) else "best"
    kept = kept if result.count else "no solution was reached"
    return f"{STATUS[result.status]}; {kept}"


def candidate_line(result: Listing) -> str | None:
    """Say how good the best candidate is, if the search was stopped with one."""
    if not isinstance(result, kb.Result) or not result.candidates or result.bound is None:
        return None
    value, bound = readable(result.candidates[0].value), readable(result.bound)
    line = f"unproved candidate: value {value}, with the bound at {bound}"
    if result.problem.is_exact and result.candidates[0].value == result.bound:
        return f"{line}; only the order of ties is unproved, and --tolerance 1e-6 takes them in any order"
    return line


def as_json(result: Listing, solutions: Iterable[Ranked]) -> Iterator[str]:
    def pair(key: str, entry: object) -> str:
        if entry in (math.inf, -math.inf):  # a bound before the solver has one. JSON has no word for it.
            return f'"{key}": {"1e999" if entry == math.inf else "-1e999"}'
        return f'"{key}": {digits(entry) if isinstance(entry, int) else json.dumps(entry)}'

    def described(rank: int | None, solution: kb.Solution) -> str:
        fields: dict[str, object] = {
            **_fields(problem, rank, solution),
            "items": solution.items,
            "names": solution.names,
        }
        if contents.with_quantity:
            fields["quantities"] = {str(name): count for name, count in solution.quantities.items()}
        if contents.has_slots:
            fields["slots"] = {str(slot): problem.names[item] for slot, item in contents.seats(solution)}
        return f"{{{', '.join(pair(*field) for field in fields.items())}}}"

    problem, contents = result.problem, Contents(result.problem)
    yield "{\n"
    for key in ("count", "best_value", "worst_value", "status", "bound"):
        yield f"  {pair(key, getattr(result, key))},\n"
    if not problem.is_exact:
        yield '  "is_exact": false,\n'
    if isinstance(result, kb.Result) and result.candidates:
        yield f'  "unproved_candidate": {described(None, result.candidates[0])},\n'
    yield '  "solutions": ['
    for position, (rank, solution) in enumerate(solutions):
        yield f"{',' if position else ''}\n    {described(rank, solution)}"
    yield "\n  ]\n}\n"


def csv_line(cells: Iterable[str]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(cells)
    return buffer.getvalue()


def csv_text(parts: Iterable[object]) -> str:
    """Return a cell that lists some names, none of which a spreadsheet would run."""
    return _FORMULA.sub(r"\1'", printable("; ".join(map(str, parts))))


def as_csv(result: Listing, solutions: Iterable[Ranked]) -> Iterator[str]:
    problem, contents = result.problem, Contents(result.problem)
    weight = ["weight"] if isinstance(problem, kb.Knapsack) else []
    titles = ["rank", "value", *weight, "items", "names"]
    if contents.with_quantity:
        titles.append("quantities")
    if contents.has_slots:
        titles.append("slots")
    summed = _summed_columns(problem)
    yield csv_line([*titles, *(f"total {position}" for position in summed)])
    for rank, solution in solutions:
        numbers = map(digits, _fields(problem, rank, solution).values())
        cells = [*numbers, " ".join(map(str, solution.items)), csv_text(solution.names)]
        if contents.with_quantity:
            cells.append(" ".join(map(digits, solution.quantities.values())))
        if contents.has_slots:
            cells.append(
                csv_text(f"{slot}: {problem.names[item]}" for slot, item in contents.seats(solution))
            )
        if summed:
            totals = solution.totals
            cells += (_total_cell(totals[position]) for position in summed)
        yield csv_line(cells)


def _summed_columns(problem: kb.Problem) -> list[int]:
    """Return the positions of the constraints that have a number for every item, as a table's columns do.

    The rows of a model, which may be thousands, name their items instead. A knapsack's sum is its weight.
    """
    if isinstance(problem, kb.Knapsack):
        return []
    return [
        position
        for position, each in enumerate(problem.constraints)
        if isinstance(each, kb.Linear) and not isinstance(each.coefficients, Mapping)
    ]


def _total_cell(total: int | float | None) -> str:
    return "" if total is None else digits(_whole_if_exact(total))


def heading(source: str, problem: kb.Problem) -> str:
    if isinstance(problem, kb.Knapsack):
        capacity = problem.capacity
        limits = f"capacity {readable(capacity) if isinstance(capacity, float) else capacity}"
    else:
        limits = _counted(len(problem.constraints), "constraint")
    aim = ", minimising" if problem.sense == "min" else ""
    aim += f", {len(problem.hidden):,} of the items hidden" if problem.hidden else ""
    return printable(f"{source}: {_counted(len(problem.names), 'item')}, {limits}{aim}") + "\n"


def as_table(source: str, result: Listing, solutions: Iterable[Ranked]) -> Iterator[str]:
    problem = result.problem
    yield heading(source, problem)
    if is_infeasible(result):
        yield f"{NO_SOLUTION}\n"
        return
    noun = "diverse solution" if isinstance(result, Shortlist) else "solution"
    ends = [readable(value) for value in (result.best_value, result.worst_value) if value is not None]
    values = f", values {' to '.join(ends)}" if ends else ""
    yield f"{_counted(result.count, noun)}{values} ({status_line(result)})\n"
    if not problem.is_exact:
        yield f"{inexact_line(problem)}\n"
    if isinstance(result, kb.Result) and not result.count and result.bound is not None:
        side = "most" if problem.sense == "max" else "least"
        yield f"the best value is {readable(result.bound)} at {side}\n"
    shown = 0
    for shown, lines in enumerate(_table_rows(problem, iter(solutions))):  # noqa: B007
        yield lines
    if 0 < shown < result.count:
        yield f"\n{_brief(result.count - shown)} more not shown; see --show, --csv and --save\n"
    if isinstance(result, kb.Result) and (line := candidate_line(result)):
        yield f"\n{line}\n"
        yield from _table_rows(problem, iter([(None, result.candidates[0])]))


def _table_rows(problem: kb.Problem, solutions: Iterator[tuple[int | None, kb.Solution]]) -> Iterator[str]:
    """Yield the heading and then each row. Where the first is long, the rest are its changes."""
    head = list(islice(solutions, _ALIGNED_ROWS))
    if not head:
        return
    names, contents = [printable(str(name)) for name in problem.names], Contents(problem)

    def listed(counts: Mapping[int, int], signed: bool = False) -> list[str]:
        parts = []
        for item, count in counts.items():
            if item in contents.with_quantity:
                parts.append(f"{count:{'+' if signed else ''},} x {names[item]}")
            elif signed:
                parts.append(("+" if count > 0 else "-") + names[item])
            else:
                parts.append(names[item])
        return parts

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

    def numbers(rank: int | None, solution: kb.Solution) -> list[str]:
        ranks = [] if rank is None else [_brief(rank)]
        return [*ranks, *map(readable, _fields(problem, None, solution).values())]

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
        reached = "" if progress.worst_value is None else f", last value {readable(progress.worst_value)}"
        if progress.candidate is not None and progress.bound is not None:
            reached += f", unproved {readable(progress.candidate)}, bound {readable(progress.bound)}"
        self._show(f"{_brief(progress.count)}{target} found{reached}, {progress.elapsed:.1f} s")

    def clear(self) -> None:
        if self._width:
            self._show("")

    def _show(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        self._terminal.write(f"\r{text.ljust(self._width)}\r")
        self._terminal.flush()
        self._width = len(text)
