"""DDDMP in its text mode, as OxiDD writes and reads it for ZDDs.

After a header, a line `id level hi lo` stands for each node. Its level counts only the support: the
variables that occur. The header lists their numbers (`.ids`) and their levels in the manager (`.permids`).
"""

import os
import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ...limits.budget import Budget
from .. import atomic
from ..text import decode
from .nodes import BASE_CODE, EMPTY_CODE, NUMBER, Nodes, lines, linked, table, tidy

_CODES = {"E": EMPTY_CODE, "B": BASE_CODE}
_NO_EXTRA_FIELD = "4"


def write(
    path: str | os.PathLike[str], nodes: Nodes, support: Sequence[tuple[int, int]], variables: int
) -> None:
    """Write nodes, children first, from a manager of so many `variables`.

    `support` has, for each level of the nodes, its variable and the level of that in the manager.
    """
    header: dict[str, Sequence[object]] = {
        ".ver": ["DDDMP-2.0"],
        ".mode": ["A"],
        ".varinfo": [_NO_EXTRA_FIELD],
        ".nnodes": [len(nodes.lo)],
        ".nvars": [variables],
        ".nsuppvars": [len(support)],
        ".ids": [variable for variable, _ in sorted(support)],
        ".permids": [level for _, level in sorted(support)],
        ".nroots": [1],
        ".rootids": [nodes.root + 1],
    }
    text = chain(
        (" ".join([key, *map(str, entries)]) + "\n" for key, entries in header.items()),
        [".nodes\n1 E 0 0\n2 B 0 0\n"],
        lines(np.arange(3, len(nodes.lo) + 1), nodes.level[2:], nodes.hi[2:] + 1, nodes.lo[2:] + 1),
        [".end\n"],
    )
    atomic.write(path, map(str.encode, text))


def read(path: str | os.PathLike[str], budget: Budget) -> tuple[Nodes, list[int]]:
    """Return the one ZDD of a file, and the variable at each of its levels."""
    head, *rest = re.split(r"^[ \t]*\.nodes[ \t]*\n", _text(path, budget), maxsplit=1, flags=re.MULTILINE)
    header = _header(head)
    if header.get(".mode", ["A"]) != ["A"]:
        raise ValueError("it is not in text mode (.mode A), the only one that holds ZDDs")
    body, _, last = "".join(rest).rpartition("\n")
    if last.strip() != ".end":
        raise ValueError("it lacks a line .nodes, or its last line is not .end; it may be cut short")
    (count,), (roots,), (size,) = (_numbers(header, key, 1) for key in (".nnodes", ".nroots", ".nsuppvars"))
    if roots != 1:
        raise ValueError(f"it holds {roots} diagrams; export the one that you want alone")
    if header.get(".varinfo", [_NO_EXTRA_FIELD]) != [_NO_EXTRA_FIELD]:
        budget.check(8 * len(body))
        body = re.sub(r"^([ \t]*\S+)[ \t]+\S+", r"\1", body, flags=re.MULTILINE)
    if re.match(r"\s*[0-9]+[ \t]+[TF][ \t]", body):
        raise ValueError("it holds a BDD (its terminals are T and F), not a ZDD")
    fields = [NUMBER, f"{NUMBER}|[EB](?=[ \t]+0[ \t]+0)", NUMBER, NUMBER]
    rows = table(body, head.count("\n") + 2, fields, "a ZDD node, `id level hi lo`", _CODES, budget)
    if count != len(rows):
        raise ValueError(f".nnodes is {count}, but it lists {len(rows)} nodes")
    variables, levels = (_numbers(header, key, size) for key in (".ids", ".permids"))
    if variables != sorted(set(variables)) or len(set(levels)) != size:
        raise ValueError(".ids must ascend, and .permids must not repeat")
    ids, level, hi, lo = rows.T
    nodes = linked(ids, level, lo, hi, _numbers(header, ".rootids", 1)[0], size, budget)
    return nodes, [variable for _, variable in sorted(zip(levels, variables))]


def _text(path: str | os.PathLike[str], budget: Budget) -> str:
    with open(path, "rb") as file:
        start = file.read(4096)
        if b"DDDMP-" not in start.replace(b"\0", b""):
            raise ValueError("it is not a DDDMP file, which begins with .ver DDDMP-2.0 or the like")
        budget.check(3 * os.fstat(file.fileno()).st_size)
        content = start + file.read()
    wide = b"\0" in start[:8]  # UTF-16 or UTF-32. In any other encoding, all that matters is ASCII.
    return tidy(decode(content, None, (), []) if wide else content.decode("utf-8", "replace"))


def _header(text: str) -> dict[str, list[str]]:
    header: dict[str, list[str]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        key, *entries = line.split() or ["#"]
        if key in header:
            raise ValueError(f"line {number} repeats {key[:30]!r}")
        if key.startswith("."):
            header[key] = entries
        elif not key.startswith("#"):
            raise ValueError(f"line {number} is not a header entry: {line[:60]!r}")
    return header


def _numbers(header: dict[str, list[str]], key: str, count: int) -> list[int]:
    entries = header.get(key, [])
    if len(entries) != count or not all(re.fullmatch(NUMBER, entry) for entry in entries):
        raise ValueError(f"its header needs {key} with {count} whole number{'' if count == 1 else 's'}")
    return list(map(int, entries))
