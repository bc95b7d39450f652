"""What a solution holds beyond its items: their counts, and who fills which slot."""

from collections.abc import Hashable
from typing import Any

import kbest_oxidd as kb


class Contents:
    """Reads the solutions of one problem."""

    def __init__(self, problem: kb.Problem) -> None:
        self._problem = problem
        self.with_quantity = {i for i, most in enumerate(problem.quantities) if most != 1} - {*problem.hidden}
        index = {name: i for i, name in enumerate(problem.names)}
        # By index alone, so that hidden items can be added to a solution's own.
        self._slots = [
            kb.Slots(
                {
                    slot: [index[i] if not hasattr(i, "__index__") else i for i in items]
                    for slot, items in each.slots.items()
                }
            )
            for each in problem.constraints
            if isinstance(each, kb.Slots)
        ]
        self._index, self.has_slots = index, bool(self._slots)
        named = {item for each in self._slots for items in each.slots.values() for item in items}
        self._needs_witness = not named.isdisjoint(problem.hidden)

    def counts(self, solution: kb.Solution) -> dict[int, int]:
        """Return the count of each chosen item, by index."""
        return dict(zip(solution.items, solution.quantities.values()))

    def seats(self, solution: kb.Solution) -> list[tuple[Hashable, Any]]:
        """Return each slot with the index of the item that fills it."""
        counts = self.counts(solution)
        if self._needs_witness:
            counts |= {
                self._index[name]: n for name, n in self._problem.witness(solution, quantities=True).items()
            }
        return [seat for slots in self._slots for seat in slots.assign(counts).items()]
