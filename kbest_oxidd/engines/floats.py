"""A model in floats, for the solvers, and made safe for their tolerances where their word has to count."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..limits.budget import Budget
from ..model.model import Model, Rows
from ..model.numbers import Array, plain
from ..model.presolve import big_m
from ..model.presolve.bounds import dually_bounded, filled, propagated
from ..model.presolve.indicators import with_big_m
from ..model.presolve.unbounded import may_rise_for_ever
from .protocol import Unfit

_LARGEST = 1e300
_ROUNDS = 4  # in which what is known of the sizes of variables spreads along the rows
_HARMLESS = 10  # bits, by which a variable or a row may differ from 1 in size and still be left as it is
_WIDEST, _WIDEST_WITH_INTEGER = 1e9, 1e6  # the ratio of two coefficients in one row that the solvers handle
_NEGLIGIBLE = 1e-9
EXACT = 1 << 52  # floats hold every difference of integers below this
_WIDEST_M = 1e6  # times the rest of its row. An indicator constraint that needs more is branched on.
_LARGEST_SCORE, _LARGEST_COST = 1e200, 1e6
_LARGE = 10_000  # entries
_FINITE = 1e15  # the solvers take larger numbers for infinite, or refuse them


def floats_of(numbers: Sequence[Any] | Array, absent: float = math.nan) -> Array:
    """Return exact numbers as floats, with None as `absent`. Those that are too large are cut down."""
    try:
        floats = np.array(numbers, dtype=float)
    except OverflowError:
        floats = np.array(
            [x if x is None else plain(min(max(x, -(10**300)), 10**300)) for x in numbers], float
        )
    return np.where(np.isnan(floats), absent, floats.clip(-_LARGEST, _LARGEST))


@dataclass(frozen=True, eq=False)
class Floats:
    """Maximise `gains . x + offset` under the rows of `model`, whose entries are `coefficients` here.

    Variable j of the model is `units[j]` times variable j here. A missing bound or limit is infinite.
    """

    model: Model
    lower: Array
    upper: Array
    gains: Array
    offset: float
    coefficients: Array
    row_lower: Array
    row_upper: Array
    units: Array

    @classmethod
    def of(cls, model: Model) -> "Floats":
        rows = model.rows
        return cls(
            model,
            floats_of(model.lower, -math.inf),
            floats_of(model.upper, math.inf),
            model.sign * floats_of(model.values),
            model.sign * float(floats_of([model.constant])[0]),
            floats_of(rows.coefficients),
            floats_of(rows.lower, -math.inf),
            floats_of(rows.upper, math.inf),
            np.ones(len(model)),
        )

    @property
    def rows(self) -> Rows:
        return self.model.rows

    @property
    def is_large(self) -> bool:
        return len(self.coefficients) > _LARGE

    @cached_property
    def switches(self) -> tuple[Array, Array, Array]:
        """The rows that are indicator constraints, their switches, and the values that turn them on."""
        pairs = [(i, literal) for i, literal in enumerate(self.rows.switches) if literal is not None]
        rows, literals = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        return rows, np.maximum(literals, ~literals), literals >= 0

    def excess(self, point: Array) -> Array:
        """Return by how much a point whose integers are whole breaks each row."""
        sums, (rows, switches, are_on) = (
            self.rows.folded(self.coefficients * point[self.rows.variables]),
            self.switches,
        )
        excess = np.maximum(np.maximum(self.row_lower - sums, sums - self.row_upper), 0)
        excess[rows] *= point[switches] == are_on
        return excess

    def sizes(self) -> Array:
        """Return the usual size of each variable: 1, unless all that limits it is larger, or smaller."""
        rows, is_integer, sizes = (
            self.rows,
            self.model.is_integer,
            np.where(self.model.is_integer, 1, math.nan),
        )
        entries, limits = abs(self.coefficients), _telling(np.stack((self.row_lower, self.row_upper)))
        least, most = _hull(_telling(np.stack((self.lower, self.upper))))
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(_ROUNDS):
                terms = entries * sizes[rows.variables]
                for fold, limit, ends in zip((np.fmin, np.fmax), _hull(limits), (least, most)):
                    of_rows = fold(rows.folded(terms, fold, math.nan), limit)
                    fold.at(ends, rows.variables, of_rows.repeat(rows.lengths) / entries)
                sizes = np.where(is_integer, 1, np.clip(1, least, most))
        reach = np.maximum(abs(self.lower), abs(self.upper))
        sizes = np.where(~is_integer & (reach > 0), np.fmin(sizes, reach), sizes)
        return np.where((sizes > 1 / _LARGEST) & (sizes < _LARGEST), sizes, 1)

    def scaled(self) -> "Floats":
        """Return the same with variables and rows of a size near 1. Powers of two change no digit."""
        rows, units = self.rows, _power_near(self.sizes())
        with np.errstate(over="ignore"):
            is_nothing = ~self.model.is_integer & (self.lower == 0) & (self.upper == 0)
            entries = self.coefficients * np.where(is_nothing, 0, units)[rows.variables]
            # The solvers' tolerance on a row should be one on its continuous variables.
            loose = rows.folded(abs(entries) * ~self.model.is_integer[rows.variables], np.maximum)
            whole = np.maximum(rows.folded(abs(entries), np.maximum) / 2**20, 1)
            factors = 1 / _power_near(np.where(loose > 0, loose, whole).clip(None, _LARGEST))
            return replace(
                self,
                lower=self.lower / units,
                upper=self.upper / units,
                gains=self.gains * np.where(is_nothing, 0, units),
                coefficients=entries * factors.repeat(rows.lengths),
                row_lower=self.row_lower * factors,
                row_upper=self.row_upper * factors,
                units=units,
            )

    def doubts(self) -> Iterator[str]:
        """Yield a warning for the first row, and for the objective, that solvers cannot be trusted with."""
        model, rows, entries = self.model, self.rows, abs(self.coefficients)
        reach, largest = np.maximum(abs(self.lower), abs(self.upper)), rows.folded(entries, np.maximum)
        with np.errstate(invalid="ignore", over="ignore"):
            matters = ~(
                entries * reach[rows.variables] < _NEGLIGIBLE * np.minimum(largest, 1).repeat(rows.lengths)
            )
            smallest = rows.folded(np.where(matters & (entries > 0), entries, math.inf), np.minimum, math.inf)
            whole = rows.folded(entries * model.is_integer[rows.variables], np.maximum)
            is_wide = (largest > _WIDEST * smallest) | (whole > _WIDEST_WITH_INTEGER * smallest)
            is_wide |= (self.row_lower > _FINITE) | (self.row_upper < -_FINITE)
            is_faint = (abs(self.gains) < 100 * _NEGLIGIBLE) & (abs(self.gains) * reach > 1000 * _NEGLIGIBLE)
        for i in is_wide.nonzero()[0][:1].tolist():
            row = rows[i]
            sizes = [abs(each) for each in (*row.terms.values(), row.lower, row.upper) if each]
            yield _too_far_apart(model.title(row.owner), sizes)
        if (is_faint | (abs(self.gains) > _FINITE)).any():
            yield _too_far_apart("the objective", list(map(abs, model.gains.values())))


def _too_far_apart(what: str, sizes: list[Any]) -> str:
    least, most = floats_of([min(sizes), max(sizes)]).tolist()
    return (
        f"{what} has numbers from {least:.3g} to {most:.3g}, which are too far apart for a solver's floating "
        "point, so solutions may be wrong or missing. Give its variables tight bounds, or other units"
    )


def _telling(numbers: Array) -> Array:
    return np.where(np.isfinite(numbers) & (numbers != 0), abs(numbers), math.nan)


def _hull(numbers: Array) -> tuple[Array, Array]:
    return np.fmin(*numbers), np.fmax(*numbers)


def _power_near(sizes: Array) -> Array:
    bits = np.log2(sizes).round()
    return np.where(abs(bits) > _HARMLESS, 2**bits, 1)


def _suspects(floats: Floats, sizes: Array) -> Array:
    """Mark the rows that may have a big M."""
    rows, numbers = floats.rows, abs(floats.coefficients)
    with np.errstate(over="ignore"):
        terms = numbers * sizes[rows.variables]
        # Where a row is all that tells the size of a variable, its M has made that size.
        smallest = rows.folded(np.minimum(terms, numbers), np.minimum, math.inf)
        return (
            rows.folded(terms * floats.model.is_integer[rows.variables], np.maximum) > big_m.WIDE * smallest
        )


def _conditioned(model: Model, budget: Budget) -> Floats:
    """Return a model with continuous variables with no big M left.

    It keeps a best completion of every choice, and may have further variables.
    """
    budget.check(200 * len(model.rows.variables))
    model = replace(model.extended(map(model.row_of, model.implications)), implications=())
    sizes = (floats := Floats.of(model)).sizes()
    needs_bounds = may_rise_for_ever(model) and any(each is not None for each in model.rows.switches)
    if not (suspects := _suspects(floats, sizes)).any() and not needs_bounds:
        return floats
    implied = propagated(model, budget.check)
    tight = propagated(dually_bounded(implied, budget.check), budget.check)
    model = filled(model, tight) if needs_bounds else model
    # A variable that the rows hold far below its supposed size needs those bounds, to get its own units.
    reach = np.maximum(abs(floats_of(implied.lower, math.inf)), abs(floats_of(implied.upper, math.inf)))
    if tiny := (~model.is_integer & (reach * 2**_HARMLESS < sizes)).nonzero()[0].tolist():
        model = model.with_bounds({j: (implied.lower[j], implied.upper[j]) for j in tiny})
        suspects = suspects | _suspects(floats, sizes := Floats.of(model).sizes())
    return Floats.of(big_m.without_big_m(model, tight, suspects, list(map(Fraction, sizes.tolist()))))


class Forms(NamedTuple):
    """A model for a solver that takes indicator constraints, and for one that needs `plain` rows.

    That one is given gains in multiples of `unit`. `doubts` tell why neither may be trusted.
    """

    with_logic: Floats
    plain: Floats
    unit: float
    doubts: list[str]


def forms_of(model: Model, budget: Budget) -> Forms:
    """Return a task's model in floats, in units that suit a solver. It may get further variables."""
    if model.is_mixed:
        floats = _conditioned(model, budget).scaled()
        plain = with_big_m(floats.model, _WIDEST_M)
        return Forms(
            floats, floats if plain is floats.model else Floats.of(plain).scaled(), 1, list(floats.doubts())
        )
    budget.check(200 * len(model.rows.variables))
    floats = Floats.of(with_big_m(model)).scaled()
    reach, largest = np.maximum(-floats.lower, floats.upper).max(initial=0), abs(floats.gains).max(initial=0)
    if not len(model) or reach >= EXACT or max(largest, abs(floats.offset)) > _LARGEST_SCORE:
        raise Unfit
    unit = 2.0 ** max(math.ceil(math.log2(largest / _LARGEST_COST + 0.5)), 0)  # scores may have many digits
    return Forms(floats, floats, unit, list(replace(floats, gains=floats.gains / unit).doubts()))
