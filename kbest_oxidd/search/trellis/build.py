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

import numpy as np

from ...diagram.arrays import entry_bytes, indices, run_starts
from ...diagram.graph import EMPTY, Builder, Graph, terminal
from ...limits.steps import Steps
from ...model.numbers import Array, integer_type
from ...model.program import FREE
from ..engine import Proved
from .core import Core, Step
from .machines import REJECTED, Machine
from .single import is_single, swept


def _expand(states: Array, step: Step, level: int, machines: Sequence[Machine]) -> tuple[Array, Array]:
    """Return the children of `states` (parts, count), taking before skipping, and which are feasible."""
    children = states.repeat(2, axis=1)
    feasible = np.ones(children.shape[1], dtype=bool)
    if len(step.slots):
        residuals = children[step.slots]
        residuals[:, 0::2] += step.taking
        residuals[:, 1::2] += step.skipping
        feasible &= (residuals >= step.least).all(axis=0)
        children[step.slots] = np.minimum(residuals, step.most, out=residuals)
    for part, machine in enumerate(machines, len(states) - len(machines)):
        children[part] = after = machine.step(level, indices(states[part])).ravel()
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
    core: Core,
    column: int,
    rows: Array,
    states: Array,
    scores: Array,
    least: int,
    machines: Sequence[Machine],
) -> Steps[Array]:
    """Bound the final score through each state after `column`. Those under `least` may be left loose."""
    residuals, sure = states[: len(rows)], scores + core.sure_to_go[column + 1]
    first, *others = core.surrogates
    bounds = sure + first.value_to_go(column + 1, rows, residuals)
    for surrogate in others:
        yield 0
        at = (bounds >= least).nonzero()[0]
        tighter = sure[at] + surrogate.value_to_go(column + 1, rows, residuals.take(at, axis=1))
        bounds[at] = np.minimum(bounds[at], tighter)
    for part, machine in enumerate(machines, len(states) - len(machines)):
        own = machine.value_to_go(column + 1, indices(states[part]), residuals)
        bounds = bounds if own is None else np.minimum(bounds, scores + own)
    return bounds


def build(core: Core, machines: Sequence[Machine], width: int) -> Steps[Proved]:
    """Return the trellis of `core` at its threshold, with at most `width` states a level."""
    ceiling = core.threshold - 1 if core.fixes_any else None
    roots = [machine.root for machine in machines]
    if not core.feasible or REJECTED in roots:
        return Proved(terminal(EMPTY), core.forced, core.offset, ceiling, None)
    least = min(max(core.threshold - core.offset, -core.span), core.span)
    scores = np.zeros(1, dtype=integer_type(2 * core.span))
    if not machines and is_single(core) and (single := (yield from swept(core, least, scores, width))):
        graph, has_all = single
        return Proved(graph, core.forced, core.offset, ceiling if has_all else core.threshold - 1, None)
    steps = yield from core.steps()
    states = np.array([0] * (len(steps[-1].rows) if steps else 0) + roots or [0], dtype=core.residual_type)[
        :, None
    ]
    mixer = _mixer(len(states))
    # For each level: the state (from 1; 0 is none) of each child, and the child that leads each state.
    targets: list[Array] = []
    leaders: list[Array] = []
    cutoff: tuple[int, int] | None = None  # a column, and a child there
    early = 0  # once there is a cutoff, how many states come before it

    for column, (step, choice) in enumerate(zip(steps, core.choices.tolist())):
        step_bytes = len(scores) * entry_bytes(states, scores) * (8 * len(states) + 24)
        yield step_bytes
        children, feasible = _expand(states, step, column, machines)
        if choice != FREE:
            feasible[choice::2] = False
        for slot, reach in core.reaches.get(column, ()):
            feasible &= reach.allows(column, children[slot])
        alive = feasible.nonzero()[0]
        if not len(alive):
            break
        child_scores = scores.repeat(2)
        child_scores[0::2] += core.scores.item(column)
        yield 0
        order, first = _merge(children.take(alive, axis=1), mixer)
        yield 0
        alive = alive[order]
        starts, group = first.nonzero()[0], first.cumsum() - 1
        alive_scores = child_scores[alive]
        best = np.maximum.reduceat(alive_scores, starts)
        leader = np.minimum.reduceat(np.where(alive_scores == best[group], alive, len(feasible)), starts)
        yield 0
        bounds = yield from _bounds(
            core, column, step.rows, children.take(leader, axis=1), best, least, machines
        )
        yield 0

        hopeful = bounds >= least if cutoff is None else bounds - (leader >= 2 * early) >= least
        kept = hopeful.nonzero()[0]
        if cutoff is None and len(kept) < len(leader):
            ceiling = core.threshold - 1
        kept = kept[leader[kept].argsort()]
        edge = 2 * early
        if len(kept) > width:
            bounds = bounds[kept]
            least = int(np.partition(bounds, len(kept) - width - 1)[len(kept) - width - 1])
            fits, tied = bounds > least, (bounds == least).nonzero()[0]
            room = width - int(fits.sum())
            fits[tied[:room]] = True
            edge = int(leader[kept[tied[room]]])
            ceiling, cutoff, kept = least + core.offset, (column, edge), kept[fits]
        yield 0
        number = np.zeros(len(leader), dtype=np.int32)
        number[kept] = np.arange(1, len(kept) + 1)
        targets.append(np.zeros(len(feasible), dtype=np.int32))
        targets[-1][alive] = number[group]
        leaders.append(leader[kept].astype(np.int32))
        early = int(leaders[-1].searchsorted(edge))
        states, scores = children.take(leaders[-1], axis=1), best[kept]
        if not len(kept):
            break
    else:
        accepted = np.ones(len(scores), dtype=bool)
        for part, machine in enumerate(machines, len(states) - len(machines)):
            accepted &= machine.accepts(indices(states[part]))
        graph = yield from _reduce(core.levels, targets, accepted)
        return Proved(graph, core.forced, core.offset, ceiling, _first_set(core.levels, leaders, cutoff))
    return Proved(
        terminal(EMPTY), core.forced, core.offset, ceiling, _first_set(core.levels, leaders, cutoff)
    )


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


def _reduce(levels: Array, targets: list[Array], accepted: Array) -> Steps[Graph]:
    builder, nodes = Builder(), accepted.astype(np.intp)
    for level in reversed(levels.tolist()):
        yield 50 * len(targets[-1])
        children = np.concatenate(([EMPTY], nodes))[targets.pop()]
        nodes = builder.add(level, children[1::2], children[0::2])
    return (yield from builder.finishing(nodes[0]))
