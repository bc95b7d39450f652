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
_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8).view(np.uint32)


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


def _lines(levels: Array, lo: Array, hi: Array, check: Callable[[int], None]) -> Iterator[bytes]:
    """Yield the lines `id level hi lo` of the nodes after the terminals. Every number has eight digits."""
    for start in range(2, len(levels) + 2, _CHUNK):
        stop = min(start + _CHUNK, len(levels) + 2)
        check(_NODE_BYTES * (stop - start))
        numbers = np.empty((stop - start, 4), dtype=np.uint32)
        numbers[:, 0], numbers[:, 1] = np.arange(start + 1, stop + 1), levels[start - 2 : stop - 2]
        numbers[:, 2], numbers[:, 3] = hi[start:stop] + 1, lo[start:stop] + 1
        upper = numbers // 10_000
        fields = np.empty(numbers.shape, dtype="u4, u4, S1")
        fields["f0"], fields["f1"] = _DIGITS.take(upper), _DIGITS.take(numbers - upper * 10_000)
        fields["f2"] = b" "
        fields["f2"][:, -1] = b"\n"
        yield fields.tobytes()
