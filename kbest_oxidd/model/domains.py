"""`Domains`: how many of each item a solution may have, and which items are hidden or continuous."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from .constraints import Bounded, Linear, bounds_of, terms_of
from .encoding import BINARY, Encoding, Range
from .ends import Ends, Reasoner, SolveLp
from .items import Items
from .numbers import Exact, Number, exact, lossless, ordered, whole
from .substitution import Reduction, reduced

Quantity: TypeAlias = Number | tuple[Number, Number]
Quantities: TypeAlias = Quantity | Iterable[Quantity] | Mapping[Any, Quantity] | None

# An item without a stated end gets spare columns, so that scenarios with more room can share its variables.
# Each doubles the count that it can hold. They are cheap but not free, so many such items get fewer each.
_SPARE_IN_ALL, _FEWEST_SPARE, _MOST_SPARE = 2_000, 2, 16
_LEAST_HORIZON, _HORIZON_MARGIN = 1 << 16, 4  # in units of an item; and as a factor on all the numbers


class Inherited(NamedTuple):
    """Takes the place of `quantities` for a problem that must use the encoding of an earlier one.

    With `capped`, the problem is within a ZDD in this encoding, which puts an end to every item.
    """

    stated: Mapping[int, Ends]
    encoding: Encoding
    capped: bool


class Aim(NamedTuple):
    """The value of each item, and `sign`, which is 1 if their sum is maximised and -1 if it is minimised."""

    values: Sequence[Exact]
    sign: int


@dataclass(frozen=True)
class Domains:
    """`stated` has the quantities other than 1, by item. `ranges` has them with every end filled in.

    The `continuous` items are hidden too. They have no range, and are either all removed by the `reduction`,
    or `floating`: left to a solver, together with the hidden integers that have no end. If only the objective
    puts an end to some item, then the ranges hold just the solutions that meet the constraint `horizon`.
    """

    stated: Mapping[int, Ends] = field(default_factory=dict)
    ranges: Mapping[int, Range] = field(default_factory=dict)
    hidden: tuple[int, ...] = ()
    continuous: tuple[int, ...] = ()
    reduction: Reduction | None = None
    floating: tuple[int, ...] = ()
    horizon: Linear | None = None

    def range(self, item: int) -> Range:
        return self.ranges.get(item, BINARY)

    def is_open(self, item: int) -> bool:
        """Tell whether the constraints alone put an end to the item."""
        return self.stated.get(item, BINARY)[1] is None

    def shown(self, item: int) -> Any:
        """Return the quantity of an item in the form in which users give it."""
        least, most = self.stated.get(item, BINARY)
        end = math.inf if most is None else lossless(most)
        return end if least == 0 else (-math.inf if least is None else lossless(least), end)


def settled(
    quantities: Quantities | Inherited,
    hidden: Collection[int],
    continuous: Collection[int],
    aim: Aim,
    constraints: Sequence[Any],
    items: Items,
    solve_lp: SolveLp,
) -> tuple[Domains, Encoding]:
    """Return the domains of the items, and the encoding of those that are not hidden."""
    unseen = {*hidden, *continuous}
    inherited = quantities if isinstance(quantities, Inherited) else None
    stated = stated_quantities(quantities, items, continuous) if inherited is None else inherited.stated
    loose = {item: stated.get(item, BINARY) for item in sorted(continuous)}
    reduction = reduced(aim.values, aim.sign, constraints, items, loose) if loose else None
    if reduction is not None:
        aim, constraints, loose = aim._replace(values=reduction.values), reduction.constraints, {}
    reasoner = Reasoner(constraints, items, loose, solve_lp)
    found = reasoner.implied({item: ends for item, ends in stated.items() if item not in continuous})
    if inherited is not None and inherited.capped:
        found |= {
            item: _capped(found[item], stated[item], inherited.encoding.range(item))
            for item in found.keys() - unseen
        }
    found, horizon = _with_horizon(reasoner, found, unseen, aim)
    floating = [*loose, *(item for item, ends in found.items() if None in ends)] if loose else []
    if not loose:
        found = reasoner._replace(constraints=[*constraints, *([horizon] if horizon else [])]).sufficient(
            found
        )
    ranges = {
        item: (least, max(least, most)) for item, (least, most) in found.items() if None not in (least, most)
    }
    domains = Domains(
        stated, ranges, tuple(sorted(unseen)), tuple(sorted(continuous)), reduction, tuple(floating), horizon
    )
    if inherited is None:
        return domains, _encoding(domains, [item for item in ranges if item not in unseen], len(items))
    _check_fit(domains, inherited.encoding, items)
    return domains, inherited.encoding


def _capped(found: Ends, stated: Ends, room: Range) -> Ends:
    """Return the ends of an item, where those that were not stated lie within its variables."""
    ends = zip(found, stated, room, (max, min))
    least, most = (
        end if given is not None else edge if end is None else tighter(end, edge)
        for end, given, edge, tighter in ends
    )
    return least, most


def _with_horizon(
    reasoner: Reasoner, found: dict[int, Ends], unseen: set[int], aim: Aim
) -> tuple[dict[int, Ends], Linear | None]:
    """Return an end for every visible item, and the limit on the objective if one was needed for that."""
    if all(None not in ends for ends in (*found.values(), *reasoner.continuous.values())):
        return found, None
    names, gains = reasoner.items.names, {i: aim.sign * value for i, value in enumerate(aim.values) if value}
    if (item := reasoner.improves_for_ever(gains, {**found, **reasoner.continuous})) is not None:
        raise ValueError(
            f"the objective is unbounded: item {names[item]!r} is unbounded, so its gain has no end. "
            "Give it a finite bound, or add a constraint"
        )
    if all(None not in found[item] for item in found.keys() - unseen):
        return found, None
    horizon = Linear(gains, at_least=-_far_below(reasoner, found, gains))
    found = reasoner._replace(constraints=[*reasoner.constraints, horizon]).implied(found)
    if endless := [item for item, ends in found.items() if None in ends and item not in unseen]:
        side = "lower" if found[endless[0]][1] is not None else "upper"
        raise ValueError(
            f"quantities: item {names[endless[0]]!r} is unbounded: it has no end, because neither the "
            f"constraints nor the objective limit it. Give it a finite {side} bound, or hide it"
        )
    return found, horizon


def _far_below(reasoner: Reasoner, found: Mapping[int, Ends], gains: Mapping[int, Any]) -> Exact:
    """Return a loss far beyond the numbers of the problem, as the sum of all durations is for a schedule."""
    ranges = {**found, **reasoner.continuous}
    sizes = {item: sum(abs(end or 0) for end in ends) for item, ends in ranges.items()}
    units: Any = 0
    for rule in reasoner.constraints:
        terms: dict[int, Any] = terms_of(rule, reasoner.items, "a row") if isinstance(rule, Bounded) else {}
        if terms:
            total = sum(abs(number) * sizes.get(item, 1) for item, number in terms.items())
            total += max(abs(Fraction(end or 0)) for end in bounds_of(rule))
            units += total // min((abs(number) for number in terms.values() if number), default=1)
    reach = max(_HORIZON_MARGIN * units, _LEAST_HORIZON)
    sizes |= {item: sizes[item] + reach for item, ends in ranges.items() if None in ends}
    return sum(abs(gain) * sizes.get(item, 1) for item, gain in gains.items())


def _check_fit(domains: Domains, encoding: Encoding, items: Items) -> None:
    unseen = set(domains.hidden)
    if both := unseen & encoding.ranges.keys():
        raise ValueError(f"hidden: item {items.names[min(both)]!r} has a quantity in the sets of within")
    for item in (domains.ranges.keys() | encoding.ranges.keys()) - unseen:
        (least, most), (floor, room) = domains.range(item), encoding.range(item)
        if least < floor or most > room:
            raise ValueError(
                f"item {items.names[item]!r} may have {least:,} to {most:,} units here, but the variables "
                f"that it shares with the earlier problem hold only {floor:,} to {room:,}. Start from the "
                "problem that allows the most, or make a separate one; their families still combine"
            )


def _encoding(domains: Domains, items: list[int], count: int) -> Encoding:
    spare = min(max(_SPARE_IN_ALL // (sum(map(domains.is_open, items)) or 1), _FEWEST_SPARE), _MOST_SPARE)
    ranges = {}
    for item in items:
        least, most = domains.range(item)
        span = max(most - least, 1)  # every item has a column, even one whose count is fixed
        ranges[item] = (
            least,
            least + ((1 << span.bit_length() + spare) - 1 if domains.is_open(item) else span),
        )
    return Encoding(count, ranges)


def stated_quantities(quantities: Any, items: Items, continuous: Collection[int] = ()) -> dict[int, Ends]:
    """Return, by index, the quantities other than 1. Those of the `continuous` items need not be whole."""
    if quantities is None:
        return {}
    entries: dict[int, tuple[Any, str]] = {}
    if isinstance(quantities, Mapping):
        for item, entry in quantities.items():
            if (index := items.index(item, "quantities")) in entries:
                raise ValueError(f"quantities: item {item!r} is given twice")
            entries[index] = entry, f"quantities[{item!r}]"
    elif isinstance(quantities, Iterable):
        listed = ordered(quantities, "quantities")
        if len(listed) != len(items):
            raise ValueError(f"quantities has {len(listed)} entries, but there are {len(items)} values")
        entries = {i: (entry, f"quantities[{i}]") for i, entry in enumerate(listed)}
    else:
        _stated(quantities, "quantities", len(continuous) > 0)  # even if there is no item
        entries = dict.fromkeys(range(len(items)), (quantities, "quantities"))
    loose = set(continuous)
    stated = {item: _stated(entry, what, item in loose) for item, (entry, what) in entries.items()}
    return {item: each for item, each in sorted(stated.items()) if each != BINARY}


def _stated(entry: Any, what: str, is_continuous: bool) -> Ends:
    if type(entry) is int and entry >= 0:  # the usual case, without the slower tests of type
        return 0, entry
    if not isinstance(entry, tuple | list):
        if not is_continuous:
            return 0, None if _is(entry, math.inf) else whole(entry, what)
        entry = 0, entry
    if len(entry) != 2:
        raise ValueError(f"{what} must be a number or a pair (least, most), not {len(entry)} numbers")
    read = exact if is_continuous else integer
    least, most = (
        None if _is(end, edge) else read(end, what) for end, edge in zip(entry, (-math.inf, math.inf))
    )
    if least is not None and most is not None and most < least:
        raise ValueError(f"{what} has its least, {lossless(least)}, above its most, {lossless(most)}")
    return least, most


def _is(entry: Any, infinity: float) -> bool:
    return isinstance(entry, Number) and bool(entry == infinity)


def integer(number: Any, what: str) -> int:
    """Return a count of either sign."""
    if (result := exact(number, what)).denominator != 1:
        raise ValueError(f"{what} must be a whole number, not {number}")
    return int(result)
