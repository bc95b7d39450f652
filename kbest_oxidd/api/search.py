"""`Search`: a ZDD of the best solutions so far, which can be grown, stopped and resumed."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from operator import attrgetter

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ..effort import shares, solves
from ..engines.known import Candidate
from ..limits.budget import Budget, query_budget
from ..limits.stops import Impasse, Status, warn_of_stop
from ..model.numbers import Exact, Number, exact, plain, whole
from ..model.thresholds import least_at, least_within
from ..model.warnings import contradiction
from ..search.cores import Cores
from ..search.growth import Committed, Growth
from .family import sets_of
from .inside.asking import run_limited
from .inside.options import Method, Ties, one_of
from .inside.sets import Ending, Sets
from .inside.statement import AT_HORIZON
from .problem import Problem, checked_problem, statement_of
from .progress import Progress, ProgressOption
from .result import Result
from .solution import Solution

_MOST_CANDIDATES, _CANDIDATE_ENTRIES = 1_000, 1 << 20  # a query that was told to stop must not linger
_FEWEST_CANDIDATES = 10


class Search:
    """The best solutions of `problem` so far. At every moment `zdd` is exactly the first `count` of them.

    Solutions are ordered by value. Of two with the same value, the one that has the item at the highest
    level of the manager where they differ comes first.

    Iterating runs A* and yields each next solution once it is in `zdd`. Ctrl-C inside a loop propagates,
    and the search can go on. A search is for one thread at a time.

    Raises:
        TypeError: If `problem` is not a `Problem`.
        MemoryError: From iterating, if memory or the node store runs out.

    See also `advance`, `advance_to`, `resume` and `top_k`.

    >>> search = Search(Problem([1, 4, 5, 9], sense="min"))
    >>> next(search).value, search.advance(5).worst_value, next(search).value
    (0, 5, 6)
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = checked_problem(problem)
        self._statement = statement_of(problem)
        self._status: Status = "complete"
        self._status_before: Status = "complete"  # of the query before the one that is running
        self._target: int | None = None
        self._linger = shares.LINGER  # seconds for which the solvers wait after a time limit
        self._started: Growth[Solution] | None = None
        self._cores: Cores | None = None  # whose solvers work while the order of the levels is being chosen

    @classmethod
    def resume(cls, result: Result) -> "Search":
        """Return a search that goes on from `result`, which may have been loaded or unpickled.

        Raises:
            ValueError: If the result was loaded into a manager whose order breaks its last tie otherwise.
            TypeError: If `result` is not a `Result`.

        See also `load` and `advance`.

        >>> Search.resume(top_k(Problem([1, 4, 5, 9]), 3)).advance(5).count
        5
        """
        if not isinstance(result, Result):
            raise TypeError(f"only the Result of a query can be resumed, not {type(result).__name__}")
        search = cls(result.problem)
        search._status = result.status
        if search._statement.space.manager is None:  # it was stopped before it had found anything
            return search
        growth, sets = search._growth, sets_of(result)
        assert sets.ending is not None
        _, best, worst, bound, in_search_order, _ = sets.ending
        committed = Committed(result.zdd, result.count, best, worst, sets.known_graph)
        valued = sets.tailed if result.count and growth.planner.task.has_tails else None
        if not growth.resume(committed, valued, bound, in_search_order and sets.store is growth.store):
            raise ValueError(
                "this result is not the first solutions of its problem here: either its last tie was cut in "
                "another variable order, or a constraint differs. Load it without manager= and with the same "
                "constraints, or start a new Search"
            )
        return search

    @property
    def _growth(self) -> Growth[Solution]:
        if self._started is None:
            try:
                return self._start(Budget(), solves.FIRST_QUOTA)
            finally:
                self._rest(self._linger)
        return self._started

    def _start(self, budget: Budget, wanted: float) -> Growth[Solution]:
        statement = self._statement
        if self._started is None and statement.space.manager is None:
            cores = self._cores = self._cores or Cores(statement.task(budget))
            cores.note(0)
            cores.choices.aim_at(wanted + statement.scale.is_exact, -math.inf, statement.scale)
            with cores.shared(budget):
                if self._status_before == "time_limit":
                    statement.make_manager_aside(budget)
                statement.store(budget)
        self._started = self._started or statement.growth(budget, self._cores)
        return self._started

    def _rest(self, seconds: float) -> None:
        if resting := self._started.planner if self._started else self._cores:
            resting.rest(seconds)

    @property
    def problem(self) -> Problem:
        """The problem that is searched.

        See also `result`.

        >>> Search(Problem([1, 4])).problem.values
        (1, 4)
        """
        return self._problem

    @property
    def zdd(self) -> ZBDDFunction:
        """The handle of the solutions so far, in `problem.manager`.

        See also `result` and `count`.

        >>> search = Search(Problem([1, 4]))
        >>> search.advance(2).zdd == search.zdd
        True
        """
        return self._growth.committed.zdd

    @property
    def count(self) -> int:
        """The number of solutions so far.

        See also `result`.

        >>> search = Search(Problem([1, 4]))
        >>> search.count, next(search).value, search.count
        (0, 5, 1)
        """
        return self._started.committed.count if self._started else 0

    def __iter__(self) -> "Search":
        return self

    def __next__(self) -> Solution:
        self._status = "interrupted"
        try:
            solution = self._growth.step()
        except MemoryError:
            self._status = "memory_limit"
            raise
        except StopIteration as error:  # it would pass for the end of the solutions
            raise RuntimeError("a constraint raised StopIteration") from error
        self._status = "complete"
        if solution is None:
            self._target = None
            self._check_horizon(Budget())
            raise StopIteration
        return solution

    def result(self) -> Result:
        """Return the solutions so far, with the status of the last step. It does not change later.

        See also `advance`.

        >>> search = Search(Problem([1, 4]))
        >>> first = next(search)
        >>> search.result()
        <Result: 1 set, values 5 to 5, complete>
        """
        most = min(_MOST_CANDIDATES, _CANDIDATE_ENTRIES // (len(self._statement.encoding) + 1))
        # Those beyond what was asked for are only the solutions that were met on the way.
        return self._result(
            max(most if self._target is None else min(most, self._target - self.count), _FEWEST_CANDIDATES)
        )

    def _result(self, most_candidates: int) -> Result:
        statement, growth = self._statement, self._started
        find = self._early_candidates if growth is None else growth.candidates
        found = [] if self._status == "complete" else find(most_candidates)
        bound, scale = statement.ceiling if growth is None else growth.bound(), statement.scale
        if found and bound is not None and scale.beats(found[0].score, bound):
            contradiction(f"a candidate has the value {scale.value(found[0].score)}", scale.value(bound))
        candidates = tuple(map(statement.solution, found))
        if growth is None:
            ending = Ending(self._status, None, None, bound, candidates=candidates)
            return Result(self._problem, Sets(statement, None, None, 0, None, ending))
        zdd, count, best, worst, graph = growth.committed
        bound = statement.formulation.horizon if bound is None else bound
        ending = Ending(self._status, best, worst, bound, candidates=candidates)
        return Result(
            self._problem, Sets(statement, growth.store, zdd, count, graph, ending, growth.with_tails())
        )

    def _early_candidates(self, most: int) -> list[Candidate]:
        found = self._statement.early_candidates(most)
        found += self._cores.exchange.candidates(most) if self._cores else []
        distinct = {np.sort(each.columns).tobytes(): each for each in sorted(found, key=attrgetter("score"))}
        return sorted(distinct.values(), key=attrgetter("score"), reverse=True)[:most]

    def advance(
        self,
        k: int,
        *,
        ties: Ties = "cut",
        method: Method = "auto",
        time_limit: float | None = None,
        memory_limit: int | None = None,
        progress: ProgressOption = None,
        executor: Executor | None = None,
        threads: int | None = None,
    ) -> Result:
        """Grow to `k` solutions in all, and return the result. See `top_k` for the options.

        A smaller `k` than `count` removes nothing.

        Raises:
            TypeError, ValueError: On bad input. A limit or Ctrl-C raises nothing, and sets the status.

        See also `advance_to`.

        >>> search = Search(Problem([1, 4, 5, 9]))
        >>> search.advance(2).count, search.advance(5).count
        (2, 5)
        """
        wanted = whole(k, "k")
        one_of(ties, "ties", "cut", "all")
        return self._query(
            lambda budget: self._take(wanted, ties, method, budget),
            method,
            progress,
            query_budget(time_limit, memory_limit, threads, executor),
            max(wanted, 1) if ties == "cut" else math.inf,
        )

    def advance_to(
        self,
        *,
        threshold: Number | None = None,
        gap: Number | None = None,
        abs_gap: Number | None = None,
        method: Method = "auto",
        time_limit: float | None = None,
        memory_limit: int | None = None,
        progress: ProgressOption = None,
        executor: Executor | None = None,
        threads: int | None = None,
    ) -> Result:
        """Grow to every solution as good as a threshold. See `near_optimal` for the options.

        Raises:
            TypeError, ValueError: On bad input, such as a negative gap, or not exactly one of the three.

        See also `advance`.

        >>> Search(Problem([1, 4, 5, 9])).advance_to(threshold=15).count
        3
        """
        options = {"threshold": threshold, "gap": gap, "abs_gap": abs_gap}
        given = {key: (number, exact(number, key)) for key, number in options.items() if number is not None}
        if len(given) != 1:
            raise ValueError("give exactly one of threshold, gap and abs_gap")
        ((kind, (number, meant)),) = given.items()
        if kind != "threshold" and meant < 0:
            raise ValueError(f"{kind} must be 0 or more, not {plain(meant)}")
        if kind == "gap" and meant > 1:
            share = f"{plain(meant)} is {plain(100 * meant)}%"
            warnings.warn(f"a gap is a share of the best value, so 5% is 0.05, and {share}", stacklevel=2)
        return self._query(
            lambda budget: self._near(kind, number, method, budget),
            method,
            progress,
            query_budget(time_limit, memory_limit, threads, executor),
        )

    def _take(self, count: int, ties: str, method: str, budget: Budget) -> None:
        growth, self._target = self._growth, count
        if ties == "cut" or not count:
            growth.reach(count, -math.inf, method, budget)
            return
        # The cut through the last tie is not worth making: only its score is needed.
        last = growth.score_of(count, method, budget)
        growth.reach(math.inf, -math.inf if last is None else last, method, budget)

    def _near(self, kind: str, number: Number, method: str, budget: Budget) -> None:
        growth, scale = self._growth, self._statement.scale
        if kind == "threshold":
            least = least_at(scale, number)
        else:
            if (best := growth.best_score(method, budget)) is None:
                return
            least = least_within(scale, best, number, relative=kind == "gap")
        growth.reach(math.inf, least, method, budget)

    def _fraction(self, fraction: Exact, ties: str, method: str, budget: Budget) -> None:
        if not fraction:
            return
        self._growth.reach(1, -math.inf, method, budget)  # something to show, should counting not fit
        self._take(math.ceil(fraction * self._growth.planner.count_all(budget)), ties, method, budget)

    def _query(
        self,
        run: Callable[[Budget], None],
        method: str,
        progress: ProgressOption,
        budget: Budget,
        wanted: float = math.inf,
    ) -> Result:
        """`wanted` is finite if any so many of the best solutions will do."""
        budget.takes_any_best = wanted < math.inf
        one_of(method, "method", "auto", "stream", "bands")
        self._status_before, self._status, self._target = self._status, "interrupted", None
        result: Result | None = None

        def work(budget: Budget) -> None:
            nonlocal result
            self._start(budget, wanted)
            run(budget)
            self._rest(0)
            self._growth.look_ahead(budget)
            self._check_horizon(budget)
            self._status = "complete"
            budget.report()
            result = self.result()

        try:
            status = run_limited(
                work, budget, self._progress, progress, on_stop=self._stop, work_reports_end=True
            )
        except BaseException:
            self._stop(self._status)
            raise
        if status == "complete" and result is not None:
            return result
        warn_of_stop(status, budget, "the result holds only the best solutions so far", 3)
        return self.result()

    def _check_horizon(self, budget: Budget) -> None:
        """Raise if the solutions may have run out only because the variables hold no more of some item."""
        statement, has_all_asked = self._statement, self._target is not None and self.count >= self._target
        if statement.formulation.horizon is None or has_all_asked or self._growth.bound() is not None:
            return
        if statement.has_more_beyond(self.count > 0, budget):
            raise Impasse(AT_HORIZON)

    def _stop(self, status: Status) -> None:
        self._status = status
        self._rest(self._linger if status == "time_limit" else 0)
        if self._started and status == "memory_limit":
            self._started.planner.shed()

    def _progress(self) -> Progress:
        result = self._result(1)
        value = result.candidates[0].value if result.candidates else None
        return Progress(result.count, self._target, result.worst_value, result.bound, 0.0, value)

    def __repr__(self) -> str:
        return f"<Search of {self._problem!r}>"


def for_one_query(problem: Problem) -> Search:
    """Return a search that nobody can go on with, so that its solvers end with its query."""
    search = Search(problem)
    search._linger = 0
    return search


def top_fraction(
    problem: Problem,
    fraction: Number,
    *,
    ties: Ties = "cut",
    method: Method = "auto",
    time_limit: float | None = None,
    memory_limit: int | None = None,
    progress: ProgressOption = None,
    executor: Executor | None = None,
    threads: int | None = None,
) -> Result:
    """Return the first `ceil(fraction * number of solutions)`, for a fraction from 0 to 1.

    The solutions are counted on the graph of all merged states, not listed. Where that graph does not
    fit, the query stops at its limits. The options are those of `top_k`.

    Raises:
        TypeError, ValueError: On bad input, such as a fraction above 1.

    See also `top_k` and `near_optimal`.

    >>> top_fraction(Problem([1, 4, 5, 9]), 0.25).count
    4
    """
    search, share = for_one_query(problem), exact(fraction, "fraction")
    if not 0 <= share <= 1:
        raise ValueError(f"fraction must be from 0 to 1 (0.05 is 5%), not {fraction}")
    one_of(ties, "ties", "cut", "all")
    if not problem.is_exact or statement_of(problem).formulation.horizon is not None:
        raise ValueError(
            "top_fraction cannot count the solutions of a problem that is inexact, or has no end of them"
        )
    return search._query(
        lambda budget: search._fraction(share, ties, method, budget),
        method,
        progress,
        query_budget(time_limit, memory_limit, threads, executor),
    )
