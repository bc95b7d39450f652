"""`sensitivity`: for every item, the best value with it and without it."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from ..display import plots, tables
from ..display.html import card
from ..display.text import INEXACT, NO_SOLUTION, aligned, counted, label, number_text
from ..limits.budget import Budget, query_budget
from ..limits.stops import Status, warn_of_stop
from ..model.items import Item
from ..model.numbers import Exact, plain, whole
from ..search.questions import whatifs
from ..search.questions.goals import Goals
from .inside import asking
from .inside.extras import optional_packages
from .problem import Problem, checked_problem, statement_of
from .progress import Progress, ProgressOption

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

Value = int | float | None
_ROWS = 10
_UNDECIDED = math.nan


class Sensitivity:
    """What it would cost to decide each item otherwise. `sensitivity` makes it.

    `best_with` and `best_without` have an entry for each item: the best value of a solution that has it,
    and of one that lacks it. An entry is None if there is no such solution, and NaN if the query was stopped
    before it knew. Then `status` says why, and `undecided` has the indices of the items with a NaN.
    ``report[item]`` gives both entries of an item, by its name or its index.

    `problem` is the problem that was asked about.

    Raises:
        ValueError: From ``report[item]``, if there is no such item.

    See also `to_pandas` and `plot`.

    >>> sensitivity(Knapsack([6, 5], [3, 2], 4))[0]
    (6, 5)
    """

    def __init__(self, problem: Problem, scores: Sequence[float | None], status: Status) -> None:
        """`scores` has two entries an item, without it and with it: None if undecided, -inf if impossible."""
        self.problem, self.status, self._statement = problem, status, statement_of(problem)
        self._without, self._with = scores[0::2], scores[1::2]
        self.best_without: list[Value] = list(map(self._value, self._without))
        self.best_with: list[Value] = list(map(self._value, self._with))
        self.undecided = tuple(i for i, pair in enumerate(zip(self._with, self._without)) if None in pair)
        # The optimum is proved before anything else, and is one of the two entries of every item.
        self._best = max((score for score in scores if score is not None), default=None)
        self._visible = sorted(set(range(len(self._with))).difference(problem.hidden))

    def _value(self, score: float | None) -> Value:
        if score is None:
            return _UNDECIDED
        return None if score == -math.inf else self._statement.scale.value(int(score))

    def __getitem__(self, item: Item) -> tuple[Value, Value]:
        index = self._statement.items.index(item, "item")
        return self.best_with[index], self.best_without[index]

    __iter__ = None  # or Python would count upwards until an index is refused

    def _margin(self, item: int) -> Exact | float:
        """Return how much better the best solution with the item is than the best without it."""
        having, lacking = self._with[item], self._without[item]
        if having is None or lacking is None or having == lacking == -math.inf:
            return math.nan
        if -math.inf in (having, lacking):
            return math.inf if having > lacking else -math.inf
        scale = self._statement.scale
        margin = int(having - lacking) * abs(scale.unit)
        return int(margin) if scale.integral else margin

    def _closest(self) -> list[int]:
        """Return the items that are not hidden: the closest calls first, and the undecided last."""
        sizes: dict[int, Any] = {item: abs(self._margin(item)) for item in self._visible}
        known = [item for item, size in sizes.items() if size == size]
        return sorted(known, key=sizes.__getitem__) + sorted(sizes.keys() - set(known))

    @optional_packages()
    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each item that is not hidden, by name.

        The columns are "best_with" and "best_without", which are NaN where there is no value; "margin", by
        which the first is better than the second, infinite if one is impossible; and "decided".

        Raises:
            ImportError: Without pandas.

        See also `plot`.

        >>> sensitivity(Knapsack([6, 5], [3, 2], 4)).to_pandas()["margin"].tolist()
        [1, -1]
        """
        undecided = set(self.undecided)
        columns: dict[str, list[Any]] = {
            title: [math.nan if values[item] is None else values[item] for item in self._visible]
            for title, values in (("best_with", self.best_with), ("best_without", self.best_without))
        }
        columns["margin"] = [_shown(self._margin(item)) for item in self._visible]
        columns["decided"] = [item not in undecided for item in self._visible]
        return tables.by_item(columns, [self.problem.names[item] for item in self._visible])

    @optional_packages()
    def plot(self, *, ax: "Axes | None" = None, limit: int = 30) -> "Axes":
        """Plot the margins of at most `limit` items, the closest calls, and return the axes.

        It draws on the Matplotlib axes `ax`, if they are given.

        Raises:
            ImportError: Without Matplotlib.

        See also `to_pandas`.

        >>> ax = sensitivity(Knapsack([6, 5], [3, 2], 4)).plot()
        """
        margins = {item: self._margin(item) for item in self._closest()}
        known = [item for item, margin in margins.items() if margin == margin]
        shown = sorted(known[: whole(limit, "limit")], key=lambda item: -margins[item])
        left_out = {"with wider margins": len(known) - len(shown), "undecided": len(self.undecided)}
        note = ", ".join(f"{count:,} {kind}" for kind, count in left_out.items() if count)
        note = NO_SOLUTION if self._best == -math.inf else note and f"not shown: {note}"
        labels = [label(self.problem.names[item]) for item in shown]
        return plots.margins(ax, labels, [margins[item] for item in shown], note and f"({note})")

    def _summary(self) -> str:
        facts = [counted(len(self._visible), "item")]
        if self._best is not None:
            best = self._value(self._best)
            facts.append(NO_SOLUTION if best is None else f"best value {number_text(best, '')}")
        if self.undecided:
            facts.append(f"{len(self.undecided):,} undecided")
        if not self.problem.is_exact:
            facts.append(INEXACT)
        return ", ".join([*facts, self.status])

    def _table(self) -> tuple[list[tuple[str, bool]], list[list[str]], list[str]]:
        """Return the columns, the rows and the notes that show the closest calls."""

        def cell(value: Any) -> str:
            return "impossible" if value is None else "undecided" if value != value else number_text(value)

        items = [] if self._best == -math.inf else self._closest()
        rows = []
        for item in items[:_ROWS]:
            margin = self._margin(item)
            shown = "" if isinstance(margin, float) else number_text(plain(margin), "+,")
            rows.append([label(self.problem.names[item]), *map(cell, self[item]), shown])
        columns = [("item", False), ("best with", True), ("best without", True), ("margin", True)]
        rest = f"… and {counted(len(items) - len(rows), 'more item')}; the closest calls are shown"
        return columns, rows, [rest] if len(items) > len(rows) else []

    def __repr__(self) -> str:
        return f"<Sensitivity: {self._summary()}>"

    def __str__(self) -> str:
        return aligned(repr(self), *self._table())

    def _repr_html_(self) -> str:
        return card("Sensitivity", self._summary(), *self._table())


def _shown(margin: Exact | float) -> int | float:
    return margin if isinstance(margin, float) else plain(margin)


def sensitivity(
    problem: Problem,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    progress: ProgressOption = None,
    executor: Executor | None = None,
    threads: int | None = None,
) -> Sensitivity:
    """Return, for every item, the best value of a solution with it and of one without it.

    With quantities, "with" means a count other than 0. A hidden item is in no solution, so it has no best
    value with it. The values are exact, or within the problem's tolerance. The limits and `threads` are those
    of `top_k`, and what a limit leaves undecided is marked. `progress` counts the items that are decided. An
    `executor` gets the searches for single items, if there are any.

    Raises:
        TypeError, ValueError: On bad input. A limit or Ctrl-C raises nothing, and sets the status.

    See also `Sensitivity` and `diverse`.

    >>> report = sensitivity(Knapsack([6, 5, 4, 9], [3, 2, 2, 5], 4))
    >>> report.best_with, report.best_without
    ([6, 9, 9, None], [9, 6, 6, 9])
    """
    statement = statement_of(checked_problem(problem))
    count = len(statement.items)
    goals: Goals | None = None
    beyond: dict[int, float] = {}

    def work(budget: Budget) -> None:
        nonlocal goals
        goals = whatifs.goals_of(task := statement.task_in_levels(budget))
        whatifs.settle(task, goals, budget)
        for answer in doubtful():
            beyond[answer] = whatifs.best_anywhere(
                statement.formulation.model, statement.scale, answer, budget
            )

    def doubtful() -> list[int]:
        """Return the answers that have no solution before the horizon, and have not been sought beyond."""
        if goals is None or statement.formulation.horizon is None:
            return []
        return sorted(
            {answer for answer, _ in goals.goals if goals.found[answer] == -math.inf} - beyond.keys()
        )

    def state() -> Progress:
        left = count if goals is None else len({answer // 2 for answer in goals.undecided()})
        return Progress(count - left, count, None, None, 0.0)

    limited = query_budget(time_limit, memory_limit, threads, executor)
    status = asking.run_limited(work, limited, state, progress)
    warn_of_stop(status, limited, "some items are undecided", 2)
    scores: list[float | None] = [None] * (2 * count) if goals is None else goals.answers()
    for answer, score in (dict.fromkeys(doubtful()) | beyond).items():
        scores[answer] = score
    return Sensitivity(problem, scores, status)
