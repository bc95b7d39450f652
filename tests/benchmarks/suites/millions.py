"""How far the best 10^6 and the best 10^9 of the textbook models get within the limits."""

import checks
import generators
from instances import seeded
from report import cost

COLUMNS = "work", "ours", "nodes for each solution"


def rows(options):
    for name, generator, (_, size) in generators.models(options.seed):
        instance, runs = seeded(options, name, generator, size), []
        for power in (6, 9):
            if options.wants(work := f"best 10^{power} of {instance.name}"):
                run = checks.top_k(instance, 10**power, repeats=1, **checks.limited(options.our_seconds()))
                runs.append(run)
                assert len({each.best_value for each in runs if each.count}) <= 1, work
                yield work, cost(run), f"{run.nodes / run.count:.2g}" if run.count else ""
