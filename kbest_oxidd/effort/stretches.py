"""How the walks over countless ties share their work."""

from . import settings

_SMALL_POOL = 20_000  # solutions, which take less time to sort than a step takes


class TieTurns:
    """Which walk over ties works next, and how many known ties a stretch spans.

    A walk keeps the turn while it proves more. A stretch that turns up far more ties than were known in
    it is given up, and the next is shorter. If it cannot be shorter, ties are plentiful, which suits the
    walk in order.
    """

    def __init__(self) -> None:
        self.is_in_order, self._idle_work = False, 0
        self._length, self._limit, self._looked_at = 1, 0, 0

    def note(self, work: int, gains: bool) -> None:
        self._idle_work = 0 if gains else self._idle_work + work
        if self._idle_work > settings.current().tie_turn:
            self.is_in_order, self._idle_work = not self.is_in_order, 0

    def looks_at_pool(self, size: int) -> bool:
        """A small list is looked at after every step, and otherwise the pool must have grown."""
        if _SMALL_POOL <= size <= self._looked_at + (self._looked_at >> 4):
            return False
        self._looked_at = size
        return True

    def begin_stretch(self, proved: int, quota: int, pool_size: int) -> int:
        """Return the number of the solution at which the stretch ends."""
        self._length = max(min(self._length, quota - proved), 1)
        self._limit = pool_size + 6 * self._length + settings.current().stretch_slack
        return proved + self._length

    def overflows(self, pool_size: int) -> bool:
        return pool_size > self._limit

    def end_stretch(self, overflowed: bool) -> None:
        if overflowed and self._length == 1:
            self.is_in_order, self._idle_work = True, 0
        self._length = max(self._length // 4, 1) if overflowed else 8 * self._length
