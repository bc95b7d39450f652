"""Turn the `at_least`, `at_most` and `exactly` of a table into `Choose` constraints."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from ...model.constraints import Choose
from ...model.numbers import whole
from ..instance import Instance, listing, quoted
from .grid import as_text

# A count of all items, or {column: count of each group, or {label: count}}. As a column, None means all
# items; as a label, every group not named.
CountLimit: TypeAlias = int | Mapping[Any, int | Mapping[Any, int]]


def group_columns(limits: Mapping[str, CountLimit | None]) -> tuple[str, ...]:
    """Return the titles of the columns that `limits`, keyed by kind, refer to."""
    mappings = (limit for limit in limits.values() if isinstance(limit, Mapping))
    return tuple({str(column): None for limit in mappings for column in limit if column is not None})


def count_constraints(limits: Mapping[str, CountLimit | None], data: Instance) -> list[Choose]:
    """Return one constraint for each set of items that has limits, with the tightest of them."""
    ranges: dict[tuple[int, ...], dict[str, int]] = defaultdict(dict)
    for kind, limit in limits.items():
        for items, count in _counts(kind, limit, data):
            bounds = ranges[tuple(items)]
            if kind != "at_most":
                bounds["at_least"] = max(count, bounds.get("at_least", count))
            if kind != "at_least":
                bounds["at_most"] = min(count, bounds.get("at_most", count))
            if len(bounds) == 2 and bounds["at_least"] > bounds["at_most"]:
                raise ValueError(
                    f"the limits ask for at least {bounds['at_least']} and at most {bounds['at_most']} "
                    "of the same items"
                )
    return [Choose(items, **bounds) for items, bounds in ranges.items()]


def _counts(kind: str, limit: CountLimit | None, data: Instance) -> Iterator[tuple[list[int], int]]:
    if limit is None:
        return
    for column, counts in (limit if isinstance(limit, Mapping) else {None: limit}).items():
        if column is None:
            yield list(range(len(data.values))), whole(counts, kind)
            continue
        labels = data.labels[str(column)]
        groups = defaultdict(list)
        for item, label in enumerate(labels):
            if label:
                groups[label.casefold()].append(item)
        by_label = counts if isinstance(counts, Mapping) else {None: counts}
        named = {as_text(label).casefold(): label for label in by_label if label is not None}
        for key, label in named.items():
            if key not in groups:
                raise ValueError(
                    f"column {quoted(column)} has no group {quoted(label)}; "
                    f"its groups are {listing(quoted(labels[items[0]]) for items in groups.values())}"
                )
        for key, items in groups.items():
            if named.get(key) in by_label:
                yield items, whole(by_label[named.get(key)], f"{kind}[{column!r}]")
