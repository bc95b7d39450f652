"""`ModelConstraints`: the constraints of a model that a reader has filled, made only if someone asks."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from .constraints import Holds, Linear, Rule
from .model import LinearRow, Model


class ModelConstraints(Sequence[Rule]):
    """One constraint for each of `model.names`, which owns one row or one disjunction, and then `others`.

    A `Problem` that is given these takes the model's rows as they are.
    """

    def __init__(self, model: Model, others: Sequence[Rule] = ()) -> None:
        self.model, self.others = model, others

    @cached_property
    def _made(self) -> tuple[Rule, ...]:
        names = self.model.names
        made: dict[int, Rule] = {row.owner: _linear(row, names[row.owner]) for row in self.model.rows}
        for each in self.model.disjunctions:
            members = [_linear(row, None) for row in each.rows]
            made[each.owner] = Holds(members, at_least=each.least, name=names[each.owner])
        return (*map(made.__getitem__, range(len(names))), *self.others)

    def __len__(self) -> int:
        return len(self.model.names) + len(self.others)

    def __iter__(self) -> Iterator[Rule]:
        return iter(self._made)

    def __getitem__(self, at: Any) -> Any:
        return self._made[at]


def _linear(row: LinearRow, name: str | None) -> Linear:
    return Linear(row.terms, at_least=row.lower, at_most=row.upper, name=name)
