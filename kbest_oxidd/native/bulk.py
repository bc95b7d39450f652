"""Make many nodes in one call, by importing them as DDDMP text from a file that lives in memory."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from oxidd.util import DDDMPFile
from oxidd.zbdd import ZBDDFunction, ZBDDManager

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

FEWEST_NODES = 3_000  # fewer are made sooner one at a time
MOST_NODES = 1 << 21  # an import is deaf to Ctrl-C, and so many take under half a second
_CHUNK = 1 << 14
_NODE_BYTES = 100  # as text, in the store and in its hash table
_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8)


def imported(
    manager: ZBDDManager,
    layers: Sequence[tuple[int, slice]],
    lo: Array,
    hi: Array,
    roots: Array,
    check: Callable[[int], None],
) -> list[ZBDDFunction] | None:
    """Return the handles of the nodes `roots`, or None if the system or the node store does not allow it.

    `layers` has each variable with its nodes. They must go up the manager's levels, or OxiDD aborts.
    """
    if not hasattr(os, "memfd_create"):
        return None
    size, support = layers[-1][1].stop, " ".join(map(str, range(len(layers))))
    header = (
        f".ver DDDMP-2.0\n.mode A\n.varinfo 4\n.nnodes {size}\n.nvars {len(layers)}\n"
        f".nsuppvars {len(layers)}\n.ids {support}\n.permids {support}\n.nroots {len(roots)}\n"
        f".rootids {' '.join(map(str, (roots + 1).tolist()))}\n.nodes\n1 E 0 0\n2 B 0 0\n"
    )
    levels = np.arange(len(layers), dtype=np.int32)[::-1].repeat([at.stop - at.start for _, at in layers])
    try:
        with open(os.memfd_create("nodes"), "wb") as file:
            file.write(header.encode())
            file.writelines(_lines(levels, lo, hi, check))
            file.write(b".end\n")
            file.flush()
            check(_NODE_BYTES * size)
            with suppress(MemoryError), DDDMPFile(f"/proc/self/fd/{file.fileno()}") as text:
                return manager.import_dddmp(text, support_vars=[variable for variable, _ in reversed(layers)])
    except TimeoutError:  # from `check`, and a kind of OSError
        raise
    except OSError:
        pass
    return None


def _words(count: int) -> Array:
    """Return the text of the numbers from 0 to `count` or beyond: seven digits and a space in one integer."""
    thousands, units = np.zeros((count // 1000 + 1, 8), np.uint8), np.zeros((1000, 8), np.uint8)
    thousands[:, :4], units[:, 4:7], units[:, 7] = _DIGITS[: len(thousands)], _DIGITS[:1000, 1:], ord(" ")
    return (thousands.view(np.uint64) | units.view(np.uint64).T).ravel()


def _lines(levels: Array, lo: Array, hi: Array, check: Callable[[int], None]) -> Iterator[memoryview]:
    """Yield the lines `id level hi lo` of the nodes after the terminals. Ids count from 1."""
    size = len(levels) + 2
    check(8 * size)
    words = _words(size)
    ids = words[1:]
    for start in range(2, size, _CHUNK):
        stop = min(start + _CHUNK, size)
        check(_NODE_BYTES * (stop - start))
        lines = np.empty((stop - start, 4), dtype=np.uint64)
        lines[:, 0], lines[:, 1] = ids[start:stop], words.take(levels[start - 2 : stop - 2])
        lines[:, 2], lines[:, 3] = ids.take(hi[start:stop]), ids.take(lo[start:stop])
        lines.view(np.uint8)[:, -1] = ord("\n")
        yield lines.data
