"""Lets the trellis of the whole problem and the search over subproblems take turns.

Each gives a `Trellis` that is true by itself, so it does not matter to the answer whose turn it is.
"""

from collections.abc import Sequence

import numpy as np

from ..effort import turns
from ..limits.budget import Budget, OutOfTime
from ..model.program import Row
from .tree.engine import Tree
from .tree.root import TooLarge
from .trellis.build import Trellis
from .trellis.engine import Whole
from .trellis.reach import implied_rows, narrow_windows
from .trellis.sweeps import Sweeper


class Explorer:
    def __init__(self, sweeper: Sweeper, whole: Whole) -> None:
        self._sweeper, self.whole = sweeper, whole
        rows = whole.prices.rows or []
        self._tree: Tree | None = None
        self._too_small: Budget | None = None  # the query in which the trellis did not fit
        self._turns: turns.Turns | None = None
        if len(rows) - sweeper.program.unpriced >= turns.LEAST_ROWS and not whole.is_empty:
            self._turns = turns.Turns(_open_rows(rows, len(whole.prices.scores)), sweeper.has_machines)
            self._turns.has_narrow_sums = bool(narrow_windows(rows))

    def shed(self) -> None:
        """Let go of what can be made again. The tree has done so itself, before it gave up."""
        self.whole.shed()

    def explore(
        self, known: int, aim: int | None, ceiling: int, wanted: float, threshold: float, budget: Budget
    ) -> tuple[Trellis | None, bool]:
        """Take one turn, when `known` solutions are proved. The other arguments are those of `Whole`.

        Return a trellis unless there is no news yet, and whether it is the tree's.
        """
        whole, before = self.whole, budget.work
        if (turn := self._turns) is None:
            return whole.next_trellis(aim, ceiling, wanted, threshold, budget), False
        if turn.takes_a_second_look():
            self._look_for_narrow_sums(turn, budget)
        allowance = turns.LONGEST_TURN if budget is self._too_small else turn.tree_allowance(known, wanted)
        if allowance > 0:
            return self._branch(turn, known, wanted, threshold, allowance, budget), True
        try:
            trellis = whole.next_trellis(aim, ceiling, wanted, threshold, budget)
        except MemoryError:  # a reason to split, and not to stop
            self._too_small = budget
            whole.shed()
            return None, False
        except OutOfTime:  # a trellis begins anew after a stop, and the tree does not
            turn.is_cramped = True
            raise
        finally:
            turn.note_trellis(budget.work - before)
        turn.is_cramped |= trellis.cutoff is not None
        return trellis, False

    def _branch(
        self, turn: turns.Turns, known: int, wanted: float, threshold: float, allowance: float, budget: Budget
    ) -> Trellis | None:
        before = budget.work
        tree = self._tree = self._tree or Tree(self._sweeper, self.whole.prices)
        try:
            return tree.explore(known, wanted, threshold, before + allowance, budget)
        except TooLarge:
            self._turns = self._tree = None
        except MemoryError:
            self.whole.shed()
            if not tree.shed():
                raise
        finally:
            turn.tree_work += budget.work - before
        return None

    def _look_for_narrow_sums(self, turn: turns.Turns, budget: Budget) -> None:
        prices = self.whole.prices
        if implied := implied_rows(prices.rows or [], len(prices.scores), budget):
            self.whole.shed()
            self.whole.prices, turn.has_narrow_sums = prices.with_rows(implied), True


def _open_rows(rows: Sequence[Row], levels: int) -> list[int]:
    """Return, for each level, the number of rows that are begun and not finished there."""
    firsts, lasts = (np.sort([end(row.columns.tolist()) for row in rows]) for end in (min, max))
    return (firsts.searchsorted(np.arange(levels), "right") - lasts.searchsorted(np.arange(levels))).tolist()
