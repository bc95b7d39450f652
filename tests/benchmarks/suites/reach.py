"""How many published knapsacks finish within limits. It needs the public instances."""

import sweeps
from harness import GB

COLUMNS = sweeps.COLUMNS


def rows(options):
    sweeps.need(options, "kplib/", "orlib/mknap1", "orlib/mknap2", "jooken/")
    yield from sweeps.sweep(options, "kplib", ["kplib/"], 10, 2 * GB)
    yield from sweeps.sweep(options, "OR-Library", ["orlib/mknap1", "orlib/mknap2"], 60, 4 * GB)
    yield from sweeps.sweep(options, "Jooken", ["jooken/"], 60, 12 * GB)
