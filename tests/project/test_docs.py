"""The examples in the manual and the docstrings run, its links lead somewhere, and it names the interface."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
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
        pytest.param(page, marks=[pytest.mark.slow] * (page.name != "README.md"))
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


@pytest.mark.slow
def test_docstring_examples_run():
    names = [each.name for each in pkgutil.walk_packages(kb.__path__, "kbest_oxidd.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    public = {name: getattr(kb, name) for name in kb.__all__}
    results = [doctest.testmod(module, extraglobs=public) for module in modules]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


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
