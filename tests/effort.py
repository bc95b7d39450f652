"""Settings of the rules that steer effort, under which the answers must stay the same."""

from contextlib import ExitStack, contextmanager
from itertools import cycle
from unittest.mock import patch

from hypothesis import strategies as st

from kbest_oxidd.effort.solvers import Way

# Many rounds, cut-off trellises and partial tables.
CRAMPED = {
    "rounds.FIRST_CORE": 1,
    "rounds.FIRST_WIDTH": 1,
    "rounds.FIRST_TABLE": 2,
    "rounds.UNPRUNED": 0,
    "rounds.DENSE_ROOM": 12,
    "gaps.PROBE": 2,
    "gaps.FIRST_STEP": 3,
    "commits.SHORTEST_RUN": 2,
    "commits.SMALL_GRAPH": 8,
    "solvers.quick_work": lambda *_: None,
    "solvers.Shares.is_due": lambda *_: False,
}
# Subproblems from the start, a few at a time, with few pivots, small rounds and little room for ties.
SPLIT = {
    **CRAMPED,
    "turns.LEAST_ROWS": 0,
    "turns.MANY_ROWS": -1,
    "turns.Turns.tree_allowance": lambda *_: 1 << 22,
    "batches.MOST_NODES": 6,
    "batches.FEWEST_NODES": 2,
    "batches.LEAST_FLOOD": 1,
    "batches.MOST_UNSORTED": 5,
    "floors.REACH": 4,
    "batches.MOST_PIVOTS": 2,
    "batches.PASSES": 1,
    "branches.MOST_CHILDREN": 3,
    "floors.FIRST_QUOTA": 2,
    "floors.LEAST_QUOTA": 5,
    "stretches.STRETCH_SLACK": 0,
    "stretches.TIE_TURN": 1 << 17,
    "batches.MOST_TABLEAU_BYTES": 3_000,
    "floors.SPARE_TIES": 0,
    "floors.SMALL_ROUND": 1 << 20,
    "batches.LANE_ROWS": -1,
    "batches.DENSE_LANE_ROWS": -1,
    "floors.ROOT_ENTRIES": 0,
    "floors.RANKING_WORK": 0,
    "finishes.FIRST_FREE": 0,
}
# CP-SAT has every turn, with tiny regions and bands, in levels that follow HiGHS's optimum.
SOLVED = {
    "turns.LEAST_ROWS": 0,
    "floors.FIRST_QUOTA": 3,
    "floors.LEAST_QUOTA": 7,
    "solvers.quick_work": lambda *_: 0,
    "solvers.FIRST_FREED": 1,
    "solvers.NARROWED": 2,
    "solvers.Shares.is_due": lambda *_: True,
    "solvers.most_listed": lambda needed: needed + 1,
}


def _every_other_turn():
    turns = cycle([True, False])
    return lambda *_: next(turns)


SETTINGS = {
    False: {},
    True: CRAMPED,
    "split": SPLIT,
    # Subproblems in lanes of short fronts, whose pools of duals are revised all the time.
    "lanes": {
        **SPLIT,
        "batches.LANE_ROWS": 99,
        "batches.DENSE_LANE_ROWS": 99,
        "lanes.MOST_STATES": 4,
        "lanes.STATES_A_REVISION": 6,
    },
    # Subproblems that are listed under their own duals once they are small, unless they have many states.
    "finished": {
        **SPLIT,
        "finishes.FIRST_FREE": 7,
        "finishes.STATES": 30,
        "finishes.WIDEST": 9,
        "finishes.BEAM": 3,
        "finishes.MOST_WORDS": 14,
        "finishes.LEAST_COUNT": 1,
    },
    # The trellis of the whole problem and the subproblems in short turns.
    "turns": {
        **SPLIT,
        "batches.DENSE_LANE_ROWS": 99,
        "turns.Turns.tree_allowance": lambda self, *_: self.trellis_work - self.tree_work,
    },
    "solver": SOLVED,
    # The same in the usual levels, where each next tie is first narrowed down or listed in any order.
    "narrowing": {
        **SOLVED,
        "solvers.quick_work": lambda *_: None,
        "solvers.ORDERING": (Way(1, True, "narrow"),),
    },
    "unordered": {**SOLVED, "solvers.ORDERING": (Way(1, True), Way(1, True, "ordered"))},
    # The solver and the tree go on from each other's proofs.
    "relay": {**SPLIT, **SOLVED, "solvers.Shares.is_due": _every_other_turn()},
}
efforts = st.sampled_from(list(SETTINGS))


@contextmanager
def effort(cramped):
    """Make small problems take the paths of large ones. `cramped` is a key of `SETTINGS`."""
    with ExitStack() as stack:
        for name, value in SETTINGS[cramped].items():
            stack.enter_context(patch(f"kbest_oxidd.effort.{name}", value))
        yield
