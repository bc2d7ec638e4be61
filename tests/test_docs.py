"""The manual's examples run, its signatures are the code's, and its links lead somewhere."""

import inspect
import re
import shutil
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

import sparselp
import sparselp.paper

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
}
EXAMPLES = {
    path: code for path, text in PAGES.items() if (code := re.findall(r"```python\n(.*?)```", text, re.S))
}
# linprog has SciPy's signature, and algorithm2 that of algorithm1.
CALLABLES = [
    one
    for module in (sparselp, sparselp.paper)
    for name in module.__all__
    if inspect.isfunction(one := getattr(module, name)) or name in ("Solver", "Scenario", "KarmarkarForm")
    if name not in ("linprog", "algorithm2")
] + [one for name, one in vars(sparselp.Solver).items() if inspect.isfunction(one) and name[0] != "_"]


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_run_and_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    code = "\n".join(EXAMPLES[page])
    if "certify" in code and not find_spec("gmpy2"):
        pytest.skip("gmpy2 is not installed")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    if expected := re.findall(r"^print\(.*\)  # (.*)$", code, re.M):
        assert capsys.readouterr().out.splitlines() == expected


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [(one.name, one.kind, one.default) for one in found if one.name != "self"]


@pytest.mark.parametrize("function", CALLABLES, ids=lambda one: one.__qualname__)
def test_the_docs_give_each_signature(function):
    documented = []
    for text in re.findall(rf"`(?:sparselp\.)?{function.__name__}\(([^`]*)\)`", "".join(PAGES.values())):
        with suppress(SyntaxError):  # It is then an example of a call.
            documented.append(parameters(eval(f"lambda {text}: None", {"inf": float("inf")})))
    assert parameters(function) in documented


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_between_pages_lead_to_a_heading(page):
    for name, anchor in re.findall(r"\]\(([\w./-]+\.md)?(?:#([\w-]+))?\)", PAGES[page]):
        target = page.parent / name if name else page
        headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.M)
        anchors = [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]
        assert not anchor or anchor in anchors


def test_the_clusters_page_shows_the_scripts_that_are_tested():
    for script in (ROOT / "examples/cluster").glob("*.*"):
        assert script.read_text("utf-8") in PAGES[ROOT / "docs/cluster.md"]
