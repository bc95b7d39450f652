"""`executor=`: the same handle from any pool of workers, whatever becomes of them."""

import multiprocessing
import os
import threading
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import count
from unittest.mock import patch

import generators
import pytest
from effort import effort, tuned
from oracle import Residue, assert_prefix, in_order
from small_models import all_tied, feasible, packing, solved

import kbest_oxidd as kb
from kbest_oxidd.effort import settings
from kbest_oxidd.engines.tree.ties import TieSearch
from kbest_oxidd.engines.tree.walks import BatchWalk


def sharing(way="split", job_work=1 << 19):
    """Hand out subproblems from the start, in small jobs."""
    return effort(way, unshared_work=-1, unshared_round_work=-1, least_shared=2, job_work=job_work)


class Scripted(Executor):
    """Runs each job at once, unless `fate(number, future)` settles the job otherwise and says so."""

    def __init__(self, fate=lambda number, future: False):
        self.fate, self.futures = fate, []

    def submit(self, function, *arguments):
        self.futures.append(future := Future())
        if not self.fate(len(self.futures), future):
            future.set_result(function(*arguments))
        return future


@pytest.fixture(scope="module")
def case():
    return solved(packing(7))


@pytest.mark.parametrize("way", ["split", "lanes"])
def test_threads_give_the_first_k(case, way):
    problem, expected = case
    with (
        sharing(way),
        ThreadPoolExecutor(3) as pool,
        patch.object(pool, "submit", wraps=pool.submit) as submit,
    ):
        assert_prefix(kb.top_k(problem, 60, executor=pool), expected, 60)
    assert submit.called


def test_a_job_runs_under_the_settings_of_its_query(case):
    seen, step = set(), BatchWalk.step

    def watched(*arguments):
        seen.add((threading.current_thread() is threading.main_thread(), settings.current()))
        return step(*arguments)

    with sharing(), ThreadPoolExecutor(1) as pool, patch.object(BatchWalk, "step", watched):
        kb.top_k(case[0], 60, executor=pool)
        assert seen == {(True, settings.current()), (False, settings.current())}
        assert pool.submit(settings.current).result() == settings.Settings()


def test_workers_help_to_choose_the_first_of_many_ties():
    (problem, expected), in_ties, step = solved(all_tied(2)), [], TieSearch.step

    def watched(*arguments):
        before = len(executor.futures)
        proof = step(*arguments)
        in_ties.append(len(executor.futures) - before)
        return proof

    executor = Scripted()
    with sharing(), patch.object(TieSearch, "step", watched):
        assert_prefix(kb.top_k(problem, 30, executor=executor), expected, 30)
    assert sum(in_ties)


def test_every_query_takes_it(case):
    problem, expected = case
    queries = [
        partial(kb.near_optimal, problem, abs_gap=2),
        partial(kb.top_fraction, problem, 0.05),
        lambda **options: kb.Search(problem).advance_to(threshold=expected[30][0], **options),
    ]
    for query in queries:
        executor = Scripted()
        with sharing():
            assert query(executor=executor).zdd == query().zdd
        assert executor.futures


def test_a_constraint_that_cannot_be_pickled_stays_at_home():
    class Local(Residue):
        pass

    base, executor = packing(8), Scripted()
    problem = kb.Problem(base.values, [*base.constraints, Local((1,) * 12, 2)])
    expected = in_order(problem, [items for items in feasible(base) if len(items) % 2 == 0])
    with sharing():
        assert_prefix(kb.top_k(problem, 40, executor=executor), expected, 40)
    assert executor.futures


def test_quick_queries_never_touch_it():
    executor = Scripted()
    for problem in (kb.paper.random_knapsack(50, seed=0), packing(1), generators.independent_set(1, 40)):
        assert kb.top_k(problem, 100, executor=executor).count == 100
    assert not executor.futures


@pytest.mark.parametrize("fault", ["error", "cancelled", "silence"])
def test_a_lost_job_loses_no_solution(case, fault):
    def fate(number, future):
        if number % 3 == 0 and fault == "error":
            future.set_exception(OSError("lost"))
        if number % 3 == 0 and fault == "cancelled":
            future.cancel()
            future.set_running_or_notify_cancel()
        return number % 3 == 0

    (problem, expected), executor = case, Scripted(fate)
    with sharing(job_work=1 << 22), tuned(overdue_seconds=0):
        assert_prefix(kb.top_k(problem, 30, executor=executor), expected, 30)
    assert len(executor.futures) > 3


def test_an_executor_that_is_shut_down_is_given_up_with_a_warning(case):
    (problem, expected), pool = case, ThreadPoolExecutor(1)
    pool.shutdown()
    with sharing(), pytest.warns(RuntimeWarning, match="goes on without it") as caught:
        assert_prefix(kb.top_k(problem, 30, executor=pool), expected, 30)
    assert len(caught) == 1


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["time_limit", "interrupted"])
def test_a_stop_cancels_the_jobs_and_the_search_goes_on_without_them(case, stop):
    def interrupt(state):
        if stop == "interrupted" and len(executor.futures) > 5:
            raise KeyboardInterrupt

    (problem, expected), executor = case, Scripted(lambda number, future: number > 5)
    search, looks = kb.Search(problem), count()
    with sharing(), patch("kbest_oxidd.limits.budget.time") as clock, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        clock.monotonic = lambda: next(looks) if len(executor.futures) > 5 else 0
        result = search.advance(60, executor=executor, time_limit=40, progress=interrupt)
    assert result.status == stop
    assert_prefix(result, expected)
    assert executor.futures[5].cancelled()
    with effort("split"):
        assert_prefix(search.advance(60), expected, 60)


def test_something_else_is_refused(case):
    for query in (partial(kb.top_k, k=1), kb.sensitivity):
        with pytest.raises(TypeError, match="executor must be"):
            query(case[0], executor=2)


def searching_for_each_item():
    return tuned(unshared_work=-1, few_goals=999)


def assert_sensitivity(report, problem, sets):
    """`problem` is one that maximises, and `sets` are all its solutions."""
    for item in range(len(problem.values)):
        values = [
            [sum(problem.values[i] for i in s) for s in sets if (item in s) == taken]
            for taken in (True, False)
        ]
        assert report[item] == tuple(max(each, default=None) for each in values)


@pytest.mark.parametrize("lost", [None, 2, 1])
def test_sensitivity_hands_out_its_searches_and_repeats_those_that_are_lost(lost):
    def fate(number, future):
        if is_lost := lost is not None and number % lost == 0:
            future.set_exception(OSError("lost"))
        return is_lost

    problem, executor = packing(7), Scripted(fate)
    with searching_for_each_item(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert_sensitivity(kb.sensitivity(problem, executor=executor), problem, feasible(problem))
    assert len(executor.futures) > 3 and len(caught) == (lost == 1)


def test_sensitivity_keeps_a_constraint_of_the_user_at_home():
    class Local(Residue):
        pass

    base, executor = packing(8), Scripted()
    problem = kb.Problem(base.values, [*base.constraints, Local((1,) * 12, 2)])
    with searching_for_each_item():
        report = kb.sensitivity(problem, executor=executor)
    assert_sensitivity(report, problem, [items for items in feasible(base) if len(items) % 2 == 0])
    assert not executor.futures


def test_a_stopped_sensitivity_cancels_its_jobs():
    def interrupt(state):
        if executor.futures and not executor.futures[0].cancelled():
            raise KeyboardInterrupt

    executor = Scripted(lambda number, future: True)
    with searching_for_each_item(), pytest.warns(RuntimeWarning, match="undecided"):
        report = kb.sensitivity(packing(7), executor=executor, progress=interrupt)
    assert report.status == "interrupted" and report.undecided
    assert all(future.cancelled() for future in executor.futures)


@pytest.mark.slow
def test_a_process_pool_and_the_death_of_a_worker():
    problem = generators.independent_set(3, 80)
    alone = kb.top_k(problem, 300)
    with (
        ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool,
        sharing(False, 1 << 24),
    ):
        with patch.object(pool, "submit", wraps=pool.submit) as submit:
            assert kb.top_k(problem, 300, executor=pool).zdd == alone.zdd
        assert submit.called
        with searching_for_each_item():
            assert_sensitivity(kb.sensitivity(packing(7), executor=pool), packing(7), feasible(packing(7)))

        jobs, submit = count(), pool.submit

        def deadly(*arguments):
            return submit(os._exit, 1) if next(jobs) == 2 else submit(*arguments)

        with patch.object(pool, "submit", deadly), pytest.warns(RuntimeWarning, match="without it"):
            assert kb.top_k(problem, 300, executor=pool).zdd == alone.zdd


@pytest.mark.slow
def test_a_local_dask_cluster():
    distributed = pytest.importorskip("distributed")
    problem = generators.independent_set(3, 80)
    knapsack = kb.paper.random_knapsack(30, seed=1)
    scenarios = [knapsack.replace(capacity=capacity) for capacity in (200, 300, 400)]
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        executor = client.get_executor(pure=False)
        with sharing(False, 1 << 24), patch.object(executor, "submit", wraps=executor.submit) as submit:
            assert kb.top_k(problem, 300, executor=executor).zdd == kb.top_k(problem, 300).zdd
        assert submit.called
        with searching_for_each_item(), patch.object(executor, "submit", wraps=executor.submit) as submit:
            assert_sensitivity(
                kb.sensitivity(packing(7), executor=executor), packing(7), feasible(packing(7))
            )
        assert submit.called
        with pytest.raises(TypeError, match="get_executor"):
            kb.top_k(problem, 1, executor=client)
        swept = client.gather(client.map(partial(kb.top_k, k=50), scenarios))
    for scenario, result in zip(scenarios, swept):
        assert list(result) == list(kb.top_k(scenario, 50))
    assert (swept[0] | swept[1]).count == len({s.items for each in swept[:2] for s in each})
