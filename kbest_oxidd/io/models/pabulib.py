"""Pabulib's participatory budgeting files: the sections META, PROJECTS and VOTES."""

import re
from dataclasses import replace

from ...model.numbers import Exact
from ..instance import Instance, listing, quoted
from ..tables.cells import NumberColumn, read_columns
from ..tables.grid import Row, as_text, collect, split
from ..tables.table import TableOptions, read_table

# A file that went through a spreadsheet may have its lines padded and quoted.
_META, _PROJECTS, _VOTES = (
    re.compile(rf'^[ "]*{heading}', re.MULTILINE | re.IGNORECASE)
    for heading in (r'META[\s";,]+key\b', r'PROJECTS[\t ";,]*$', r'VOTES[\t ";,]*$')
)


def is_pabulib(text: str) -> bool:
    return _META.search(text[:4096]) is not None


def read_pabulib(text: str, options: TableOptions, category_budgets: bool) -> Instance:
    """Return the projects under the budget and, if asked, under one more row of weights for each category.

    The ballots are not read: PROJECTS holds their totals.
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

    titles = {as_text(cell).casefold() for row in projects[:1] for cell in row.cells}
    wanted = replace(
        options.wanted,
        value=options.wanted.value or ("score" if "score" in titles else "votes"),
        weights=("cost",) if options.wanted.weights is None else options.wanted.weights,
        names=options.wanted.names or (("name",) if "name" in titles else ("project_id",)),
        groups=(*options.wanted.groups, *(["category"] if category_budgets else [])),
    )
    instance = read_table(projects, replace(options, wanted=wanted), separator=separator, totals=False)
    if "num_projects" in meta:
        (declared,) = _numbers(meta, "num_projects", options.decimal)
        if declared != len(projects) - 1:
            raise ValueError(f"the file declares {declared} projects but holds {len(projects) - 1:,}")
    instance.capacities = _numbers(meta, "budget", options.decimal) if "budget" in meta else []
    if category_budgets:
        _add_category_budgets(instance, meta)
    return instance


def _entry(meta: dict[str, Row], key: str) -> str:
    if key not in meta:
        raise ValueError(f"META has no {key}, which category_budgets=True needs")
    return ",".join(as_text(cell) for cell in meta[key].cells[1:] if cell)


def _numbers(meta: dict[str, Row], key: str, decimal: str | None, *, many: bool = False) -> list[Exact]:
    cells = [cell.strip() for cell in _entry(meta, key).split(",")] if many else [_entry(meta, key)]
    column = NumberColumn(key, [meta[key].number] * len(cells), cells, remedy="correct it")
    return read_columns([column], decimal, None)[0]


def _add_category_budgets(instance: Instance, meta: dict[str, Row]) -> None:
    budgets = _numbers(meta, "budget_per_category", ".", many=True)
    categories = _categories(_entry(meta, "categories"))
    if len(categories) != len(budgets):
        raise ValueError(f"META has {len(categories)} categories but {len(budgets)} in budget_per_category")
    if not instance.weights:
        raise ValueError("category_budgets=True needs a weight")
    # A project of several categories counts in full against each.
    memberships = [set(_categories(label)) for label in instance.labels["category"]]
    if unknown := set().union(*memberships) - set(categories):
        raise ValueError(f"META gives no budget for the category {listing(map(quoted, sorted(unknown)))}")
    for category, budget in zip(categories, budgets):
        costs = [cost if category in own else 0 for cost, own in zip(instance.weights[0], memberships)]
        instance.side_budgets.append((costs, budget))


def _categories(text: str) -> list[str]:
    return [name.strip().casefold() for name in text.split(",") if name.strip()]
