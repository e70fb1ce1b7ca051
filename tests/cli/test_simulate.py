import csv

import pytest

from tests.support.commands import DEVICES, call, json_lines

FUEL = DEVICES / "fuel_feed.dev"
ADDER = DEVICES / "full_adder.dev"
RUNNING = "--set", "supply=1,open_left=1,open_right=0"


def answer(*arguments):
    (result,) = json_lines(call(*arguments, "--format", "json").stdout)
    return result


def test_healthy_values():
    result = answer("simulate", DEVICES / "ripple.dev", "--set", "a=5,b=3,cin=0")
    assert [result["certain"][f"s[{bit}]"] for bit in range(4)] == ["0", "0", "0", "1"]
    assert (result["case"], result["status"], result["uncertain"]) == ("1", "solved", {})


def test_a_fault_in_one_mode_or_in_any():
    assert answer("simulate", FUEL, *RUNNING, "--fault", "pump=worn")["certain"]["left"] == "low"
    shares = answer("simulate", FUEL, *RUNNING, "--fault", "pump")["uncertain"]["main"]
    assert {value: share["probability"] for value, share in shares.items()} == pytest.approx(
        {"low": 0.8, "none": 0.2}
    )


def test_several_faults_repeat_the_option_or_share_it():
    faults = "pump=worn", "right_valve=stuck_open"
    apart = answer("simulate", FUEL, *RUNNING, "--fault", faults[0], "--fault", faults[1])
    assert apart == answer("simulate", FUEL, *RUNNING, "--fault", ",".join(faults))
    assert apart["certain"]["right"] == "low"


@pytest.mark.parametrize(
    ("options", "suspects"),
    [([], {"pump"}), (["--external"], {"fuse", "pump", "left_valve", "left_lamp"})],
)
def test_csv_is_input_for_predict(tmp_path, options, suspects):
    file = tmp_path / "readings.csv"
    call(
        "simulate", FUEL, *RUNNING, "--fault", "pump=worn", "--format", "csv", "-o", file, *options
    )
    assert set(answer("predict", FUEL, file)["suspects"]) == suspects


def test_csv_keeps_the_tests_of_a_unit_together_and_open_ports_unread(tmp_path):
    counter, file = DEVICES / "counter.dev", tmp_path / "readings.csv"
    arguments = counter, DEVICES / "counter.yaml", "--case", "counts", "--external"
    file.write_text(call("simulate", *arguments, "--format", "csv").stdout)
    rows = list(csv.DictReader(file.read_text().splitlines()))
    assert [row["case"] + row["count[0]"] for row in rows] == [f"counts{bit}" for bit in "?010"]
    result = answer("predict", counter, file)
    assert (result["cardinality"], result["models"]) == (0, "8")


def test_a_fault_that_may_do_anything_draws_a_warning_in_csv():
    done = call("simulate", ADDER, "--set", "a=1,b=1,cin=0", "--fault", "x1", "--format", "csv")
    assert "--set p=0" in done.stderr and "?" in done.stdout and done.returncode == 0


def test_readings_that_such_a_unit_cannot_show():
    arguments = "simulate", ADDER, "--set", "a=1,b=1,cin=0,cout=0"
    assert answer(*arguments)["status"] == "inconsistent"
    assert "--inputs-only" in call(*arguments).stdout
    done = call(*arguments, "--format", "csv")
    assert len(done.stdout.splitlines()) == 1 and "case 1 is left out" in done.stderr
    assert answer(*arguments, "--inputs-only")["certain"]["cout"] == "1"


def test_tables_mark_what_the_fault_changes():
    arguments = "simulate", FUEL, *RUNNING, "--fault", "pump=worn"
    lines = call(*arguments).stdout.splitlines()
    assert lines[0] == "FuelFeed, case 1: with pump=worn"
    assert [line.split()[0] for line in lines if "differs" in line] == ["left_lit", "main", "left"]
    assert "| main " in call(*arguments, "--format", "markdown").stdout


@pytest.mark.parametrize("output_format", ["table", "json", "csv", "markdown"])
def test_a_bad_record_does_not_stop_the_rest(tmp_path, output_format):
    (tmp_path / "in.csv").write_text("case,a,b,cin\nbad,7,0,0\ngood,1,1,0\n")
    done = call("simulate", ADDER, tmp_path / "in.csv", "--format", output_format)
    assert done.returncode == 2 and "good" in done.stdout and "in.csv:2" in done.stderr


@pytest.mark.parametrize(
    ("device", "fault", "words"),
    [
        ("fuel_feed", "pmp", "did you mean 'pump'?"),
        ("fuel_feed", "pump=exploded", "its fault modes: 'worn', 'dead'"),
        ("fuel_feed", "pump=worn,pump=dead", "two faults"),
        ("fuel_feed", "main", "which 'pump' drives"),
        ("ripple", "fa[1]", "inside it: 'fa[1].x1'"),
        ("ripple", "fa[1].x1=stuck_at_0", "--fault-model stuck-at"),
    ],
)
def test_a_wrong_fault_is_explained(device, fault, words):
    done = call("simulate", DEVICES / f"{device}.dev", "--fault", fault)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr
