"""The layouts of the public knapsack benchmarks, told apart by content.

Each declares its size, and a file that holds more or less than it declares is refused. Nothing is
allocated from a declared size.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from ...model.numbers import MAX_ITEMS, Exact
from ..instance import Instance, listing, pick, quoted
from ..tables.cells import PLAIN_NUMBER, plain_number
from ..tables.grid import MAX_CELLS

# Pisinger's CSV may have been through a spreadsheet, which pads and quotes its lines.
_PISINGER_HEAD = re.compile(
    r'^([\t "]*[^\s",;].*)\n[\s",;]*n +[^\s",;]+[\s",;]+c +[^\s",;]+[\s",;]+z ', re.MULTILINE
)
_PUNCTUATION = str.maketrans('",;', "   ")
_ORLIB_HEAD = re.compile(r"^[^\S\n]*problem[^\S\n]+(\S+)[^\S\n]*\n\s*\+{3}", re.MULTILINE)
_BARE_LAYOUTS = (
    "`n capacity` then `value weight` lines (Pisinger); `n`, `capacity`, then `value weight` lines (kplib); "
    "`n`, `id value weight` lines, then `capacity` (Jooken); `n m optimum`, values, weights, capacities "
    "(OR-Library)"
)
_RULE = re.compile(r"\+{3,}|-{3,}")


class _Line(NamedTuple):
    number: int
    words: list[str]


def read_benchmark(text: str, instance: str | int | None) -> Instance | None:
    """Return the instance, or None if `text` is in none of the layouts."""
    head = list(islice(_lines(text), 20))
    numeric = [[bool(PLAIN_NUMBER.fullmatch(word)) for word in line.words[:20]] for line in head]
    if head and all(numeric[0]) and 2 * sum(map(sum, numeric)) > sum(map(len, numeric)):
        return _bare_numbers(text, head, instance)
    if heads := list(_PISINGER_HEAD.finditer(text)):
        return _pisinger_csv(_section(text.translate(_PUNCTUATION), heads, instance))
    if heads := list(_ORLIB_HEAD.finditer(text)):
        return _orlib_named(_section(text, heads, instance))
    return None


def _section(text: str, heads: list[re.Match[str]], instance: str | int | None) -> Iterator[_Line]:
    """Return the lines between the name of `instance` and the next head."""
    index = pick([text[head.start(1) : head.end(1)].strip() for head in heads], instance)
    start = heads[index].end(1)
    stop = heads[index + 1].start() if index + 1 < len(heads) else len(text)
    return _lines(text[start:stop], 1 + text.count("\n", 0, start))


def _lines(text: str, first: int = 1) -> Iterator[_Line]:
    """Yield the lines that are neither blank nor a ruled separator."""
    for number, line in enumerate(text.split("\n"), first):
        words = line.split()
        if words and not _RULE.fullmatch(line.strip()):
            yield _Line(number, words)


def _bare_numbers(text: str, head: list[_Line], instance: str | int | None) -> Instance:
    """Tell the layouts that hold nothing but numbers apart by the widths of their first lines."""
    widths = [len(line.words) for line in head[:3]]
    parse: Callable[[Iterator[_Line]], Instance]
    if widths[0] == 2:
        layout, parse = "Pisinger", _pisinger
    elif widths[:2] in ([1], [1, 1]):
        layout, parse = "kplib", _kplib
    elif widths[:2] == [1, 3] and head[1].words[0] in ("0", "1") and (widths[2:] != [1] or len(head) == 3):
        # Item ids start at 0 or 1. OR-Library has n here, and n = 1 is followed by lines of one number.
        layout, parse = "Jooken", _jooken
    elif widths[:2] == [1, 3] or (widths[0] == 3 and not _is_numbered_list(head)):
        with _taken_for("OR-Library", head):
            instances = _orlib_counted(_Stream(_lines(text)), counted=widths[0] == 1)
        return instances[pick([name for name, _ in instances], instance)][1]
    else:
        raise ValueError(
            f"line {head[0].number}: these numbers are in no known benchmark layout. {_seen(head)}"
        )
    pick([""], instance)
    with _taken_for(layout, head):
        return parse(_lines(text))


def _is_numbered_list(head: list[_Line]) -> bool:
    """Whether the lines are items with ids and no header. Their numbers could pass for OR-Library's."""
    return len(head) > 1 and any(
        all(len(line.words) == 3 and line.words[0] == str(i) for i, line in enumerate(head, first))
        for first in (0, 1)
    )


def _seen(head: list[_Line]) -> str:
    start = listing(quoted(" ".join(line.words[:20])) for line in head[:2])
    return (
        f"The file holds bare numbers and starts {start}. An item table needs a header row and commas, "
        f"semicolons or tabs. The known layouts without one are {_BARE_LAYOUTS}"
    )


@contextmanager
def _taken_for(layout: str, head: list[_Line]) -> Iterator[None]:
    """The fault may be that the file is in another layout altogether, so say what was assumed."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"read in the layout of {layout}, {error}. {_seen(head)}") from None


def _numbers(line: _Line | None, *fields: str) -> list[Exact]:
    """Read a line that must hold exactly `fields`."""
    form = " ".join(fields)
    if line is None:
        raise ValueError(f"the file ends before its line `{form}`")
    if len(line.words) != len(fields):
        raise ValueError(f"line {line.number}: expected `{form}`, not {quoted(' '.join(line.words[:20]))}")
    numbers = [plain_number(word, f"line {line.number}, {field}") for word, field in zip(line.words, fields)]
    for number, word, field in zip(numbers, line.words, fields):
        if number < 0 and field in ("weight", "capacity"):
            raise ValueError(f"line {line.number}: the {field} {quoted(word)} is negative")
    return numbers


def _size(number: Exact, what: str) -> int:
    if not isinstance(number, int) or number < 0:
        raise ValueError(f"the declared number of {what} must be a whole number, 0 or more")
    if number > MAX_ITEMS:
        raise ValueError(f"the file declares {number:,} {what}, past the limit of {MAX_ITEMS:,}")
    return number


def _items(lines: Iterable[_Line], n: Exact, *fields: str) -> Instance:
    """Read n lines of `fields`, leaving the capacity to the caller."""
    declared = _size(n, "items")
    rows = list(islice(lines, declared))
    if len(rows) < declared:
        raise ValueError(f"the file declares {declared:,} items but holds only {len(rows):,}")
    table = [_numbers(row, *fields) for row in rows]
    values, weights = ([row[fields.index(field)] for row in table] for field in ("value", "weight"))
    return Instance(values, [weights], [])


def _finished(instance: Instance, capacity: Exact, extra: _Line | None) -> Instance:
    if extra is not None:
        raise ValueError(
            f"line {extra.number}: the file goes on after the {len(instance.values):,} items it declares"
        )
    instance.capacities.append(capacity)
    return instance


def _pisinger(lines: Iterator[_Line]) -> Instance:
    n, capacity = _numbers(next(lines), "n", "capacity")
    instance = _items(lines, n, "value", "weight")
    extra = next(lines, None)
    if extra and len(extra.words) == n and set(extra.words) <= {"0", "1"}:  # an optimal solution
        extra = next(lines, None)
    return _finished(instance, capacity, extra)


def _kplib(lines: Iterator[_Line]) -> Instance:
    (n,) = _numbers(next(lines), "n")
    (capacity,) = _numbers(next(lines, None), "capacity")
    return _finished(_items(lines, n, "value", "weight"), capacity, next(lines, None))


def _jooken(lines: Iterator[_Line]) -> Instance:
    (n,) = _numbers(next(lines), "n")
    *rows, last = islice(lines, _size(n, "items") + 1)
    instance = _items(rows if len(last.words) == 1 else [*rows, last], n, "id", "value", "weight")
    (capacity,) = _numbers(last if len(rows) == n else None, "capacity")
    return _finished(instance, capacity, next(lines, None))


def _pisinger_csv(lines: Iterator[_Line]) -> Instance:
    (n,), (capacity,) = (
        _numbers(_Line(line.number, line.words[1:]), field) for field, line in zip(("n", "capacity"), lines)
    )
    rows = (_integers(line) for line in lines if line.words[0] not in ("z", "time"))
    return _finished(_items(rows, n, "index", "value", "weight", "x"), capacity, next(rows, None))


def _integers(line: _Line) -> _Line:
    """Pisinger's CSV has no decimals, so a point in it is a spreadsheet's thousands mark."""
    for word in line.words:
        if "." in word:
            raise ValueError(f"line {line.number}: {quoted(word)} is not a plain whole number")
    return line


class _Stream:
    """The words of OR-Library's files, whose rows wrap anywhere."""

    def __init__(self, lines: Iterable[_Line]) -> None:
        self._words = ((line.number, word) for line in lines for word in line.words)

    def take(self, count: int, what: str) -> list[Exact]:
        numbers = [plain_number(word, f"line {line}") for line, word in islice(self._words, count)]
        if len(numbers) < count:
            raise ValueError(f"the file declares {count:,} {what} but holds only {len(numbers):,}")
        return numbers

    def size(self, what: str) -> int:
        return _size(self.take(1, f"count of {what}")[0], what)

    def rows(self, m: int, n: int) -> list[list[Exact]]:
        if m * n > MAX_CELLS:
            raise ValueError(f"the file declares {m * n:,} weights, past the limit of {MAX_CELLS:,}")
        return [self.take(n, f"weights in row {row + 1}") for row in range(m)]

    def finish(self) -> None:
        for line, _ in self._words:
            raise ValueError(f"line {line}: the file holds more numbers than it declares")


def _orlib_counted(stream: _Stream, *, counted: bool) -> list[tuple[str, Instance]]:
    """Read `mknap1` or `mknapcb`. Instances are called `m.n-00` and on, as in the literature."""
    instances, names = [], []
    for index in range(stream.size("instances") if counted else 1):
        n, m = stream.size("items"), stream.size("constraints")
        stream.take(1, "optimum")
        instances.append(Instance(stream.take(n, "values"), stream.rows(m, n), stream.take(m, "capacities")))
        names.append(f"{m}.{n}-{index:02}")
    stream.finish()
    return list(zip(names, instances))


def _orlib_named(lines: Iterator[_Line]) -> Instance:
    stream = _Stream(lines)
    m, n = stream.size("constraints"), stream.size("items")
    values, capacities, weights = stream.take(n, "values"), stream.take(m, "capacities"), stream.rows(m, n)
    # The optimum is required: without it, a lost number would shift the rest unnoticed.
    stream.take(1, "optimum")
    stream.finish()
    return Instance(values, weights, capacities)
