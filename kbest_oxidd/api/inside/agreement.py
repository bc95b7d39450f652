"""Finds the groups of like-named items, such as all `open_*`, on which the sets of a family agree."""

import re

from .given import own_items
from .sets import Sets

_STEM = re.compile(r"[^\W\d_]+(?:_[^\W\d_]+)*?[_\[( ]?(?=[\d\[(])|[^\W_]+[_\[( ]")
_FEWEST_SETS = 5  # fewer may agree by chance


def agreed_groups(sets: Sets) -> list[str]:
    """Return how the names of each such group begin. Some item of it is taken, and other items do vary."""
    statement, groups = sets.statement, dict[str, list[int]]()
    if sets.count < _FEWEST_SETS or statement.knapsack or not statement.items.named:
        return []
    for item in sorted(set(range(own_items(statement))).difference(statement.domains.hidden)):
        if isinstance(name := statement.items.names[item], str) and (stem := _STEM.match(name)):
            groups.setdefault(stem[0], []).append(item)
    if not any(1 < len(group) < own_items(statement) for group in groups.values()):
        return []
    counts, varying = sets.frequencies(), sets.varying_items()
    return [
        stem
        for stem, group in groups.items()
        if len(group) > 1 and varying.isdisjoint(group) and any(counts[item] for item in group)
    ]
