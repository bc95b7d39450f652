"""Each part of the package imports only the parts that it may."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import kbest_oxidd as kb

MAY_IMPORT = {
    "model": set(),
    "diagram": set(),
    "search": {"model"},
    "analysis": {"search"},
    "io": {"model", "diagram"},
    "display": set(),
}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports(part):
    imported = set()
    for path in (Path(kb.__file__).parent / part).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(resolve_name("." * node.level + (node.module or ""), f"kbest_oxidd.{part}"))
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    ours = {f"{name}.".split(".")[1] for name in imported if name.startswith("kbest_oxidd")}
    assert imported and ours <= MAY_IMPORT[part] | {part}
    assert part == "diagram" or not any(name.startswith("oxidd") for name in imported)
