"""`load`: from the record in a saved file to a family with its problem."""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from oxidd.zbdd import ZBDDManager

from ..diagram.algebra import truncated
from ..diagram.graph import BASE, EMPTY, TERMINAL_LEVEL, Graph, counts, reduced
from ..diagram.scored import Scored
from ..engines.pool import Incumbent, graph_of_solutions, listed
from ..io.diagrams import archive
from ..io.diagrams.archive import Archive, Diagram, Outcome, Own
from ..limits.budget import Budget
from ..model.constraints import Constraint, Linear, Rule, bounds_of, coefficients_of, set_name
from ..model.domains import Inherited
from ..model.encoding import Encoding
from ..model.numbers import Array, integer_array, ordered, whole
from ..model.scale import Scale, tail_scores
from ..native import transfer
from ..native.manager import checked_manager
from .family import Family
from .inside.origin import Origin
from .inside.saving import Absent
from .inside.sets import Ending, Sets
from .inside.statement import Statement
from .inside.witness import completed
from .problem import Knapsack, Problem, note_origin, statement_of
from .result import Result


def load(
    path: str | os.PathLike[str],
    *,
    manager: ZBDDManager | None = None,
    variables: Iterable[int] | None = None,
    constraints: Iterable[Rule | Constraint[Any]] = (),
) -> Family:
    """Return the family that `Family.save` wrote, with its problem. A `Result` comes back as one.

    Nothing in the file is run as code.

    Args:
        path: The file.
        manager: A manager of your own, used in the order it has. By default a new one has the saved order.
        variables: As for `Problem`. By default, the saved ones.
        constraints: Your own `Constraint` objects, in the order the problem had them. Only searching
            and resuming need them. The problem's other constraints may be among them.

    Raises:
        ValueError: If the file is cut, altered or of a later format, or the arguments do not fit it.
        OSError: If the file cannot be read.

    See also `Family.save` and `Search.resume`.

    >>> top_k(Problem([1, 4, 5, 9]), 3).save("best.kbest")
    >>> load("best.kbest")
    <Result: 3 sets, values 19 to 15, complete>
    """
    name = os.fsdecode(path)
    if manager is not None:
        checked_manager(manager)
    if variables is not None:
        variables = [whole(each, f"variables[{i}]") for i, each in enumerate(ordered(variables, "variables"))]
    given = ordered(constraints, "constraints")
    for i, each in enumerate(given):
        if not isinstance(each, Rule | Constraint) or isinstance(each, type):
            raise TypeError(f"constraints[{i}] must be a constraint, not {type(each).__name__}")
    try:
        saved = archive.read(name)
        problem = _problem(saved, _constraints(saved.constraints, given), manager, variables)
        note_origin(problem, Origin(saved.helpers, saved.fixed))
        statement = statement_of(problem)
        order, graph = np.array(saved.order, dtype=np.intp), _graph(saved.family)
        solutions, ends = _solutions(statement, graph, order, saved.tail)
        scores = None if saved.result is None else _scores(saved.result, graph, statement.scale, ends)
    except (ValueError, TypeError) as error:
        raise ValueError(f"cannot load {name}: {error}") from None

    statement.restore(order, None if saved.within is None else _graph(saved.within))
    store = statement.store()
    valued = []
    if solutions and statement.has_tails:
        moved = np.argsort(order)[store.order]  # the saved level of each level here
        solutions = [each._replace(taken=each.taken[moved]) for each in solutions]
        valued = [graph_of_solutions(statement.task().reordered(store.order), solutions, Budget())]
    if saved.tail:
        graph = truncated(graph, len(order), Budget())
    zdd, known = transfer.carry(store, graph, order)
    if saved.result is None or scores is None:
        return Family(
            problem, Sets(statement, store, zdd, None, known, None, valued).checked(f"cannot load {name}")
        )
    same_order = np.array_equal(store.order, order)
    trusted = saved.result.ties_in_order and same_order and not statement.own
    ending = Ending(saved.result.status, *scores, trusted)
    return Result(
        problem,
        Sets(statement, store, zdd, saved.result.count, known, ending, valued).checked(f"cannot load {name}"),
    )


def _constraints(saved: Sequence[Rule | Own], given: list[Any]) -> list[Any]:
    """Return the saved constraints, with the user's own in their places."""
    own = [each for each in given if not isinstance(each, Rule)]
    entries = list(map(archive.constraint_entry, saved)) if len(own) < len(given) else []
    for i, each in enumerate(given):
        if isinstance(each, Rule) and archive.constraint_entry(each) not in entries:
            raise ValueError(
                f"constraints[{i}] is not one of the saved problem's; to change that, use its replace()"
            )
    places = [each.name for each in saved if isinstance(each, Own)]
    if own and len(own) != len(places):
        raise ValueError(f"constraints has {len(own)} of your own, but the saved problem has {len(places)}")
    fillers = iter(own or map(Absent, places))
    return [next(fillers) if isinstance(each, Own) else each for each in saved]


def _problem(
    saved: Archive, constraints: list[Any], manager: ZBDDManager | None, variables: Iterable[int] | None
) -> Problem:
    encoding = Encoding(len(saved.values), saved.encoding)
    if len(encoding) != len(saved.order):
        raise ValueError("its level order is malformed")
    options: dict[str, Any] = {
        "quantities": Inherited(saved.quantities, encoding, saved.within is not None, is_saved=True),
        "names": saved.names,
        "manager": manager,
        "variables": saved.variables if variables is None else variables,
    }
    if not saved.knapsack:
        return Problem(
            saved.values,
            constraints,
            sense=saved.sense,
            constant=saved.constant,
            hidden=saved.hidden,
            continuous=saved.continuous,
            tolerance=saved.tolerance,
            **options,
        )
    match constraints, saved.sense, saved.within, saved.constant, saved.hidden, saved.tolerance:
        case [Linear() as row], "max", None, 0, [], None:
            weights, (least, capacity) = coefficients_of(row), bounds_of(row)
            if isinstance(weights, tuple) and least is None and capacity is not None:
                knapsack = Knapsack(saved.values, weights, capacity, **options)
                set_name(statement_of(knapsack).constraints[0], row.name)
                return knapsack
    raise ValueError("it says that it holds a knapsack, but holds another problem")


def _graph(diagram: Diagram) -> Graph:
    levels, sizes = zip((TERMINAL_LEVEL, 2), *diagram.layers)
    lo, hi = (
        np.concatenate(([EMPTY, BASE], children), dtype=np.intp) for children in (diagram.lo, diagram.hi)
    )
    return reduced(np.array(levels, dtype=np.int32).repeat(sizes), lo, hi, diagram.root, Budget())


def _solutions(
    statement: Statement, graph: Graph, order: Array, tail: int
) -> tuple[list[Incumbent], list[int | None]]:
    """Return the sets of a saved graph with their scores if it has tails, and its best and worst score."""
    model, is_rounded = statement.formulation.model, statement.scale.is_rounded
    # A hidden item with no least may have been counted from any number, so one search tells from which.
    has_no_origin = not is_rounded and any(
        model.lower[j] is None and not model.is_decision[j] for j in model.gains
    )
    if (
        tail < 0
        or (tail and not statement.domains.hidden)
        or (not tail and statement.has_tails and not has_no_origin)
    ):
        raise ValueError("its length of tails is malformed")
    if graph.root == EMPTY:
        return [], [None, None]
    by_level = statement.task().level_scores[order].tolist()
    spare = min(archive.SPARE_TAIL * is_rounded, tail)
    scored = Scored(graph, integer_array(by_level + tail_scores(tail - spare) + [0] * spare), 0, Budget())
    solutions, shift = listed(scored, len(order)) if tail or statement.has_tails else [], 0
    if solutions and has_no_origin:
        if (found := completed(statement, order[solutions[0].taken].tolist(), Budget())) is None:
            raise ValueError("its first set has no completion")
        shift = found.score - solutions[0].score
    moved = [each._replace(score=each.score + shift) for each in solutions]
    return moved, [scored.best + shift, scored.best - scored.spread + shift]


def _scores(
    outcome: Outcome, graph: Graph, scale: Scale, extremes: list[int | None]
) -> tuple[int | None, int | None, int | None]:
    """Return the best, the worst and the bound as scores, having checked the outcome against the graph."""
    best, worst = extremes
    *ends, bound = (
        None
        if value is None
        else math.floor(scale.score_at(value))
        if scale.is_rounded
        else scale.score_at(value)
        for value in (outcome.best, outcome.worst, outcome.bound)
    )
    if ends != [best, worst] or outcome.count != int(counts(graph, Budget())[graph.root]):
        raise ValueError("its count or its values are not those of its diagram")
    return best, worst, None if bound is None else math.floor(bound)
