"""The search over subproblems, forced on small problems, against brute force and under stops."""

import random
import warnings
from itertools import count
from unittest.mock import patch

import generators
import numpy as np
import pytest
from effort import effort
from interrupts import SEARCH, interrupt_at
from oracle import Residue, assert_prefix, in_order, zdd_of
from small_models import MODELS, badly_scaled, feasible, packing, solved

import kbest_oxidd as kb
from kbest_oxidd.engines.highs.calls import Lp
from kbest_oxidd.engines.tree import expansion, lanes, simplex, walks
from kbest_oxidd.engines.trellis.engine import Trellises
from kbest_oxidd.limits.budget import Budget

WAYS = ["split", "lanes", "turns", "finished"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
@pytest.mark.parametrize("kind", MODELS)
def test_small_models_give_the_first_k(kind, seed):
    problem, expected = solved(MODELS[kind](seed))
    for way, k in zip([*WAYS, False], random.Random(seed).sample([1, 7, 20, 30, 45, 90], 5)):
        with effort(way):
            assert_prefix(kb.top_k(problem, k), expected, k)


@pytest.mark.parametrize(("way", "step"), [("split", walks.BatchWalk), ("lanes", walks.LaneWalk)])
def test_the_settings_force_the_walks_that_they_name(way, step):
    with effort(way), patch.object(step, "step", autospec=True, side_effect=step.step) as spy:
        kb.top_k(packing(0), 30)
    assert spy.called


def test_some_subproblems_are_finished_and_some_are_given_up_and_split():
    outcomes, finish = set(), expansion.finish

    def watched(*arguments):
        finished = finish(*arguments)
        outcomes.update(finished.done.tolist())
        return finished

    problem, expected = solved(packing(0))
    with effort("finished"), patch.object(expansion, "finish", watched):
        assert_prefix(kb.top_k(problem, 90), expected, 90)
    assert outcomes == {True, False}


def test_the_relaxation_of_badly_scaled_rows_is_wrong_and_the_answer_is_not():
    # In floats these rows are x + y <= 1 and x + y >= 1, which two sets meet. In truth only one does.
    big = 10**18
    rows = [kb.Linear([big + 1, big, 0], at_most=big), kb.Linear([big, big + 1, 1], at_least=big + 2)]
    lp = Lp(np.array([-5.0, -1.0, 1.0]), np.ones(3))
    matrix = np.array([each.coefficients for each in rows], dtype=float) / big
    lp.add_dense_rows(np.array([-np.inf, (big + 2) / big]), np.array([1.0, np.inf]), matrix)
    assert lp.solve(Budget())
    assert lp.solution()[0].round().tolist() == [1, 0, 0]
    for way in (False, *WAYS):
        with effort(way):
            assert [s.items for s in kb.top_k(kb.Problem([5, 1, -1], rows), 5)] == [(1, 2)]


@pytest.mark.parametrize(
    "seed", [*range(4, 9), *(pytest.param(s, marks=pytest.mark.slow) for s in range(9, 30))]
)
def test_badly_scaled_rows(seed):
    problem, expected = solved(badly_scaled(seed))
    with effort(WAYS[seed % len(WAYS)]):
        assert_prefix(kb.top_k(problem, 15), expected, 15)


@pytest.mark.parametrize("way", ["split", "lanes", "finished"])
@pytest.mark.parametrize("fault", [np.nan, np.inf, -1.0, 1e-9, 3.0, 1e40])
def test_wrong_duals_and_points_lose_nothing(way, fault):
    chance = np.random.default_rng(1)

    def spoilt(method):
        def call(*arguments):
            numbers = method(*arguments)
            with np.errstate(all="ignore"):
                return np.where(chance.random(numbers.shape) < 0.3, (numbers + 0.1) * fault, numbers)

        return call

    problem, expected = solved(packing(1, n=9))
    points = simplex.Solve.points
    with (
        effort(way),
        patch.object(simplex.Solve, "duals", spoilt(simplex.Solve.duals)),
        patch.object(simplex.Solve, "points", lambda *given: chance.permuted(points(*given), axis=1)),
    ):
        assert_prefix(kb.top_k(problem, 25), expected, 25)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_within_and_a_users_own_constraint(way):
    base, own = packing(2, n=10), Residue(tuple(range(10)), 3)
    allowed = [items for items in feasible(kb.Problem([0] * 10)) if (3 in items) != (7 in items)]
    manager = kb.Problem([0] * 10).manager
    problem = kb.Problem(base.values, [*base.constraints, own], within=zdd_of(manager, range(10), allowed))
    sets = [items for items in feasible(base) if items in allowed and sum(items) % 3 == 0]
    with effort(way):
        assert_prefix(kb.top_k(problem, 12), in_order(problem, sets), 12)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # in a closing generator
@pytest.mark.parametrize("way", WAYS)
def test_ctrl_c_at_any_line_of_a_split_search(way):
    problem, expected = solved(packing(3, n=9))
    stages = set()
    with effort(way), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        with interrupt_at(None, SEARCH) as lines:
            kb.top_k(problem, 40)
        total, chance = next(lines), random.Random(1)
        for _ in range(15):
            search = kb.Search(problem)
            for _ in range(3):
                with interrupt_at(chance.randrange(total * 2 // 3), SEARCH):
                    search.advance(40, time_limit=1e6)
                assert_prefix(search.result(), expected)
                stages.add((search.count, search.result().bound))
            assert_prefix(search.advance(40), expected, 40)
    assert len(stages) > 2  # the interrupts did land at different stages


def test_repeated_short_limits_finish_a_search_and_the_bound_only_improves():
    problem = generators.independent_set(1, 85)
    search, bounds, step = kb.Search(problem), [], walks.BatchWalk.step
    with (
        patch("kbest_oxidd.limits.budget.time") as clock,
        patch.object(walks.BatchWalk, "step", autospec=True, side_effect=step) as steps,
    ):
        clock.monotonic = lambda: steps.call_count  # a second passes with each batch
        whole, uninterrupted = kb.top_k(problem, 300), steps.call_count
        while (result := search.advance(300, time_limit=4)).status != "complete":
            assert len(bounds) < uninterrupted  # no round begins again
            bounds.append(result.bound)
    assert result.zdd == whole.zdd
    assert bounds == sorted(bounds, reverse=True) and len(set(bounds)) > 1


def test_a_round_is_fitted_to_the_time_that_is_left():
    problem, check, work = generators.independent_set(1, 85), Budget.check, [0]

    def counted(budget, size=0):
        before = budget.work
        check(budget, size)
        work[0] += budget.work - before

    with effort(False, solver_delay=float("inf")):
        assert kb.top_k(problem, 1)
        with patch("kbest_oxidd.limits.budget.time") as clock, patch.object(Budget, "check", counted):
            clock.monotonic = lambda: work[0] / 10**6
            result = kb.top_k(problem, 300_000, time_limit=1_400)
    # A round for all of them would be stopped, and leave the few thousand of the round before.
    assert result.status == "time_limit" and result.count > 10_000


def test_a_large_k_does_not_hold_back_the_first_solutions():
    def stop(state):
        if state.count:
            raise KeyboardInterrupt

    problem = generators.independent_set(1, 70)
    with pytest.warns(RuntimeWarning, match="interrupted"):
        result = kb.top_k(problem, 10**9, progress=stop)
    assert 0 < result.count < 5_000
    assert result[0] == kb.top_k(problem, 1)[0]


def test_a_trellis_that_does_not_fit_is_a_reason_to_split():
    problem, expected = solved(packing(4))
    with patch.object(Trellises, "take_turn", side_effect=MemoryError) as trellis:
        assert_prefix(kb.top_k(problem, 50), expected, 50)
    assert trellis.call_count == 1


def test_a_step_that_does_not_fit_is_made_smaller_and_then_given_up():
    problem, expected = solved(packing(5))
    advance, calls = lanes.Lane.advance, count()

    def sometimes(*arguments):
        if next(calls) in (2, 5):
            raise MemoryError
        return advance(*arguments)

    with effort("lanes"):
        with patch.object(lanes.Lane, "advance", sometimes):
            assert_prefix(kb.top_k(problem, 30), expected, 30)
        search = kb.Search(problem)
        with patch.object(lanes.Lane, "advance", side_effect=MemoryError):
            assert search.advance(30, memory_limit=10**9).status == "memory_limit"
        assert_prefix(search.advance(30), expected, 30)


def test_rows_too_many_for_dense_tableaus_are_left_to_the_trellis():
    problem, expected = solved(packing(6))
    with effort("split", most_dense_entries=3):
        assert_prefix(kb.top_k(problem, 30), expected, 30)


def test_a_later_query_gives_the_trellis_another_chance():
    problem, expected = solved(packing(4))
    search = kb.Search(problem)
    with patch.object(Trellises, "take_turn", side_effect=MemoryError):
        search.advance(5)
    with patch.object(Trellises, "take_turn", autospec=True, side_effect=Trellises.take_turn) as trellis:
        assert_prefix(search.advance(len(expected) + 1), expected, len(expected))
    assert trellis.called


def test_a_decided_column_may_break_a_row_by_more_than_a_float_holds():
    huge = 10**390
    rows = [kb.Linear([huge, 1, 1, 1], at_most=2 + huge // 2), kb.Choose([1, 2], at_most=1)]
    rows.append(kb.Linear([-huge, 1, 1, 1], at_most=2))
    problem, expected = solved(kb.Problem([100, 3, 2, 1], rows))
    for way in WAYS:
        with effort(way):
            assert_prefix(kb.top_k(problem, 4), expected, 4)
