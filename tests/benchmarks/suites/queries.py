"""Questions to a result that has just been built."""

import ours
from harness import measure
from instances import pisinger

COLUMNS = "question", "of", "time", "share of the building time", "added memory", "bytes a node"
QUESTIONS = "frequencies", "1,000 samples", "histogram", "save", "load", "20 diverse at distance 6"


def rows(options):
    instance = pisinger(options, 1, 1000)
    for power in (6, 9):
        result = f"best 10^{power}, {instance.name}"
        for question in QUESTIONS:
            if options.wants(f"{question} of {result}"):
                run = measure(ours.query, instance, 10**power, question, repeats=1)
                yield (
                    question,
                    result,
                    f"{run.seconds:.2g} s",
                    f"{run.seconds / run.building:.2f}",
                    f"{run.added / 1e6:,.0f} MB",
                    f"{run.added / run.nodes:.0f}",
                )
