"""Runs the examples of each page, top to bottom, in a folder of the page's own."""

import ast
import doctest
import json
import re
import shutil
import subprocess

import pytest

from tests.support.commands import ROOT, shell_environment

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^(?P<fence>```+)(?P<info>[^\n]*)\n(?P<body>.*?)^(?P=fence)$", re.M | re.S)
# A command runs on over a backslash, and its output to the next prompt.
COMMAND = re.compile(r"^\$ (?P<command>(?:.*\\\n)*.*)\n(?P<output>(?:(?!\$ ).*\n)*)", re.M)


def matches(expected, actual):
    expected, actual = (
        re.sub(r" +$", "", text, flags=re.M).strip("\n") for text in (expected, actual)
    )
    return doctest.OutputChecker().check_output(f"^{expected}\n", f"^{actual}\n", doctest.ELLIPSIS)


def run_console(body, where, environment):
    assert body.startswith("$ "), f"{where}: a console block starts with '$ '"
    for example in COMMAND.finditer(body):
        actual = subprocess.run(
            ["bash", "-c", example["command"]],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=120,
        ).stdout
        if not matches(example["output"], actual):
            report = f"$ {example['command']}\n{actual}\nbut the page has:\n{example['output']}"
            pytest.fail(f"{where}\n{report}", pytrace=False)


def run_pycon(body, where, names):
    test = doctest.DocTestParser().get_doctest(body, names, where, None, 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    if runner.run(test, out=report.append, clear_globs=False).failed:
        pytest.fail("".join(report), pytrace=False)
    names.update(test.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    folder = tmp_path / "page"
    shutil.copytree(ROOT / "devices", folder / "devices")
    monkeypatch.chdir(folder)
    environment, names = shell_environment(tmp_path / "bin"), {}
    text = page.read_text(encoding="utf-8")
    for block in FENCE.finditer(text):
        where = f"{page.name}:{text.count(chr(10), 0, block.start()) + 1}"
        language = block["info"].partition(" ")[0]
        if name := re.search(r"\bfile=(\S+)", block["info"]):
            (folder / name[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / name[1]).write_text(block["body"], encoding="utf-8")
        elif language == "console":
            run_console(block["body"], where, environment)
        elif language == "pycon":
            run_pycon(block["body"], where, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_only_dots_match_loosely():
    assert matches("a ... d\n...\n", "a b c d  \ne\nf\n")
    assert not matches("a\n", "a\nb\n")
    assert not matches("a  b\n", "a b\n")
    assert not matches("1\n", "True\n")


def test_the_notebook_runs(monkeypatch):
    monkeypatch.chdir(ROOT / "docs")
    cells = json.loads((ROOT / "docs" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    names, shown = {}, []
    for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        *statements, last = ast.parse(source).body
        exec("\n".join(map(ast.unparse, statements)), names)
        value = eval(ast.unparse(last), names)
        shown.append(getattr(value, "_repr_html_", value.__repr__)())
    assert "<svg" in shown[1] and ">55%" in shown[1]
    assert value.sum() == pytest.approx(3)


def test_the_index_leads_to_every_page():
    index = (ROOT / "docs" / "README.md").read_text(encoding="utf-8")
    pages = {page.name for page in (ROOT / "docs").glob("*.md")} - {"README.md"}
    assert {page for page in pages if f"({page}" not in index} == set()
