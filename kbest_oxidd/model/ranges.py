"""The range of each decision, and the variables of the ZDD that hold it."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from .domains import Inherited
from .encoding import BINARY, Encoding, Range
from .model import Bounds, LinearRow, Model
from .numbers import Exact
from .presolve.bounds import SolveLp, implied
from .presolve.unbounded import rising_variable

# An item without a stated end gets spare columns, so that scenarios with more room can share its variables.
# Each doubles the count that it can hold. They are cheap but not free, so many such items get fewer each.
_SPARE_IN_ALL, _FEWEST_SPARE, _MOST_SPARE = 2_000, 2, 16
_LEAST_HORIZON, _HORIZON_MARGIN = 1 << 16, 4  # in units of an item; and as a factor on all the numbers


class Ranges(NamedTuple):
    """`found` has the bounds of the decisions that were stated without one.

    If only the objective bounds some decision, they hold just the solutions that meet the row `horizon`. If
    nothing does, because the objective rises along a ray, that decision is `endless` and has no true range.
    """

    found: Mapping[int, Range]
    encoding: Encoding
    horizon: LinearRow | None = None
    endless: int | None = None


def ranges_of(model: Model, inherited: Inherited | None, solve_lp: SolveLp) -> Ranges:
    opened = [j for j in model.open_variables() if model.is_decision[j]]
    bounded, horizon, endless = implied(model, opened, solve_lp) if opened else model, None, None
    if inherited is not None and inherited.capped:
        bounded = capped(bounded, opened, inherited.encoding)
    if _left(bounded, opened):
        horizon = LinearRow(model.gains, -_far_below(bounded), None)
        rising, bounded = bounded, implied(bounded.extended([horizon]), opened, solve_lp)
        if left := _left(bounded, opened):
            if rising_variable(rising, solve_lp) is None:
                raise ValueError(without_an_end(bounded, left[0]))
            endless, horizon = left[0], None
            ends = {j: bounded.lower[j] or bounded.upper[j] or 0 for j in left}
            bounded = bounded.with_bounds({j: (end, end) for j, end in ends.items()})
    if inherited is not None and inherited.is_saved:
        bounded = capped(bounded, opened, inherited.encoding)
    decisions = model.is_decision.nonzero()[0].tolist()
    ranges = {j: pair for j in decisions if (pair := (bounded.lower[j], bounded.upper[j])) != BINARY}
    found = {j: ranges.get(j, BINARY) for j in opened}
    if inherited is None:
        return Ranges(found, _encoding(model, ranges | found), horizon, endless)
    _check_fit(model, ranges, inherited.encoding)
    return Ranges(found, inherited.encoding, horizon, endless)


def without_an_end(model: Model, item: int) -> str:
    side = "lower" if model.upper[item] is not None else "upper"
    return (
        f"quantities: item {model.items[item]!r} is unbounded: it has no end, because neither the "
        f"constraints nor the objective limit it. Give it a finite {side} bound, or hide it"
    )


def _left(model: Model, variables: list[int]) -> list[int]:
    return [j for j in variables if None in (model.lower[j], model.upper[j])]


def capped(model: Model, variables: list[int], encoding: Encoding) -> Model:
    """Return the model with some variables held to what the encoding can spell."""
    bounds: dict[int, Bounds] = {}
    for j in variables:
        (floor, room), low, high = encoding.range(j), model.lower[j], model.upper[j]
        low = floor if low is None else max(low, floor)
        bounds[j] = low, max(low, room if high is None else min(high, room))
    return model.with_bounds(bounds)


def _far_below(model: Model) -> Exact:
    """Return a loss far beyond the numbers of the problem, as the sum of all durations is for a schedule."""
    sizes = [abs(low or 0) + abs(high or 0) for low, high in zip(model.lower, model.upper)]
    units = 0
    for terms, lower, upper, _, _ in model.rows:
        if terms:
            total = sum(abs(a) * sizes[j] for j, a in terms.items()) + max(abs(lower or 0), abs(upper or 0))
            units += Fraction(total) // min(map(abs, terms.values()))
    for j in model.open_variables():
        sizes[j] += max(_HORIZON_MARGIN * units, _LEAST_HORIZON)
    return sum(abs(gain) * sizes[j] for j, gain in model.gains.items())


def _check_fit(model: Model, ranges: Mapping[int, Range], encoding: Encoding) -> None:
    for item in sorted(ranges.keys() | encoding.ranges.keys()):
        (least, most), (floor, room) = ranges.get(item, BINARY), encoding.range(item)
        if not model.is_decision[item]:
            raise ValueError(f"hidden: item {model.items[item]!r} has a quantity in the sets of within")
        if least < floor or most > room:
            raise ValueError(
                f"item {model.items[item]!r} may have {least:,} to {most:,} units here, but the variables "
                f"that it shares with the earlier problem hold only {floor:,} to {room:,}. Start from the "
                "problem that allows the most, or make a separate one; their families still combine"
            )


def _encoding(model: Model, ranges: Mapping[int, Range]) -> Encoding:
    opened = sum(model.upper[item] is None for item in ranges)
    spare, held = min(max(_SPARE_IN_ALL // (opened or 1), _FEWEST_SPARE), _MOST_SPARE), {}
    for item, (least, most) in ranges.items():
        span = max(most - least, 1)  # every item has a column, even one whose count is fixed
        held[item] = (
            least,
            least + ((1 << span.bit_length() + spare) - 1 if model.upper[item] is None else span),
        )
    return Encoding(len(model.items), held)
