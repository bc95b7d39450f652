"""Changes of variables, for a model without disjunctions or implications."""

from dataclasses import replace

import numpy as np

from ..model import Check, Model, Rows
from ..numbers import Array


def without_fixed(model: Model, check: Check) -> tuple[Model, Array]:
    """Return the model without the integers that have only one value, and the variables that stay."""
    pairs = zip(model.lower, model.upper, model.is_integer.tolist())
    fixed = {
        j: low
        for j, (low, high, is_integer) in enumerate(pairs)
        if is_integer and low is not None and low == high
    }
    kept = [j for j in range(len(model)) if j not in fixed]
    place, rows = {j: at for at, j in enumerate(kept)}, []
    for row in model.rows:
        check(100 * len(row.terms))
        if (switch := row.switch) is not None:
            if (j := max(switch, ~switch)) in fixed and fixed[j] != (switch >= 0):
                continue
            row = row._replace(switch=None if j in fixed else place[j] if switch >= 0 else ~place[j])
        terms = {place[j]: number for j, number in row.terms.items() if j in place}
        row = row.with_constant(
            terms, sum(number * fixed[j] for j, number in row.terms.items() if fixed.get(j))
        )
        if terms or not (row.lower or 0) <= 0 <= (row.upper or 0):
            rows.append(row)
    lower, upper, values = ([each[j] for j in kept] for each in (model.lower, model.upper, model.values))
    constant = model.constant + sum(model.values[j] * value for j, value in fixed.items() if value)
    smaller = Model(
        lower,
        upper,
        model.is_integer[kept],
        model.is_decision[kept],
        values,
        model.sign,
        constant,
        Rows.of(rows),
    )
    items = [model.items[j] for j in kept if j < len(model.items)]
    return replace(smaller, names=model.names, items=items), np.array(kept, dtype=np.intp)


def reflected(model: Model) -> Model:
    """Return a model that has every bound in the distances of its variables from their upper bounds."""
    upper, rows = model.upper, []
    for row in model.rows:
        if (switch := row.switch) is not None:
            j = max(switch, ~switch)
            row = row._replace(switch=~switch if upper[j] else switch)
        constant = sum(number * upper[j] for j, number in row.terms.items())
        rows.append(row.with_constant({j: -number for j, number in row.terms.items()}, constant))
    return replace(
        model,
        lower=[0] * len(model),
        upper=[high - low for low, high in zip(model.lower, upper)],
        values=[-value for value in model.values],
        constant=model.constant + sum(value * high for value, high in zip(model.values, upper)),
        rows=Rows.of(rows),
    )
