import csv
import re
import signal
import subprocess

import pytest

from tests.support.commands import DEVICES, ROOT, call, json_lines, start

LOGS = ROOT / "tests/faults/logs"
SUPPLY = LOGS / "supply.dev", LOGS / "supply.csv"
HEADER = "time,closed,source,load\n"


def test_json_has_an_event_for_each_change_and_one_at_the_end():
    done = call("track", *SUPPLY, "--format", "json")
    relay, battery, last = json_lines(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert relay == {
        "format": 1,
        "device": "Supply",
        "case": "supply",
        "status": "solved",
        "cardinality": 1,
        "diagnoses": "1",
        "models": "1",
        "suspects": {"relay": {"stuck_open": {"models": "1", "probability": 1}}},
        "time": 22,
        "row": 23,
        "final": False,
        "evidence": {"closed": ["1"], "load": ["none"]},
        "stamp": "22",
    }
    assert (battery["time"], battery["cardinality"]) == (32, 2)
    assert (last["time"], last["final"], last["suspects"]) == (39, True, battery["suspects"])


def test_the_other_formats_tell_the_same():
    rows = list(csv.DictReader(call("track", *SUPPLY, "--format", "csv").stdout.splitlines()))
    assert [row["component"] for row in rows] == ["relay", "battery", "relay", "battery", "relay"]
    assert [row["final"] for row in rows] == ["false"] * 3 + ["true"] * 2
    assert "At 22 s (row 23): at least 1 fault" in call("track", *SUPPLY).stdout
    assert "| battery " in call("track", *SUPPLY, "--format", "markdown").stdout


def test_without_settling_a_bounce_is_a_fault_that_cannot_heal():
    *_, last = json_lines(call("track", *SUPPLY, "--settle", "0", "--format", "json").stdout)
    assert last["status"] == "inconsistent" and "'unknown'" in last["message"]
    assert call("track", *SUPPLY, "--settle", "nan").returncode == 2


def test_bad_rows_are_told_of_sparingly_and_the_rest_is_followed(tmp_path):
    rows = [f"{time},1,24,x{'' if time < 30 else 'x'}" for time in range(30)]
    rows += ["3,,24,24", *(f"{time},,24,0" for time in range(30, 34))]
    (tmp_path / "log.csv").write_text(HEADER + "\n".join(rows).replace(",x", ",1e999x") + "\n")
    done = call("track", SUPPLY[0], tmp_path / "log.csv", "--format", "json")
    assert done.returncode == 0 and list(json_lines(done.stdout)[-1]["suspects"]) == ["relay"]
    assert "log.csv:2" in done.stderr and "log.csv:32" in done.stderr and "backwards" in done.stderr
    assert done.stderr.count("warning") < 9


def test_follow_waits_for_a_whole_line_and_ctrl_c_prints_the_final_state(tmp_path):
    log, page = tmp_path / "log.csv", tmp_path / "timeline.html"
    log.write_text(HEADER + "0,0,15,0\n1,1,15,1")
    options = "--follow", "--settle", "0", "--format", "json", "-o", page
    with start("track", SUPPLY[0], log, *options) as process:
        try:
            assert "battery" in process.stdout.readline()
            with log.open("a") as file:
                file.write("5\n2,,15,0\n")
            (relay,) = json_lines(process.stdout.readline())
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    (last,) = json_lines(output)
    assert relay["time"] == 2 and last["final"] and last["suspects"] == relay["suspects"]
    assert (process.returncode, errors) == (130, "") and "stuck_open" in page.read_text()


def test_standard_input_is_answered_row_by_row():
    with start("track", SUPPLY[0], "-", "--format", "json", stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write(HEADER + "0,0,15,0\n2,0,15,0\n")
            process.stdin.flush()
            assert "battery" in process.stdout.readline()
            output, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert json_lines(output)[0]["final"] and process.returncode == 0


def test_the_timeline_has_the_readings_that_matter_and_keeps_a_spike(tmp_path):
    log, page = tmp_path / "<b>&.csv", tmp_path / "timeline.html"
    rows = (f"{t},1,{99 if t == 1001 else 24},{24 if t < 2500 else 0}\n" for t in range(2600))
    log.write_text("time,closed,source [<i>],load [V]\n" + "".join(rows))
    assert call("track", SUPPLY[0], log, "-o", page).returncode == 0
    text = page.read_text()
    assert re.findall("<code>(.*?)</code>", text)[-1] == "relay stuck_open"
    assert "<code>load</code>" in text and "24 V" in text and "2502 s" in text
    assert "<b>&" not in text and "<i>" not in text and "<script" not in text
    assert len(text) < 30_000


@pytest.mark.parametrize("rows", ["", "5,1,24,24\n", "5,1,none,none\n5,,,\n"])
def test_a_log_of_hardly_any_rows_is_drawn_too(rows, tmp_path):
    (tmp_path / "log.csv").write_text(HEADER + rows)
    done = call("track", SUPPLY[0], tmp_path / "log.csv", "--settle", 0, "-o", tmp_path / "t.html")
    assert done.returncode == 0 and "nan" not in (tmp_path / "t.html").read_text()


def test_a_bad_output_is_refused_before_any_work(tmp_path):
    for output in tmp_path / "events.json", tmp_path / "missing/timeline.html":
        done = call("track", *SUPPLY, "-o", output)
        assert (done.returncode, done.stdout) == (2, "")


def test_a_run_of_the_real_rig_is_diagnosed(public_data):
    done = call("track", DEVICES / "adapt.dev", public_data / "adapt/304.csv", "--format", "json")
    first, *_, last = json_lines(done.stdout)
    assert done.stderr == "" and 60 < first["time"] < 75
    assert last["cardinality"] == 1 and "EY260" in last["suspects"]


def test_the_timeline_does_not_overwrite_the_map(tmp_path):
    (channels := tmp_path / "map.html").write_text("channel,port\nAI0,load\n")
    done = call("track", *SUPPLY, "--map", channels, "-o", channels)
    assert done.returncode == 2 and "would be overwritten" in done.stderr
