"""Graphillion's dump: a line `id variable lo hi` a node, the root last, then a full stop.

Variable 1 is the first element of the universe, at the top. B is the empty family, and T that of the
empty set.
"""

import numpy as np

from ...limits.budget import Budget
from .nodes import BASE_CODE, EMPTY_CODE, NUMBER, Nodes, lines, linked, table, tidy

_CODES = {"B": EMPTY_CODE, "T": BASE_CODE}


def dumps(nodes: Nodes) -> str:
    """Return the dump of nodes that have their children before them and the root last."""
    if nodes.root < 2:
        return f"{'BT'[nodes.root]}\n.\n"
    lo, hi = (np.where(child < 2, child + EMPTY_CODE, child) for child in (nodes.lo[2:], nodes.hi[2:]))
    text = "".join(lines(np.arange(2, len(nodes.lo)), nodes.level[2:] + 1, lo, hi))
    for letter, code in _CODES.items():
        text = text.replace(str(code), letter)
    return text + ".\n"


def loads(text: str, elements: int, budget: Budget) -> Nodes:
    """Return the nodes of a dump over a universe of so many elements; a level is a place in the universe."""
    budget.check(2 * len(text))
    body, _, last = tidy(text).rpartition("\n")
    if last.strip() != ".":
        raise ValueError("its last line is not a full stop, so it is cut short or is no dump")
    alone = _CODES.get(body.strip())
    fields = [NUMBER, f"(?!0+[ \t]){NUMBER}", f"{NUMBER}|B|T", f"{NUMBER}|B|T"]
    rows = table("" if alone else body, 1, fields, "`id variable lo hi`", _CODES, budget)
    if not alone and not len(rows):
        raise ValueError("it has no nodes")
    terminals = [[code, code + 1, 0, 0] for code in _CODES.values()]
    budget.check(rows.nbytes)
    ids, variables, lo, hi = np.concatenate((terminals, rows)).T
    return linked(ids, variables - 1, lo, hi, alone or int(ids[-1]), elements, budget)
