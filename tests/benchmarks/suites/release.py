"""The best 10 and the best 200,000 of general models. `--release` compares them with another checkout."""

import checks
import generators
from instances import Instance, has, seeded
from report import cost

import kbest_oxidd as kb
from suites import miplib

COLUMNS = "work", "ours"


def rows(options):
    textbook = [
        seeded(options, name, make, size) for name, make, (_, size) in generators.models(options.seed)
    ]
    files = {name: file for name in miplib.NAMES if has(options, file := f"miplib/{name}.mps.gz")}
    public = [Instance(name, kb.read, (options.data / file,)) for name, file in files.items()]
    for k, instances in ((10, public + textbook), (200_000, textbook)):
        for instance in instances:
            if options.wants(name := f"best {k:,} of {instance.name}"):
                yield name, cost(checks.top_k(instance, k, **checks.limited(options.our_seconds())))
