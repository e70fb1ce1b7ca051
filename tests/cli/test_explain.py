"""`diagnose explain`, `predict --doubt`, and what is known of components."""

import csv
import io
import signal
import time

import psutil
import pytest

from tests.support.commands import DEVICES, call, json_lines, start

FUEL = DEVICES / "fuel_feed.dev", DEVICES / "fuel_feed.yaml"
DARK = *FUEL, "--case=both_dark"
CHAINS = """
device Chains<N = 18> {
  input common, a[N]
  output z[N]
  wire w[9 * N]
  for i in 0 .. N - 1 {
    g[10 * i]: xor(a[i], common) -> w[9 * i]
    for j in 1 .. 8 {
      g[10 * i + j]: buf(w[9 * i + j - 1]) -> w[9 * i + j]
    }
    g[10 * i + 9]: buf(w[9 * i + 8]) -> z[i]
  }
}
"""


@pytest.fixture
def chains(tmp_path):
    """Eighteen chains of ten gates, each with a wrong output."""
    (path := tmp_path / "chains.dev").write_text(CHAINS)
    return path, f"--set=common=0,a=0,z={2**18 - 1}"


def answer(*arguments, status=0):
    result = call(*arguments, "--format=json")
    assert result.returncode == status, result.stderr
    (fields,) = json_lines(result.stdout)
    return fields


def faults(fields):
    return [diagnosis["faults"] for diagnosis in fields["diagnoses"]]


def test_the_first_twenty_of_a_quintillion(chains):
    fields = answer("explain", *chains)
    assert (fields["count"], fields["complete"]) == (str(10**18), False)
    assert len({frozenset(each) for each in faults(fields)}) == 20
    assert {diagnosis["probability"] for diagnosis in fields["diagnoses"]} == {1e-18}
    assert [(g["size"], g["combinations"]) for g in fields["groups"]] == [(1, "10")] * 18
    assert call("explain", *chains).stdout.count("one of these 10") == 18


def test_an_unread_input_that_every_part_shares(chains):
    fields = answer("explain", chains[0], f"--set=a=0,z={2**9 - 1}")
    assert (fields["count"], fields["diagnoses"][0]["probability"]) == (str(2 * 10**9), 5e-10)


@pytest.mark.parametrize("kind", ["minimum", "subset-minimal", "probable"])
def test_a_limit_ends_the_list_and_says_so(chains, kind):
    fields = answer("explain", *chains, "--limit=0", "--time-limit=0.3", "--kind", kind, status=3)
    assert (fields["status"], fields["complete"]) == ("limit", False)
    assert all(len(each) == 18 for each in faults(fields))


def test_an_endless_list_streams_until_it_is_stopped(chains):
    with start("explain", *chains, "--limit=0", "--format=csv", "--time-limit=inf") as process:
        lines = [process.stdout.readline() for _ in range(1000)]
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == ""
    assert (process.returncode, lines[-1].split(",")[:3]) == (130, ["1", "diagnosis", "999"])


@pytest.mark.parametrize(("form", "rules"), [("table", 0), ("markdown", 1)])
def test_a_long_list_is_one_table(chains, form, rules):
    arguments = "--param=N=3", "--set=common=0,a=0,z=7", "--limit=0", "--format", form
    table = call("explain", chains[0], *arguments).stdout.split("\n\n")[-1].splitlines()
    assert len(set(table)) == len(table) == 1 + rules + 1000


def test_two_common_faults_beat_a_rare_one(tmp_path):
    text = (DEVICES / "fuel_feed.dev").read_text().replace("prior 0.01 ", "prior 0.3 ")
    (path := tmp_path / "leaky.dev").write_text(text)
    valves = {"left_valve": "stuck_closed", "right_valve": "stuck_closed"}
    assert faults(answer("explain", path, *DARK[1:]))[0] == {"fuse": "blown"}
    assert faults(answer("explain", path, *DARK[1:], "--kind=probable"))[0] == valves


@pytest.mark.parametrize("command", ["explain", "probe"])
@pytest.mark.parametrize("form", ["table", "json", "csv", "markdown"])
def test_a_batch_goes_on_past_a_bad_record(tmp_path, command, form):
    (path := tmp_path / "rows.csv").write_text(
        "a,b,cin,sum,cout\n1,1,0,0,0\n1,7,0,0,0\n0,0,0,1,0\n"
    )
    arguments = command, DEVICES / "full_adder.dev", path, "--format", form
    result = call(*arguments)
    assert (result.returncode, "rows.csv:3" in result.stderr) == (2, True)
    assert "x2" in result.stdout or command == "probe"
    if command == "explain":
        assert call(*arguments, "--limit=0").stdout == result.stdout
    if form == "json":
        statuses = [fields["status"] for fields in json_lines(result.stdout)]
        assert statuses == ["solved", "error", "solved"]
    if form == "csv":
        assert len({len(row) for row in csv.reader(io.StringIO(result.stdout))}) == 1


@pytest.mark.parametrize("command", [["explain"], ["probe"], ["predict", "--doubt"]])
def test_workers_give_the_same_answers(command):
    with start(*command, *FUEL, "--format=json", "--jobs=2") as process:
        output, _ = process.communicate(timeout=120)
    assert json_lines(output) == json_lines(call(*command, *FUEL, "--format=json").stdout) != []


def test_known_components():
    worn, dead = {"pump": "worn"}, {"pump": "dead"}
    assert faults(answer("explain", *DARK, "--healthy=fuse")) == [worn, dead]
    both = answer("explain", *DARK, "--faulty=pump=dead,fuse")
    assert faults(both) == [{"fuse": "blown", "pump": "dead"}]
    assert answer("predict", *DARK, "--healthy=fuse,pump")["cardinality"] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--healthy=fusee"], "did you mean 'fuse'?"),
        (["--healthy=fuse=blown"], "takes no fault mode"),
        (["--faulty=pump=worm"], "did you mean 'worn'?"),
        (["--healthy=pump", "--faulty=pump"], "both healthy and faulty"),
    ],
)
def test_wrong_knowledge_is_refused(options, message):
    result = call("predict", *DARK, *options)
    assert (result.returncode, result.stdout, message in result.stderr) == (2, "", True)


def test_knowledge_that_contradicts_a_case_spoils_only_that_case(tmp_path):
    (path := tmp_path / "two.yaml").write_text("- {observe: {}, faulty: [fuse]}\n- {observe: {}}\n")
    result = call("predict", FUEL[0], path, "--healthy=fuse", "--format=json")
    assert [fields["status"] for fields in json_lines(result.stdout)] == ["error", "solved"]


def test_doubt(chains):
    doubts = answer("predict", *chains, "--doubt")["doubts"]
    assert doubts[0] == {"port": "common", "value": "0", "cardinality": 0, "instead": ["1"]}
    assert [each["cardinality"] for each in doubts[1:]] == [17] * 36
    sentence = "If a[0] was misread (0 for 1), 17 faults would suffice instead of 18."
    assert sentence in call("predict", *chains, "--doubt").stdout
    assert call("predict", *chains, "--doubt", "--format=csv").stdout.count(",doubt,") == 37
    assert answer("predict", *chains, "--doubt", "--time-limit=1e-9", status=3)["doubts"] == []


def test_a_search_can_be_interrupted(chains):
    arguments = "--kind=subset-minimal", "--limit=0", "--time-limit=inf"
    with start("explain", *chains, *arguments) as process:
        while sum(psutil.Process(process.pid).cpu_times()[:2]) < 1:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "")
    assert process.returncode == 130
