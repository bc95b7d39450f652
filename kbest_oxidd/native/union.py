"""Unite sets that are known in advance into a ZDD, one after another."""

import math
from collections.abc import Iterator
from itertools import accumulate
from operator import or_

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ..diagram.tails import shared_tails
from .store import Array, Store, StoreFull


class Uniter:
    """Unites sets that are given as rows of bytes. Bit j of a row is `levels[j]`, and all sets have `sure`.

    A union needs the set as a ZDD of its own, which is a chain of nodes. Those are made for a batch of sets
    together, since most of their nodes are then shared.
    """

    def __init__(self, store: Store, levels: Array, sure: Array) -> None:
        deep = sure > levels.max(initial=-1)
        self._store, self._tail = store, store.single(sure[deep].tolist())
        # A chain has a node for some of these columns, from the deepest up. Each of the `_bits` is one.
        columns = np.concatenate((levels, sure[~deep]))
        order = (-columns).argsort()
        self._bits, self.width = order.argsort()[: len(levels)], len(columns)
        self._variables = [store.variable_at[level] for level in columns[order].tolist()]

    def unions(self, zdd: ZBDDFunction, rows: Array, batch: int, burst: int) -> Iterator[list[ZBDDFunction]]:
        """Add each set to `zdd` in its turn, and yield the union after each, in lists of up to `burst`."""
        store = self._store
        while len(rows):
            try:
                chains = store.apply(self._chains, rows[:batch])
                while chains:
                    store.tidy()
                    unions = store.apply(_running_unions, zdd, chains[:burst])
                    del chains[:burst]
                    zdd, rows = unions[-1], rows[len(unions) :]
                    yield unions
            except StoreFull:  # there may be room for fewer sets at a time
                if batch == 1:
                    raise
                chains, unions, batch = [], [], math.isqrt(batch)

    def _chains(self, rows: Array) -> list[ZBDDFunction]:
        sets = np.unpackbits(rows, axis=1, count=len(self._bits), bitorder="little")
        if self.width > len(self._bits):
            bits, sets = sets, np.ones((len(rows), self.width), np.uint8)
            sets[:, self._bits] = bits
        makers = [single.make_node for single in map(self._store.manager.singleton, self._variables)]
        chains, path, empty = [self._tail] * len(rows), [self._tail] * (self.width + 1), self._store.empty
        for row, column, below in shared_tails(sets.view(bool)):
            chains[row] = path[below + 1] = makers[column](path[below], empty)
        return chains


def _running_unions(zdd: ZBDDFunction, chains: list[ZBDDFunction]) -> list[ZBDDFunction]:
    return list(accumulate(chains, or_, initial=zdd))[1:]
