"""Options that name one of a few choices."""

from typing import Any, Literal, TypeAlias

Ties: TypeAlias = Literal["cut", "all"]
Method: TypeAlias = Literal["auto", "stream", "bands"]


def one_of(given: Any, what: str, *choices: str) -> None:
    if not isinstance(given, str) or given not in choices:
        raise ValueError(f"{what} must be one of {', '.join(map(repr, choices))}, not {given!r}")
