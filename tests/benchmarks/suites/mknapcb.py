"""How many of 30 knapsacks with five capacities finish. It needs the public instances."""

import sweeps
from harness import GB

COLUMNS = sweeps.COLUMNS


def rows(options):
    sweeps.need(options, "orlib/mknapcb1")
    yield from sweeps.sweep(options, "mknapcb1", ["orlib/mknapcb1"], 60, 4 * GB)
