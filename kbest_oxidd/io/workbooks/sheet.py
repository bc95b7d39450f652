"""What the reader of each kind of workbook gives back."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


class Merge(NamedTuple):
    """A merged cell: its first column, counted from 0, and its first and last rows, counted from 1."""

    column: int
    top: int
    bottom: int


class Sheet(NamedTuple):
    """`rows` gives each row's number, counted from 1, and its cells. It may pass over empty rows."""

    title: str
    visible: bool
    rows: Callable[[], Iterable[tuple[int, Sequence[object]]]]
    merges: Callable[[], Iterable[Merge]]
