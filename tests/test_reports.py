"""The files in reports/ are what the product makes today."""

import re
import subprocess
import sys

import pygraphviz

from tests.support.commands import ENVIRONMENT, ROOT

REPORTS = ROOT / "reports"


def generated(folder, seed):
    environment = {**ENVIRONMENT, "PYTHONHASHSEED": seed}
    subprocess.run([sys.executable, REPORTS / "generate.py", folder], env=environment, check=True)
    return contents(folder)


def contents(folder):
    files = (path for path in folder.iterdir() if path.is_file() and path.suffix != ".py")
    return {path.name: path.read_bytes() for path in files}


def without_geometry(files):
    geometry = rb' (?:d|transform|viewBox|width|height)="[^"]*"|pygraphviz \S+'
    return {name: re.sub(geometry, b"", content) for name, content in files.items()}


def test_the_reports_are_repeatable_and_fresh(tmp_path):
    fresh, kept = generated(tmp_path / "one", "1"), contents(REPORTS)
    assert generated(tmp_path / "two", "2") == fresh
    if f"pygraphviz {pygraphviz.__version__}.".encode() not in kept["README.md"]:
        # Another Graphviz may place the boxes elsewhere.
        fresh, kept = without_geometry(fresh), without_geometry(kept)
    stale = sorted(name for name in fresh | kept if fresh.get(name) != kept.get(name))
    assert not stale, "run: python reports/generate.py"
