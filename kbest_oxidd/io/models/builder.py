"""`ModelBuilder`: what a parser or an adapter fills in on the way to a `Model`, and the faults they share.

The files are parsed here and not by HiGHS, whose reader rounds every number to a float, drops tiny
coefficients, refuses huge ones, and passes over a constant beside the variables and some ways to say
"maximise". The tests compare the two on files where HiGHS is right.
"""

import math
import operator
import re
from collections import Counter
from typing import Any

import numpy as np

from ...model.model import LinearRow, Rows
from ...model.numbers import MAX_ITEMS, Exact
from ..instance import quoted
from ..tables.cells import plain_number
from .restoring import Limit
from .rounding import combined

SENSES = {
    sense + ending: sign
    for sense, sign in (("max", 1), ("min", -1))
    for ending in ("", "imize", "imise", "imum")
}
INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")
# Solvers write a bound this large, or larger, for a variable that has none.
_NO_BOUND = 10**20


class ModelBuilder:
    """Numbers the variables as they are first named, and appends the rows to flat arrays.

    Until the model is finished, a row may have zeros, and an infinity stands for a missing limit.
    """

    def __init__(self) -> None:
        self.sign = -1
        self.objective: dict[int, Exact] = {}
        self.constant: Exact = 0
        # The index of each variable, and its name and bounds by index. A bound that is None was not stated.
        self.variables: dict[str, int] = {}
        self.items: list[str] = []
        self.lower: list[Limit | None] = []
        self.upper: list[Limit | None] = []
        self.integers, self.binaries, self.helpers = set[int](), set[int](), set[int]()
        self.names: list[str | None] = []
        # The constraints that give the helpers their meaning, which come last, and each product's helper.
        self.definitions: list[tuple[str, list[LinearRow]]] = []
        self.products: dict[frozenset[int], int] = {}
        # The variables that must turn out to be 0/1, each with the use that needs it.
        self.used_as_binary: dict[int, str] = {}
        self.notes: list[str] = []
        self.sense_doubt: str | None = None
        # For an adapter, the tool's variables and the patterns that the user named as decisions.
        self.decisions: list[Any] = []
        # PuLP writes so few digits that a float's error can look like a digit that was typed.
        self.is_from_pulp = False
        self._starts, self._columns, self._coefficients = [0], list[int](), list[Exact]()
        self._least, self._most, self._owners = list[Limit](), list[Limit](), list[int]()
        self._numbers: dict[str, Exact] = {}
        self._repeats: Counter[str] = Counter()

    def variable(self, name: str) -> int:
        """Return the variable of this name, which is made on its first mention."""
        if (j := self.variables.get(name)) is None:
            if (j := len(self.items)) > 2 * MAX_ITEMS:  # slacks and constants will be no items
                raise too_many_variables()
            self.variables[name] = j
            self.items.append(name)
            self.lower.append(None)
            self.upper.append(None)
        return j

    def declare(self, name: str, lower: Limit, upper: Limit, is_integer: bool) -> int:
        """Return a new variable. Its name gets a number if it is empty or taken."""
        base = name = name or f"variable {len(self.items)}"
        while name in self.variables:
            self._repeats[base] += 1
            name = f"{base} ({self._repeats[base] + 1})"
        j = self.variable(name)
        self.lower[j], self.upper[j] = lower, upper
        if is_integer:
            self.integers.add(j)
        return j

    def bounds(self, j: int) -> tuple[Limit, Limit]:
        """Return what the stated bounds of a variable mean."""
        lower, upper = self.lower[j] or 0, self.upper[j]
        upper = math.inf if upper is None else upper
        if lower == math.inf or upper == -math.inf:
            raise ValueError(f"variable {quoted(self.items[j])} has an infinite bound on the wrong side")
        if lower != upper:
            lower = -math.inf if lower <= -_NO_BOUND else lower
            upper = math.inf if upper >= _NO_BOUND else upper
        return (
            (0 if lower < 0 else lower, 1 if upper > 1 else upper) if j in self.binaries else (lower, upper)
        )

    def add(self, name: str | None, *rows: LinearRow, place: str = "") -> None:
        """Add the constraint that at least one of `rows` holds. Without a name, messages call it `place`."""
        for terms, lower, upper, _, _ in rows:
            if (type(lower) is float and lower > 0) or (type(upper) is float and upper < 0):
                raise ValueError(f"{title(name or place)} has an infinite limit on the wrong side")
            self._columns += terms
            self._coefficients += terms.values()
            self._starts.append(len(self._columns))
            self._least.append(lower)
            self._most.append(upper)
            self._owners.append(len(self.names))
        self.names.append(name)

    def rows(self) -> Rows:
        """Return every row. Those that share an owner are alternatives."""
        entries = np.fromiter(self._columns, np.intp), np.fromiter(self._coefficients, object)
        switches = [None] * len(self._owners)
        return Rows(np.array(self._starts), *entries, self._least, self._most, self._owners, switches)

    def number(self, text: str, line: int) -> Exact:
        """Return the decimal that `text` spells. Fortran writes its exponent with a D."""
        if (found := self._numbers.get(text)) is None:
            spelled = _FORTRAN_EXPONENT.sub("e", text) if "d" in text or "D" in text else text
            found = self._numbers[text] = plain_number(spelled, f"line {line}")
        return found

    def limit(self, text: str, line: int) -> Limit:
        return float(text) if text[-1:] > "9" and INFINITY.fullmatch(text) else self.number(text, line)


def title(name: str) -> str:
    return f"constraint {quoted(name)}"


def unsupported(line: int | None, what: str) -> ValueError:
    return _fault(line, f"{what}, which is not supported; state it with linear constraints")


def _fault(line: int | None, text: str) -> ValueError:
    return ValueError(text if line is None else f"line {line}: {text}")


def too_many_variables() -> ValueError:
    return ValueError(f"the model is past the limit of {MAX_ITEMS:,} variables")


def several_objectives(line: int | None) -> ValueError:
    return _fault(
        line,
        "the model has several objectives, and only one can rank the solutions; keep the "
        "first, and rank its best solutions again by the next through within=, as the guide shows under "
        '"A second goal" (docs/guide.md#a-second-goal)',
    )


def with_scenarios(line: int) -> ValueError:
    return ValueError(f"line {line}: the model has scenarios; write the one to rank as a model of its own")


def shifted(limit: Limit, by: Limit) -> Limit:
    """Return the sum of two stated numbers, with no overflow when one of the two is infinite."""
    if isinstance(limit, float) or not by:
        return limit
    return by if isinstance(by, float) or not limit else combined(operator.add, limit, by)
