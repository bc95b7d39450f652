"""What a measurement runs on: a public instance if its file is there, and a seeded one otherwise."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import generators
import public_data


@dataclass(frozen=True)
class Instance:
    """A recipe for a problem, which is sent to each process that measures it."""

    name: str
    make: Callable
    arguments: tuple = ()
    references: dict = field(default_factory=dict, compare=False)  # the known answers, by k

    def problem(self):
        return self.make(*self.arguments)


@dataclass(frozen=True)
class Reference:
    """The known answer for the best k: its best and worst value, and the count with all ties or None."""

    best: int
    worst: int
    with_ties: int | None


def has(options, file):
    return options.data is not None and (options.data / file).is_file()


def table(options, name, *folders):
    """Return the rows of a table of reference answers whose instances are there."""
    rows = public_data.rows(name, *folders, data=options.data) if options.data else []
    return [row for row in rows if has(options, Path(name).parent / row["file"])]


def public(options, file, instance="", name=None):
    """Return a public instance, or None if its file is absent."""
    if not has(options, file):
        return None
    references = {
        int(row["k"]): Reference(int(row["best"]), int(row["kth_value"]), int(row["count_at_least"]))
        for row in table(options, "top_k.csv", file)
        if (row["file"], row["instance"]) == (file, instance)
    }
    name = name or instance or Path(file).name
    return Instance(name, public_data.problem_of, (file, instance, options.data), references)


def seeded(options, name, generator, *arguments):
    return Instance(f"{name} (seed {options.seed})", generator, (options.seed, *arguments))


def pisinger(options, kind, n):
    name = f"knapPI_{kind}_{n}"
    return public(options, f"pisinger/{name}_1000_1", name=name) or seeded(
        options, f"like {name}", generators.pisinger_knapsack, n, kind
    )
