"""Models of CVXPY. Each entry of a variable is an item, and each entry of a constraint a row."""

import math
import operator
from contextlib import suppress
from typing import Any

import numpy as np

from ...model.numbers import Array, Exact
from ..instance import quoted
from ..models.builder import ModelBuilder, unsupported
from ..models.logic import product, summed
from ..models.rounding import combined
from .link import Link, Names, ValueOf, adopted, compared, declared, known, limit, mapped, number

# Coefficients by variable, with the constant, which may be infinite, under an index that no variable has.
_Sum = dict[int, Any]
_ONE = -1
_ATTRIBUTES = {"boolean", "integer", "nonneg", "nonpos", "bounds"}
_ARITHMETIC = {"AddExpression", "NegExpression", "MulExpression", "multiply", "Promote", "Sum", "index"}
# The limits that each kind of constraint puts on its expression.
_KINDS = {
    **dict.fromkeys(("Inequality", "NonPos"), (False, True)),
    **dict.fromkeys(("Equality", "Zero"), (True, True)),
    "NonNeg": (True, False),
}


def read(source: Any, model: ModelBuilder) -> Link:
    import cvxpy
    from cvxpy.reductions.solution import Solution

    for each in source.parameters():
        if each.value is None:
            raise ValueError(f"parameter {quoted(each.name())} has no value")
    named = [
        each
        for given in model.decisions
        for each in (given.variables() if isinstance(given, cvxpy.Expression) else [given])
        if isinstance(each, str | cvxpy.Variable)
    ]
    unused = adopted(named, {id(each): each.name() for each in source.variables()}, cvxpy.Variable.name)
    names = {each.id: _declared(each, model) for each in (*source.variables(), *unused)}
    sums = _Sums(model, names)
    model.sign = 1 if isinstance(source.objective, cvxpy.Maximize) else -1
    (model.objective,) = sums.of([sums.affine(source.objective.expr, "the objective")])
    model.constant = number(model.objective.pop(_ONE, 0))

    expressions, heads = [], []
    for position, stated in enumerate(source.constraints):
        label = getattr(stated, "label", None)
        owner, kind = f"constraint {quoted(label) if label else position}", type(stated).__name__
        if kind not in _KINDS:
            raise unsupported(None, f"{owner} is of the kind {kind}")
        expressions.append(sums.affine(stated.expr, owner))
        entries = _entries(label, stated.expr.shape).ravel("F") if label else [None] * stated.expr.size
        heads += [(name, *_KINDS[kind]) for name in entries]
    for (name, has_lower, has_upper), terms in zip(heads, sums.of(expressions)):
        side = -terms.pop(_ONE, 0)
        model.add(name, compared(terms, side, has_lower, has_upper))

    def names_of(given: Any) -> Names | None:
        if isinstance(given, cvxpy.Variable):
            found = known(names.get(given.id), given)
        elif (
            type(given).__name__ in ("index", "special_index")
            and (whole := names_of(given.args[0])) is not None
        ):
            whole = np.asarray(whole, dtype=object)
            places = given.numeric([np.arange(whole.size).reshape(whole.shape)])
            found = whole.ravel()[np.reshape(places, -1).astype(int)].reshape(given.shape)
        elif isinstance(given, cvxpy.Expression):
            raise TypeError(f"{given!s:.40} is an expression; give a variable, or a slice of one")
        else:
            return None
        return found if found.shape else found.item()

    def assign(value_of: ValueOf) -> None:
        values = {key: mapped(value_of, each).astype(float) for key, each in names.items()}
        source.unpack(Solution(cvxpy.OPTIMAL, None, values, {}, {}))
        for each in unused:
            each.save_value(values[each.id])

    held = [each for each in (*source.variables(), *unused) if each.value is not None and each.id in names]
    start = {
        name: value for each in held for name, value in zip(names[each.id].flat, _dense(each.value).flat)
    }
    return Link("CVXPY", names_of, assign, start)


def _entries(name: str, shape: tuple[int, ...]) -> Array:
    names = [f"{name}[{','.join(map(str, index))}]" if shape else name for index in np.ndindex(shape)]
    return np.array(names, dtype=object).reshape(shape)


def _declared(stated: Any, model: ModelBuilder) -> Array:
    """Declare each entry of a variable, and return their names in its shape."""
    attributes, shape = stated.attributes, stated.shape
    for key, setting in attributes.items():
        if key not in _ATTRIBUTES and setting is not None and setting is not False:
            raise unsupported(None, f"variable {quoted(stated.name())} has the attribute {key}")
    ends = (None, None) if attributes.get("bounds") is None else stated.bounds
    lower, upper = (
        np.full(shape, absent if end is None else getattr(end, "value", end), dtype=float)
        for end, absent in zip(ends, (-math.inf, math.inf))
    )
    binary, integer = _marked(stated)
    lower = np.where(binary | attributes["nonneg"], np.maximum(lower, 0), lower)
    upper = np.where(binary, np.minimum(upper, 1), upper)
    if attributes["nonpos"]:
        upper = np.minimum(upper, 0)
    kinds = np.ravel(binary | integer).tolist()
    entries = zip(_entries(stated.name(), shape).flat, lower.flat, np.ravel(upper), kinds)
    names = [model.items[declared(model, *each)] for each in entries]
    return np.array(names, dtype=object).reshape(shape)


def _marked(stated: Any) -> list[Array]:
    """Return which entries are binary and which are integers, as CVXPY tells its solvers."""
    from cvxpy.reductions.matrix_stuffing import extract_mip_idx

    try:
        places = extract_mip_idx([stated])
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"CVXPY cannot tell which entries of variable {quoted(stated.name())} are integers ({error}); "
            "give a sequence of coordinates for each axis"
        ) from None
    return [np.isin(np.arange(stated.size), each).reshape(stated.shape, order="F") for each in places]


def _is_flat(part: Any) -> bool:
    """Tell whether an expression is plain arithmetic that gives only scalars and vectors."""
    if not part.args:
        return len(part.shape) <= 2
    return len(part.shape) <= 1 and type(part).__name__ in _ARITHMETIC and all(map(_is_flat, part.args))


def _dense(value: Any) -> Array:
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value)


def _scaled(factor: Exact, by: Exact) -> Exact:
    return factor if by == 1 else combined(operator.mul, factor, by)


def _running_sums(summands: Any, axis: int | None) -> Any:
    """Return `cumsum` as a product with a matrix. CVXPY would state it with further variables."""
    import cvxpy
    from scipy import sparse

    if axis is None or not summands.shape:
        summands, axis = cvxpy.vec(summands, order="C"), 0
    shape, axis = summands.shape, axis % summands.ndim
    before, after = (sparse.eye(math.prod(each)) for each in (shape[:axis], shape[axis + 1 :]))
    earlier = sparse.kron(after, sparse.kron(np.tri(shape[axis]), before), format="csc")
    return cvxpy.reshape(cvxpy.Constant(earlier) @ cvxpy.vec(summands, order="F"), shape, order="F")


class _Sums:
    """Expands expressions entry by entry, column first, as CVXPY orders them."""

    def __init__(self, model: ModelBuilder, names: dict[int, Array]) -> None:
        self._model = model
        # What each entry of a variable stands for, and the column of each variable's first entry.
        self._columns: list[_Sum] = []
        self._starts: dict[int, int] = {}
        for key, each in names.items():
            self._add(key, [{model.variables[name]: 1} for name in each.ravel("F")])

    def _add(self, key: int, entries: list[_Sum]) -> None:
        self._starts[key] = len(self._columns)
        self._columns += entries

    def of(self, expressions: list[Any]) -> list[_Sum]:
        """Return the entries of what `affine` has returned."""
        from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
        from cvxpy.lin_ops.lin_op import CONSTANT_ID

        size = sum(each.size for each in expressions)
        if not size:
            return []
        forms = [each.canonical_form[0] for each in expressions]
        one = {CONSTANT_ID: 1}, {CONSTANT_ID: 0}
        # The default backend is quicker, but misreads broadcasts and more axes, and can end the process.
        backend = None if all(map(_is_flat, expressions)) else "SCIPY"
        # The matrix, with the constants as its last column, comes as one long column.
        matrix = get_problem_matrix(
            forms, len(self._columns), dict(self._starts), *one, size, backend
        ).tocoo()
        matrix.sum_duplicates()
        at_columns, at_rows = np.divmod(matrix.row.astype(np.int64), size)
        self._check(expressions, at_columns, at_rows, matrix.data)
        rows: list[list[tuple[int, Any]]] = [[] for _ in range(size)]
        for column, row, entry in zip(at_columns.tolist(), at_rows.tolist(), matrix.data.tolist()):
            if entry and column == len(self._columns):
                rows[row].append((_ONE, limit(entry)))
            elif entry:
                for j, each in self._columns[column].items():
                    rows[row].append((j, _scaled(number(entry), each)))
        return list(map(summed, rows))

    def _check(self, expressions: list[Any], columns: Array, rows: Array, entries: Array) -> None:
        """Compare the matrix with CVXPY's own values of the expressions, at an arbitrary point."""
        point = np.append(np.random.default_rng(0).integers(1, 1000, len(self._columns)), 1.0)

        def value(part: Any) -> Any:
            if part.args:
                return part.numeric(list(map(value, part.args)))
            if part.variables():
                return point[self._starts[part.id] :][: part.size].reshape(part.shape, order="F")
            return part.value

        with np.errstate(invalid="ignore"):
            wanted = np.concatenate([_dense(value(each)).ravel("F") for each in expressions])
            terms = entries * point[columns]
            found, scale = (np.bincount(rows, each, len(wanted)) for each in (terms, np.abs(terms)))
            # An infinite coefficient, or one that is no number, is refused later.
            wrong = np.flatnonzero(np.abs(found - wanted) > 1e-6 * (1 + scale))
        if len(wrong):
            ends = np.cumsum([each.size for each in expressions])
            culprit = expressions[np.searchsorted(ends, wrong[0], "right")]
            raise ValueError(
                f"CVXPY's coefficients for {quoted(culprit)} do not give its own value of that expression; "
                "state it in another way"
            )

    def affine(self, expression: Any, owner: str) -> Any:
        """Return the expression with numbers for its parameters, and new variables for its products."""
        import cvxpy
        from cvxpy.atoms.affine.affine_atom import AffAtom

        if isinstance(expression, cvxpy.Variable | cvxpy.Constant):
            return expression
        if not expression.variables():
            return cvxpy.Constant(expression.value)
        if _is_flat(expression) and not expression.parameters() and expression.is_affine():
            return expression
        kind, parts = type(expression).__name__, [self.affine(each, owner) for each in expression.args]
        first, last = parts[0], parts[-1]
        varying = [bool(each.variables()) for each in parts]
        if kind == "multiply" and all(varying):
            return self._times(first, last, owner)
        if kind == "MulExpression" and all(varying) and expression.size == 1:
            return cvxpy.reshape(self._inner(first, last, owner), expression.shape, order="F")
        if kind == "QuadForm" and not varying[-1]:
            return cvxpy.reshape(self._inner(first, last @ first, owner), expression.shape, order="F")
        if kind == "quad_over_lin" and not varying[-1] and not expression.shape:
            return self._inner(first, first, owner) / last
        if kind.lower().startswith("power") and expression.p.value == 2:
            return self._times(first, first, owner)
        if kind == "cumsum":
            return _running_sums(first, expression.axis)
        if isinstance(expression, AffAtom) and (linear := expression.copy(parts)).is_affine():
            with suppress(NotImplementedError):  # CVXPY has no matrix for a few of its affine atoms
                if linear.canonical_form:
                    return linear
        raise unsupported(None, f"{owner} has the term {quoted(expression)}, of the kind {kind}")

    def _inner(self, left: Any, right: Any, owner: str) -> Any:
        import cvxpy

        return cvxpy.sum(self._times(cvxpy.vec(left, order="F"), cvxpy.vec(right, order="F"), owner))

    def _times(self, left: Any, right: Any, owner: str) -> Any:
        """Return a variable that stands for the entrywise product."""
        import cvxpy

        def both(first: int, second: int) -> int:
            return (
                max(first, second) if _ONE in (first, second) else product(self._model, first, second, owner)
            )

        result = cvxpy.Variable(np.broadcast_shapes(left.shape, right.shape))
        factors = (self.of([cvxpy.multiply(np.ones(result.shape), each)]) for each in (left, right))
        entries = [
            summed(
                (both(first, second), _scaled(a, b))
                for first, a in one.items()
                for second, b in other.items()
            )
            for one, other in zip(*factors)
        ]
        self._add(result.id, entries)
        return result
