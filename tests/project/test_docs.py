"""The examples in the manual and the docstrings run, its links lead somewhere, and it names the interface."""

import doctest
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import kbest_oxidd as kb

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page.name == "README.md" else [pytest.mark.slow])
        for page in PAGES
        if examples(page)
    ],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    (tmp_path / "page.py").write_text("\n".join(examples(page)), encoding="utf-8")
    run = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    if page.name == "README.md":
        said = re.findall(r"print\(.*  # (.*?)(?:, \.\.\.)?$", examples(page)[0], re.M)
        assert said and set(said) <= set(run.stdout.splitlines())


def public_objects():
    """Return each public function, class, method and property by name, once however often it is inherited."""
    found = {}
    for module in (kb, kb.paper):
        for name in module.__all__:
            if inspect.ismodule(each := getattr(module, name)):
                continue
            found[name] = each
            for kind in each.__mro__ if isinstance(each, type) else ():
                fields = getattr(kind, "__dataclass_fields__", ())
                for member in vars(kind):
                    if not member.startswith("_") and member not in fields:
                        found[f"{kind.__name__}.{member}"] = getattr(kind, member)
    return found


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_help_has_a_summary_an_example_and_a_pointer(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    assert text and not text.startswith((">>>", "See also"))
    assert doctest.DocTestParser().get_examples(text) and re.search(r"See\salso", text)
    for field in getattr(PUBLIC[name], "__dataclass_fields__", ()):
        assert re.search(rf"`{field}`|^ +{field}:", text, re.M), field


@pytest.mark.slow
def test_docstring_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = [each.name for each in pkgutil.walk_packages(kb.__path__, "kbest_oxidd.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    public = {name: getattr(kb, name) for name in kb.__all__}
    tests = [test for module in modules for test in doctest.DocTestFinder().find(module, extraglobs=public)]
    # The finder of some Python versions passes over cached properties.
    found = {test.docstring for test in tests}
    tests += [
        doctest.DocTestParser().get_doctest(each.__doc__, dict(public), name, None, None)
        for name, each in PUBLIC.items()
        if isinstance(each, cached_property) and each.__doc__ not in found
    ]
    assert {each.__doc__ for each in PUBLIC.values()} <= {test.docstring for test in tests if test.examples}
    runner = doctest.DocTestRunner(verbose=False)
    failed = [test.name for test in tests if runner.run(test).failed]
    importlib.import_module("matplotlib.pyplot").close("all")
    assert kb.paper.__doc__ and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / target if target else page).read_text(encoding="utf-8")
        headings = [re.sub(r"[^\w -]", "", each).lower() for each in re.findall(r"^#+ (.*)", text, re.M)]
        assert not anchor or anchor in [heading.replace(" ", "-") for heading in headings]


def test_every_public_name_is_in_the_interface():
    text = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    members = [
        name for each in kb.__all__ if isinstance(kind := getattr(kb, each), type) for name in dir(kind)
    ]
    public = {name for name in (*kb.__all__, *members) if not name.startswith("_")}
    assert {name for name in public if not re.search(rf"[`.]{name}\b", text)} == set()
