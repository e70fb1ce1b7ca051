import csv

from diagnose.readers.devices.loading import load
from tests.support.commands import DEVICES, call, json_lines


def test_the_list_says_what_each_is_about_in_every_format():
    rows = json_lines(call("samples", "--format", "json").stdout)
    listed = {row["name"] for row in rows if row["kind"] == "sample"}
    folders = {path.parent.name for path in DEVICES.glob("*/*.v")}
    assert listed == {path.stem for path in DEVICES.glob("*.dev")} | folders
    assert all(len(row["about"].split()) > 3 for row in rows)
    assert list(csv.DictReader(call("samples", "--format", "csv").stdout.splitlines())) == rows
    assert "An N-bit adder" in call("samples").stdout
    assert "| tmr " in call("samples", "--format", "markdown").stdout


def test_a_copy_brings_its_cases_and_imports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = call("samples", "ripple", "alu.dev", "--to", "new/folder")
    folder = tmp_path / "new/folder"
    copied = {path.name for path in folder.iterdir()}
    assert copied == {"ripple.dev", "ripple.yaml", "full_adder.dev", "alu.dev", "alu.yaml"}
    assert done.returncode == 0 and len(done.stdout.splitlines()) == 5
    assert len(load(folder / "ripple.dev").components) == 20
    assert call("samples", "full_adder", "--to", folder).returncode == 0


def test_an_edited_file_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ripple.yaml").write_text("mine")
    done = call("samples", "ripple")
    assert done.returncode == 2 and "nothing was copied" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_wrong_name_or_folder_is_explained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "did you mean 'ripple'?" in call("samples", "riple").stderr
    (tmp_path / "file").touch()
    done = call("samples", "tmr", "--to", "file")
    assert done.returncode == 2 and "file: cannot write" in done.stderr
