"""Ranking, cutting and listing the sets of a graph, against sorting them."""

import random
from contextlib import nullcontext
from itertools import islice
from unittest.mock import patch

import numpy as np
import pytest
from effort import tuned
from hypothesis import given, settings
from hypothesis import strategies as st

import kbest_oxidd as kb
from kbest_oxidd.diagram.algebra import joined
from kbest_oxidd.diagram.forecast import Forecast
from kbest_oxidd.diagram.graph import counts, of_sets, reduced
from kbest_oxidd.diagram.listing import all_sets, masks_of
from kbest_oxidd.diagram.ranking import Outline, Ranking
from kbest_oxidd.diagram.scored import Scored
from kbest_oxidd.diagram.stream import best_first, bits_of, first_mask
from kbest_oxidd.diagram.widening import first_ranking
from kbest_oxidd.limits.budget import Budget, OutOfTime
from kbest_oxidd.model.numbers import integer_array

LEVELS = 7
families = st.sets(st.frozensets(st.integers(0, LEVELS - 1)), min_size=1, max_size=50)
weightings = st.builds(
    lambda scores, scale: [score * scale + (score == 3) for score in scores],
    st.lists(st.integers(-2, 3), min_size=LEVELS, max_size=LEVELS),
    st.sampled_from([1, 10**9, 10**30]),
)


def graph_of(sets):
    return of_sets([np.array(sorted(each), dtype=np.intp) for each in sets], Budget())


def scored_and_sorted(sets, scores):
    ranked = sorted(
        ((sum(scores[i] for i in each), sorted(each)) for each in sets),
        key=lambda entry: (-entry[0], [level not in entry[1] for level in range(LEVELS)]),
    )
    return Scored(graph_of(sets), integer_array(scores), 0, Budget()), ranked


def spelt(scored, found):
    return [(score, sorted(scored.graph.levels[bits_of(mask)].tolist())) for score, mask in found]


def arrays(graph):
    return graph.level.tolist(), graph.lo.tolist(), graph.hi.tolist(), graph.root


@settings(max_examples=60)
@given(families, weightings)
def test_both_ways_of_listing_give_the_order(sets, scores):
    scored, ranked = scored_and_sorted(sets, scores)
    listed, rows = all_sets(scored, Budget())
    assert spelt(scored, zip(listed, masks_of(rows))) == spelt(scored, best_first(scored)) == ranked
    assert spelt(scored, [(scored.best, first_mask(scored))]) == ranked[:1]


@settings(max_examples=80)
@given(families, weightings, st.sampled_from([0, 1, 3, 10**6]), st.integers(0, 2), st.data())
def test_a_cut_is_the_reduced_graph_of_the_first_sets(sets, scores, upper_cost, kind, data):
    scored, ranked = scored_and_sorted(sets, scores)
    wanted = data.draw(st.integers(1, len(ranked)))
    with tuned(upper_pair_cost=upper_cost):  # moves the level where pairs meet
        gap = scored.best - ranked[wanted - 1][0]
        ranking = Ranking(scored, gap, Budget())
        if kind == 1:
            ranking, gap = first_ranking(scored, wanted, scored.spread, Budget())
        elif kind == 2:
            ranking, gap = Outline(scored, scored.spread, len(sets)), scored.spread
        assert ranking.total == sum(scored.best - score <= gap for score, _ in ranked) >= wanted
        for rank in {0, wanted - 1, data.draw(st.integers(0, ranking.total - 1))}:
            score, levels = ranked[rank]
            assert ranking.count(scored.best - score, Budget()) == sum(other >= score for other, _ in ranked)
            assert ranking.loss_at(rank, Budget()) == scored.best - score
            assert ranking.rank(scored.best - score, levels, Budget()) == rank
            expected = graph_of([levels for _, levels in ranked[: rank + 1]])
            assert arrays(ranking.first(rank + 1, Budget())) == arrays(expected)


@settings(max_examples=40)
@given(families, st.lists(st.integers(-4, 8), min_size=LEVELS, max_size=LEVELS))
def test_a_forecast_with_a_bin_for_each_loss_is_exact(sets, scores):
    scored, ranked = scored_and_sorted(sets, scores)
    forecast, losses = Forecast(scored, scored.spread, Budget()), [scored.best - score for score, _ in ranked]
    for loss in range(scored.spread + 1):
        assert forecast.count(loss) == sum(each <= loss for each in losses)


@settings(max_examples=80)
@given(families, st.frozensets(st.integers(0, LEVELS)))
def test_forced_levels_join_every_set(sets, forced):
    free = {each - forced for each in sets}
    graph = joined(graph_of(free), np.array(sorted(forced), dtype=np.intp), Budget())
    expected = graph_of({each | forced for each in free})
    assert graph.level.tolist() == expected.level.tolist()
    assert arrays(reduced(graph.level, graph.lo, graph.hi, graph.root, Budget())) == arrays(expected)


def test_a_streamed_result_is_not_read_back_while_its_search_lives():
    chance = random.Random(1)
    values, weights = ([chance.randint(1, 1000) for _ in range(300)] for _ in range(2))
    search = kb.Search(kb.Knapsack(values, weights, sum(weights) // 2))
    search.advance(100_000)
    earlier = next(search) and search.result()
    last = next(search)
    with patch("kbest_oxidd.native.store.Store.read", side_effect=AssertionError):
        assert search.result()[100_001] == last
    assert last not in earlier and earlier[-1] == search.result()[-2]


@pytest.mark.parametrize("ties", ["cut", "all"])
@pytest.mark.parametrize("stop", [OutOfTime, MemoryError, KeyboardInterrupt])
def test_the_first_step_is_committed_before_a_stop(stop, ties):
    chance, rank = random.Random(1), Ranking.__init__
    values, weights = ([chance.randint(1, 10**6) for _ in range(60)] for _ in range(2))
    search, totals, seen = kb.Search(kb.Knapsack(values, weights, sum(weights) // 2)), [0], []

    def stopping(ranking, *arguments):
        if totals[-1] > 100:
            seen.append((totals[-1], search.count))
            raise stop
        rank(ranking, *arguments)
        totals.append(ranking.total)

    warning = nullcontext() if stop is OutOfTime else pytest.warns(RuntimeWarning)
    with patch.object(Ranking, "__init__", stopping), warning:
        result = search.advance(10**7, ties=ties)
    assert seen == [(result.count, result.count)]
    assert result.zdd == kb.top_k(search.problem, result.count).zdd


def test_counts_past_64_bits():
    size, sets = 150, [np.arange(150)]
    chain = of_sets(sets, Budget())
    chain.lo[2:] = chain.hi[2:]  # every subset
    scored = Scored(chain, np.array([1, 0, 0] * (size // 3)), 0, Budget())
    ranking = Ranking(scored, 2, Budget())
    assert [ranking.count(loss, Budget()) >> 100 for loss in range(3)] == [1, 51, 51 + 50 * 49 // 2]
    first = ranking.first(10**32, Budget())
    assert counts(first, Budget())[first.root] == 10**32
    assert [score for score, _ in islice(best_first(Scored(first, -scored.scores, 0, Budget())), 1)] == [-48]
