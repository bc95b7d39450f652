"""CP-SAT as an engine, forced on small problems: against brute force, under stops, and in failure."""

import random
import sys
import warnings
from itertools import count, islice
from unittest.mock import patch

import mixtures
import numpy as np
import pytest
from effort import effort, tuned
from interrupts import SEARCH, interrupt_at
from oracle import Residue, assert_prefix, in_order, listed, manager_in, zdd_of
from small_models import MODELS, all_tied, feasible, packing, solved

import kbest_oxidd as kb
from kbest_oxidd.engines.cpsat import calls as cpsat

WAYS = ["solver", "narrowing", "unordered", "relay"]
pytestmark = pytest.mark.filterwarnings("error:the search goes on without")


@pytest.fixture
def questions():
    """Count the questions that CP-SAT is asked."""
    with patch.object(cpsat.CpSat, "_solve", autospec=True, side_effect=cpsat.CpSat._solve) as spy:
        yield spy


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
@pytest.mark.parametrize("kind", MODELS)
def test_small_models_give_the_first_k(kind, seed, questions):
    for way, k in zip(WAYS, random.Random(seed).sample([1, 7, 20, 45], 4)):
        problem, expected = solved(MODELS[kind](seed), way)
        with effort(way):
            assert_prefix(kb.top_k(problem, k), expected, k)
    assert questions.called or kind == "badly scaled"


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in (12, 24, 36))]
)
@pytest.mark.parametrize("way", WAYS)
def test_quantities_hidden_items_and_logic(way, first, questions):
    for seed in range(first, first + 12):
        mixture = mixtures.mixture(seed + 100 * WAYS.index(way))
        with effort(way):
            search = kb.Search(mixture.problem())
            mixtures.assert_prefix(search.advance(3), mixture, 3)
            mixtures.assert_prefix(kb.Search.resume(search.result()).advance(25), mixture, 25)
    assert questions.called


@pytest.mark.parametrize("way", WAYS)
def test_ties_keep_the_order_of_a_manager_that_exists(way):
    base, order = all_tied(1), random.Random(1).sample(range(14), 14)
    problem, expected = solved(kb.Problem(base.values, base.constraints, manager=manager_in(order)))
    with effort(way):
        assert listed(islice(kb.Search(problem), 30)) == expected[:30]
        scenario = problem.where(kb.Choose([order[0]], exactly=0))
        assert listed(kb.top_k(scenario, 20)) == [each for each in expected if order[0] not in each[1]][:20]


@pytest.mark.parametrize("way", WAYS)
def test_within_and_a_users_own_constraint_filter_what_it_finds(way):
    base, own = packing(2, n=9), Residue(tuple(range(9)), 3)
    allowed = [items for items in feasible(kb.Problem([0] * 9)) if (3 in items) != (7 in items)]
    within = zdd_of(manager_in(range(9)), range(9), allowed)
    problem = kb.Problem(base.values, [*base.constraints, own], within=within)
    sets = [items for items in feasible(base) if items in allowed and sum(items) % 3 == 0]
    with effort(way):
        assert_prefix(kb.top_k(problem, 12), in_order(problem, sets), 12)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # in a closing generator
@pytest.mark.parametrize("rounds", [3, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize("way", WAYS)
def test_ctrl_c_at_any_line(way, rounds):
    _, expected = solved(packing(3, n=9), way)
    stages, chance = set(), random.Random(rounds)
    with effort(way), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "interrupted")
        with interrupt_at(None, SEARCH) as lines:
            kb.top_k(packing(3, n=9), 25)
        total = next(lines)
        for _ in range(rounds):
            search = kb.Search(packing(3, n=9))  # so that choosing the order is interrupted too
            for _ in range(3):
                with interrupt_at(chance.randrange(total * 2 // 3), SEARCH):
                    result = search.advance(25)
                assert_prefix(result, expected)
                assert set(listed(result.candidates)) <= set(expected[result.count :])
                stages.add((result.count, result.bound))
            assert_prefix(search.advance(25), expected, 25)
    assert len(stages) > 1  # the interrupts did land at different stages


def test_without_the_solver_the_handle_is_the_same_and_the_advice_comes_once(questions):
    with effort("solver"):
        with_it = kb.top_k(packing(0), 30)
    asked = questions.call_count
    with (
        effort("solver"),
        patch.dict(sys.modules, ortools=None),
        tuned(patience=0),
        pytest.warns(RuntimeWarning, match=r"pip install.*\[models\]") as caught,
    ):
        search = kb.Search(packing(0))
        search.advance(5)
        without = search.advance(30)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert asked == questions.call_count > 0
    orders = [list(map(each.problem.manager.level_to_var, range(12))) for each in (with_it, without)]
    assert orders[0] == orders[1] and listed(with_it) == listed(without)


def _spoilt(method, fault, calls):
    """Patch a question so that its answer is changed at one of its calls."""
    original, counter = getattr(cpsat.CpSat, method), count()

    def ask(*arguments):
        answer = original(*arguments)
        return (
            fault(answer)
            if len(answer.points) > 1 - (method != "listing") and next(counter) == calls
            else answer
        )

    return patch.object(cpsat.CpSat, method, ask)


@pytest.mark.parametrize(
    ("method", "fault", "cause"),
    [
        (
            "listing",
            lambda answer: answer._replace(points=np.ones_like(answer.points)),
            "breaks a constraint",
        ),
        ("maximise_score", lambda answer: answer._replace(points=1 - answer.points), "breaks a constraint"),
        (
            "maximise_score",
            lambda answer: answer._replace(points=answer.points[:0]),
            "missed a known solution",
        ),
        (
            "listing",
            lambda answer: answer._replace(points=answer.points[:0], is_complete=True),
            "missed a known",
        ),
    ],
)
def test_a_wrong_answer_is_caught_and_the_search_goes_on_without_the_solver(method, fault, cause):
    problem, expected = solved(packing(0) if method == "maximise_score" else all_tied(0), "solver")
    with effort("solver"), _spoilt(method, fault, 0), pytest.warns(RuntimeWarning, match=cause):
        assert_prefix(kb.top_k(problem, 30), expected, 30)


def test_ties_out_of_their_order_are_caught():
    problem, expected = solved(all_tied(0), "narrowing")
    backwards = _spoilt(
        "listing", lambda answer: answer._replace(points=answer.points[::-1], is_complete=False), 0
    )
    with effort("solver"), backwards, pytest.warns(RuntimeWarning, match="out of their order"):
        assert_prefix(kb.top_k(problem, 30), expected, 30)


@pytest.mark.parametrize("error", [RuntimeError("no"), MemoryError()])
def test_a_solver_that_fails_costs_only_time(error):
    problem, expected = solved(packing(0))
    with (
        effort("solver"),
        patch("ortools.sat.python.cp_model_helper.SolveWrapper.solve", side_effect=error) as solve,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        assert_prefix(kb.top_k(problem, 30), expected, 30)
    assert solve.call_count == 1
    assert ["without the solver" in str(each.message) for each in caught] == [True] * isinstance(
        error, RuntimeError
    )


def test_numbers_that_do_not_fit_are_never_given_to_it(questions):
    base = packing(0)
    problem, expected = solved(
        kb.Problem([2**60 * value + i for i, value in enumerate(base.values)], base.constraints)
    )
    with effort("solver"):
        assert_prefix(kb.top_k(problem, 10), expected, 10)
    assert not questions.called
