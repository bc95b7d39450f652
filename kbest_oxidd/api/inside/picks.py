"""What `diverse` and `Family.diverse` share: the caps on the items, and the picks as solutions."""

import math
import warnings
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from ...diagram.diversity import Spread
from ...diagram.stream import bits_of
from ...display.text import STOPPED, count_text
from ...engines.task import Task
from ...limits.budget import Budget
from ...limits.stops import Impasse, Status
from ...model.digits import Digits
from ...model.numbers import Number, exact
from ...search.questions.question import narrowed
from ...search.questions.shortlist import Pick, Shortlist
from ..progress import Progress
from ..solution import Solution, counts_of
from . import asking
from .sets import Sets
from .statement import AT_HORIZON, Statement

MaxShare: TypeAlias = Number | Mapping[Any, Number] | None


class Picks:
    """Collects up to `m` `solutions`, with no item in more than `max_share` of m."""

    def __init__(self, statement: Statement, m: int, max_share: MaxShare) -> None:
        self._statement, self._m, self._caps = statement, m, _caps(statement, m, max_share)
        self.solutions: list[Solution] = []

    def of_problem(self, distance: int, budget: Budget) -> None:
        statement = self._statement
        self._apart(statement.task_in_levels(budget), distance, statement.space.has_countless_ties, budget)
        if len(self.solutions) < self._m and statement.has_more_beyond(bool(self.solutions), budget):
            raise Impasse(AT_HORIZON)

    def of_family(self, sets: Sets, distance: int | None, budget: Budget) -> None:
        if not sets:
            return
        if sets.statement.has_tails:
            for solution in islice(_from_a_list(sets, distance, self._caps, budget), self._m):
                self.solutions.append(solution)
            return
        task = narrowed(asking.of_family(sets))
        if distance is None:
            self._collect(_spread(sets, task.digits, self._caps, budget), task.digits)
        else:
            self._apart(task, distance, False, budget)

    def _apart(self, task: Task, distance: int, has_countless_ties: bool, budget: Budget) -> None:
        self._collect(
            Shortlist(task, distance, self._caps, has_countless_ties, budget).picks(self._m), task.digits
        )

    def _collect(self, picks: Generator[Pick, None, None], digits: Digits) -> None:
        with closing(picks):
            for _, (score, columns) in zip(range(self._m), picks):
                self.solutions.append(self._statement.decoder(columns[:0], digits.order[columns])(score, 0))

    def progress(self) -> Progress:
        last = self.solutions[-1].value if self.solutions else None
        return Progress(len(self.solutions), self._m, last, last, 0.0)

    def warn_if_stopped(self, status: Status, budget: Budget) -> None:
        """A list has no status, so every stop gets a warning, which has it."""
        if status != "complete":
            found = f"found {len(self.solutions):,} of {count_text(self._m)} diverse solutions"
            warning = RuntimeWarning(f"{budget.advice or STOPPED[status]}: {found}")
            warning.status = status  # type: ignore[attr-defined]
            warnings.warn(warning, stacklevel=3)


def _caps(statement: Statement, m: int, max_share: Any) -> dict[int, int]:
    """Return, by index, in how many solutions an item may be."""
    if max_share is None:
        return {}
    if not isinstance(max_share, Mapping):
        return dict.fromkeys(range(len(statement.items)), _cap(max_share, m, "max_share"))
    caps: dict[int, int] = {}
    for item, share in max_share.items():
        if (index := statement.items.index(item, "max_share")) in caps:
            raise ValueError(f"max_share: item {item!r} is given twice")
        if index in statement.domains.hidden:
            raise ValueError(f"max_share: item {item!r} is hidden, so it is in no solution and has no share")
        caps[index] = _cap(share, m, f"max_share[{item!r}]")
    return caps


def _cap(share: Any, m: int, what: str) -> int:
    if not 0 <= (number := exact(share, what)) <= 1:
        raise ValueError(f"{what} must be from 0 to 1 (0.4 is 40%), not {share}")
    cap = math.floor(number * m)
    # The float 1 / 3 is just under a third, and is still meant to allow one of three.
    if isinstance(share, float | np.floating) and cap < m and type(share)((cap + 1) / m) == share:
        return cap + 1
    return cap


def _spread(
    sets: Sets, digits: Digits, caps: Mapping[int, int], budget: Budget
) -> Generator[Pick, None, None]:
    """Yield the sets that are as far from those before as can be. Column j is the j-th layer from the top."""
    last = len(digits.order) - 1
    if digits.encoding.plain:
        spread, bits = Spread(sets.scored, None, budget), np.arange(last + 1)
    else:
        scored, weights, bits = sets.counted.measured(sets.level_scores, budget)
        spread = Spread(scored, weights, budget)
    bit_of = {last - bit: own for own, bit in enumerate(bits.tolist()) if bit >= 0}
    left = dict(caps)
    while True:
        for item in [item for item, count in left.items() if not count]:
            if (absence := digits.absence(item)) is None:
                return
            spread.require({bit_of[column]: taken for column, taken in absence.items()})
            del left[item]
        if (found := spread.pick()) is None:
            return
        taken = bits[bits_of(found[1])]
        yield Pick(found[0], columns := last - taken[taken >= 0])
        for item in left.keys() & digits.counts(columns).nonzero()[0].tolist():
            left[item] -= 1


def _from_a_list(
    sets: Sets, distance: int | None, caps: Mapping[int, int], budget: Budget
) -> Iterator[Solution]:
    """Yield the picks among sets that have tails. They were found one by one, and so can be listed."""
    solutions = list(sets)
    items = [item for item, count in enumerate(sets.frequencies()) if count]
    budget.check(24 * len(solutions) * len(items))
    counts = np.array([[each.get(item, 0) for item in items] for each in map(counts_of, solutions)])
    counts = counts.reshape(len(solutions), len(items))
    left = np.array([min(caps.get(item, len(solutions)), len(solutions)) for item in items], dtype=int)
    is_open, apart = np.ones(len(solutions), dtype=bool), np.zeros(len(solutions), dtype=counts.dtype)
    while (is_open := is_open & ~(counts[:, left == 0] != 0).any(axis=1)).any():
        budget.check(2 * counts.nbytes)
        pick = int(is_open.argmax() if distance is not None else np.where(is_open, apart, -1).argmax())
        yield solutions[pick]
        distances = abs(counts - counts[pick]).sum(axis=1)
        is_open, apart = is_open & (distances >= max(distance or 1, 1)), apart + distances
        left[counts[pick] != 0] -= 1
