"""Imports run down the folders and never in a circle, and no module reads another's private fields."""

import ast
import re
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import kbest_oxidd as kb

PACKAGE = Path(kb.__file__).parent
FOUNDATION = {"model", "limits", "effort"}
MAY_IMPORT = {
    "model": set(),
    "effort": set(),
    "limits": {"model"},
    "diagram": FOUNDATION,
    "native": {"model", "limits", "diagram"},
    "engines": FOUNDATION | {"diagram", "native"},
    "search": FOUNDATION | {"diagram", "native", "engines"},
    "io": {"model", "limits"},
    "display": {"model", "limits"},
    "api": FOUNDATION | {"diagram", "native", "engines", "search", "io", "display"},
    "paper": {"model", "limits", "diagram", "native", "api"},
    "cli": {""},  # the public interface alone
}
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in FILES.items()}


def running(node):
    """Yield the nodes under `node`, but for those that only a type checker sees."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield child
            yield from running(child)


def imported(module, nodes):
    """Yield the modules that these nodes of `module` import."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for name in (f"{base}.{alias.name}" for alias in node.names):
                yield name if name in FILES or f"{name}.__init__" in FILES else base


def modules_of(folder):
    return [name for name in FILES if name.startswith(f"kbest_oxidd.{folder}.")]


def test_the_top_holds_few_files_and_only_known_folders():
    entries = [path for path in PACKAGE.iterdir() if path.name != "__pycache__"]
    assert sum(path.is_file() for path in entries) <= 6
    assert {path.name for path in entries if any(path.glob("*.py"))} == set(MAY_IMPORT)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_down(folder):
    names = {name for module in modules_of(folder) for name in imported(module, ast.walk(TREES[module]))}
    ours = {f"{name}.".split(".")[1] for name in names if name.startswith("kbest_oxidd")}
    assert names and ours <= MAY_IMPORT[folder] | {folder}
    # Above `native`, OxiDD's types are named in signatures. Below it and beside it, not even that.
    assert (
        folder == "native"
        or "native" in MAY_IMPORT[folder]
        or not any("oxidd" in name.split(".") for name in names)
    )


def test_there_is_no_circle():
    needs = {
        name.removesuffix(".__init__"): set(imported(name, running(tree))) for name, tree in TREES.items()
    }
    assert set(TopologicalSorter(needs).static_order()) >= set(needs)  # a circle raises CycleError


def test_functions_import_only_other_peoples_packages():
    for module, tree in TREES.items():
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            roots = {name.partition(".")[0] for name in imported(module, ast.walk(function))}
            assert not roots & {"kbest_oxidd", *sys.stdlib_module_names}, (module, function.name)


def test_private_fields_are_read_only_in_the_module_that_has_them():
    other_peoples = {"_replace", "_asdict", "_make", "_var"}  # of named tuples, and of PuLP's variables
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        fields = [node for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
        own = {node.attr for node in fields if ast.unparse(node.value) in ("self", "cls", "super()")}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        foreign = {node.attr for node in fields if not node.attr.endswith("__")} - own - other_peoples
        assert not foreign, module


@pytest.mark.parametrize(
    ("solver", "caller"),
    [("highspy", "highs.calls"), ("ortools", "cpsat.calls"), ("pyscipopt", "scip.calls")],
)
def test_one_module_makes_every_call_into_a_solver(solver, caller):
    searching = [name for folder in MAY_IMPORT.keys() - {"io"} for name in modules_of(folder)]
    naming = {
        name
        for name in searching
        if re.search(rf"(import |from |\"){solver}\b", FILES[name].read_text("utf-8"))
    }
    assert naming == {f"kbest_oxidd.engines.{caller}"}
