"""Linear conditions under which chosen items can fill slots, one each.

A set of slots is an integer with one bit a slot. Items that may fill the same slots form a class.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

# Past so many sets of slots, a hidden column for each way to place a class makes the smaller program.
MOST_CONDITIONS = 256


class Condition(NamedTuple):
    """Between `least` and `most` units are chosen from these `classes`."""

    classes: list[int]
    least: int | None
    most: int | None


def parts(classes: Iterable[int]) -> list[int]:
    """Return the sets of slots that chains of classes connect."""
    found: list[int] = []
    for slots in classes:
        found = [part for part in found if not part & slots] + [slots | sum(p for p in found if p & slots)]
    return found


def hall_conditions(sizes: Mapping[int, int], part: int) -> list[Condition] | None:
    """Return what the classes of a connected part must meet, or None if that takes too many conditions.

    `sizes` has the number of items in each class. By Hall's theorem, a choice of as many units as there are
    slots fills them unless some set of slots is the only place for more units than it has slots. It is
    enough to ask that of connected unions of classes. These conditions are as tight as linear ones can be.
    """
    unions = list(sizes)
    seen = set(unions)
    for union in unions:
        new = {union | slots for slots in sizes if union & slots} - seen
        seen |= new
        unions += sorted(new)
        if len(unions) > MOST_CONDITIONS:
            return None
    return [Condition(list(sizes), part.bit_count(), part.bit_count()), *_needed(unions, sizes, part)]


def _needed(unions: list[int], sizes: Mapping[int, int], part: int) -> Iterator[Condition]:
    for union in unions:
        inside, outside = (
            [slots for slots in sizes if bool(slots & ~union) == side] for side in (False, True)
        )
        # The same condition says that the other slots have enough takers. If those slots fall into groups
        # with no taker in common, it is the sum of the conditions for the groups.
        if len(parts(slots & ~union for slots in outside)) != 1:
            continue
        if sum(sizes[slots] for slots in inside) <= sum(sizes[slots] for slots in outside):
            yield Condition(inside, None, union.bit_count())
        else:
            yield Condition(outside, (part & ~union).bit_count(), None)


def alike_slots(classes: Iterable[int], part: int) -> list[int]:
    """Return the part as groups of slots that the same classes may fill."""
    groups = [part]
    for slots in classes:
        groups = [half for group in groups for half in (group & slots, group & ~slots) if half]
    return groups
