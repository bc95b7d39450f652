"""Put the queries to seeded models under the settings of effort, and list what goes wrong.

    python tests/crossing/crossed_run.py 0 5000      the seeds from 0 to 4999
    python tests/crossing/crossed_run.py 17 --show   the model of seed 17, as a script

The pairs of a query and a setting are dealt out in turn, two to a model, so a short range of seeds has
them all. `--queries` gives each model more, up to every pair.
"""

import argparse
import math
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

if __name__ == "__main__":
    sys.path.insert(1, str(Path(__file__).resolve().parents[1]))

from crossed_checks import Judge, Wrong, choice_of, require
from crossed_draws import model_of
from crossed_oracle import Truth
from crossed_queries import HORIZON, QUERIES, REFUSING, Asking
from crossed_simplex import TooHard
from effort import SETTINGS, SHARING, effort

WAYS = [*SETTINGS, *SHARING]
DEALT, PAIRS = 2, len(QUERIES) * len(WAYS)
TOLERANCES = 0, 1e-6, 1e-6, 0.01, 0.1, 0.5
EXCUSE = "too far apart"
OUTGROWN = "Start from the problem that allows the most"
STOP_WARNINGS = "interrupted", "the time limit was reached"


class TooSlow(BaseException):
    """A query of a long run has had its time."""


@dataclass
class Outcome:
    """What became of one seed. A failure is (setting, query, reason), and `notes` go into the tally."""

    seed: int
    model: object
    failures: list = field(default_factory=list)
    notes: set = field(default_factory=set)

    def __str__(self):
        setting, name, reason = self.failures[0]
        others = f" (and {len(self.failures) - 1} more)" * (len(self.failures) > 1)
        return f"{self.seed} | {setting} | {name} | {reason}{others} | {' '.join(self.model.features)}"


def pairs_of(seed, count=DEALT):
    """Yield a seed's pairs of a query and a setting. Any `len(QUERIES)` in a row have every query."""
    names, settings = list(QUERIES), WAYS
    for turn in range(DEALT * seed, DEALT * seed + min(count, PAIRS)):
        lap, i = divmod(turn, len(names))
        setting = settings[(lap + i) % len(settings)]
        yield names[i], setting


def cross(seed, queries=DEALT, guard=nullcontext, explain=None):
    """Return the outcome of a seed. Each query runs in a `guard()`, and `explain` hears of each exception."""
    outcome, truths = Outcome(seed, model_of(seed)), {}
    for name, setting in pairs_of(seed, queries):
        trial, reason = Trial(outcome, truths, name, setting), None
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            try:
                with effort(setting), guard():
                    trial.run(heard)
            except TooHard:
                outcome.notes.add("too hard for the oracle")
            except (Exception, TooSlow) as error:
                reason = str(error) if isinstance(error, Wrong) else f"{type(error).__name__}: {error}"
                if explain:
                    explain(error)
                if isinstance(error, Wrong) and trial.is_excused(heard):
                    reason = None
                    outcome.notes.add("excused")
        if reason := trial.stray_warning(heard) or reason:
            outcome.failures.append((setting, name, " ".join(reason.split())[:200]))
            if reason.startswith("TooSlow"):
                break
    return outcome


class Trial:
    """One query on a problem of its own, so that it finds nothing that another has worked out."""

    def __init__(self, outcome, truths, name, setting):
        self.outcome, self.model, self.truths, self.name = outcome, outcome.model, truths, name
        self.asking, chance = None, Random(f"{name} {setting} {outcome.seed}")
        # Only with a tolerance do the solvers prove anything of a problem of integers.
        self.tolerance = (
            chance.choice(TOLERANCES) if chance.random() < (0.7 if setting in SHARING else 0.2) else None
        )

    def truth(self, made):
        """Return the oracle, which takes the sets of `within=` as they are: their ties may be any."""
        allowed, names = None, self.model.named("visible")
        if "allowed" in made:
            allowed = frozenset(choice_of(each, names) for each in made["allowed"])
        return self.truths.setdefault(allowed, Truth(self.model, allowed))

    def run(self, heard):
        made, notes = {}, self.outcome.notes
        try:
            exec(self.model.source(), made)
            if self.tolerance is not None:
                made["problem"] = made["problem"].replace(tolerance=self.tolerance)
                notes.add("with a tolerance")
            truth = self.truth(made)
            if truth.best == math.inf:
                REFUSING.get(self.name, REFUSING["top_k"])(made["problem"])
                require(False, "an unbounded objective is not refused")
            notes.add("exact" if made["problem"].is_exact else "inexact")
            notes.update(["infeasible"] * (truth.best == -math.inf))
            chance = Random(f"{self.name} {self.outcome.seed}")
            self.asking = Asking(Judge(made["problem"], truth), chance, heard)
            QUERIES[self.name](self.asking)
        except ValueError as refusal:
            if OUTGROWN in str(refusal) and "first" in made and Truth(self.model).endless:
                notes.add("outgrew its variables")
                return
            if "unbounded" not in str(refusal):
                raise
            best = self.truth(made).best
            kind = "infeasible" if best == -math.inf else "bounded"
            require(best == math.inf, "{} but refused: {}", kind, refusal)
            notes.add("unbounded")

    def is_excused(self, heard):
        return self.model.is_awkward and any(EXCUSE in each for each in _alarms(heard))

    def stray_warning(self, heard):
        """Return a `RuntimeWarning` that this trial gives no cause for, if there was one."""
        items = self.model.items
        due = {
            EXCUSE: self.model.is_awkward,
            HORIZON: not all(items[name].is_listed for name in self.model.named("visible")),
            "too many items have no end": not all(item.is_listed for item in items.values()),
            "would accept them": True,  # on a slow machine
            **dict.fromkeys(STOP_WARNINGS, self.asking is not None and self.asking.stops),
        }
        for message in _alarms(heard):
            causes = [words for words in due if due[words] and words in message]
            if not causes or "contradicts" in message:
                return f"warning: {message}"
            self.outcome.notes.update(f"warned: {words}" for words in causes)
        return None


def _alarms(heard):
    return [str(each.message) for each in heard if issubclass(each.category, RuntimeWarning)]


@contextmanager
def patience(seconds):
    """Raise `TooSlow` after so long, on systems that have a timer."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def give_up(*_):
        raise TooSlow(f"no answer in {seconds} s")

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1, help="the number of seeds")
    parser.add_argument("--show", action="store_true", help="print each model as a script, and ask nothing")
    parser.add_argument("--queries", type=int, default=DEALT, help=f"how many for each model, up to {PAIRS}")
    parser.add_argument("--trace", action="store_true", help="print the traceback of every failure")
    parser.add_argument("--patience", type=float, default=10, help="the seconds that one query may take")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    if options.show:
        for seed in seeds:
            model = model_of(seed)
            print(f"# Seed {seed}: {' '.join(model.features)}\n{model.source()}\nprint(kb.top_k(problem, 5))")
        return 0
    features, notes, failed, start = Counter(), Counter(), 0, time.perf_counter()
    explain = traceback.print_exception if options.trace else None
    for seed in seeds:
        outcome = cross(seed, options.queries, lambda: patience(options.patience), explain)
        features.update(set(outcome.model.features))
        notes.update(outcome.notes | ({"awkward"} if outcome.model.is_awkward else set()))
        if outcome.failures:
            failed += 1
            print(outcome, flush=True)
    print("features:", ", ".join(f"{name} {count}" for name, count in sorted(features.items())))
    notes.update(excused=0)
    print("models:", ", ".join(f"{name} {count}" for name, count in sorted(notes.items())))
    print(f"{failed} of {len(seeds)} models failed, in {time.perf_counter() - start:.0f} s")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
