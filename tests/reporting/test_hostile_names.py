"""Names from Liberty, STIL, waveforms and logs stay text in every page and spreadsheet."""

import csv
import re
import shutil

import pytest

from tests.support.commands import DEVICES, call

TAG = "<img/src=x>"
CHIP = "chip.v patterns.stil --library=cells.lib --fails=fails.csv"
COMMANDS = [
    *(f"report {CHIP} -o out.{suffix}" for suffix in ("html", "svg", "md", "csv")),
    f"predict {CHIP} -o out.csv",
    "coverage chip.v patterns.stil --library=cells.lib -o out.csv",
    *(f"report pair.blif wave.vcd -o out.{suffix}" for suffix in ("html", "csv")),
    "generate pair.blif -o out.csv",
    *(f"probe pair.blif wave.vcd --tree -o out.{suffix}" for suffix in ("html", "md")),
    "track pair.blif log.csv -o out.html",
    *(f"track pair.blif log.csv --format={form}" for form in ("csv", "markdown")),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The scan sample with a cell, an instance and a signal renamed, and two buffers in a row."""
    folder = shutil.copytree(DEVICES / "scan", tmp_path_factory.mktemp("names") / "scan")
    edits = {
        "chip.v": {"AND2": f"\\=cell{TAG} ", "gate0": f"\\=gate{TAG} ", "zero": f"\\=out{TAG} "},
        "cells.lib": {'"?AND2"?': f'"=cell{TAG}"'},
        "patterns.stil": {'"?zero"?': f'"=out{TAG}"'},
    }
    for file, names in edits.items():
        text = (folder / file).read_text()
        for old, new in names.items():
            text = re.sub(rf"(?<![\w\"]){old}(?!\w)", new.replace("\\", r"\\"), text)
        (folder / file).write_text(text)
    a, b, c = (f"={letter}{TAG}" for letter in "abc")
    gates = f".names {a} {b}\n1 1\n.names {b} {c}\n1 1\n"
    (folder / "pair.blif").write_text(f".model pair\n.inputs {a}\n.outputs {c}\n{gates}.end\n")
    (folder / "log.csv").write_text(f"time,{a},{c}\n0,1,1\n1,1,0\n")
    wires = f"$var wire 1 ! {a} $end $var wire 1 % {c} $end"
    (folder / "wave.vcd").write_text(
        f"$scope module tb $end {wires} $upscope $end $enddefinitions $end\n#0\n1!\n0%\n#9\n"
    )
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_names_stay_text(folder, monkeypatch, command):
    monkeypatch.chdir(folder)
    done = call(*command.split())
    assert done.returncode == 0, done.stderr
    text = (folder / command.split()[-1]).read_text() if " -o " in command else done.stdout
    if command.endswith("csv"):
        cells = [cell for row in csv.reader(text.splitlines()) for cell in row]
        assert any(cell.startswith("'=") and TAG in cell for cell in cells)
        assert not any(cell.startswith("=") for cell in cells)
    else:
        assert "&lt;img" in text and "<img" not in text
