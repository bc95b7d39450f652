"""Pabulib's participatory budgeting files: the sections META, PROJECTS and VOTES."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ...model.numbers import Exact
from ..instance import Instance, listing, quoted
from ..tables.cells import NumberColumn, plain_number, read_columns
from ..tables.grid import Row, as_text, collect, split
from ..tables.table import TableOptions, read_table

# A file that went through a spreadsheet may have its lines padded and quoted.
_META, _PROJECTS, _VOTES = (
    re.compile(rf'^[ "]*{heading}', re.MULTILINE | re.IGNORECASE)
    for heading in (r'META[\s";,]+key\b', r'PROJECTS[\t ";,]*$', r'VOTES[\t ";,]*$')
)
_PER = "budget_per_"


def is_pabulib(text: str) -> bool:
    return _META.search(text[:4096]) is not None


def read_pabulib(text: str, options: TableOptions, category_budgets: bool, sub_budgets: bool) -> Instance:
    """Return the projects under the budget and, if asked, under one more row of weights for each sub-budget.

    The ballots are read only if PROJECTS does not hold their totals.
    """
    start = _PROJECTS.search(text)
    if start is None:
        raise ValueError("this Pabulib file has no PROJECTS section")
    stop = _VOTES.search(text, start.end())
    # The format has semicolons, but a spreadsheet may have changed them.
    separator = max(";\t,", key=text[start.end() :].lstrip().partition("\n")[0].count)
    rows = collect(split(text[: stop.start() if stop else None], separator))
    boundary = 1 + text.count("\n", 0, start.start())
    meta = {as_text(row.cells[0]).casefold(): row for row in rows if row.number < boundary}
    projects = [row for row in rows if row.number > boundary]
    if "num_projects" in meta:
        (declared,) = _numbers(meta, "num_projects", options.decimal)
        if declared != len(projects[1:]):
            raise ValueError(f"the file declares {declared} projects but holds {len(projects[1:]):,}")

    notes: list[str] = []
    titles = _titles(projects[0]) if projects else []
    value = options.wanted.value or ("score" if "score" in titles else "votes" if "votes" in titles else None)
    if stop and "project_id" in titles and value not in titles and value in (None, "votes", "score"):
        # Empty lines stand in for what is above, so that rows keep their numbers.
        ballots = split("\n" * text.count("\n", 0, stop.end()) + text[stop.end() :], separator)
        value, projects = _with_totals(projects, ballots, value, meta, notes)

    # What a budget is per, such as "category", is also the title of a column of PROJECTS.
    stated = [key.removeprefix(_PER) for key in meta if key.startswith(_PER) and _entry(meta, key)]
    applied = [
        *dict.fromkeys([*(["category"] if category_budgets else []), *(stated if sub_budgets else [])])
    ]
    wanted = replace(
        options.wanted,
        value=value or "votes",
        weights=("cost",) if options.wanted.weights is None else options.wanted.weights,
        names=options.wanted.names or (("name",) if "name" in titles else ("project_id",)),
        groups=(*options.wanted.groups, *applied),
        capacity=False,
    )
    instance = read_table(projects, replace(options, wanted=wanted), separator=separator, totals=False)
    instance.capacities = _numbers(meta, "budget", options.decimal) if "budget" in meta else []
    for kind in applied:
        _add_budgets(instance, meta, kind)
    if left := [_PER + kind for kind in stated if kind not in applied]:
        option = "category_budgets" if stated == ["category"] else "sub_budgets"
        notes.append(
            f"the file has budgets that were not applied, in {listing(left)}; {option}=True applies them"
        )
    instance.notes += notes
    return instance


def _titles(row: Row) -> list[str]:
    return [as_text(cell).casefold() for cell in row.cells]


def _with_totals(
    projects: list[Row],
    records: Iterator[tuple[int, list[str]]],
    value: str | None,
    meta: dict[str, Row],
    notes: list[str],
) -> tuple[str, list[Row]]:
    """Put a first column before the projects, with each one's number of votes or its sum of points.

    Return its title too, which is `value` or else "score" if the ballots give points.
    """
    ballots = (Row(number, [*cells]) for number, cells in records if any(map(str.strip, cells)))
    titles = _titles(next(ballots, Row(0, [])))
    value = value or ("score" if "points" in titles else "votes")
    needed = ["vote", "points"] if value == "score" else ["vote"]
    if not set(needed) <= set(titles):
        raise ValueError(
            f"PROJECTS has no column {value!r}, and VOTES has no column {needed[-1]!r} to add up"
        )
    identity = _titles(projects[0]).index("project_id")
    totals: dict[str, Exact] = {as_text(row.cell(identity)): 0 for row in projects[1:]}
    if len(totals) < len(projects) - 1:
        raise ValueError("two projects have the same project_id, so their votes cannot be told apart")
    count = 0
    for ballot in ballots:
        count += 1
        if any(map(as_text, ballot.cells[len(titles) :])):
            raise ValueError(f"row {ballot.number} has {len(ballot.cells)} cells but VOTES has {len(titles)}")
        chosen, *points = (_parts(as_text(ballot.cell(titles.index(title)))) for title in needed)
        if points and len(points[0]) != len(chosen):
            raise ValueError(f"row {ballot.number} has {len(chosen)} projects but {len(points[0])} points")
        for project, given in zip(chosen, points[0]) if points else dict.fromkeys(chosen, "1").items():
            if project not in totals:
                raise ValueError(f"row {ballot.number} votes for {quoted(project)}, which is not in PROJECTS")
            totals[project] += plain_number(given, f"row {ballot.number}")
    if "num_votes" in meta and (declared := _numbers(meta, "num_votes", ".")[0]) != count:
        raise ValueError(f"the file declares {declared} votes but holds {count:,}")
    if not count:
        raise ValueError(f"PROJECTS has no column {value!r}, and VOTES has no ballots to add up")
    if value == "votes" and "vote_type" in meta and _entry(meta, "vote_type").casefold() == "ordinal":
        notes.append("the ballots are rankings, but a project's value is just the number that name it")
    cells = [value, *(totals[as_text(row.cell(identity))] for row in projects[1:])]
    return value, [Row(row.number, [cell, *row.cells]) for cell, row in zip(cells, projects)]


def _entry(meta: dict[str, Row], key: str) -> str:
    if key not in meta:
        raise ValueError(f"META has no {key}, so the budgets that were asked for cannot be applied")
    return ",".join(as_text(cell) for cell in meta[key].cells[1:] if cell)


def _numbers(meta: dict[str, Row], key: str, decimal: str | None, *, many: bool = False) -> list[Exact]:
    cells = [cell.strip() for cell in _entry(meta, key).split(",")] if many else [_entry(meta, key)]
    column = NumberColumn(key, [meta[key].number] * len(cells), cells, remedy="correct it")
    return read_columns([column], decimal, None)[0]


def _add_budgets(instance: Instance, meta: dict[str, Row], kind: str) -> None:
    """Apply `budget_per_category` or its like, whose numbers go with the list `categories` or its like."""
    budgets = _numbers(meta, _PER + kind, ".", many=True)
    plural = re.sub("y$", "ie", kind) + "s"
    groups = _parts(_entry(meta, kind if kind in meta and plural not in meta else plural).casefold())
    if len(groups) != len(budgets):
        raise ValueError(f"META has {len(groups)} {plural} but {len(budgets)} in {_PER}{kind}")
    if not instance.weights:
        raise ValueError(f"{_PER}{kind} needs a weight")
    # A project of several groups counts in full against each.
    memberships = [set(_parts(label.casefold())) for label in instance.labels[kind]]
    if unknown := set().union(*memberships) - set(groups):
        raise ValueError(f"META gives no budget for the {kind} {listing(map(quoted, sorted(unknown)))}")
    for group, budget in zip(groups, budgets):
        costs = [cost if group in own else 0 for cost, own in zip(instance.weights[0], memberships)]
        instance.side_budgets.append((costs, budget, f"{kind}: {group}"))


def _parts(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
