"""The pool of listed solutions: their order and their graph, against plain sorting."""

import numpy as np
from effort import effort, tuned
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_prefix, listed
from small_models import solved

import kbest_oxidd as kb
from kbest_oxidd.diagram.graph import of_sets, of_sorted_rows
from kbest_oxidd.engines.listed import Listed, ScoredSets, key_array
from kbest_oxidd.limits.budget import Budget
from kbest_oxidd.model.numbers import integer_array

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


@settings(max_examples=25)
@given(
    st.integers(1, 9),
    st.integers(1, 41),
    st.integers(1, 5),
    st.sampled_from([1, 10**30]),
    st.sampled_from(["split", "lanes"]),
)
def test_solutions_come_by_score_and_then_by_level(size, first, more, unit, way):
    values = [(item % 3 - 1) * unit for item in range(size)]
    problem, expected = solved(kb.Problem(values, [kb.Choose(range(size), at_most=size // 2 + 1)]))
    with effort(way):
        search = kb.Search(problem)
        for k in (first, first + more):
            assert_prefix(result := search.advance(k), expected, k)
            unproved = listed(result.candidates)
            assert unproved == [each for each in expected[k:] if each in unproved]


@given(st.data(), st.integers(0, 18), st.integers(0, 9), st.sampled_from([1, 10**30]))
def test_a_set_that_comes_again_is_listed_once_with_its_best_score(data, levels, most_unsorted, unit):
    family = data.draw(st.lists(st.tuples(*[st.booleans()] * levels), min_size=1, max_size=12))
    batch = st.lists(st.tuples(st.sampled_from(family), st.integers(-3, 3)), max_size=6)
    score_type, expected = integer_array([unit]).dtype, {}
    kept = Listed(levels, score_type)
    with tuned(most_unsorted=most_unsorted):
        for found in data.draw(st.lists(batch, max_size=8)):
            sets = np.array([row for row, _ in found], dtype=bool).reshape(len(found), levels)
            kept.add(
                ScoredSets(key_array(sets), np.array([score * unit for _, score in found], score_type)),
                Budget(),
            )
            for row, score in found:
                expected[row] = max(score * unit, expected.get(row, score * unit))
    keys, scores = kept.merged()
    rows = sorted(expected)
    assert keys.tolist() == key_array(np.array(rows, dtype=bool).reshape(len(rows), levels)).tolist()
    assert scores.tolist() == [expected[row] for row in rows]
