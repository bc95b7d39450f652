"""Lists the solutions of many subproblems at once, with no further relaxation.

Each subproblem keeps its own duals, and decides its free columns in an order of its own, one a step. A
state is a column of 64-bit words. The first word counts the losses (see `residuals`), and the others have
a field of bits for each row. A count begins so far below its guard bit that it reaches that bit just when
it passes its room, so one addition and one mask test all rows.
"""

from typing import NamedTuple

import numpy as np

from ...diagram.arrays import ranges
from ...effort import finishes
from ...limits.budget import Budget
from ...model.numbers import Array
from .residuals import Residuals

_LOSS_GUARD = 1 << 62


class Finished(NamedTuple):
    """`leaves` has every solution of the subproblems that are `done`. Each had so many `states`."""

    leaves: Array
    done: Array
    states: Array


class _Charges(NamedTuple):
    """Entries that can leave room for good in a row with a positive dual, sorted by their step.

    If such an entry is not used, its row loses the room beyond what its `later` entries can fill.
    """

    owners: Array
    words: Array
    values: Array  # of the column, at which the entry is not used
    terms: Array  # five rows: the shift and the mask of the field, `later`, the size and the dual
    firsts: list[int]  # of each step

    def add(self, step: int, states: Array, counts: Array, children: Array) -> None:
        """Add to the losses of the children what they leave unfilled in this step."""
        part, size = slice(*self.firsts[step : step + 2]), states.shape[1]
        if part.start == part.stop:
            return
        owners = self.owners[part]
        lengths = counts[owners]
        at = ranges((counts.cumsum() - counts)[owners] + size * self.words[part], lengths)
        shifts, masks, later, sizes, duals = self.terms[:, part].repeat(lengths, axis=1)
        rooms = ~states.take(at) >> shifts & masks
        rooms -= later
        np.minimum(np.maximum(rooms, 0, out=rooms), sizes, out=rooms)
        at += (states.size * self.values[part] - size * self.words[part]).repeat(lengths)
        np.add.at(children.ravel(), at, rooms * duals)


class _Tables(NamedTuple):
    """The last axis of `start` and `tables` is the subproblem."""

    start: Array
    tables: Array  # for each step: what the values 0 and 1 add to the words, and the guard bits
    charges: _Charges
    columns: Array  # of the system, for each step and subproblem; -1 before its first


class _Fields(NamedTuple):
    """Where the count of each row lies: its word of a state, its shift, and the mask of its bits."""

    words: Array
    shifts: Array
    masks: Array


def _fields(left: Residuals) -> _Fields:
    """Pack the rows of each subproblem into the words after its first, each with a guard bit above it."""
    owners, bits = left.row_owners, np.frexp(left.rooms)[1].astype(np.int64)
    places = (bits + 1).cumsum() - bits - 1
    words, shifts = np.divmod(places - places[owners.searchsorted(owners)], 63 - bits.max(initial=0))
    return _Fields(words + 1, shifts, (1 << bits) - 1)


def _tables(left: Residuals, budget: Budget) -> _Tables:
    count, steps, fields = len(left.spare), finishes.steps(left, budget.check), _fields(left)
    depth, height = int(steps.max(initial=0)) + 1, int(fields.words.max(initial=0)) + 1
    columns = np.full((depth, count), -1)
    columns[steps, left.column_owners] = left.columns
    budget.check(32 * depth * height * count)

    start, guards = np.zeros((2, height, count), dtype=np.int64)
    start[0], guards[0] = _LOSS_GUARD - 1 - left.spare, _LOSS_GUARD
    places = fields.words * count + left.row_owners  # of each row's word, among those of all the starts
    np.add.at(start.ravel(), places, fields.masks - left.rooms << fields.shifts)
    np.add.at(guards.ravel(), places, fields.masks + 1 << fields.shifts)

    tables = np.zeros((depth, 3, height, count), dtype=np.int64)
    # A subproblem with fewer columns idles through the first steps, in which the value 1 loses too much.
    tables[:, 1, 0], tables[:, 2] = np.where(columns < 0, left.spare + 1, 0), guards
    tables[steps, (left.reduced < 0).view(np.int8), 0, left.column_owners] = abs(left.reduced)
    rows, entry_steps = left.entry_rows, steps[left.entry_columns]
    sizes = np.minimum(left.sizes, left.rooms[rows] + 1) << fields.shifts[rows]
    np.add.at(tables.ravel(), (3 * entry_steps + left.uses) * start.size + places[rows], sizes)
    return _Tables(start, tables, _charges(left, fields, entry_steps, depth), columns)


def _charges(left: Residuals, fields: _Fields, steps: Array, depth: int) -> _Charges:
    """Return the charges, given the step that decides each entry."""
    rows = left.entry_rows
    at = left.duals[rows].nonzero()[0]
    at = at[(rows[at] * depth - steps[at]).argsort()]  # row by row, from the last step back
    charged = np.where(left.duals > 0, left.totals, 0)
    later = left.sizes[at].cumsum() - left.sizes[at] - (charged.cumsum() - charged)[rows[at]]
    can_leave = (later < left.rooms[rows[at]]).nonzero()[0]
    can_leave = can_leave[steps[at[can_leave]].argsort()]
    at, later = at[can_leave], later[can_leave]
    rows, firsts = rows[at], steps[at].searchsorted(np.arange(depth + 1)).tolist()
    terms = np.stack((fields.shifts[rows], fields.masks[rows], later, left.sizes[at], left.duals[rows]))
    return _Charges(left.row_owners[rows], fields.words[rows], ~left.uses[at], terms, firsts)


def finish(left: Residuals, decisions: Array, most_words: int, budget: Budget) -> Finished:
    """Work through the residuals of the subproblems with these `decisions`, and thin the widest.

    One that is thinned goes on with its best states alone. It is not done, but may yield good solutions.
    Subproblems whose states have more than `most_words` together go on in two groups, one after the other.
    """
    start, tables, charges, columns = _tables(left, budget)
    count, leaves = len(decisions), [decisions[:0]]
    done, spent = np.ones(count, dtype=bool), np.zeros(count, dtype=np.intp)
    # A group has its states, their number for each subproblem, and the trail of steps that led there.
    groups: list[tuple[Array, Array, list[Array]]] = [(start, spent + 1, [])]
    while groups:
        states, counts, trail = groups.pop()
        while states.size and len(trail) < len(tables):
            budget.check(12 * (len(states) + 4) * states.shape[1])
            children, kept = _step(states, counts, tables, charges, len(trail))
            counts = _counts_of(kept, 2 * counts)
            states = children.take((kept >> 1) + states.shape[1] * (kept & 1), axis=1)
            while (wide := finishes.too_wide(counts, done, len(kept))) is not None:
                best = _better_half(states[0], counts, wide)
                states, kept = states.take(best, axis=1), kept[best]
                counts, done = _counts_of(best, counts), done & ~wide
            spent += counts * done
            if states.size > most_words and (half := (later := counts * _second_half(counts)).sum()):
                groups.append((states[:, -half:].copy(), later, [*trail, kept[-half:]]))
                states, counts, kept = states[:, :-half].copy(), counts - later, kept[:-half]
            trail.append(kept)
        if states.size:
            budget.check(states.shape[1] * (decisions.shape[1] + 10 * len(trail)))
            leaves.append(_traced(decisions, counts, trail, columns))
    return Finished(np.concatenate(leaves), done, spent)


def _step(states: Array, counts: Array, tables: Array, charges: _Charges, step: int) -> tuple[Array, Array]:
    """Return the children by value, and for each that lives twice its parent plus its value."""
    parts = tables[step].repeat(counts, axis=2)
    children = parts[:2]
    children += states
    charges.add(step, states, counts, children)
    alive = np.empty((states.shape[1], 2), dtype=bool)
    np.equal(np.bitwise_or.reduce(children & parts[2], axis=1), 0, out=alive.T)
    return np.concatenate(children, axis=1), alive.ravel().nonzero()[0]


def _counts_of(chosen: Array, counts: Array) -> Array:
    """Return how many of some ascending indices fall in each of the runs that have these lengths."""
    ends = chosen.searchsorted(counts.cumsum())
    ends[1:] -= ends[:-1].copy()
    return ends


def _better_half(losses: Array, counts: Array, wide: Array) -> Array:
    """Return the states to keep: of a `wide` subproblem, those below the middle of its losses."""
    some = counts.nonzero()[0]
    firsts = (counts.cumsum() - counts)[some]
    least, most = np.minimum.reduceat(losses, firsts), np.maximum.reduceat(losses, firsts)
    limits = np.where(wide[some], most - (most - least) // 2, _LOSS_GUARD)
    return (losses < limits.repeat(counts[some])).nonzero()[0]


def _second_half(counts: Array) -> Array:
    """Mark the subproblems whose states have their middle in the second half of all states."""
    ends = counts.cumsum()
    return 2 * ends - counts > ends[-1]


def _traced(decisions: Array, counts: Array, trail: list[Array], columns: Array) -> Array:
    """Return the set of each state of the last step."""
    leaves = np.pad(decisions, ((0, 0), (1, 0))).repeat(counts, axis=0)  # the first column is for idle steps
    at = np.arange(len(leaves))
    flat, bases = leaves.ravel(), at * leaves.shape[1] + 1
    for kept, own in zip(trail[::-1], columns[::-1]):
        at = kept.take(at)
        flat[bases + own.repeat(counts)] = at.astype(np.int8) & 1
        at >>= 1
    return leaves[:, 1:]
