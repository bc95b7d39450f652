"""Expand the pairs of a scored graph from both ends until they meet."""

import numpy as np

from ..effort import settings
from ..limits.budget import Budget
from .cutting import Layer
from .pairs import Completions, Descent, Pairs
from .scored import Scored


class TooManyPairs(Exception):
    """The ranking would be larger than its caller allowed."""


class Meeting:
    """The pairs that lose `gap` or less. Those from the top end in `keys`, which so many `paths` reach."""

    def __init__(self, scored: Scored, gap: int, budget: Budget, most_pairs: float) -> None:
        self.pairs = Pairs(scored, gap, budget)
        self.lower = Completions(self.pairs, budget)
        self.keys, self.paths = self.pairs.root, np.ones(1, dtype=np.int64)
        self.lower_layers: list[Layer] = []  # from the deepest up
        self.upper: list[tuple[int, Descent]] = []  # each level with its (node, slack) pairs, from the top
        self._upper_size, self._rise = 0, 0.0
        self._close(budget, most_pairs)

    @property
    def size(self) -> int:
        return self.lower.size + self._upper_size + len(self.keys)

    def _close(self, budget: Budget, most_pairs: float) -> None:
        layers, upper_cost = self.lower.layers, settings.current().upper_pair_cost
        # Both ends grow towards the middle, so the one whose next layer looks cheaper goes on.
        while len(self.lower_layers) + len(self.upper) < len(layers):
            level, _, live = layers[len(self.lower_layers)]
            if self._rise * (live.stop - live.start) < upper_cost * len(self.keys):
                self.lower_layers.append(layer := self.lower.ascend(level, live, budget))
                self._rise = layer.links.shape[1] / (live.stop - live.start)
            else:
                level, nodes, _ = layers[-1 - len(self.upper)]
                self.keys, self.paths, step = self.pairs.descend(self.keys, self.paths, nodes, budget)
                self.upper.append((level, step))
                self._upper_size += len(step.keys)
            if self.size > most_pairs:
                raise TooManyPairs
