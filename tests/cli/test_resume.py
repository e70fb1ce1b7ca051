import json
import time

import pytest

from diagnose.errors import InputError
from diagnose.reporting.saved.results_file import ResultsFile
from tests.support.commands import DEVICES, call, json_lines, start
from tests.support.fleets import write_fleet


@pytest.fixture
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "adder.dev").write_text((DEVICES / "full_adder.dev").read_text())
    write_fleet(tmp_path, 20)
    return "predict", "adder.dev", "cases.csv", "-o", "results.jsonl"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_killed_batch_goes_on_where_it_stopped(batch, tmp_path, jobs):
    write_fleet(tmp_path, 3000)
    results = tmp_path / "results.jsonl"
    with start(*batch, "--jobs", jobs) as process:
        while process.poll() is None and not (results.exists() and results.stat().st_size > 9999):
            time.sleep(0.001)
        process.kill()
    saved = results.read_text().rpartition("\n")[0]
    done = call(*batch, "--jobs", 1)
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr.startswith("resuming")
    assert results.read_text().startswith(saved)
    assert json_lines(results.read_text()) == json_lines(
        call(*batch[:3], "--format=json", "-j1").stdout
    )


@pytest.mark.parametrize("kept", [0, 1, 700, -1])
def test_a_torn_line_is_answered_again(batch, tmp_path, kept):
    call(*batch)
    whole = (results := tmp_path / "results.jsonl").read_text()
    results.write_text(whole[:kept])
    assert call(*batch).returncode == 0
    assert json_lines(results.read_text()) == json_lines(whole)


@pytest.mark.parametrize(
    ("file", "old", "new", "what"),
    [
        ("adder.dev", "o1: or", "o1: xor", "device"),
        ("cases.csv", "0,0,0\n", "0,0,1\n", "case file"),
    ],
)
def test_changed_inputs_are_refused(batch, tmp_path, file, old, new, what):
    call(*batch)
    before = (tmp_path / "results.jsonl").read_text()
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    done = call(*batch)
    assert done.returncode == 2
    assert f"the {what} changed" in done.stderr
    assert (tmp_path / "results.jsonl").read_text() == before
    (tmp_path / "results.jsonl").unlink()
    assert call(*batch).returncode == 0


@pytest.mark.parametrize("option", ["--set=p=1", "--case=2", "--fault-model=stuck-at"])
def test_options_that_change_the_answers_are_refused(batch, option):
    call(*batch)
    assert "cannot resume" in call(*batch, option).stderr


def test_a_strange_file_is_left_alone(batch, tmp_path):
    (tmp_path / "results.jsonl").write_text("notes")
    assert call(*batch).returncode == 2
    assert (tmp_path / "results.jsonl").read_text() == "notes"


def test_the_exit_status_covers_earlier_runs(batch, tmp_path):
    (tmp_path / "cases.csv").write_text("a\nmaybe\n1\n")
    assert [call(*batch).returncode for _ in range(2)] == [2, 2]


def test_results_that_finish_before_their_turn_survive(tmp_path):
    path, inputs = str(tmp_path / "results.jsonl"), {"device": "x"}
    lines = [json.dumps({"case": number, "status": "solved"}) + "\n" for number in range(5)]
    with ResultsFile.open(path, inputs) as results:
        for number in 0, 4, 2:
            results.add(number, lines[number])
    with ResultsFile.open(path, inputs) as results:
        assert [number for number in range(5) if number not in results] == [1, 3]
        for number in 3, 1:
            results.add(number, lines[number])
    assert (tmp_path / "results.jsonl").read_text() == "".join(lines)
    with pytest.raises(InputError, match="device changed"), ResultsFile.open(path, {"device": "y"}):
        pass


def test_two_batches_do_not_share_a_file(batch):
    with ResultsFile.open("results.jsonl", {}), start(*batch) as second:
        assert "another batch is writing" in second.communicate()[1]


@pytest.mark.parametrize(
    ("device", "options", "could_differ"),
    [
        ("full_adder", ["--case=1"], False),
        ("full_adder", ["--case=2"], True),
        ("full_adder", ["--case=2", "--fault-model=stuck-at"], False),
        ("fuel_feed", [], True),
    ],
)
def test_results_of_the_old_weights_get_a_warning(tmp_path, device, options, could_differ):
    """Only a part that is free in several tests, or has several modes, weighs otherwise now."""
    cases, results = tmp_path / "cases.csv", tmp_path / "results.jsonl"
    adder = "case,a,b,cin,cout\n1,1,1,0,0\n2,1,1,0,0\n2,0,0,0,0\n"
    cases.write_text(adder if device == "full_adder" else "supply,open_left,left_lit\n1,1,0\n")
    arguments = DEVICES / f"{device}.dev", cases, *options
    call("predict", *arguments, "-o", results)
    assert "could differ" not in call("predict", *arguments, "-o", results).stderr
    results.write_text(results.read_text().replace('"likelier": null, ', ""))
    for again in (
        ["predict", "-o", results],
        ["report", "--results", results, "-o", tmp_path / "r.md"],
    ):
        done = call(again[0], *arguments, *again[1:])
        assert (done.returncode, "could differ" in done.stderr) == (0, could_differ)
