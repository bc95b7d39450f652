"""One run of the command: read, search, save and print."""

import argparse
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from importlib import resources
from pathlib import Path
from typing import Any

import kbest_oxidd as kb

from . import output, reasons
from .arguments import (
    DEFAULT_K,
    DEFAULT_SHOWN,
    PROGRAM,
    UsageError,
    parse,
    with_flags,
)

_EXAMPLE_BUDGET = 200_000
_CONFLICT_SECONDS = 5
# The last two are what a shell reports for SIGINT and SIGPIPE.
_FAILED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: list[str] | None = None) -> int:
    """Run the command on `argv`, by default the process's own arguments, and return its exit status."""
    try:
        return _run(parse(argv))
    except UsageError as error:
        _tell("error", f"{error} (see {PROGRAM} --help)")
        return _MISUSED
    except KeyboardInterrupt:
        _tell("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except OSError as error:
        _tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, TypeError, OverflowError, ImportError) as error:
        _tell("error", with_flags(str(error)))
    except MemoryError:
        _tell("error", "out of memory")
    return _FAILED


def _run(args: argparse.Namespace) -> int:
    if args.save is not None:
        _check_destination(args.save, args.file)
    query = args.query
    with _warnings_as_lines():
        saved: Any = None if args.resume is None else kb.load(args.resume)
        search = kb.Search(_problem(args)) if saved is None else kb.Search.resume(saved)
    if args.sensitivity or args.whole_problem:
        with _warnings_as_lines():
            status = _sensitivity(search.problem, args) if args.sensitivity else _shortlist(search, args)
        return _INTERRUPTED if status == "interrupted" else 0
    with _warnings_as_lines():
        if args.resume is None or query:
            result = _advance(search, query or {"k": DEFAULT_K}, args)
        else:
            result = saved
            if result.status != "complete":
                _tell(
                    "warning", "this is the saved result; -k, --threshold, --gap or --abs-gap goes on from it"
                )
    interrupted = result is not saved and result.status == "interrupted"
    # Saving comes first, so that a closed pipe loses nothing; and a failed save still prints.
    try:
        if args.save is not None:
            result.save(args.save)
    finally:
        with _warnings_as_lines():
            _print(result, _solutions(result, args, interrupted), args)
    return _INTERRUPTED if interrupted else 0


def _sensitivity(problem: kb.Problem, args: argparse.Namespace) -> str:
    """Print the best value with each item and without it, and return the status."""
    with _limits(args) as options:
        report = kb.sensitivity(problem, **options)
    most = None if args.show in (None, "all") else args.show
    if args.json:
        _write(reasons.as_json(report, most))
    elif args.csv:
        if not problem.is_exact:
            _tell("warning", output.inexact_line(problem))
        _write(reasons.as_csv(report, most), "utf-8")
    else:
        _write(reasons.as_table(_source(args), report, most))
    return report.status


def _shortlist(search: kb.Search, args: argparse.Namespace) -> str:
    """Print diverse solutions of the whole problem, and return the status."""
    distance = 1 if args.min_distance is None else args.min_distance
    with _limits(args) as options, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        chosen = kb.diverse(search.problem, args.diverse, distance, args.max_share, **options)
    status = "complete"
    for warning in (each.message for each in caught):
        status = getattr(warning, "status", status)
        if not str(warning).startswith(("interrupted", "the time limit", "the memory limit")):
            _tell("warning", with_flags(str(warning)))
    # The ranking tells whether there is any solution, and it is what can be saved and resumed.
    k = 0 if chosen else 1
    if args.save is not None:
        k = DEFAULT_K
    best = _advance(search, {"k": k}, args) if k and status != "interrupted" else search.result()
    bound = chosen[0].value if chosen else best.best_value if best else best.bound
    try:
        if args.save is not None:
            best.save(args.save)
    finally:
        _print(
            output.Shortlist(search.problem, chosen, args.diverse, status, bound), enumerate(chosen, 1), args
        )
    return "interrupted" if best.status == "interrupted" else status


def _check_destination(save: str, file: str | None) -> None:
    """Refuse before the search what would fail, or do harm, after it."""
    path = Path(save)
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(
            f"cannot save to {save}: {'it is a' if path.is_dir() else 'there is no such'} folder"
        )
    if os.path.basename(save) in ("", os.curdir, os.pardir):  # a Path drops such an ending
        raise ValueError(f"cannot save to {save}: that names a folder; add the name of a file")
    if file is not None and path.exists() and path.samefile(file):
        raise ValueError(f"cannot save to {save}: it is the file being read")


def _problem(args: argparse.Namespace) -> kb.Problem:
    if args.file is not None:
        return kb.read(args.file, **args.reading)
    with resources.as_file(resources.files("kbest_oxidd.cli") / "example.csv") as path:
        return kb.read(path, **{"capacity": _EXAMPLE_BUDGET, **args.reading})


@contextmanager
def _limits(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield the options that every query takes, with a line of progress if there is a terminal."""
    line = output.ProgressLine(sys.stderr)
    options: dict[str, Any] = {
        "time_limit": args.time_limit,
        "memory_limit": args.memory_limit,
        "threads": args.threads,
    }
    try:
        yield options | ({"progress": line} if sys.stderr.isatty() else {})
    finally:
        line.clear()


def _advance(search: kb.Search, query: dict[str, Any], args: argparse.Namespace) -> kb.Result:
    with _limits(args) as options:
        if "k" in query:
            return search.advance(query["k"], ties=args.ties, **options)
        limits = {key: _as_printed(number, search.problem) for key, number in query.items()}
        return search.advance_to(**limits, **options)


def _as_printed(number: int | Decimal, problem: kb.Problem) -> Any:
    """Return a number that a float prints as that float, so that it meets the values that were printed."""
    if all(isinstance(each, int) for each in (number, problem.constant, *problem.values)):
        return number
    nearest = float(Decimal(number))
    return nearest if Decimal(repr(nearest)) == number else number


def _source(args: argparse.Namespace) -> str:
    return args.file or args.resume or "Example (a town's projects, by votes and cost)"


def _print(result: output.Listing, solutions: Iterable[output.Ranked], args: argparse.Namespace) -> None:
    if output.is_infeasible(result) and (args.json or args.csv):
        _tell("warning", output.NO_SOLUTION)
    if args.json:
        _write(output.as_json(result, solutions))
    elif args.csv:
        if result.status != "complete":  # the rows have no place for it
            _tell("warning", output.status_line(result))
        if not result.problem.is_exact:
            _tell("warning", output.inexact_line(result.problem))
        if line := output.candidate_line(result):
            _tell("warning", line)
        _write(output.as_csv(result, solutions), "utf-8")
    else:
        _write(output.as_table(_source(args), result, solutions))
        if output.is_infeasible(result):
            _explain(result.problem, args)


def _explain(problem: kb.Problem, args: argparse.Namespace) -> None:
    """Print constraints that cannot hold together, if some can be found soon."""
    seconds = _CONFLICT_SECONDS if args.time_limit is None else args.time_limit
    with suppress(TimeoutError, MemoryError):
        if constraints := kb.conflict(
            problem, time_limit=seconds, memory_limit=args.memory_limit, threads=args.threads
        ):
            _write(reasons.conflict_lines(problem, constraints))


def _solutions(result: kb.Result, args: argparse.Namespace, interrupted: bool) -> Iterable[output.Ranked]:
    # After Ctrl-C the user wants an answer now, and choosing a diverse few is another search.
    if args.diverse is not None and not interrupted:
        chosen = result.diverse(
            args.diverse, min_distance=args.min_distance, max_share=args.max_share, time_limit=args.time_limit
        )
        return [(result.rank(solution) + 1, solution) for solution in chosen]
    shown = args.show
    if shown is None:
        shown = "all" if args.csv and not interrupted else DEFAULT_SHOWN
    return zip(range(1, 1 + (result.count if shown == "all" else shown)), result)


def _write(pieces: Iterable[str], encoding: str | None = None) -> None:
    """Write to standard output, in `encoding` if it is a file or a pipe, escaping what cannot be encoded."""
    stream = sys.stdout
    raw = getattr(stream, "buffer", None) if encoding and not stream.isatty() else None
    own = stream.encoding or "utf-8"
    try:
        for piece in pieces:
            if raw and encoding:
                raw.write(piece.encode(encoding))
            else:
                stream.write(piece.encode(own, "backslashreplace").decode(own))
        stream.flush()
    except OSError:
        # Or Python would fail again, aloud, when it flushes the rest on exit.
        with open(os.devnull, "wb") as sink:
            os.dup2(sink.fileno(), stream.fileno())
        raise


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Print each warning at once, since one may tell how to help a search that is still running."""
    with warnings.catch_warnings():
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = lambda message, *_: _tell("warning", with_flags(str(message)))
        yield


def _tell(kind: str, message: str) -> None:
    print(f"{PROGRAM}: {kind}: {output.printable(message)}", file=sys.stderr)
