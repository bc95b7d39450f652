"""`Slots`: places that the chosen items must fill, one each."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from .constraints import Rule
from .items import Item, Items, collection, is_index
from .numbers import whole


class Slots(Rule):
    """Of the items named, those that are chosen must fill all the slots, one each.

    `slots` maps each slot to the items that may fill it. Solutions that differ only in who fills which
    slot are one solution. An item with a quantity fills one slot for each unit taken.

    Raises:
        TypeError: If `slots` is not a mapping to collections of items.

    See also `assign` and `Choose`.

    >>> slots = Slots({"keeper": ["Ann", "Bo"], "striker": ["Bo", "Cy"]})
    >>> best = top_k(Problem([1, 5, 3], [slots], names=["Ann", "Bo", "Cy"]), 1)[0]
    >>> slots.assign(best)
    {'keeper': 'Bo', 'striker': 'Cy'}
    """

    def __init__(self, slots: Mapping[Any, Iterable[Item]], *, name: str | None = None) -> None:
        super().__init__(name)
        if not isinstance(slots, Mapping):
            raise TypeError(f"Slots takes a mapping from each slot to its items, not {type(slots).__name__}")
        self._slots = {slot: collection(items, f"Slots[{slot!r}]") for slot, items in slots.items()}

    @property
    def slots(self) -> dict[Hashable, tuple[Item, ...]]:
        """The items that may fill each slot.

        See also `assign`.

        >>> Slots({"keeper": ["Ann", "Bo"]}).slots
        {'keeper': ('Ann', 'Bo')}
        """
        return dict(self._slots)

    def assign(self, solution: Any) -> dict[Hashable, Any]:
        """Return the name of the item in each slot, for one way in which `solution` fills them.

        In place of a `Solution`, you may give the chosen items as the slots refer to them, or a mapping
        from those to counts. That is how to add hidden items, which are in no solution.

        Raises:
            ValueError: If the chosen items do not fill the slots, one each.

        See also `slots` and `Problem.witness`.

        >>> Slots({"keeper": ["Ann", "Bo"], "striker": ["Bo"]}).assign(["Ann", "Bo"])
        {'keeper': 'Ann', 'striker': 'Bo'}
        """
        # True == 1, and 1.0 == 1, but only an integer is an index.
        eligible = [{(is_index(item), item) for item in items} for items in self._slots.values()]
        units: list[tuple[Any, list[int]]] = []
        for name, keys, count in _chosen(solution):
            if places := [place for place, allowed in enumerate(eligible) if keys & allowed]:
                units += [(name, places)] * min(whole(count, f"the count of {name!r}"), len(eligible) + 1)
        fillers = _matching([places for _, places in units])
        if not len(fillers) == len(units) == len(eligible):
            empty = [slot for place, slot in enumerate(self._slots) if place not in fillers]
            spare = [name for unit, (name, _) in enumerate(units) if unit not in fillers.values()]
            fault = f"slot {empty[0]!r} stays empty" if empty else f"no slot is left for {spare[0]!r}"
            raise ValueError(f"these items do not fill the slots, one each: {fault}")
        return {slot: units[fillers[place]][0] for place, slot in enumerate(self._slots)}

    def __repr__(self) -> str:
        few = len(self._slots) <= 12
        return self._call(repr(list(self._slots)) if few else f"<{len(self._slots)} slots>")


def _chosen(solution: Any) -> list[tuple[Any, set[tuple[bool, Any]], Any]]:
    """Return, for each chosen item, its name, the ways in which a slot may refer to it, and its count."""
    if isinstance(counts := getattr(solution, "quantities", None), Mapping):
        return [(name, {(True, i), (False, name)}, counts[name]) for i, name in zip(solution, counts)]
    counts = solution if isinstance(solution, Mapping) else Counter(collection(solution, "solution"))
    return [(item, {(is_index(item), item)}, count) for item, count in counts.items()]


def _matching(choices: Sequence[list[int]]) -> dict[int, int]:
    """Return the unit in each place, for a largest matching. Each unit has its `choices` of places."""
    unit_in: dict[int, int] = {}
    place_of: dict[int, int] = {}
    for start in range(len(choices)):
        # Breadth first, for a chain of units that each move on to make room for the one before.
        reached_from, queue, free = dict[int, int](), [start], None
        for unit in queue:
            new = [place for place in choices[unit] if place not in reached_from]
            reached_from.update(dict.fromkeys(new, unit))
            if (free := next((place for place in new if place not in unit_in), None)) is not None:
                break
            queue += [unit_in[place] for place in new]
        while free is not None:
            unit = unit_in[free] = reached_from[free]
            place_of[unit], free = free, place_of.get(unit)
    return unit_in


def eligibility(slots: Slots, items: Items, what: str) -> dict[int, set[int]]:
    """Return, by item index, the positions of the slots that the item may fill."""
    result: dict[int, set[int]] = {}
    for place, (slot, named) in enumerate(slots.slots.items()):
        for item in items.indices(named, f"{what}, slot {slot!r}"):
            result.setdefault(item, set()).add(place)
    return result
