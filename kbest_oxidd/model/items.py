"""The items of a problem: their names, and how a user refers to one."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, TypeAlias

import numpy as np

from .numbers import ordered

Item: TypeAlias = Hashable


def is_index(item: Any) -> bool:
    return isinstance(item, int | np.integer) and not isinstance(item, bool)


class Items:
    """Names by index and indices by name. Without names, an item's name is its index."""

    def __init__(self, count: int, names: Iterable[Hashable] | None) -> None:
        given = range(count) if names is None else listed_items(names, "names")
        if len(given) != count:
            raise ValueError(f"names has {len(given)} entries, but there are {count} values")
        self.names: tuple[Any, ...] = tuple(n.item() if isinstance(n, np.generic) else n for n in given)
        self._indices: dict[Hashable, int] = {}
        self.named = self.names != tuple(range(count))
        if names is None:
            return
        for i, name in enumerate(self.names):
            try:
                first = self._indices.setdefault(name, i)
            except TypeError:
                raise TypeError(f"names[{i}] must be hashable, not {type(name).__name__}") from None
            if first != i:
                raise ValueError(f"names[{i}] repeats names[{first}]: {name!r}")
        if any(is_index(name) and name != i for i, name in enumerate(self.names)):
            warnings.warn(
                "an integer always means an item's index, so items cannot be looked up by these integer "
                "names; pass the names as strings to do that",
                stacklevel=3,
            )

    def __len__(self) -> int:
        return len(self.names)

    def index(self, item: Any, what: str) -> int:
        """Return the index of an item given by index or by name."""
        if is_index(item):
            if not 0 <= item < len(self):
                raise ValueError(f"{what}: there is no item with index {item} among {len(self)} items")
            return int(item)
        if isinstance(item, bool | np.bool_) or not isinstance(item, Hashable):
            raise TypeError(f"{what}: an item is an index or a name, not {type(item).__name__}")
        if item not in self._indices:
            raise ValueError(f"{what}: there is no item named {item!r}")
        return self._indices[item]

    def named_index(self, name: object) -> int | None:
        """Return the index of the item with this name, if there is one. An integer is never a name."""
        try:
            return None if is_index(name) else self._indices.get(name)
        except TypeError:  # it cannot be hashed
            return None

    def indices(self, items: Any, what: str) -> list[int]:
        return [self.index(item, what) for item in collection(items, what)]

    def check_labels(self, labels: tuple[Any, ...], what: str) -> None:
        """Refuse a pandas Series whose `labels` show that it was meant to be read by name."""
        if self.named and labels != self.names and set(labels) == set(self.names):
            raise ValueError(
                f"{what}: a Series is read by position, but this one has the items' names in another order. "
                "Pass series.to_dict() to go by name"
            )


def listed_items(entries: Any, what: str) -> list[Any]:
    """Return names or items in order. NetworkX's views are mappings too, but stand for their ordered keys."""
    is_view = isinstance(entries, Set) and isinstance(entries, Mapping)
    return ordered(iter(entries) if is_view else entries, what)


def labels_of(entries: Any) -> tuple[Any, ...]:
    """Return the index of a pandas Series, and nothing for any other sequence."""
    return tuple(getattr(entries, "index", ())) if hasattr(entries, "iloc") else ()


def collection(items: Any, what: str) -> tuple[Item, ...]:
    """Return several items as a tuple, refusing a lone name that would fall apart into letters."""
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise TypeError(f"{what} must be a collection of items, not {type(items).__name__} {items!r:.40}")
    return tuple(items)
