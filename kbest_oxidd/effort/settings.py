"""`Settings`: the numbers that steer effort, in one object. Tests and benchmarks search under others."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """No setting changes the values of an exact result. Those of the opening change which ties come first."""

    # The scheduler.
    rotation: tuple[str, ...] = ()  # the names of engines that take all the turns, one after another
    least_rows: int = 2  # a knapsack never branches, since its table is an exact bound
    solver_delay: float = 0.15  # seconds of our own searches, within which no solver is even imported
    patience: float = 3  # seconds without a solution, after which the user is told of the extra

    # The solvers in the background.
    solvers: tuple[str, ...] = ("highs", "neighbours", "scip", "first solution")
    own_weight: float = 2  # of the query's own thread, when cores are shared

    # The opening.
    quick_work: int | None = 100 << 20  # a search that proves a solution within it keeps the usual order

    # CP-SAT.
    first_freed: int = 8  # of the levels that the last tie takes, when the next ties are looked for
    narrowed_levels: int = 16  # that one optimisation decides, under weights that double
    spare_listed: int = 20  # solutions beyond twice those needed, before a listing is taken to be too long
    tie_questions: tuple[str, ...] = ("ordered", "ordered with an LP", "narrow", "any")  # in the order tried

    # Presolve.
    spare_fill: int = 10_000  # coefficients that substitution may add while a problem is made
    most_fill: int = 5_000_000  # that a query may add, since our own engines do better without the equations

    # The trellis.
    first_core: int = 32  # columns, and up to four times that if many solutions are wanted
    first_width: int = 512  # states a level, and up to 16 times that if so many solutions are wanted
    first_table: int = 1 << 22  # entries of the table that bounds the score to come
    unpruned_entries: int = 200  # of a table's list, which cost less to keep than to bound
    dense_room: int = 1 << 14  # up to this capacity, a pass over every residual is quicker than sorting

    # The rounds of the tree.
    first_quota: int = 1_200  # solutions, so that a large k does not delay the first
    least_quota: int = 4_000  # of the later rounds, each of which repeats the work of those before
    spare_ties: int = 300  # beyond twice the quota; so few cost less than a round of their own
    foresight: int = 300  # the factor on the count of solutions up to which its growth can be foreseen
    small_round: int = 50 << 20  # a round of less work costs mostly the calls for its depth
    root_entries: int = 200_000  # up to so many, one root serves all rounds
    ranking_work: int = 1 << 20  # for each level: a few times what ranking some solutions costs
    most_unsorted: int = 1 << 18  # new solutions in the pool; sorting so many takes a tenth of a second
    tie_turn: int = 1_000 << 20  # of work without a gain; a first descent in level order may take so much
    stretch_slack: int = 100  # solutions that a stretch of ties may turn up beyond six times its length

    # Batches of subproblems.
    most_dense_entries: int = 1 << 22  # a tableau of more takes a tenth of a second to hand down
    largest_batch: int = 1_024  # subproblems, which share NumPy's cost for each call
    smallest_batch: int = 32  # subproblems, while solutions come far faster than they are wanted
    least_flood: int = 500  # solutions; so many cost less than a further batch
    propagation_passes: int = 3  # the children go on from where it stopped
    most_pivots: int = 24  # in one visit; each is dearer than the last, until they are applied
    most_children: int = 24  # of one subproblem; the last takes the rest, and is split in its turn
    most_tableau_bytes: int = 600 << 20  # of waiting subproblems; one without any starts from the root's

    # Finishing small subproblems.
    first_free: int = 64  # the most free columns of one that is tried, until there is experience
    finish_states: int = 8_000  # over all steps of one; splitting it instead costs about as much
    finish_width: int = 2_000  # its states in one step, beyond which it is split after all
    finish_beam: int = 100  # states that it keeps then, whose solutions raise the floor
    finish_words: int = 40_000  # of the states of one step; so many stay in the processor's cache
    fewest_finished: int = 12  # fewer do not pay for the calls of the steps, unless they are the whole batch

    # Lanes.
    lane_rows: int = 16  # with so few ranges, a lane is quicker than batches
    dense_lane_rows: int = 64  # and with so many if they are dense, since propagation then decides little
    front_states: int = 1 << 14  # so that a front stays in the processor's cache
    states_a_revision: int = 30_000  # stepping so many costs about as much as choosing new duals

    # Jobs for an executor.
    unshared_work: int = 200 << 20  # a query that is over sooner never touches the executor
    unshared_round_work: int = 4 << 30  # divided by the open subproblems: of a few, one has most of the work
    least_shared: int = 8  # open subproblems; fewer cannot be dealt out evenly
    job_work: int = 3 << 30  # at most; a job that the query no longer waits for ends within a few seconds
    overdue_seconds: float = 60  # a busy executor may be slow to start a job, and a lost one never ends

    # Ranking.
    probed_sets: int = 64  # so many are listed, for a first estimate of the gap
    first_ranked: int = 2_000  # the sets that the first ranking aims at, so that it is soon shown
    longest_leap: int = 1 << 22  # up to so many sets are ranked in one step, to a gap that is forecast
    quickly_listed: int = 1_000  # so many sets are quicker to list than to skip by rank
    upper_pair_cost: int = 2  # a cut makes two nodes of an upper pair, and reaches few of the lower ones

    # Committing to the manager.
    shortest_run: int = 1 << 10  # sets of a stream; more are quicker to list in arrays than by A*
    chain_entries: int = 1 << 19  # sets times levels, which bounds the nodes that are made together
    burst: int = 64  # unions that are made in a row, and between two looks at the garbage
    small_graph: int = 20_000  # nodes, which are read back in less time than a cut takes
    noticed_work: float = 200 << 20  # nobody misses the steps of a query that is over sooner

    # Shortlists.
    shortest_listing: int = 64  # solutions that are listed together, since an early pick may be enough
    longest_listing: int = 2_048  # the same later on, which bounds their memory
    first_scan: int = 2_000  # solutions to rank at first
    first_scan_with_rows: int = 16  # with distances among the rows, a ranking is far dearer
    longest_scan: int = 20_000  # solutions that may pass without a pick before distances become rows
    short_scan: int = 60  # so many are enough if nearly all fail on bans, or on lazy rows
    most_sorted_ties: int = 4_096  # that are listed and sorted, since all must be held at once
    least_lazy: int = 6  # rows; fewer are not worth holding back
    most_recalls: int = 4  # how often only some lazy rows return, each time for a new ranking

    # What-ifs.
    whatif_core: int = 24  # columns that the first shared round leaves free
    whatif_width: int = 1 << 16  # states a level, beyond which a shared trellis is given up
    few_goals: int = 2  # so many are not worth sharing work for
    longest_frontier: int = 1 << 20  # entries, beyond which the tables of best scores are given up
    most_selectors: int = 256  # in one trellis; each is a level, which carries the states of all before it


_current = ContextVar("settings", default=Settings())  # noqa: B039 (it is frozen)
current = _current.get


@contextmanager
def using(settings: Settings) -> Iterator[None]:
    """Search under other settings, in this thread and in those that its queries start."""
    token = _current.set(settings)
    try:
        yield
    finally:
        _current.reset(token)
