"""How HiGHS is set to work: its options, how many choices it aims at, and the sizes of neighbourhoods."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

FIRST_QUOTA = 16  # choices, so that a large k does not delay the first
MOST_HINTS = 1_000  # solutions of earlier searches that are looked through
HINT_SECONDS = 2  # to complete one of those, or the values that the model held
FARTHEST = 1_000  # units by which a decision may change within a neighbourhood
FINISHING_NODES = 200  # after which a choice's completion need only be within the tolerance

# Once good choices are known, the heuristics only cost time.
PROVING: dict[str, Any] = {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
# In a small part of a model, so does all that would shorten a long proof.
NEARBY = PROVING | {
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_root_presolve_only": True,
    "mip_find_analytic_centre": False,
}


def next_quota(proved: int, wanted: float) -> int:
    return int(min(wanted, max(FIRST_QUOTA, 2 * proved)))


@dataclass
class Kind:
    """A kind of neighbourhood, the number of decisions that it frees, and its recent gains and time."""

    name: str
    size: float
    gains: float = 1
    seconds: float = 0.02


class Neighbourhoods:
    """Prefers the kind that gains the most in its time, and sizes each so that a solve is quick.

    The time that is aimed at grows while nothing is gained.
    """

    def __init__(self) -> None:
        self.random, self._aim, self._fastest = np.random.default_rng(0), 0.03, math.inf
        self._kinds = [Kind("linked", 20), Kind("differing", 10), Kind("scattered", 4, gains=0.3)]

    @property
    def seconds(self) -> float:
        """The time after which a solve is given up."""
        return 5 * self._aim

    def pick(self) -> Kind:
        weights = np.array([(kind.gains + 0.2) / kind.seconds for kind in self._kinds])
        return self._kinds[self.random.choice(len(weights), p=weights / weights.sum())]

    def parents(self, count: int, is_improving: bool) -> list[int]:
        """Return the ranks of the choice to begin from and of two others. A new best one goes first."""
        first, *others = self.random.random(3)
        return [0 if is_improving else int(count * first**3), *(int(count * each) for each in others)]

    def note(self, kind: Kind, seconds: float, is_over: bool, is_all: bool, has_gained: bool) -> None:
        """Take note of a solve, which may have run out of time, or have had all the decisions free."""
        kind.gains, kind.seconds = 0.9 * kind.gains + has_gained, 0.9 * kind.seconds + seconds + 1e-4
        if is_over:
            self._fastest = min(self._fastest, seconds)
            self._aim = max(self._aim, 2 * self._fastest)
        elif self._fastest == math.inf:
            self._aim *= 1.5
        if not has_gained:
            self._aim += 0.02 * seconds
        if not is_over or seconds > self._aim:
            kind.size = max(kind.size * (0.85 if is_over else 0.6), 2)
        elif not has_gained and not is_all:
            kind.size = kind.size * (1.5 if seconds < self._aim / 2 else 1.15) + 1
