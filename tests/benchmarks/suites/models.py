"""Seeded textbook models of eight kinds, beside SCIP."""

import checks
import generators
import peers
import report
from instances import seeded

COLUMNS = report.counter_columns("SCIP")


def rows(options):
    pairs = []
    for name, generator, (_, size) in generators.models(options.seed):
        instance = seeded(options, name, generator, size)
        if options.wants(instance.name):
            us, ties, them = checks.beside_counter(
                peers.scip, instance, 1000, options, options.peer_seconds()
            )
            pairs.append((us, them))
            yield report.beside_counter(instance.name, us, ties, them)
    if pairs:
        yield report.counter_summary("geometric mean", pairs)
