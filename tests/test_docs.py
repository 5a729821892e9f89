"""The examples in the manual, the docstrings and examples/ run, and print what is shown."""

import doctest
import importlib
import re
import runpy

import pytest
from manual.checking import check_page
from manual.pages import PAGES, ROOT, anchors, pictures, read_examples

import mixent as mx

WITH_EXAMPLES = [
    path for path in sorted((ROOT / "src").rglob("*.py")) if ">>> " in path.read_text("utf-8")
]
pytestmark = pytest.mark.filterwarnings("error::mixent.ConvergenceWarning")


def cases(paths):
    """What imports PyTorch runs with the heavy tests."""
    return [
        pytest.param(path, marks=[pytest.mark.heavy] * ("import torch" in path.read_text("utf-8")))
        for path in paths
    ]


def page_name(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def page_cases():
    """Each page without its heavy examples, and once more with them if it has any."""
    for page in PAGES:
        yield pytest.param(page, False, id=page_name(page))
        if any(example.is_heavy for example in read_examples(page.read_text("utf-8"))[0]):
            yield pytest.param(page, True, id=f"{page_name(page)}-heavy", marks=pytest.mark.heavy)


@pytest.mark.parametrize(("page", "heavy"), list(page_cases()))
def test_pages_show_what_their_examples_print(page, heavy, tmp_path):
    findings = check_page(page, tmp_path, heavy=heavy)
    advice = [f"To rewrite the outputs: python -m tests.manual {page.relative_to(ROOT)}"]
    if problems := findings.faults + findings.stale + advice * bool(findings.stale):
        pytest.fail("\n\n".join(problems), pytrace=False)
    if page.parent.name == "tutorials":
        assert [p.name for p in pictures(page) if not (tmp_path / p.name).exists()] == []


@pytest.mark.parametrize("path", cases(WITH_EXAMPLES), ids=lambda path: path.stem)
def test_docstring_examples(path):
    name = ".".join(path.relative_to(ROOT / "src").with_suffix("").parts)
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    "script", cases(sorted((ROOT / "examples").glob("*.py"))), ids=lambda p: p.name
)
def test_example_scripts_print_their_results(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"^\| \[[^]]+\]\(docs/(.+?)\)", PAGES[0].read_text("utf-8"), re.M))
    assert set(map(page_name, PAGES)) - listed == {"README.md", "index.md"}


def test_the_reference_names_every_export():
    reference = (ROOT / "docs" / "reference" / "api.md").read_text("utf-8")
    assert [name for name in mx.__all__ if f"`{name}" not in reference] == []
