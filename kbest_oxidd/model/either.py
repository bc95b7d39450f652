"""Rows under which so many of some groups of rows are met, by way of hidden indicator columns."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

from .program import Row, row_of

_MOST_CONSULTED = 16  # of the rows that always hold, for the largest sum that one row can reach


class Alternatives:
    """Makes the rows for `Holds`. `certain` rows hold in every solution; `new_column` adds a hidden one."""

    def __init__(self, certain: Sequence[Row], new_column: Callable[[], int]) -> None:
        self._certain, self._new_column = certain, new_column

    def rows(self, members: Sequence[list[Row]], least: int, most: int) -> list[Row]:
        """Return rows under which from `least` to `most` of the members are met.

        A member is the rows of one constraint, of which no two can be broken at once.
        """
        # At most so many are met exactly if all the others have a row that is broken.
        broken = [[_negated(row)] for member in members for row in member]
        return self._at_least(members, least) + self._at_least(broken, len(members) - most)

    def _at_least(self, groups: Sequence[list[Row]], needed: int) -> list[Row]:
        if needed <= 0:
            return []
        possible = [group for group in groups if all(row.least <= row.limit for row in group)]
        # Each row that can be broken, with how far over its limit a solution can go.
        doubtful = [
            [(row, over) for row in group if (over := self._most(row) - row.limit) > 0] for group in possible
        ]
        needed -= sum(not group for group in doubtful)
        doubtful = [group for group in doubtful if group]
        if needed <= 0:
            return []
        if needed == len(doubtful):
            return [row for group in doubtful for row, _ in group]
        rows: list[Row] = []
        tally: dict[int, int] = {}
        limit = -needed
        for group in doubtful:
            if len(group) == 1 and len((row := group[0][0]).columns) == 1:
                # The row fixes one column, which is its own indicator.
                column, forbids = int(row.columns[0]), bool(row.coefficients[0] > 0)
                tally[column] = tally.get(column, 0) + (1 if forbids else -1)
                if forbids:
                    limit += 1
                continue
            tally[indicator := self._new_column()] = -1
            for row, over in group:
                rows += _implied(row, over, indicator)
        return [*rows, row_of(tally, limit)]

    def _most(self, row: Row) -> int:
        """Return a sum that the row cannot exceed in a solution. The lower, the tighter the relaxation."""
        gains = {column: gain for column, gain in row.terms().items() if gain > 0}
        consulted = self._limiting.get(max(gains, key=gains.__getitem__), []) if gains else []
        return min([row.most, *(_fractional(gains, *other) for other in consulted[:_MOST_CONSULTED])])

    @cached_property
    def _limiting(self) -> dict[int, list[tuple[dict[int, int], int]]]:
        """For each column, the terms and the room of the certain rows in which taking it uses up room."""
        result: dict[int, list[tuple[dict[int, int], int]]] = {}
        for row in self._certain:
            terms, room = row.terms(), max(row.limit - row.least, 0)
            for column, weight in terms.items():
                if weight > 0:
                    result.setdefault(column, []).append((terms, room))
        return result


def _negated(row: Row) -> Row:
    return Row(row.columns, -row.coefficients, -row.limit - 1)


def _implied(row: Row, over: int, indicator: int) -> list[Row]:
    """Return rows that say what `row` does when the indicator is taken, and nothing when it is not."""
    terms = row.terms()
    if row.limit == row.least:
        # The row fixes every column. Saying so for each alone is far tighter than for their sum.
        return [row_of({column: 1 if a > 0 else -1, indicator: 1}, int(a > 0)) for column, a in terms.items()]
    return [row_of(terms | {indicator: over}, row.limit + over)]


def _fractional(gains: dict[int, int], weights: dict[int, int], room: int) -> int:
    """Return Dantzig's bound on the gains of columns whose weights fit in the room."""
    costly = [column for column in gains if weights.get(column, 0) > 0]
    total = sum(gains.values()) - sum(gains[column] for column in costly)
    for column in sorted(costly, key=lambda column: Fraction(weights[column], gains[column])):
        if weights[column] > room:
            return total + gains[column] * room // weights[column]
        total, room = total + gains[column], room - weights[column]
    return total
