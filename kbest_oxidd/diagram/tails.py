"""The tree in which sets share their deepest levels."""

from collections.abc import Iterator

import numpy as np

from ..model.numbers import Array


def shared_tails(sets: Array) -> Iterator[tuple[int, int, int]]:
    """Walk depth first through the tails of distinct Boolean rows, whose columns go from the deepest up.

    Yield (row, column, how many columns the row takes before that one) once for each distinct tail. The
    whole of a row that takes any column is the last to come with its number.
    """
    count, width = sets.shape
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    order = packed.view(f"S{packed.shape[1]}").ravel().argsort()
    sets = sets.take(order, axis=0)
    # Each row takes the first column in which it differs from the row before.
    shared = np.append(0, (sets[1:] != sets[:-1]).argmax(axis=1)).astype(np.int32)
    rows, columns = np.divmod(
        np.flatnonzero(sets & (np.arange(width, dtype=np.int32) >= shared[:, None])), width
    )
    ends = np.bincount(rows, minlength=count).cumsum()
    below = (np.count_nonzero(sets, axis=1) - ends).take(rows) + np.arange(len(rows))
    return zip(order.take(rows).tolist(), columns.tolist(), below.tolist())
