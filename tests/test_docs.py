import doctest
import importlib
import pkgutil
import re
import runpy
import shutil
from pathlib import Path

import pytest

import sawbench

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.M | re.S)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "python")], ids=lambda page: page.name)
def test_snippets_run(page, scratch):
    namespace = {"__name__": "__main__"}
    for snippet in fenced(page, "python"):
        exec(compile(snippet, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("script", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_example_script_runs_and_prints(script, scratch, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script])
    runpy.run_path(f"examples/{script}", run_name="__main__")
    assert capsys.readouterr().out


def test_docstring_examples_hold():
    names = [module.name for module in pkgutil.walk_packages(sawbench.__path__, "sawbench.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    assert [module.__name__ for module in modules if doctest.testmod(module).failed] == []
