"""The best 1,000 of twenty seeded knapsacks in each of kplib's classes, to find the unlucky ones."""

import statistics

import checks
import classes
import ours
from harness import measure, timed
from report import duration, times

import kbest_oxidd as kb

COLUMNS = "1,000 items, numbers up to 10,000", "complete", "median", "slowest", "its seed", "times the median"
SEEDS = 20


def each_seed(figures, name, seeds, limits):
    runs = {}
    with timed(figures):
        for seed in seeds:
            source, run = classes.knapsack(seed, name, 1000, 10_000), {}
            with timed(run):
                result = kb.top_k(ours.restated(source), 1000, **limits)
            runs[seed] = run["seconds"], result.status == "complete"
            for solution in (result[0], result[-1]) if result else ():
                assert sum(source.weights[item] for item in solution) <= source.capacity, (name, seed)
                assert sum(source.values[item] for item in solution) == solution.value, (name, seed)
    figures.update(runs=runs)


def rows(options):
    seconds, seeds = options.our_seconds(10), range(options.seed, options.seed + SEEDS)
    for name in filter(options.wants, classes.CLASSES):
        runs = measure(
            each_seed, name, seeds, checks.limited(seconds), seconds=SEEDS * seconds, repeats=1
        ).runs
        median, seed = statistics.median(spent for spent, _ in runs.values()), max(runs, key=runs.get)
        complete, slowest = sum(done for _, done in runs.values()), runs[seed][0]
        yield (
            name,
            f"{complete} of {SEEDS}",
            duration(median),
            duration(slowest),
            str(seed),
            times(slowest / median),
        )
