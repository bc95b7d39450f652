"""The pool of listed solutions: their order and their graph, against plain sorting."""

import numpy as np
from effort import tuned
from hypothesis import given
from hypothesis import strategies as st

from kbest_oxidd.diagram.graph import of_sets, of_sorted_rows
from kbest_oxidd.effort import floors
from kbest_oxidd.engines.bounds.duals import Duals
from kbest_oxidd.engines.listed import Listed, Run, key_array
from kbest_oxidd.engines.pool import Incumbent, Pool
from kbest_oxidd.engines.trellis.sweeps import Sweeper
from kbest_oxidd.limits.budget import Budget
from kbest_oxidd.model.numbers import integer_array
from kbest_oxidd.model.program import Program

families = st.integers(1, 19).flatmap(
    lambda levels: st.sets(st.tuples(*[st.booleans()] * levels), min_size=1, max_size=40).map(sorted)
)


def sets_of(graph, node):
    if node < 2:
        return [()] * node
    taking = [(int(graph.level[node]), *rest) for rest in sets_of(graph, int(graph.hi[node]))]
    return sets_of(graph, int(graph.lo[node])) + taking


@given(families)
def test_the_graph_of_packed_rows_has_just_those_and_is_reduced(rows):
    graph = of_sorted_rows(np.packbits(np.array(rows), axis=1), Budget())
    levels = [np.flatnonzero(row) for row in rows]
    assert sets_of(graph, graph.root) == [tuple(each.tolist()) for each in levels]
    assert len(graph) == len(of_sets(levels, Budget()))


@given(families, st.integers(0, 41), st.integers(1, 5), st.sampled_from([1, 10**30]))
def test_solutions_come_by_score_and_then_by_level(rows, skipped, most, unit):
    scores = [(level % 3 - 1) * unit for level in range(len(rows[0]))]
    program, budget = Program(integer_array(scores), None, (), ()), Budget()
    pool = Pool(Sweeper(program, range(len(scores)), None), Duals(program.scores, (), budget))
    pool.offer(np.array(rows), budget)
    expected = sorted(((sum(s for s, taken in zip(scores, row) if taken), row) for row in rows), reverse=True)
    found = [(each.score, tuple(each.taken.tolist())) for each in pool.solutions_after(skipped, most)]
    assert found == expected[skipped : skipped + most]
    assert pool.count_from(0) == sum(score >= 0 for score, _ in expected)
    for number, (score, row) in enumerate(expected):
        assert pool.count_before(Incumbent(score, np.array(row)), budget) == number
    opposites = ~np.array(rows)
    known = {row: score for score, row in expected}
    assert pool.scores_of(opposites).tolist() == [
        known.get(tuple(row), -np.inf) for row in opposites.tolist()
    ]


@given(st.data(), st.integers(0, 18), st.integers(0, 9), st.sampled_from([1, 10**30]))
def test_a_set_that_comes_again_is_listed_once_with_its_best_score(data, levels, most_unsorted, unit):
    family = data.draw(st.lists(st.tuples(*[st.booleans()] * levels), min_size=1, max_size=12))
    batch = st.lists(st.tuples(st.sampled_from(family), st.integers(-3, 3)), max_size=6)
    score_type, expected = integer_array([unit]).dtype, {}
    listed = Listed(levels, score_type)
    with tuned(most_unsorted=most_unsorted):
        for found in data.draw(st.lists(batch, max_size=8)):
            sets = np.array([row for row, _ in found], dtype=bool).reshape(len(found), levels)
            listed.add(
                Run(key_array(sets), np.array([score * unit for _, score in found], score_type)), Budget()
            )
            for row, score in found:
                expected[row] = max(score * unit, expected.get(row, score * unit))
    keys, scores = listed.merged()
    rows = sorted(expected)
    assert keys.tolist() == key_array(np.array(rows, dtype=bool).reshape(len(rows), levels)).tolist()
    assert scores.tolist() == [expected[row] for row in rows]


def test_a_round_is_shortened_to_the_work_that_a_time_limit_leaves():
    rounds, work = floors.Floors(), floors.SMALL_ROUND
    for floor, size in ((900, 2), (800, 16)):  # each hundred down costs eight times as much
        rounds.begin()
        rounds.note(size, size * work)
        rounds.end(floor)
    unlimited, limited = (rounds.next_floor(1000, 799, [], 10, 1, 1, left) for left in (np.inf, 48 * work))
    assert unlimited < limited < 800
    assert 16 * 8 ** ((800 - limited) / 100) < 48


def test_a_round_aims_at_the_count_that_a_time_limit_leaves():
    rounds, work = floors.Floors(), 2 * floors.SMALL_ROUND
    rounds.note(1, work)
    rounds.end(0)
    rounds.fit(5_000, 10 * work)
    assert 5 * 5_000 < rounds.within_reach(5_000, 10**6) == rounds.within_reach(5_000, np.inf) < 10 * 5_000
    assert rounds.within_reach(5_000, 60_000) == 60_000
    rounds.fit(5_000, 200 * work)  # about a million fit
    assert rounds.within_reach(5_000, 10**6) < rounds.within_reach(5_000, 200_000) == 200_000
    rounds.fit(5_000, np.inf)
    assert rounds.within_reach(5_000, 10**6) == 10**6
