"""The dual simplex method, for a batch of subproblems at a time. It only proposes; see `tableaus`.

A subproblem reads its parent's tableau and never writes to it. Its pivots are kept as pairs of vectors.
They are applied only if it turns out to have children, and only to the part of the tableau that those
still need, so tableaus shrink as columns are decided.
"""

import numpy as np

from ...effort import batches, settings
from ...limits.budget import Budget
from ...model.numbers import Array
from .tableaus import Relaxed, Tableaus

_FEASIBLE = 1e-7  # by how much a scaled variable may leave its bounds
_PIVOT = 1e-8  # smaller entries count as 0
_TIE = 1e-11  # added to each reduced cost in the ratio test, so that of equal ratios the largest pivot wins


class Solve:
    """Some pivots for each of a batch of subproblems, under its `decisions`.

    Each ends at its optimum, or below the bound `least`, or is left `unfinished` for a later batch. All
    arrays of `tableaus` but the entries are changed in place.
    """

    def __init__(
        self, lp: Relaxed, tableaus: Tableaus, decisions: Array, least: float, budget: Budget
    ) -> None:
        self._lp, self._tableaus = lp, tableaus
        (count, m), n = tableaus.basic.shape, tableaus.nonbasic.shape[1]
        self._low, self._high = lp.bounds(decisions)
        self._bases = np.arange(count)[:, None] * (lp.padding + 1)  # of each subproblem, in the flat bounds
        most_pivots = settings.current().most_pivots
        self._pivot_columns, self._pivot_rows = (np.empty((most_pivots, count, k)) for k in (m, n))
        self._pivots = 0
        self.unfinished = np.zeros(count, dtype=bool)
        # Where the last step stopped short of a pivot: the variable that was to leave, and its dual.
        self._last, self._last_dual = np.full(count, lp.padding), np.zeros(count)
        entries = tableaus.entries
        self._windows = np.ndarray((len(entries) - n + 1, n), entries.dtype, entries, 0, entries.strides * 2)
        with np.errstate(all="ignore"):
            self._iterate(self._move(), least / lp.unit - lp.margin, budget)

    def _columns(self, at: Array, places: Array) -> Array:
        """Return one column of the inherited tableau for each of the subproblems `at`."""
        tableaus = self._tableaus
        index = tableaus.strides[at, None] * np.arange(tableaus.basic.shape[1])
        index += (tableaus.starts[at] + places)[:, None]
        return tableaus.entries.take(index, mode="clip")

    def _move(self) -> Array:
        """Move the nonbasic columns that have been decided the other way.

        Return the way that each nonbasic variable can then go: 1 for up, -1 for down, 0 for neither.
        """
        _, _, _, objective, _, basic_values, _, nonbasic, values, costs = self._tableaus
        index = nonbasic + self._bases
        low, high = self._low.take(index), self._high.take(index)
        moves = np.minimum(np.maximum(values, low), high) - values
        at, places = np.divmod((abs(moves) > 0.5).ravel().nonzero()[0], values.shape[1])
        if len(at):
            values += moves
            moves = moves[at, places]
            moved, firsts = np.unique(at, return_index=True)
            basic_values[moved] += np.add.reduceat(self._columns(at, places) * moves[:, None], firsts)
            objective[moved] += np.add.reduceat(costs[at, places] * moves, firsts)
        return _ways(values, low, high)

    def _iterate(self, ways: Array, cutoff: float, budget: Budget) -> None:
        """Arrays of a row or a column have an entry for each subproblem still at work, which `at` lists."""
        _, starts, strides, objective, basic, all_values, norms, nonbasic, nonbasic_values, all_costs = (
            self._tableaus
        )
        at, index = np.arange(len(basic)), basic + self._bases
        each, low, high = at, self._low.take(index), self._high.take(index)
        values, costs, weights = all_values, all_costs, 1 / np.sqrt(norms + 1)
        while True:
            budget.check()
            p = self._pivots
            excess = np.maximum(low - values, values - high)
            excess -= _FEASIBLE
            leaving = (excess * weights).argmax(axis=1)
            excess, spare = excess[each, leaving], objective[at] - cutoff
            going = (excess > 0) & (spare > 0)
            left = int(np.count_nonzero(going))
            # The last few subproblems are left to a later batch, which will be full.
            if p == len(self._pivot_rows) or left <= len(basic) // 12:
                all_values[at], all_costs[at], self.unfinished[at] = values, costs, going
                return
            if left < len(at):
                done, kept, each = (~going).nonzero()[0], going.nonzero()[0], each[:left]
                all_values[at[done]], all_costs[at[done]] = values[done], costs[done]
                at, leaving, excess, spare = at[kept], leaving[kept], excess[kept], spare[kept]
                values, low, high, weights, costs, ways = (
                    part.take(kept, axis=0) for part in (values, low, high, weights, costs, ways)
                )

            row = self._windows[starts[at] + strides[at] * leaving]
            if p:
                row -= _mixed(self._pivot_columns[:p, at, leaving], self._pivot_rows[:p], at)
            value, floor, cap = values[each, leaving], low[each, leaving], high[each, leaving]
            sign, target = np.sign(floor - value), np.minimum(np.maximum(value, floor), cap)
            slopes = row * ways
            slopes *= sign[:, None]
            slopes -= _PIVOT
            slopes /= abs(costs) + _TIE
            entering = slopes.argmax(axis=1)
            pivot = row[each, entering]
            # The duals move until a reduced cost is 0, or until the bound is well below the cutoff.
            step = np.where(slopes[each, entering] > 0, abs(costs[each, entering] / pivot), np.inf)
            excess += _FEASIBLE
            enough = (2 * spare + self._lp.margin) / excess
            stops = step >= enough
            step = np.minimum(step, enough)
            dual = -sign * step
            costs -= dual[:, None] * row
            objective[at] -= step * excess
            outgoing = basic[at, leaving]
            self._last[at], self._last_dual[at] = outgoing, dual

            column = self._columns(at, entering)
            if p:
                column -= _mixed(self._pivot_rows[:p, at, entering], self._pivot_columns[:p], at)
            pivot[stops] = np.inf
            move = (target - value) / pivot
            values += move[:, None] * column
            column[each, leaving] += 1
            row[each, entering] -= 1
            row /= pivot[:, None]
            self._pivot_columns[p] = self._pivot_rows[p] = 0
            self._pivot_columns[p, at], self._pivot_rows[p, at] = column, row
            self._pivots += 1

            some = (~stops).nonzero()[0]
            here, leaving, entering = at[some], leaving[some], entering[some]
            incoming = nonbasic[here, entering]
            basic[here, leaving], nonbasic[here, entering] = incoming, outgoing[some]
            values[some, leaving] = nonbasic_values[here, entering] + move[some]
            nonbasic_values[here, entering], costs[some, entering] = target[some], dual[some]
            ways[some, entering] = (sign * (floor < cap))[some]
            low[some, leaving], high[some, leaving] = self._low[here, incoming], self._high[here, incoming]
            weights[some, leaving] = np.minimum(weights[some, leaving] * abs(pivot[some]), 1)
            norms[here, leaving] = 1

    @property
    def objective(self) -> Array:
        """The value of each relaxation, in the system's scores."""
        return self._tableaus.objective * self._lp.unit

    def duals(self) -> Array:
        """Return the dual of each range in each subproblem, in scores for a unit of its coefficients."""
        lp, duals = self._lp, np.zeros_like(self._low)
        duals.ravel()[self._tableaus.nonbasic + self._bases] = self._tableaus.costs
        duals[np.arange(len(duals)), self._last] = self._last_dual
        return duals[:, lp.columns : -1] * (lp.unit / lp.row_units)

    def points(self, at: Array) -> Array:
        """Return the value of each column, for the subproblems `at` these indices."""
        tableaus, points, bases = self._tableaus, self._low[at], self._bases[: len(at)]
        points.ravel()[tableaus.nonbasic[at] + bases] = tableaus.nonbasic_values[at]
        points.ravel()[tableaus.basic[at] + bases] = tableaus.basic_values[at]
        return np.fmin(np.fmax(points[:, : self._lp.columns], 0), 1)

    def warm_starts(
        self, at: Array, free: Array, idle: Array, spent: Array, budget: Budget
    ) -> tuple[Tableaus, Array]:
        """Return the tableaus for the children of the subproblems `at` these indices, and their penalties.

        `free` marks their columns that are still undecided, `idle` the ranges that cannot be broken any
        more, and `spent` those with no free column. A nonbasic variable that cannot move is left out, and
        so is a basic one that cannot leave its bounds.

        A penalty is the least that the relaxation loses for each unit by which a basic column is pushed
        down, or up, as the next pivot shows it (Driebeek, 1966). Their shape is (2, subproblems, columns).
        """
        lp, old, count = self._lp, self._tableaus, len(at)
        bases, padding = self._bases[:count], np.zeros((count, 1), dtype=bool)
        as_basic = np.concatenate((np.ones_like(free), ~idle, padding), axis=1)
        as_nonbasic = np.concatenate((free, ~spent, padding), axis=1)
        rows, heights, basic = _packed(
            old.basic[at], as_basic.take(old.basic[at] + bases) & (old.norms[at] > _PIVOT), lp.padding
        )
        columns, widths, nonbasic = _packed(
            old.nonbasic[at], as_nonbasic.take(old.nonbasic[at] + bases), lp.padding
        )
        row_index, column_index = (
            rows + at[:, None] * old.basic.shape[1],
            columns + at[:, None] * old.nonbasic.shape[1],
        )
        values, costs = old.nonbasic_values.take(column_index), old.costs.take(column_index)
        index = nonbasic + self._bases[at]
        ways = _ways(values, self._low.take(index), self._high.take(index))
        slopes = ways / (abs(costs) + _TIE)

        groups = batches.size_groups(heights, widths)
        total = sum(len(group) * m * n for group, m, n in groups)
        budget.check(32 * total)
        entries = np.empty(total + columns.shape[1] + 1)
        starts, strides = np.zeros((2, count), dtype=np.intp)
        norms, penalties = np.zeros(rows.shape), np.zeros((2, count, lp.columns), dtype=np.float32)
        end = 0
        with np.errstate(all="ignore"):
            for group, m, n in groups:
                new = entries[end : end + len(group) * m * n].reshape(len(group), m, n)
                starts[group], strides[group] = end + np.arange(len(group)) * (m * n), n
                end += new.size
                self._apply_pivots(at[group], rows[group, :m], columns[group, :n], new)
                norms[group, :m] = (np.square(new) @ abs(ways[group, :n, None]))[:, :, 0]
                own = basic[group, :m]
                which, places = (
                    free[group[:, None], np.minimum(own, lp.columns - 1)] & (own < lp.columns)
                ).nonzero()
                steep = new[which, places] * slopes[group[which], :n]
                flat, firsts = steep.ravel(), np.arange(0, steep.size, max(n, 1))
                if steep.size:
                    where = group[which], own[which, places]
                    penalties[0][where] = lp.unit / np.maximum(-np.minimum.reduceat(flat, firsts), _TIE)
                    penalties[1][where] = lp.unit / np.maximum(np.maximum.reduceat(flat, firsts), _TIE)
        entries[end:] = 0
        parts = basic, old.basic_values.take(row_index), norms, nonbasic, values, costs
        return Tableaus(entries, starts, strides, old.objective[at], *parts), penalties

    def _apply_pivots(self, at: Array, rows: Array, columns: Array, out: Array) -> None:
        """Write some `rows` and `columns` of the present tableaus of the subproblems `at` into `out`."""
        old, here, p = self._tableaus, at[:, None], self._pivots
        index = (old.starts[here] + rows * old.strides[here])[:, :, None] + columns[:, None, :]
        old.entries.take(index, mode="clip", out=out)
        if p:
            left, right = (
                pivots[:p].reshape(p, -1).take(places + here * pivots.shape[2], axis=1).transpose(1, 0, 2)
                for pivots, places in ((self._pivot_columns, rows), (self._pivot_rows, columns))
            )
            out -= left.swapaxes(1, 2) @ right


def _mixed(factors: Array, pivots: Array, at: Array) -> Array:
    """Return, for each of the subproblems `at`, the sum of its vectors in `pivots` times its `factors`."""
    if 2 * len(at) < pivots.shape[1]:
        return (factors.T.copy()[:, None] @ pivots.take(at, axis=1).swapaxes(0, 1))[:, 0]
    # While most are at work, it is quicker to do all than to pick those out.
    every = np.zeros((pivots.shape[1], 1, len(pivots)))
    every[at, 0] = factors.T
    return (every @ pivots.swapaxes(0, 1))[at, 0]


def _ways(values: Array, low: Array, high: Array) -> Array:
    """Return 1 for each nonbasic variable that can go up, -1 for down, and 0 for one that cannot move."""
    at_low, at_high = values < low + _FEASIBLE, values > high - _FEASIBLE
    return (at_low.view(np.int8) - at_high.view(np.int8)).astype(float)


def _packed(variables: Array, needed: Array, padding: int) -> tuple[Array, Array, Array]:
    """Move the needed entries of each row to its front. Return their old places, their number, and them."""
    counts = np.count_nonzero(needed, axis=1)
    front = np.arange(counts.max()) < counts[:, None]
    places, packed = np.zeros(front.shape, dtype=np.intp), np.full(front.shape, padding)
    index = needed.ravel().nonzero()[0]
    places[front] = index - (np.arange(len(counts)) * needed.shape[1]).repeat(counts)
    packed[front] = variables.take(index)
    return places, counts, packed
