"""Settings of the rules that steer effort, under which the answers must stay the same."""

from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import cycle
from unittest.mock import patch

from hypothesis import strategies as st

from kbest_oxidd.effort.settings import Settings, current, using
from kbest_oxidd.effort.solvers import Way

# Many rounds, cut-off trellises and partial tables.
CRAMPED = replace(
    Settings(),
    first_core=1,
    first_width=1,
    first_table=2,
    unpruned_entries=0,
    dense_room=12,
    probed_sets=2,
    first_ranked=3,
    shortest_run=2,
    small_graph=8,
)
# Subproblems from the start, a few at a time, with few pivots, small rounds and little room for ties.
SPLIT = replace(
    CRAMPED,
    largest_batch=6,
    smallest_batch=2,
    least_flood=1,
    most_unsorted=5,
    foresight=4,
    most_pivots=2,
    propagation_passes=1,
    most_children=3,
    first_quota=2,
    least_quota=5,
    stretch_slack=0,
    tie_turn=1 << 17,
    most_tableau_bytes=3_000,
    spare_ties=0,
    small_round=1 << 20,
    lane_rows=-1,
    dense_lane_rows=-1,
    root_entries=0,
    ranking_work=0,
    first_free=0,
)
# CP-SAT has every turn, with tiny regions and bands, in levels that follow HiGHS's optimum.
SOLVED = replace(Settings(), first_quota=3, least_quota=7)

SETTINGS = {
    False: Settings(),
    True: CRAMPED,
    "split": SPLIT,
    # Subproblems in lanes of short fronts, whose duals are revised all the time.
    "lanes": replace(SPLIT, lane_rows=99, dense_lane_rows=99, front_states=4, states_a_revision=6),
    # Subproblems that are listed under their own duals once they are small, unless they have many states.
    "finished": replace(
        SPLIT,
        first_free=7,
        finish_states=30,
        finish_width=9,
        finish_beam=3,
        finish_words=14,
        fewest_finished=1,
    ),
    # The trellis of the whole problem and the subproblems in short turns.
    "turns": replace(SPLIT, dense_lane_rows=99),
    "solver": SOLVED,
    # The same in the usual levels, where each next tie is first narrowed down or listed in any order.
    "narrowing": SOLVED,
    "unordered": SOLVED,
    # The solver and the tree go on from each other's proofs.
    "relay": replace(SPLIT, first_quota=3, least_quota=7),
}
efforts = st.sampled_from(list(SETTINGS))


def _every_other_turn():
    turns = cycle([True, False])
    return lambda *_: next(turns)


_NO_SOLVER = {"solvers.quick_work": lambda *_: None, "solvers.Shares.is_due": lambda *_: False}
_TREE = {
    **_NO_SOLVER,
    "turns.LEAST_ROWS": 0,
    "turns.MANY_ROWS": -1,
    "turns.Turns.tree_allowance": lambda *_: 1 << 22,
}
_SOLVER = {
    "turns.LEAST_ROWS": 0,
    "solvers.quick_work": lambda *_: 0,
    "solvers.FIRST_FREED": 1,
    "solvers.NARROWED": 2,
    "solvers.Shares.is_due": lambda *_: True,
    "solvers.most_listed": lambda needed: needed + 1,
}
# Which engines have turns, for each key of `SETTINGS`.
_PATCHES = {
    False: {},
    True: _NO_SOLVER,
    "split": _TREE,
    "lanes": _TREE,
    "finished": _TREE,
    "turns": {**_TREE, "turns.Turns.tree_allowance": lambda self, *_: self.trellis_work - self.tree_work},
    "solver": _SOLVER,
    "narrowing": {
        **_SOLVER,
        "solvers.quick_work": lambda *_: None,
        "solvers.ORDERING": (Way(1, True, "narrow"),),
    },
    "unordered": {**_SOLVER, "solvers.ORDERING": (Way(1, True), Way(1, True, "ordered"))},
    "relay": {**_TREE, **_SOLVER, "solvers.Shares.is_due": _every_other_turn()},
}


@contextmanager
def effort(cramped, **changes):
    """Make small problems take the paths of large ones. `cramped` is a key of `SETTINGS`."""
    with using(replace(SETTINGS[cramped], **changes)), ExitStack() as stack:
        for name, value in _PATCHES[cramped].items():
            stack.enter_context(patch(f"kbest_oxidd.effort.{name}", value))
        yield


def tuned(**changes):
    """Change some of the settings that are in force."""
    return using(replace(current(), **changes))
