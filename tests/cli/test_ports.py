"""`--ports`, and what a table says of a unit with many tests."""

import csv
import random

import pytest

import diagnose
from diagnose.limits import ceilings
from tests.support.commands import DEVICES, call, json_lines

NO_CARRY = DEVICES / "full_adder.dev", "--set=a=1,b=1,cin=0,sum=0,cout=0"
CHOICES = {"none": [], "outputs": ["cout", "sum"], "g,A": ["a", "g"]}


@pytest.fixture
def unit(tmp_path):
    """A 64-bit adder in 600 tests. Bit 3 of its sum reads 0, which is wrong in those given last."""
    rng, rows, failing = random.Random(1), ["a,b,cin,s"], []
    for test in range(1, 601):
        a, b = rng.getrandbits(63), rng.getrandbits(63)
        rows.append(f"{a},{b},0,{(a + b) & ~8}")
        failing += [test] * bool((a + b) & 8)
    (path := tmp_path / "unit.csv").write_text("\n".join(rows))
    return (DEVICES / "ripple.dev", "--param=N=64", path, "--same-unit"), failing


@pytest.mark.parametrize("command", ["predict", "simulate"])
@pytest.mark.parametrize("choice", CHOICES)
def test_json_covers_the_chosen_ports_and_no_other_field_changes(command, choice):
    arguments = command, *NO_CARRY, "--format=json", *["--fault=a1"] * (command == "simulate")
    [whole], [some] = (json_lines(call(*arguments, *a).stdout) for a in ([], ["--ports", choice]))
    for field in "certain", "uncertain":
        whole[field] = {port: v for port, v in whole[field].items() if port in CHOICES[choice]}
    assert some == whole
    assert sorted([*some["certain"], *some["uncertain"]]) == CHOICES[choice]


@pytest.mark.parametrize("choice", CHOICES)
def test_tables_show_the_chosen_ports(choice):
    rows = csv.DictReader(
        call("predict", *NO_CARRY, "--format=csv", "--ports", choice).stdout.splitlines()
    )
    assert sorted({row["name"] for row in rows if row["kind"] == "port"}) == CHOICES[choice]
    table = call("predict", *NO_CARRY, "--ports", choice).stdout.partition("\nport ")[2]
    assert sorted(line.split()[0] for line in table.splitlines()[1:]) == CHOICES[choice]


def test_an_unknown_port_is_refused_once():
    done = call("predict", *NO_CARRY, "--ports=cuot")
    assert (done.returncode, done.stdout) == (2, "") and "did you mean 'cout'?" in done.stderr


@pytest.mark.parametrize("form", ["json", "csv"])
def test_too_many_values_are_refused_by_the_name_of_the_option(monkeypatch, form):
    monkeypatch.setattr(ceilings, "PORT_VALUES", 7)
    done = call("predict", *NO_CARRY, "--format", form)
    assert done.returncode == 2 and "--ports" in done.stderr
    assert call("predict", *NO_CARRY, "--format", form, "--ports=outputs").returncode == 0
    assert call("predict", *NO_CARRY, "--all").returncode == 0


def test_a_large_unit_is_summed_up(unit):
    arguments, failing = unit
    heading, suspects, *rest = call("predict", *arguments).stdout.split("\n\n")
    assert f"(600 tests, {len(failing)} failing)" in heading
    assert suspects.splitlines()[1].split()[:5] == ["fa[3].x2", "unknown", "100%", "xor", "s[3]"]
    assert f"s[3] in {len(failing)} tests" in rest[0] and f"s[3]@{failing[0]} " in rest[1]
    assert f"those of test {failing[0]}," in rest[2] and len("".join(rest).splitlines()) < 35
    [fields] = json_lines(call("predict", *arguments, "--format=json", "--ports=none").stdout)
    assert (fields["tests"], fields["failing_tests"]) == (600, len(failing))


def test_a_named_port_is_followed_through_every_test(unit):
    arguments, failing = unit
    lines = call("predict", *arguments, "--ports=s[3]").stdout.splitlines()
    assert [line.split()[0] for line in lines if "differs" in line] == [
        f"s[3]@{t}" for t in failing
    ]


def test_a_report_maps_the_failures_from_the_case_or_from_saved_results(unit, tmp_path):
    (arguments, failing), results, page = unit, tmp_path / "r.jsonl", tmp_path / "r.html"
    call("predict", *arguments, "--ports=none", "-o", results)
    for way in [], ["--results", results]:
        assert call("report", *arguments, *way, "-o", page).returncode == 0
        row = page.read_text().partition('<table class="failures">')[2].partition("</table>")[0]
        assert f's[3]<td class="number">{len(failing)}<' in row
        assert f"<td>{', '.join(map(str, failing[:3]))}, …" in row


def test_suspects_that_the_tests_cannot_tell_apart_are_together(tmp_path):
    gates = "n = NOT(a)\nm = NOT(n)\ny = AND(m, b)\n"
    (device := tmp_path / "d.bench").write_text(f"INPUT(a)\nINPUT(b)\nOUTPUT(y)\n{gates}")
    (cases := tmp_path / "c.csv").write_text("a,b,y\n1,1,0\n0,0,0\n")
    table = call("predict", device, cases, "--same-unit").stdout.split("\n\n")[1].splitlines()
    assert {line.split()[0] for line in table if line.endswith("set 1")} == {"n", "m"}


def test_a_likelier_diagnosis_is_told_of(tmp_path):
    (device := tmp_path / "d.dev").write_text(
        """
        component Feed { input a  output b  ok { b == a }  fault open prior 1e-9 { b == 0 } }
        component Bulb { input a  output b  ok { b == a }  fault dead prior 0.05 { b == 0 } }
        device D { input a  output x, y  wire w
          f: Feed(a) -> w
          l: Bulb(w) -> x
          r: Bulb(w) -> y
        }""".replace("  ", "\n")
    )
    line = "A diagnosis with 2 faults is 2,800,000 times as likely as any of these: l=dead, r=dead"
    assert line in call("predict", device, "--set=a=1,x=0,y=0").stdout
    call("report", device, "--set=a=1,x=0,y=0", "-o", page := tmp_path / "r.html")
    assert line in page.read_text()


@pytest.mark.parametrize("name", ["r.html", "r.csv", "r.jsonl"])
def test_hidden_ports_are_never_shown(tmp_path, name):
    files = DEVICES / "tank.dev", DEVICES / "tank.yaml"
    hidden = [port.name for port in diagnose.load(files[0]).ports if port.role == "hidden"]
    call("predict" if name == "r.jsonl" else "report", *files, "--all", "-o", tmp_path / name)
    text = (tmp_path / name).read_text(encoding="utf-8")
    assert hidden and "gauge" in text and not any(port in text for port in hidden)
