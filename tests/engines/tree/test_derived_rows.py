"""Whatever the search derives from rows must hold for every set that meets them."""

from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from kbest_oxidd.engines import pool
from kbest_oxidd.engines.tree import cuts
from kbest_oxidd.engines.tree.finishing import finish
from kbest_oxidd.engines.tree.propagation import Propagator
from kbest_oxidd.engines.tree.residuals import residuals
from kbest_oxidd.engines.tree.system import System
from kbest_oxidd.engines.trellis.reach import Reach
from kbest_oxidd.limits.budget import Budget
from kbest_oxidd.model.program import FREE, row_of

N = 7
SETS = np.array(list(product((0, 1), repeat=N)), dtype=np.int8)
seeds = st.integers(0, 10**6)


def system_of(seed):
    """Return a system that at least one set meets, with unit, weighted and two-sided rows."""
    chance = np.random.default_rng(seed)
    matrix = chance.integers(-1, 2, (4, N)) * (chance.random((4, N)) < chance.random((4, 1)) + 0.3)
    matrix *= np.where(chance.random((4, 1)) < 0.6, chance.integers(1, 30, (4, N)), 1)
    matrix = np.vstack((matrix, -matrix[:1]))
    limits = matrix @ chance.integers(0, 2, N) + chance.integers(0, 3, 5) * chance.integers(0, 6, 5)
    decided = np.full(N, FREE, dtype=np.int8)
    return System(chance.integers(-9, 30, N), decided, matrix.astype(float), limits.astype(float)), chance


def meets(matrix, limits):
    return (limits >= SETS @ matrix.T).all(axis=1)


@settings(max_examples=300)
@given(seeds)
def test_tightening_and_merging_keep_exactly_the_same_sets(seed):
    system, _ = system_of(seed)
    tight = cuts.tightened(system)
    merged = cuts.Conflicts(tight, Budget()).merged(tight, Budget())
    for other in (tight, merged):
        assert (meets(other.matrix, other.limits) == meets(system.matrix, system.limits)).all()


def test_cuts_remove_the_point_and_no_set():
    found = [0, 0]
    for seed in range(400):
        system, chance = system_of(seed)
        system = cuts.tightened(system)
        point = np.clip(chance.random(N) * 1.6 - 0.3, 0, 1)
        kinds = (
            cuts.Conflicts(system, Budget()).cuts(point, Budget()),
            cuts.cover_cuts(*cuts.knapsacks(system), point, Budget()),
        )
        for i, (matrix, limits) in enumerate(kinds):
            assert meets(matrix, limits)[meets(system.matrix, system.limits)].all()
            assert (matrix @ point > limits).all()
            found[i] += len(limits)
    assert min(found) > 50


@settings(max_examples=200)
@given(seeds)
def test_propagation_and_duals_lose_no_solution(seed):
    system, chance = system_of(seed)
    stated = np.where(chance.random((20, N)) < 0.4, chance.integers(0, 2, (20, N)), FREE).astype(np.int8)
    decisions, least = stated.copy(), float(chance.integers(0, 50))
    alive = Propagator(system, Budget()).run(decisions, 2, Budget()).alive
    duals = chance.normal(size=(20, len(system.ranges.low))) * 10.0 ** chance.integers(-3, 18, (20, 1))
    bounds, fixed = system.bounded(duals, decisions, least)
    for i in range(20):
        solutions = SETS[
            meets(system.matrix, system.limits) & ((stated[i] == FREE) | (stated[i] == SETS)).all(axis=1)
        ]
        scores = solutions @ system.scores
        assert alive[i] or not len(solutions)
        assert ((decisions[i] == FREE) | (solutions == decisions[i])).all()
        assert (scores <= bounds[i]).all()
        assert ((fixed[i] == FREE) | (solutions[scores >= least] == fixed[i])).all()


@settings(max_examples=200)
@given(seeds, st.sampled_from([12, 10**6]), st.sampled_from([1, 1 << 22]))
def test_finishing_lists_exactly_the_solutions_under_any_duals(seed, most_words, scale):
    system, chance = system_of(seed)
    system = system.with_rows(system.matrix * scale, system.limits * scale)  # wide rows take several words
    stated = np.where(chance.random((9, N)) < chance.random((9, 1)), chance.integers(0, 2, (9, N)), FREE)
    stated, least = stated.astype(np.int8), float(chance.integers(-10, 50))
    duals = chance.normal(size=(9, len(system.ranges.low))) * 10.0 ** chance.integers(-3, 3, (9, 1)) / scale
    left = residuals(system, stated, duals * (chance.random(duals.shape) < 0.7), least)
    leaves, done, _ = finish(left, stated, most_words, Budget())
    good = SETS[meets(system.matrix, system.limits) & (SETS @ system.scores >= least)]
    expected = [good[((each == FREE) | (each == good)).all(axis=1)] for each in stated]
    assert sorted(leaves.tolist()) == sorted(row for rows in expected for row in rows.tolist())
    assert done.all()


@given(
    st.sampled_from([3, 48, 49, 59, 200]).flatmap(lambda b: st.tuples(*[st.integers(-(1 << b), 1 << b)] * N))
)
def test_scores_of_any_width_are_summed_exactly(numbers):
    array = np.array(numbers, dtype=np.int64 if sum(map(abs, numbers)) < 1 << 62 else object)
    expected = [sum(number for number, taken in zip(numbers, row) if taken) for row in SETS]
    assert pool._sums(SETS, array).tolist() == expected


@given(
    st.lists(st.integers(-40, 90).filter(bool), min_size=N, max_size=N),
    st.integers(0, 150),
    st.integers(0, 4),
)
def test_reach_is_exact_with_room_and_only_allows_more_without(sizes, limit, window):
    row = row_of(dict(enumerate(sizes)), limit)
    exact, coarse = (Reach(row, window, entries, Budget()) for entries in (10**6, 30))
    for column in range(N):
        residuals = limit - SETS[:, : column + 1] @ row.coefficients[: column + 1]
        spare = residuals[:, None] - SETS[:, column + 1 :] @ row.coefficients[column + 1 :]
        reachable = ((spare >= 0) & (spare <= window)).any(axis=1)
        assert (exact.allows(column, residuals) == reachable).all()
        assert coarse.allows(column, residuals)[reachable].all()
