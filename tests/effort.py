"""Settings of the rules that steer effort, under which the answers must stay the same."""

import math
from dataclasses import replace

from hypothesis import strategies as st

from kbest_oxidd.effort.settings import Settings, current, using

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
    quick_work=None,
    solver_delay=math.inf,
    spare_fill=-(10**9),
)
# Subproblems from the start, a few at a time, with few pivots, small rounds and little room for ties.
SPLIT = replace(
    CRAMPED,
    rotation=("tree",),
    least_rows=0,
    most_fill=0,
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
_ASKING = dict(
    least_rows=0, quick_work=0, first_freed=1, narrowed_levels=2, spare_listed=0, first_quota=3, least_quota=7
)
SOLVED = replace(Settings(), rotation=("cpsat",), **_ASKING)
_SHARING = dict(solver_delay=0, own_weight=0, least_rows=0)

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
    "turns": replace(SPLIT, dense_lane_rows=99, rotation=("trellis", "tree")),
    "solver": SOLVED,
    # The same in the usual levels, where each next tie is first narrowed down or listed in any order.
    "narrowing": replace(SOLVED, quick_work=None, tie_questions=("narrow",)),
    "unordered": replace(SOLVED, tie_questions=("any", "ordered with an LP")),
    # The solver and the tree go on from each other's proofs.
    "relay": replace(SPLIT, rotation=("cpsat", "tree"), **_ASKING),
    # The solvers in the background begin at once.
    "all solvers": replace(SPLIT, solver_delay=0),
}
# With a tolerance, HiGHS then has all the time: alone, and with the search among neighbours.
SHARING = {
    "highs": replace(Settings(), solvers=("highs",), **_SHARING),
    "neighbours": replace(Settings(), solvers=("highs", "neighbours"), **_SHARING),
}
efforts = st.sampled_from(list(SETTINGS))


def effort(cramped, **changes):
    """Make small problems take the paths of large ones. `cramped` is a key of either table."""
    return using(replace((SETTINGS | SHARING)[cramped], **changes))


def tuned(**changes):
    """Change some of the settings that are in force."""
    return using(replace(current(), **changes))
