"""Millions of sets with their scores, in arrays that are sorted by key."""

from typing import NamedTuple

import numpy as np

from ..effort import settings
from ..limits.budget import Budget
from ..model.numbers import Array


def key_array(sets: Array) -> Array:
    """Return a key for each Boolean row. Of two sets that tie, the one with the larger key comes first."""
    packed = np.packbits(sets, axis=1) if sets.shape[1] else np.zeros((len(sets), 1), dtype=np.uint8)
    return np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()


def keys_of(sets: Array) -> list[bytes]:
    """Return the `key_array` as a list."""
    return key_array(sets).tolist()


def bytes_of(keys: Array) -> Array:
    """Return the keys as rows of `np.packbits`."""
    return keys.view(np.uint8).reshape(len(keys), keys.itemsize)


class ScoredSets(NamedTuple):
    """Some sets, and the score of each."""

    keys: Array
    scores: Array

    def at(self, index: Array) -> "ScoredSets":
        return ScoredSets(self.keys[index], self.scores[index])

    def places(self, keys: Array) -> tuple[Array, Array]:
        """Return where each key belongs in this run, which must be sorted, and whether it is there."""
        places = self.keys.searchsorted(keys)
        is_there = places < len(self.keys)
        is_there[is_there] = self.keys[places[is_there]] == keys[is_there]
        return places, is_there

    def distinct(self) -> "ScoredSets":
        """Return the sets in ascending order, each once and with the best of its scores."""
        if not len(self.keys):
            return self
        keys, scores = self.at(self.keys.argsort(kind="stable"))
        firsts = np.append(True, keys[1:] != keys[:-1]).nonzero()[0]
        return ScoredSets(keys[firsts], np.maximum.reduceat(scores, firsts))


class Listed:
    """Sets that only ever get more. One that is added again keeps the best of its scores.

    New sets wait, and are merged in when they are many or when someone looks. So no single sort is long
    enough to hold up a time limit. `added` counts a set as often as it came.
    """

    def __init__(self, levels: int, score_type: np.dtype) -> None:
        self._runs: tuple[ScoredSets, ...] = (
            ScoredSets(key_array(np.zeros((0, levels), bool)), np.zeros(0, score_type)),
        )
        self.added = self._waiting = 0

    def add(self, run: ScoredSets, budget: Budget) -> None:
        if not (count := len(run.keys)):
            return
        size = (len(self._runs[0].keys) + 3 * (self._waiting + count)) * (run.keys.itemsize + 20)
        if self._waiting > settings.current().most_unsorted:
            budget.check(size)
            self.merged()
        else:  # whoever causes the merge by looking may have no budget
            budget.check_memory(size)
        self.added += count
        self._waiting += count
        self._runs += (run,)

    def merged(self) -> ScoredSets:
        """Return all the sets, distinct and in ascending order."""
        old, *waiting = self._runs
        if waiting:
            new = ScoredSets(*map(np.concatenate, zip(*waiting))).distinct()
            places, is_known = old.places(new.keys)
            known = places[is_known]
            old.scores[known] = np.maximum(old.scores[known], new.scores[is_known])
            self._runs = (
                ScoredSets(*(np.insert(a, places[~is_known], b[~is_known]) for a, b in zip(old, new))),
            )
            self._waiting = 0
        return self._runs[0]
