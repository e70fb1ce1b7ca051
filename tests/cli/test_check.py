import csv

from tests.support.commands import DEVICES, call, json_lines

LOOSE = "device D {\n  input a\n  output y\n  wire w\n  g: not(a) -> w\n}\n"


def test_a_sound_device_passes():
    done = call("check", DEVICES / "counter.dev", "--fault-model", "stuck-at")
    assert done.returncode == 0
    assert done.stdout.splitlines() == [
        "Counter: 12 components with 24 fault modes; 15 ports (2 inputs, 3 outputs); "
        "3 flip-flops; 1 constraint",
        "",
        "No mistakes found.",
    ]


def test_warnings_in_every_format(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.dev").write_text(LOOSE)
    table, lines, rows, markdown = (
        call("check", "d.dev", "--format", name) for name in ("table", "json", "csv", "markdown")
    )
    assert {done.returncode for done in (table, lines, rows, markdown)} == {1}
    assert "warning: d.dev:5:3: no output depends on g" in table.stdout
    assert "| nothing drives y " in markdown.stdout
    (result,) = json_lines(lines.stdout)
    assert (result["components"], result["ports"]) == (1, 3)
    assert [warning["names"] for warning in result["warnings"]] == [["y"], ["w"], ["g"]]
    kinds = [row["kind"] for row in csv.DictReader(rows.stdout.splitlines())]
    assert kinds == ["size", *(warning["kind"] for warning in result["warnings"])]


def test_an_error_outranks_warnings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.dev").write_text(LOOSE.replace("not", "nt"))
    done = call("check", "d.dev")
    assert (done.returncode, done.stdout) == (2, "") and "d.dev:5:6" in done.stderr


def test_a_limit_is_not_a_pass():
    done = call("check", DEVICES / "power_system.dev", "--time-limit", "1e-9")
    assert done.returncode == 3 and "No mistakes" not in done.stdout
