"""A program as a solver wants it: in whole integers rather than their binary digits, with two-sided rows."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..limits.budget import Budget
from ..model.numbers import Array
from ..model.program import FREE, Program, Row

Terms: TypeAlias = dict[int, int]  # coefficients by variable

_EXACT = 1 << 53  # solvers do part of their work in floats, which hold every integer below this
_BYTES_AN_ENTRY = 400


class Inequality(NamedTuple):
    """`low <= terms . x <= high`. A side that is None cannot be broken."""

    terms: Terms
    low: int | None
    high: int | None


def fits(program: Program) -> bool:
    """Tell whether all the sums of a program are small enough for a solver."""
    spans = [row.most - row.least for row in program.rows] + [sum(each.values()) for each in program.integers]
    return max([int(abs(program.scores).sum()), *spans]) < _EXACT


class IntegerModel:
    """Maximise `offset + objective . x` under `ranges`, where variable j runs from 0 to `ends[j]`.

    It has the solutions of the program that agree with `decided`. Its first variables are the `columns`, and
    each further one is a count. A count keeps its digits among the columns if some row speaks of them singly,
    or if it is visible and `with_digits` is set. What is decided about the digits of any other is ignored.
    """

    def __init__(self, program: Program, decided: Array, with_digits: bool, budget: Budget) -> None:
        rows, spelling = program.priced_rows, program.spelling_rows
        budget.check(_BYTES_AN_ENTRY * sum(len(row.columns) for row in rows))
        asked = range(program.visible if with_digits else 0)
        self._bare = [each for each in _only_whole(program, budget) if min(each) not in asked]
        digits = [column for each in self._bare for column in each]
        self._decided = decided = decided.copy()
        decided[digits] = FREE
        self.columns = np.setdiff1d((decided == FREE).nonzero()[0], digits).astype(np.intp)
        self._variable_of = {column: j for j, column in enumerate(self.columns.tolist())}
        spelt = [
            {column: units for column, units in each.items() if column in self._variable_of}
            for each in program.integers
        ]
        self._counts = [*self._bare, *(each for each in spelt if len(each) > 1)]
        self._count_of = {column: i for i, each in enumerate(self._counts) for column in each}
        self.ends = [1] * len(self.columns) + [sum(each.values()) for each in self._counts]

        scored = ((decided == FREE) & (program.scores != 0)).nonzero()[0]
        self.objective = self._terms(dict(zip(scored.tolist(), program.scores[scored].tolist())))
        self.offset = int(program.scores[decided == 1].sum())
        bare = set(digits)
        kept = [*rows, *(row for row in spelling if bare.isdisjoint(row.columns.tolist()))]
        self.ranges = [*self._paired(kept, budget), *self._links()]

    def _terms(self, by_column: Terms) -> Terms:
        """Return a sum of free columns as a sum of variables, with whole counts wherever that can be."""
        counts = {}
        for i in sorted({self._count_of[column] for column in by_column.keys() & self._count_of.keys()}):
            if factor := _factor(by_column, self._counts[i]):
                counts[len(self.columns) + i] = factor
                for column in self._counts[i]:
                    del by_column[column]
        return {self._variable_of[column]: number for column, number in by_column.items()} | counts

    def sum_of(self, by_column: Mapping[int, Any]) -> tuple[dict[int, Any], Any]:
        """Return any sum of columns, which holds only whole counts, as a sum of variables and a constant."""
        free = {
            column: number for column, number in by_column.items() if number and self._decided[column] == FREE
        }
        return self._terms(free), sum(
            number for column, number in by_column.items() if self._decided[column] == 1
        )

    def _paired(self, rows: list[Row], budget: Budget) -> list[Inequality]:
        """Return what is left of the rows, with each that opposes an earlier one as its low side."""
        found: dict[frozenset[tuple[int, int]], Inequality] = {}
        for whole_row in rows:
            budget.check()
            for row in whole_row.restricted(self._decided):
                terms = self._terms(row.terms())
                key, opposite = frozenset(terms.items()), frozenset((j, -a) for j, a in terms.items())
                if known := found.get(key):
                    found[key] = known._replace(high=min(row.limit, known.high or 0))
                elif known := found.get(opposite):
                    low = -row.limit if known.low is None else max(known.low, -row.limit)
                    found[opposite] = known._replace(low=low)
                else:
                    found[key] = Inequality(terms, None, row.limit)
        return list(found.values())

    def _links(self) -> Iterator[Inequality]:
        """Yield the equations between the counts that keep their digits and those digits."""
        for i, count in list(enumerate(self._counts))[len(self._bare) :]:
            digits = {self._variable_of[column]: units for column, units in count.items()}
            yield Inequality(digits | {len(self.columns) + i: -1}, 0, 0)

    def require_score(self, least: int) -> None:
        """Ask for any solution that scores `least` or more, in place of the best."""
        self.ranges.append(Inequality(self.objective, least - self.offset, None))
        self.objective = {}

    def telling(self, visible: int) -> Array:
        """Return the variables that tell solutions apart, if so many of the program's columns are visible."""
        return (np.append(self.columns, [min(each) for each in self._counts]) < visible).nonzero()[0]

    def extremes(self, terms: Terms) -> tuple[int, int]:
        """Return the least and the most that a sum of variables can be."""
        reaches = [number * self.ends[j] for j, number in terms.items()]
        return sum(each for each in reaches if each < 0), sum(each for each in reaches if each > 0)

    def values(self, taken: Array) -> dict[int, int]:
        """Return the value of each variable that is not hidden, for a set of the visible columns."""
        values = dict(enumerate(taken[self.columns[self.columns < len(taken)]].astype(int).tolist()))
        for j, count in enumerate(self._counts, len(self.columns)):
            if min(count) < len(taken):
                values[j] = sum(units for column, units in count.items() if taken[column])
        return values

    def sets(self, points: Array) -> Array:
        """Return a Boolean row over the program's columns for each row of values of the variables."""
        sets = (self._decided == 1)[None].repeat(len(points), axis=0)
        sets[:, self.columns] = points[:, : len(self.columns)] != 0
        for count, values in zip(self._bare, points.T[len(self.columns) :]):
            *low, last = count
            sets[:, last] = values >= 1 << len(low)  # a count takes its last column only where it must
            rest = np.where(sets[:, last], values - count[last], values)
            sets[:, low] = rest[:, None] >> np.arange(len(low)) & 1
        return sets


def _factor(terms: Terms, count: Terms) -> int:
    """Return the multiple of a whole count that a sum of columns holds, or 0 if it holds none."""
    first = next(iter(count))
    factor = terms.get(first, 0) if count[first] == 1 else terms.get(first, 0) // count[first]
    return factor if all(terms.get(column, 0) == factor * units for column, units in count.items()) else 0


def _only_whole(program: Program, budget: Budget) -> list[Terms]:
    """Return the counts that the scores and the priced rows only ever speak of as a whole."""
    count_of = {column: i for i, each in enumerate(program.integers) for column in each}
    split: set[int] = set()
    scores = {column: score for column in count_of if (score := int(program.scores[column]))}
    for terms in (scores, *(row.terms() for row in program.priced_rows)) if count_of else ():
        budget.check()
        mentioned = {count_of[column] for column in terms.keys() & count_of.keys()}
        split.update(i for i in mentioned if not _factor(terms, program.integers[i]))
    return [each for i, each in enumerate(program.integers) if i not in split]
