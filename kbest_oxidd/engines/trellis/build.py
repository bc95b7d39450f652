"""The trellis: a graph of merged states that holds every solution down to a known point of the order.

States are expanded from the top, one level at a time. Each remembers its first path in the total order:
the best score, and of those the earliest. They are kept in the order of these paths. A state is dropped
if its bound misses the threshold, or if its level has too many states that come before it. No path is
ever dropped for being dominated: it may be a tie or a runner-up.

The earliest state dropped for width is the cutoff. Nothing that was lost comes before it in the total
order, so the solutions that do are exactly the first ones. This is how the first thousand of countless
ties are found without a table of them all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...diagram.arrays import entry_bytes, indices, run_starts
from ...diagram.graph import EMPTY, Graph, of_steps, terminal
from ...limits.steps import Steps
from ...model.numbers import Array, integer_type
from ...model.program import FREE
from ..protocol import Proved
from .automata import REJECTED, Automaton
from .core import Core, Transition
from .single import swept


def _expand(
    states: Array, step: Transition, level: int, automata: Sequence[Automaton]
) -> tuple[Array, Array]:
    """Return the children of `states` (parts, count), taking before skipping, and which are feasible."""
    children = states.repeat(2, axis=1)
    feasible = np.ones(children.shape[1], dtype=bool)
    if len(step.slots):
        residuals = children[step.slots]
        residuals[:, 0::2] += step.taking
        residuals[:, 1::2] += step.skipping
        feasible &= (residuals >= step.least).all(axis=0)
        children[step.slots] = np.minimum(residuals, step.most, out=residuals)
    for part, automaton in enumerate(automata, len(states) - len(automata)):
        children[part] = after = automaton.step(level, indices(states[part])).ravel()
        feasible &= after != REJECTED
    return children, feasible


def _merge(states: Array, mixer: Array) -> tuple[Array, Array]:
    """Return an order that brings equal states together, and a mark on the first of each group.

    Several parts are sorted by a hash. A collision can only keep equal states apart, which is harmless.
    """
    if len(states) == 1 and states.dtype != object:
        order = states[0].argsort()
        return order, run_starts(states[0][order])
    hashes = mixer @ (states % ((1 << 61) - 1) if states.dtype == object else states).astype(
        np.int64, copy=False
    )
    order = hashes.argsort()
    first = run_starts(hashes[order])
    doubted = (~first).nonzero()[0]
    first[doubted] = (states.take(order[doubted], axis=1) != states.take(order[doubted - 1], axis=1)).any(
        axis=0
    )
    return order, first


def _mixer(parts: int) -> Array:
    """Return fixed, unrelated 64-bit factors for the hash."""
    factors = np.arange(1, parts + 1, dtype=np.uint64)
    for _ in range(3):
        factors *= np.uint64(0x9E3779B97F4A7C15)
        factors ^= factors >> np.uint64(29)
    return (factors | np.uint64(1)).view(np.int64)


def _bounds(
    core: Core, column: int, rows: Array, states: Array, scores: Array, automata: Sequence[Automaton]
) -> Array:
    """Bound the final score through each state after `column`."""
    residuals = states[: len(rows)]
    bounds = scores + core.sure_to_go[column + 1] + core.surrogate.value_to_go(column + 1, rows, residuals)
    for part, automaton in enumerate(automata, len(states) - len(automata)):
        own = automaton.value_to_go(column + 1, indices(states[part]), residuals)
        bounds = bounds if own is None else np.minimum(bounds, scores + own)
    return bounds


class _Candidates(NamedTuple):
    """The distinct states after one level. A child is twice its parent's number, plus 1 if it skips."""

    children: Array  # the state of each child, feasible or not
    alive: Array  # the feasible children, with equal states side by side
    groups: Array  # for each of those, its distinct state
    leaders: Array  # for each distinct state, the child on its first path
    scores: Array  # the score of that path


class _Sweep:
    """The `states` of the last level in the order of their first paths, and the trail that led to them."""

    def __init__(
        self, core: Core, automata: Sequence[Automaton], steps: list[Transition], width: int
    ) -> None:
        self._core, self._automata, self._width = core, automata, width
        self._least = core.least  # it rises when the width runs out
        self.ceiling = core.threshold - 1 if core.fixes_any else None
        slots = [0] * (len(steps[-1].rows) if steps else 0)
        parts = slots + [automaton.root for automaton in automata]
        self.states = np.array(parts or [0], dtype=core.residual_type)[:, None]
        self._scores, self._mixer = np.zeros(1, dtype=integer_type(2 * core.span)), _mixer(len(self.states))
        self.trail: list[tuple[int, Array, Array]] = []  # for `of_steps`
        self._leaders: list[Array] = []  # for each level, the child that leads each state
        self._cutoff: tuple[int, int] | None = None  # a column, and a child there
        self._early = 0  # once there is a cutoff, how many states come before it

    def descend(self, column: int, step: Transition) -> Steps[bool]:
        """Decide one more column, and tell whether any state is left."""
        yield len(self._scores) * entry_bytes(self.states, self._scores) * (8 * len(self.states) + 24)
        if (found := (yield from self._candidates(column, step))) is None:
            return False
        yield 0
        states = found.children.take(found.leaders, axis=1)
        bounds = _bounds(self._core, column, step.rows, states, found.scores, self._automata)
        yield 0
        kept, edge = self._kept(column, found.leaders, bounds)
        yield 0
        number = np.zeros(len(found.leaders), dtype=np.int32)
        number[kept] = np.arange(1, len(kept) + 1)
        targets = np.zeros(found.children.shape[1], dtype=np.int32)
        targets[found.alive] = number[found.groups]
        self.trail.append((self._core.levels.item(column), targets[1::2], targets[0::2]))
        self._leaders.append(found.leaders[kept].astype(np.int32))
        self._early = int(self._leaders[-1].searchsorted(edge))
        self.states, self._scores = states.take(kept, axis=1), found.scores[kept]
        return len(kept) > 0

    def _candidates(self, column: int, step: Transition) -> Steps[_Candidates | None]:
        """Expand the states, and merge the children that are equal."""
        core = self._core
        children, feasible = _expand(self.states, step, column, self._automata)
        if (choice := core.choices.item(column)) != FREE:
            feasible[choice::2] = False
        for slot, reach in core.reaches.get(column, ()):
            feasible &= reach.allows(column, children[slot])
        if not len(alive := feasible.nonzero()[0]):
            return None
        scores = self._scores.repeat(2)
        scores[0::2] += core.scores.item(column)
        yield 0
        order, first = _merge(children.take(alive, axis=1), self._mixer)
        yield 0
        alive, starts, groups = alive[order], first.nonzero()[0], first.cumsum() - 1
        best = np.maximum.reduceat(scores := scores[alive], starts)
        leaders = np.minimum.reduceat(np.where(scores == best[groups], alive, len(feasible)), starts)
        return _Candidates(children, alive, groups, leaders, best)

    def _kept(self, column: int, leaders: Array, bounds: Array) -> tuple[Array, int]:
        """Return the states that stay, in their order, and the child at which the cutoff lies."""
        edge = 2 * self._early
        if self._cutoff is None:
            kept = (bounds >= self._least).nonzero()[0]
            if len(kept) < len(leaders):
                self.ceiling = self._core.threshold - 1
        else:  # a state that comes after the cutoff must beat its score
            kept = np.where(leaders < edge, bounds >= self._least, bounds > self._least).nonzero()[0]
        kept = kept[leaders[kept].argsort()]
        if (excess := len(kept) - self._width) <= 0:
            return kept, edge
        bounds = bounds[kept]
        self._least = int(np.partition(bounds, excess - 1)[excess - 1])
        fits, tied = bounds > self._least, (bounds == self._least).nonzero()[0]
        room = self._width - int(fits.sum())
        fits[tied[:room]] = True
        edge = int(leaders[kept[tied[room]]])
        self.ceiling, self._cutoff = self._least + self._core.offset, (column, edge)
        return kept[fits], edge

    def accepted(self) -> Array:
        """Mark the states of the last level in which a set may end."""
        accepted = np.ones(len(self._scores), dtype=bool)
        for part, automaton in enumerate(self._automata, len(self.states) - len(self._automata)):
            accepted &= automaton.accepts(indices(self.states[part]))
        return accepted

    def proved(self, graph: Graph) -> Proved:
        core = self._core
        cutoff = _first_set(core.levels, self._leaders, self._cutoff)
        return Proved(graph, core.forced, core.offset, self.ceiling, cutoff)


def build(core: Core, automata: Sequence[Automaton], width: int) -> Steps[Proved]:
    """Return the trellis of `core` at its threshold, with at most `width` states a level."""
    is_single = core.has_one_row and core.multipliers == [1] and not automata
    if is_single and (proved := (yield from swept(core, width))):
        return proved
    steps = yield from core.steps()
    sweep = _Sweep(core, automata, steps, width)
    if not core.feasible or any(automaton.root == REJECTED for automaton in automata):
        return sweep.proved(terminal(EMPTY))
    for column, step in enumerate(steps):
        if not (yield from sweep.descend(column, step)):
            return sweep.proved(terminal(EMPTY))
    return sweep.proved((yield from of_steps(sweep.trail, sweep.accepted())))


def _first_set(levels: Array, leaders: list[Array], place: tuple[int, int] | None) -> list[int] | None:
    """Return the earliest set through a child: its leading path, and then every level."""
    if place is None:
        return None
    column, child = place
    taken = np.ones(len(levels), dtype=bool)
    for at in range(column, -1, -1):
        taken[at] = child % 2 == 0
        child = leaders[at - 1].item(child // 2) if at else 0
    return levels[taken].tolist()
