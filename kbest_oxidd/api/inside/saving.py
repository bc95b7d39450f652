"""From a family and its problem to the record that a saved file holds."""

import math
import os
from typing import Any, NoReturn

from ...diagram.graph import Graph
from ...io.diagrams import archive
from ...io.diagrams.archive import Archive, Diagram, Outcome, Own
from ...model.constraints import Constraint, Rule
from ...model.numbers import Exact
from .sets import Ending, Sets


class Absent:
    """Holds the place of a user's own constraint that was not passed to `load`, and refuses to search."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _refuse(self, *_: Any) -> NoReturn:
        raise ValueError(
            f"this problem has a constraint of your own ({self.name!r:.80}), which a file cannot hold. "
            "To search or resume, pass it in again: load(path, constraints=[...])"
        )

    root = child = accept = _refuse

    def __repr__(self) -> str:
        return f"<{self.name!r:.80}, not passed to load>"


def save(sets: Sets, path: str | os.PathLike[str]) -> None:
    statement, store = sets.statement, sets.store
    within = statement.within_graph(store)
    contents = Archive(
        knapsack=statement.knapsack,
        sense=statement.sense,
        values=statement.values,
        names=statement.items.names if statement.items.named else None,
        constraints=list(map(_stated, statement.constraints)),
        variables=store.variables,
        order=store.order.tolist(),
        within=None if within is None else _diagram(within),
        family=_diagram(sets.tailed),
        tail=len(sets.level_scores) - len(store.order) + archive.SPARE_TAIL * statement.scale.is_rounded,
        tolerance=statement.formulation.tolerance,
        continuous=statement.domains.continuous,
        result=None if sets.ending is None else _outcome(sets, sets.ending),
        constant=statement.constant,
        quantities=statement.domains.stated,
        encoding=statement.encoding.ranges,
        hidden=statement.domains.hidden,
        helpers=statement.activities.origin.helpers,
        fixed=statement.activities.origin.fixed,
    )
    archive.write(path, contents)


def _stated(constraint: Rule | Constraint[Any]) -> Rule | Own:
    if isinstance(constraint, Rule):
        return constraint
    return Own(constraint.name if isinstance(constraint, Absent) else type(constraint).__name__)


def _diagram(graph: Graph) -> Diagram:
    layers = [(level, nodes.stop - nodes.start) for level, nodes in graph.layers]
    return Diagram(layers, graph.lo[2:], graph.hi[2:], graph.root)


def _outcome(sets: Sets, ending: Ending) -> Outcome:
    scale = sets.statement.scale

    def value(score: int | None) -> Exact | None:
        return None if score is None else scale.exact_value(int(score))

    ceiling = sets.statement.task().extremes[1] if ending.bound == math.inf else ending.bound
    best, worst, bound = map(value, (ending.best, ending.worst, ceiling))
    return Outcome(ending.status, sets.count, best, worst, bound, ending.in_search_order)
