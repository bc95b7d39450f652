"""A diagram as text with four fields a node, which DDDMP and Graphillion's dumps both are."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...limits.budget import Budget
from ...model.numbers import Array

NUMBER = "[0-9]{1,18}"  # any of these fits an int64
EMPTY_CODE, BASE_CODE = -2, -1  # the terminals, in a table
_CHUNK = 1 << 16
_CHARACTERS = 1 << 20  # of a table, parsed between two looks at the limits


class Nodes(NamedTuple):
    """One entry a node, the empty family and the family of the empty set first. Every edge leads down."""

    level: Array
    lo: Array
    hi: Array
    root: int


def tidy(text: str) -> str:
    """Return the text with line feeds for line ends, and none of what editors add at its two ends."""
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a \t\n")


def table(
    text: str, first_line: int, fields: list[str], form: str, codes: Mapping[str, int], budget: Budget
) -> Array:
    """Return lines that match the patterns `fields` as integers, shape (lines, fields).

    `codes` has the number for each letter. Blank lines are skipped. Any other is reported as not `form`.
    """
    line = "[ \t]+".join(f"(?:{field})" for field in fields)
    parts, start = [np.zeros(0, dtype=np.int64)], 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS) + 1 or len(text)
        budget.check(6 * (end - start))
        part = text[start:end]
        if bad := re.search(f"^(?![ \t]*(?:{line}[ \t]*)?$).*", part, re.MULTILINE):
            number = first_line + text.count("\n", 0, start + bad.start())
            raise ValueError(f"line {number} is not {form}: {bad[0][:60]!r}")
        for letter, code in codes.items():
            part = part.replace(letter, str(code))
        if part.strip():
            parts.append(np.fromstring(part, dtype=np.int64, sep=" "))
        start = end
    budget.check(sum(each.nbytes for each in parts))
    return np.concatenate(parts).reshape(-1, len(fields))


def linked(ids: Array, level: Array, lo: Array, hi: Array, root: int, levels: int, budget: Budget) -> Nodes:
    """Return nodes that refer to each other by `ids`, having checked them.

    A terminal has its code for a level. The others must have one below `levels`.
    """

    def refuse(faulty: Array, names: Array, fault: str) -> None:
        if faulty.any():
            raise ValueError(f"node {names[faulty.argmax()]} {fault}")

    budget.check(50 * len(ids))
    inner = level >= 0
    refuse(level >= levels, ids, f"has a variable that is not among the {levels} given")
    by_id = ids.argsort(kind="stable")
    known = np.append(ids[by_id], np.iinfo(np.int64).max)
    refuse(known[1:] == known[:-1], known, "is listed twice")
    numbers = np.where(inner, inner.cumsum() + 1, level - EMPTY_CODE)[by_id]

    def resolved(wanted: Array) -> Array:
        budget.check(32 * len(wanted))
        at = known.searchsorted(wanted)
        refuse(known[at] != wanted, wanted, "is referred to, but not listed")
        return numbers[at]

    level = np.concatenate(([np.iinfo(np.int32).max] * 2, level[inner])).astype(np.int32)
    lo, hi = (np.concatenate(([0, 1], resolved(children[inner]))) for children in (lo, hi))
    upward = np.minimum(level[lo], level[hi]) <= level
    refuse(upward[2:], ids[inner], "has a child whose variable does not come after its own")
    return Nodes(level, lo, hi, int(resolved(np.array([root]))[0]))


def lines(*columns: Array) -> Iterator[str]:
    """Yield the rows of integer columns as text, many lines at a time."""
    form = " ".join(["%d"] * len(columns)) + "\n"
    for start in range(0, len(columns[0]), _CHUNK):
        rows = np.column_stack([column[start : start + _CHUNK] for column in columns])
        yield form * len(rows) % tuple(rows.ravel().tolist())
