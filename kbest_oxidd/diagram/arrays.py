"""Small NumPy idioms that the search shares. All work on int64 and on Python integers alike."""

import numpy as np

from ..model.numbers import Array


def entry_bytes(*arrays: Array) -> int:
    """Return what one entry costs in the widest of the arrays, as a multiple of an int64's bytes."""
    widest = 8
    for array in arrays:
        if array.dtype == object and array.size:
            widest = max(widest, 16 + max(array.flat[0].__sizeof__(), array.flat[-1].__sizeof__()))
    return widest


def position(ordered: Array, key: int) -> int:
    """Return where `key` goes in an ascending array. A bare int would make NumPy widen the whole array."""
    return int(ordered.searchsorted(ordered.dtype.type(key)))


def run_starts(ordered: Array) -> Array:
    """Mark the first of each run of equal entries."""
    first = np.empty(len(ordered), dtype=bool)
    first[:1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return first


def run_ends(ordered: Array) -> Array:
    """Mark the last of each run of equal entries."""
    last = np.empty(len(ordered), dtype=bool)
    last[-1:] = True
    np.not_equal(ordered[1:], ordered[:-1], out=last[:-1])
    return last


def ranges(starts: Array, lengths: Array) -> Array:
    """Return the concatenation of range(start, start + length) over the pairs."""
    ends = lengths.cumsum()
    return np.arange(ends[-1] if len(ends) else 0) + (starts - ends + lengths).repeat(lengths)


def indices(array: Array) -> Array:
    return array.astype(np.intp, copy=False)
