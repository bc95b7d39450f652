"""Sums that are held between two close bounds, and the totals that the columns to come can still make.

A bound from duals sees only whether a total is too high or too low. Whether some choice hits a narrow
window is a subset-sum question, which a table of the reachable totals answers.
"""

from collections.abc import Sequence

import numpy as np

from ...effort import rounds
from ...limits.budget import Budget
from ...model.numbers import Array
from ...model.program import Row
from ..bounds.duals import Duals

_BITS = 60  # sorting Python integers would take seconds for one column


def narrow_windows(rows: Sequence[Row]) -> list[tuple[int, int]]:
    """Return the index of each row that a later one opposes closely, with the width of their window."""
    found: dict[tuple[bytes, tuple[int, ...]], int] = {}
    windows = []
    for i, (columns, coefficients, limit) in enumerate(rows):
        if rounds.is_lumpy(coefficients):
            first = found.get((columns.tobytes(), tuple((-coefficients).tolist())))
            found[columns.tobytes(), tuple(coefficients.tolist())] = i
            if first is not None and rounds.is_narrow(rows[first].limit + limit, coefficients):
                windows.append((first, rows[first].limit + limit))
    return windows


def implied_rows(rows: Sequence[Row], columns: int, budget: Budget) -> list[Row]:
    """Return the opposites of those rows that the others keep almost full, as when work is shared out."""
    known = {i for i, _ in narrow_windows(rows)}
    lumpy = [row for i, row in enumerate(rows) if i not in known and rounds.is_lumpy(row.coefficients)]
    implied = []
    for row in lumpy[: rounds.MOST_IMPLIED] if len(rows) > 2 else ():
        scores = np.zeros(columns, dtype=row.coefficients.dtype)
        scores[row.columns] = -row.coefficients
        opposite = Row(row.columns, -row.coefficients, max(Duals(scores, rows, budget).top, -row.limit - 1))
        if opposite.limit < opposite.most and rounds.is_narrow(row.limit + opposite.limit, row.coefficients):
            implied.append(opposite)
    return implied


class Reach:
    """The residuals of a row, whose columns ascend, from which it can end with `window` or less to spare.

    After each column they are a list of intervals. A list that would be too long has its smallest gaps
    closed, and wide numbers lose their low bits. Either only allows more.
    """

    def __init__(self, row: Row, window: int, most_entries: int, budget: Budget) -> None:
        self._shift = shift = max((row.most - row.least + abs(window)).bit_length() - _BITS, 0)
        # Rounding moves a residual by less than a unit for itself, and one for each column to come.
        slack = len(row.columns) + 1 if shift else 0
        starts, ends = np.array([0]), np.array([(max(window, 0) >> shift) + slack])
        # The bounds of the residuals that can occur.
        lowest, highest = (row.limit - row.most >> shift) - slack, (row.limit - row.least >> shift) + slack
        self._intervals: dict[int, tuple[Array, Array]] = {}
        for column, size in zip(row.columns[::-1].tolist(), (row.coefficients[::-1] >> shift).tolist()):
            budget.check(80 * len(starts))
            self._intervals[column] = starts, np.append(ends, lowest - 1)
            most_entries -= len(starts)
            lowest, highest = lowest + max(size, 0), highest + min(size, 0)
            starts, ends = (
                np.sort(np.concatenate((each, each + size)), kind="stable") for each in (starts, ends)
            )
            inside = slice(ends.searchsorted(lowest), starts.searchsorted(highest, side="right"))
            starts, ends = starts[inside], ends[inside]
            gaps, most = starts[1:] - ends[:-1], max(most_entries // 8, 1)
            apart = gaps > (max(np.partition(gaps, -most)[-most], 1) if len(gaps) > most else 1)
            if len(starts):
                starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]

    def allows(self, column: int, residuals: Array) -> Array:
        """Mark the residuals, after one of the row's columns, from which the window may be reached."""
        starts, ends = self._intervals[column]
        residuals = (residuals >> self._shift).astype(np.int64, copy=False)
        places = starts.searchsorted(residuals, side="right") - 1
        return (places >= 0) & (residuals <= ends[places])
