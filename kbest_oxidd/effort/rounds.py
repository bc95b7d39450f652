"""How large a trellis to build next: its core, its width and its tables."""

from typing import Any

from . import settings
from .gaps import Stride

SETTLING_WIDTH = 1 << 14  # of the trellis that tries to show that no solution is left
COMPLETED_LISTS = 12  # of a table, in the search for a good set
MOST_IMPLIED = 12  # rows whose opposite side is looked for, at one LP each; sharing out stalls without
CHEAP_ROUND = 100 << 20  # work, of a few hundredths of a second


def is_lumpy(coefficients: Any) -> bool:
    """Tell whether a row's sums are sparse enough that not every total can be reached."""
    return len(coefficients) > 3 and abs(coefficients).max() > 8


def is_narrow(window: int, coefficients: Any) -> bool:
    """Tell whether a window is easy to step over."""
    return 8 * window * len(coefficients) < abs(coefficients).sum()


def first_core(wanted: float) -> int:
    """Return how many columns the first threshold should leave free."""
    return settings.current().first_core * max(8, int(min(wanted, 1 << 20)).bit_length() * 3 // 2) // 8


def first_width(wanted: float) -> int:
    least = settings.current().first_width
    return int(min(max(wanted, least), 16 * least))


def is_worth_counting(top: int, counted_top: int, ceiling: int) -> bool:
    """Tell whether the cardinality bound explains most of why nothing scores above `ceiling`."""
    return 2 * (top - counted_top) > max(top - ceiling, 0)


def lowered(top: int, ceiling: int, factor: int, attained: list[int]) -> int:
    """Return the next threshold while no solution is known, given the scores that rounds have `attained`.

    There is no use in going below those. One that a further round has not bettered is likely the optimum.
    """
    lowest, best = ceiling - (top - ceiling) * factor, max(attained, default=ceiling + 1)
    if best > ceiling:  # none, or one that breaks some row
        return lowest
    is_settled = attained.index(best) < len(attained) - 1 and top - best <= 4 * (top - lowest)
    return best if is_settled else max(lowest, best)


class Pace:
    """The `width`, `table_entries` and `stride` of the next round, as earlier rounds suggest them."""

    def __init__(self, span: int) -> None:
        tuning = settings.current()
        self.width, self.table_entries, self.stride = tuning.first_width, tuning.first_table, Stride(span)
        self._last_work, self._is_near = 0, False

    @property
    def may_pass_over(self) -> bool:
        """Whether a trellis may go unranked: it took so little that nobody waits, and few went before it."""
        return self._last_work <= CHEAP_ROUND and self.stride.factor <= 2

    def restart(self) -> None:
        """Take short steps again, now that they start from a better bound."""
        self.stride.note(stalled=False)

    def aim_at(self, wanted: float) -> None:
        self.width = max(self.width, first_width(wanted))

    def widen(self, is_knapsack: bool) -> None:
        """Grow by factors that keep all earlier rounds together cheaper than the next.

        A knapsack's table is the dearer part, and is good enough once a round has nearly sufficed.
        """
        self.width *= 3
        if not (is_knapsack and self._is_near):
            self.table_entries *= 4
        self._is_near = False

    def note_count(self, before: int, count: int, wanted: float) -> None:
        """Take note of the solutions that were known `before` a round, and after it."""
        self.stride.note(stalled=count <= before)
        self._is_near = count > before and 8 * count >= wanted

    def note_round(self, work: int, nothing_known: bool) -> None:
        """Until the first solution, the threshold falls ever faster while rounds get no dearer."""
        if nothing_known:
            self.stride.note(stalled=work < 2 * self._last_work)
        self._last_work = work
