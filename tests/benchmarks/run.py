"""Run the benchmark, and print a Markdown table for each suite. A wrong answer stops it.

It needs Linux and the `benchmark` extra. Where a public instance is absent, a seeded one of the same class
takes its place. docs/performance.md says where the public instances come from.
"""

import argparse
import importlib
import pkgutil
import sys
from pathlib import Path

sys.path.insert(1, str(Path(__file__).resolve().parents[1]))

import harness
import report
import suites
from public_data import DATA
from suites import Options, Skipped

SUITES = sorted(module.name for module in pkgutil.iter_modules(suites.__path__))


def load(name):
    return importlib.import_module(f"suites.{name}")


def seconds(text):
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def parse(arguments):
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="suites:\n" + "\n".join(f"  {name:15}{load(name).__doc__.splitlines()[0]}" for name in SUITES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, source = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("suites", nargs="*", metavar="SUITE", help="the suites to run; by default, all")
    source("--data", type=Path, metavar="FOLDER", help="the public instances; by default, ../shared/data")
    source("--seeded", action="store_true", help="use seeded instances even if the public ones are there")
    add("--seed", type=int, default=1, help="the seed of the seeded instances; by default, 1")
    add(
        "--only",
        action="append",
        metavar="TEXT",
        help="run the rows with this in their name; may be repeated",
    )
    add("--peer-cap", type=seconds, metavar="SECONDS", help="the time after which a peer is stopped")
    add("--release", type=Path, metavar="FOLDER", help="another checkout, which then does all our work too")
    add("--repeats", type=int, default=5, metavar="N", help="how often to run quick work; by default, 5")
    add("--time-limit", type=seconds, metavar="SECONDS", help="our own limit, in the suites that set one")
    for name in SUITES:
        if hasattr(load(name), "add_arguments"):
            load(name).add_arguments(parser.add_argument_group(f"options of the suite {name}"))
    options = parser.parse_intermixed_args(arguments, Options())
    if unknown := [name for name in options.suites if name not in SUITES]:
        parser.error(f"there is no suite {', '.join(unknown)}; choose from {', '.join(SUITES)}")
    if options.data and not options.data.is_dir():
        parser.error(f"--data: {options.data} is not a folder")
    if options.release and not (options.release / "kbest_oxidd").is_dir():
        parser.error(f"--release: {options.release} is not a checkout of this library")
    if not options.data and not options.seeded and DATA.is_dir():
        options.data = DATA
    return options


def show(name, options):
    suite, shown, pairs = load(name), False, []
    columns = [*suite.COLUMNS, *["times as long as the other checkout"] * bool(options.release)]
    print(f"\n## {name}\n", flush=True)
    try:
        for cells in suite.rows(options):
            if not shown:
                print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
                shown = True
            cells = [*cells, *[""] * (len(suite.COLUMNS) - len(cells))]
            if options.release:
                cells.append(", ".join(report.beside_release(*pair) for pair in harness.COMPARED))
                pairs += harness.COMPARED
                harness.COMPARED.clear()
            print("|", " | ".join(cells), "|", flush=True)
    except Skipped as reason:
        print(f"This suite is skipped. {reason}")
    else:
        if not shown:
            print("No row of this suite was chosen.")
        if pairs:
            print(f"\n{report.release_summary(pairs)}")


def main(arguments=None):
    options = parse(arguments)
    harness.MOST_REPEATS, harness.RELEASE = options.repeats, options.release and options.release.resolve()
    if not options.data:
        print("No public instances are in use, so seeded ones take their place. --data names their folder.")
    for name in options.suites or SUITES:
        show(name, options)


if __name__ == "__main__":
    main()
