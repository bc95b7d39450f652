"""`Domains`: how many of each item a solution may have, and which items are hidden."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from .encoding import BINARY, Encoding, Range
from .ends import Cover, implied_ends
from .items import Items
from .numbers import Number, exact, ordered, whole

Quantity: TypeAlias = Number | tuple[Number, Number]
Quantities: TypeAlias = Quantity | Iterable[Quantity] | Mapping[Any, Quantity] | None
Stated: TypeAlias = tuple[int, int | None]  # the least and the most; None for as many as are allowed

# An item without a stated end gets spare columns, so that scenarios with more room can share its variables.
# Each doubles the count that it can hold. They are cheap but not free, so many such items get fewer each.
_SPARE_IN_ALL, _FEWEST_SPARE, _MOST_SPARE = 2_000, 2, 16


class Inherited(NamedTuple):
    """Takes the place of `quantities` for a problem that must use the encoding of an earlier one.

    With `capped`, the problem is within a ZDD in this encoding, which puts an end to every item.
    """

    stated: Mapping[int, Stated]
    encoding: Encoding
    capped: bool


@dataclass(frozen=True)
class Domains:
    """`stated` has the quantities other than 1, by item. `ranges` has them with every end filled in."""

    stated: Mapping[int, Stated] = field(default_factory=dict)
    ranges: Mapping[int, Range] = field(default_factory=dict)
    hidden: tuple[int, ...] = ()

    def range(self, item: int) -> Range:
        return self.ranges.get(item, BINARY)

    def is_open(self, item: int) -> bool:
        """Tell whether the constraints alone put an end to the item."""
        return self.stated.get(item, BINARY)[1] is None

    def shown(self, item: int) -> int | float | tuple[int, int | float]:
        """Return the quantity of an item in the form in which users give it."""
        least, most = self.stated.get(item, BINARY)
        end = math.inf if most is None else most
        return (least, end) if least else end


def settled(
    quantities: Quantities | Inherited,
    hidden: list[int],
    constraints: Sequence[Any],
    items: Items,
    cover: Cover,
) -> tuple[Domains, Encoding]:
    """Return the domains of the items, and the encoding of those that are not hidden."""
    unseen = set(hidden)
    inherited = quantities if isinstance(quantities, Inherited) else None
    stated = stated_quantities(quantities, items) if inherited is None else inherited.stated
    ends = implied_ends(stated, constraints, items, cover)
    ranges = {}
    for item, (least, most) in stated.items():
        most = ends.get(item, most)
        if stated[item][1] is None and inherited and inherited.capped and item not in unseen:
            room = inherited.encoding.range(item)[1]
            most = room if most is None else min(most, room)
        if most is None:
            raise ValueError(
                f"quantities: item {items.names[item]!r} is unbounded: it has no end, because the "
                "constraints do not limit how many of it are taken. Give it a finite upper bound"
            )
        ranges[item] = least, max(least, most)
    domains = Domains(stated, ranges, tuple(sorted(unseen)))
    if inherited is None:
        return domains, _encoding(domains, [item for item in ranges if item not in unseen], len(items))
    if both := unseen & inherited.encoding.ranges.keys():
        raise ValueError(f"hidden: item {items.names[min(both)]!r} has a quantity in the sets of within")
    for item in (ranges.keys() | inherited.encoding.ranges.keys()) - unseen:
        (least, most), (floor, room) = domains.range(item), inherited.encoding.range(item)
        if least < floor or most > room:
            raise ValueError(
                f"item {items.names[item]!r} may have {least:,} to {most:,} units here, but the variables "
                f"that it shares with the earlier problem hold only {floor:,} to {room:,}. Start from the "
                "problem that allows the most, or make a separate one; their families still combine"
            )
    return domains, inherited.encoding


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


def stated_quantities(quantities: Any, items: Items) -> dict[int, Stated]:
    """Return, by index, the quantities other than 1."""
    if quantities is None:
        return {}
    stated: dict[int, Stated] = {}
    if isinstance(quantities, Mapping):
        for item, entry in quantities.items():
            if (index := items.index(item, "quantities")) in stated:
                raise ValueError(f"quantities: item {item!r} is given twice")
            stated[index] = _stated(entry, f"quantities[{item!r}]")
    elif isinstance(quantities, Iterable):
        entries = ordered(quantities, "quantities")
        if len(entries) != len(items):
            raise ValueError(f"quantities has {len(entries)} entries, but there are {len(items)} values")
        stated = {i: _stated(entry, f"quantities[{i}]") for i, entry in enumerate(entries)}
    else:
        stated = dict.fromkeys(range(len(items)), _stated(quantities, "quantities"))
    return {item: each for item, each in sorted(stated.items()) if each != BINARY}


def _stated(entry: Any, what: str) -> Stated:
    if type(entry) is int and entry >= 0:  # the usual case, without the slower tests of type
        return 0, entry
    if not isinstance(entry, tuple | list):
        return 0, None if _is_endless(entry) else whole(entry, what)
    if len(entry) != 2:
        raise ValueError(f"{what} must be a number or a pair (least, most), not {len(entry)} numbers")
    least, most = integer(entry[0], what), None if _is_endless(entry[1]) else integer(entry[1], what)
    if most is not None and most < least:
        raise ValueError(f"{what} has its least, {least}, above its most, {most}")
    return least, most


def _is_endless(entry: Any) -> bool:
    return isinstance(entry, Number) and bool(entry == math.inf)


def integer(number: Any, what: str) -> int:
    """Return a count of either sign."""
    if (result := exact(number, what)).denominator != 1:
        raise ValueError(f"{what} must be a whole number, not {number}")
    return int(result)
