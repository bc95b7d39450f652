"""Run the best 1,000 on every instance of a published collection, under limits."""

import statistics

import checks
from harness import GB
from instances import public, table
from public_data import label
from report import cost, duration
from suites import Skipped

COLUMNS = "best 1,000 of", "limits", "outcome"


def need(options, *folders):
    if not table(options, "optima.csv", *folders):
        raise Skipped(
            "It counts how many instances of a published collection finish, so seeded ones cannot stand in. "
            f"The folder that --data names must hold optima.csv and files of {' or '.join(folders)}."
        )


def sweep(options, title, folders, seconds, memory):
    """Yield a row for each instance, and then one for them all."""
    seconds, runs = options.our_seconds(seconds), []
    limits = f"{seconds:g} s, {memory // GB} GB"
    for row in table(options, "optima.csv", *folders):
        if options.wants(f"{title} {label(row)}"):
            instance = public(options, row["file"], row["instance"])
            run = checks.top_k(instance, 1000, repeats=1, **checks.limited(seconds, memory))
            optimum = float(row["optimum"])
            assert run.best_value == optimum if run.count else run.bound >= optimum, row
            runs.append(run)
            yield label(row), limits, cost(run)
    if runs:
        yield f"**{title}**", limits, _summary(runs, memory)


def _summary(runs, memory):
    times = [run.seconds for run in runs if run.status == "complete" and run.peak < memory]
    text = f"{len(times)} of {len(runs)} complete"
    if times:
        text += f", in a median of {duration(statistics.median(times))} and at most {duration(max(times))}"
    text += f". The most memory is {max(run.peak for run in runs) / 1e6:,.0f} MB."
    if stopped := [run for run in runs if run.status != "complete"]:
        counts = [run.count for run in stopped]
        text += (
            f" The rest stop by {max(run.seconds for run in stopped):.1f} s with up to {max(counts)}"
            f" solutions, and the optimum is among them in {sum(map(bool, counts))} of {len(stopped)}."
        )
    return text
