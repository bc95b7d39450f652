"""`Origin`: what a problem remembers of the model that it was read from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...io.tools.link import Link
from ...model.numbers import Exact


@dataclass(frozen=True)
class Origin:
    """The last `helpers` items are ours, and the `fixed` variables are no items.

    `link` leads to the user's own objects, so a pickled copy has none.
    """

    helpers: int = 0
    fixed: Mapping[str, Exact] = field(default_factory=dict)
    link: Link | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.helpers, self.fixed)
