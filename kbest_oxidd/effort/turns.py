"""Whether the next work goes to one trellis for the whole problem, or to the search over subproblems.

Neither is always better, and it is hard to tell in advance. So they take turns, and the one that
suits this kind of problem gets most of the work. A million units of work are about a millisecond.
"""

from collections.abc import Sequence

from .rounds import first_width

LEAST_ROWS = 2  # a knapsack never branches: its table is an exact bound, which splitting cannot better
MANY_ROWS = 24  # with more of them open at once, states hardly merge, and the trellis has no head start
HEAD_START = 60 << 20  # of the trellis: two or three rounds, which is what easy problems take
LONGEST_TURN = 300 << 20  # of the tree. After so much work it is also worth some LPs to look for narrow sums.
SHARE = 0.05  # of the tree's work, for the trellis; it gets less while the news comes from the tree
_MANY_SOLUTIONS = 50_000  # a trellis does not list them, and so may win however many rows there are


class Turns:
    """The work that each side has had. `open_rows` has the number of open rows at each level."""

    def __init__(self, open_rows: Sequence[int], has_automata: bool) -> None:
        self._few_rows, self._has_automata = max(open_rows, default=0) <= MANY_ROWS, has_automata
        self.has_narrow_sums = self.is_cramped = self._has_looked = False
        self.trellis_work = self.tree_work = self._known = 0
        self._tree_leads = self._trellis_went = False
        self._next_round, self._work_a_state = 0, 0 if self._few_rows else 128 * sum(open_rows)

    def note_trellis(self, work: int) -> None:
        self.trellis_work += work
        self._trellis_went = True
        self._next_round = 3 * work

    def takes_a_second_look(self, bound_has_fallen: bool) -> bool:
        """Tell whether to spend some LPs on looking for narrow sums. A search that gets on looks later."""
        work = LONGEST_TURN * (8 if bound_has_fallen else 1)
        due = not self._has_looked and self.trellis_work + self.tree_work > work
        self._has_looked |= due
        return due

    def tree_allowance(self, known: int, wanted: float) -> float:
        """Return how much work the tree may do in this turn. If none, it is the trellis's turn."""
        if self._few_rows and not self.is_cramped:
            return 0
        self._note_news(known)
        # What the trellis will have had after its next round, which the tree may match in proportion.
        next_round = self._next_round or self._work_a_state * first_width(wanted)
        due = self.trellis_work + next_round - self._head_start(known, wanted)
        allowed = due / self._trellis_share(known, wanted)
        if self.has_narrow_sums and due > 0:
            allowed += LONGEST_TURN  # the trellis has most of the time then, so the tree gets one good try
        return min(allowed - self.tree_work, LONGEST_TURN)

    def _note_news(self, known: int) -> None:
        if known > self._known:
            self._tree_leads = not self._trellis_went
        self._known, self._trellis_went = known, False

    def _head_start(self, known: int, wanted: float) -> int:
        """Return the work that the trellis gets before the tree has any. It is twice as much near the end."""
        if not self._few_rows:
            return 0
        is_nearly_there = not self.tree_work and 4 * known > wanted
        return 2 * HEAD_START if is_nearly_there else HEAD_START

    def _trellis_share(self, known: int, wanted: float) -> float:
        """Return the work of the trellis, as a multiple of the tree's."""
        if self.has_narrow_sums:  # only the trellis knows what the remaining items can reach
            return 2
        if self._has_automata:  # only the trellis lets them prune
            return 1
        if known > 1_000 and wanted > _MANY_SOLUTIONS:
            return 1 if self._few_rows else 4 * SHARE
        return SHARE / 4 if self._tree_leads else SHARE
