"""Floats, a fraction of all solutions, and making a manager."""

import ours
from harness import measure
from instances import pisinger
from report import cost

COLUMNS = "work", "ours", "note"


def rows(options):
    if options.wants(name := "best 1,000 of 1,000 full-precision floats"):
        full, rounded = measure(ours.floats, None), measure(ours.floats, 4)
        yield name, cost(full), f"{full.seconds / rounded.seconds:.1f} times the time with four digits"
    if options.wants(name := "best 5% of 60 items"):
        run = measure(ours.top_fraction, 60)
        yield name, cost(run), f"{run.count:.3g} solutions in {run.nodes:,} nodes"
    instance = pisinger(options, 1, 10000)
    if options.wants(name := f"making the manager, {instance.name}"):
        yield name, cost(measure(ours.ordering, instance)), "with choosing and setting the order of the items"
