"""`Domains`: how many of each item a solution may have, and which items are hidden or continuous."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from .encoding import BINARY, Encoding
from .items import Items
from .model import Bounds
from .numbers import Number, exact, lossless, ordered, whole

Quantity: TypeAlias = Number | tuple[Number, Number]
Quantities: TypeAlias = Quantity | Iterable[Quantity] | Mapping[Any, Quantity] | None


class Inherited(NamedTuple):
    """Takes the place of `quantities` for a problem that must use the encoding of an earlier one.

    With `capped`, the problem is within a ZDD in this encoding, which puts an end to every item. A problem
    that `is_saved` had this encoding before, so all its solutions are known to fit.
    """

    stated: Mapping[int, Bounds]
    encoding: Encoding
    capped: bool
    is_saved: bool = False


class Domains(NamedTuple):
    """`stated` has the quantities other than 1, by item. The `continuous` items are among the `hidden`."""

    stated: Mapping[int, Bounds]
    hidden: tuple[int, ...] = ()
    continuous: tuple[int, ...] = ()

    def shown(self, item: int) -> Any:
        """Return the quantity of an item in the form in which users give it."""
        least, most = self.stated.get(item, BINARY)
        end = math.inf if most is None else lossless(most)
        return end if least == 0 else (-math.inf if least is None else lossless(least), end)


def stated_quantities(quantities: Any, items: Items, continuous: Collection[int] = ()) -> dict[int, Bounds]:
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


def _stated(entry: Any, what: str, is_continuous: bool) -> Bounds:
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
