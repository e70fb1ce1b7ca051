from xml.etree import ElementTree

import pytest

from tests.support.commands import DEVICES, call, json_lines

NO_CARRY = "{a: 1, b: 1, cin: 0, sum: 0, cout: 0}"


@pytest.fixture
def cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "adder.dev").write_text((DEVICES / "full_adder.dev").read_text())
    return tmp_path / "adder.yaml"


def entry(expect, name="x"):
    return f"- case: {name}\n  observe: {NO_CARRY}\n  expect: {expect}\n"


def test_the_samples_pass():
    done = call("regress", DEVICES, "--format=json", "--jobs=1")
    rows = json_lines(done.stdout)
    assert (done.returncode, {row["outcome"] for row in rows}) == (0, {"passed"})
    assert len({row["file"] for row in rows}) == len(list(DEVICES.glob("*.yaml")))


@pytest.mark.parametrize(
    "expect",
    [
        "{status: solved, cardinality: 1, diagnoses: '2', models: 2, conflict: null}",
        "{suspects: [o1, a1], uncertain: [g]}",
        "{suspects: {a1: [unknown], o1: {unknown: {probability: 0.50}}}}",
        "{certain: {p: 0, a: true, t: Off}}",
        "{uncertain: {g: {0: {models: 1}, 1: {probability: 0.5}}}}",
    ],
)
def test_forms_of_expectation(cases, expect):
    cases.write_text(entry(expect))
    done = call("regress", ".")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "1 device, 1 case: 1 passed")


@pytest.mark.parametrize(
    ("expect", "difference"),
    [
        ("{cardinality: 2}", "cardinality: expected 2, got 1"),
        ("{status: inconsistent}", "status: expected inconsistent, got solved"),
        ("{suspects: [a1]}", "suspects: expected [a1], got ["),
        ("{suspects: {}}", "suspects > a1: expected nothing"),
        ("{suspects: {a1: [unknown], o1: {unknown: {probability: 0.51}}}}", "0.51, got 0.5"),
        ("{certain: {p: on}}", "certain > p: expected on, got 0"),
        ("{certain: {p: x}}", "certain > p: expected x, got 0"),
        ("{certain: {g: 1}}", "certain > g: expected 1, got nothing"),
        ("{certain: {p: [0]}}", "certain > p: expected [0], got 0"),
        ("{uncertain: {}}", "uncertain > g: expected nothing"),
        ("{conflict: [a=1]}", "conflict: expected [a=1], got nothing"),
    ],
)
def test_each_difference_is_shown_and_mended_by_update(cases, expect, difference):
    cases.write_text(entry(expect))
    done = call("regress", ".")
    assert done.returncode == 1
    assert difference in done.stdout
    assert call("regress", ".", "--update").returncode == 0
    assert call("regress", ".").returncode == 0


def test_a_bus_is_expected_whole(tmp_path):
    (tmp_path / "sum.dev").write_text(
        'import "ripple.dev"\ndevice Sum {\n input a[2], b[2]\n output s[2], c\n'
        " r: Ripple<2>(a, b, 0) -> s, c\n}\n"
    )
    for name in "ripple.dev", "full_adder.dev":
        (tmp_path / name).write_text((DEVICES / name).read_text())
    cases = tmp_path / "sum.yaml"
    cases.write_text("- observe: {a: 1, b: 1}\n  expect: {certain: {s: 2, a: 3}}\n")
    assert "case 1 failed: certain > a: expected 3, got 0b01\n" in call("regress", cases).stdout
    call("regress", cases, "--update")
    assert cases.read_text().endswith("{certain: {s: 2, a: '0b01'}}\n")


@pytest.mark.parametrize(("start", "newline"), [("", "\n"), ("\ufeff", "\r\n")])
def test_update_changes_nothing_else(cases, start, newline):
    def text(faults, added):
        lines = [
            "# Units from the line.",
            "- case: 'no'",
            f"  observe: {NO_CARRY}  # twice",
            "  expect:",
            f"    cardinality: {faults}  # by hand",
            "    diagnoses: 2",
            "",
            "- observe: {a: 1}",
            *added,
            "# The end.",
        ]
        return (start + newline.join([*lines, ""])).encode()

    cases.write_bytes(text(5, []))
    assert "2 updated" in call("regress", ".", "--update").stdout
    added = ["status: solved", "cardinality: 0", "diagnoses: 1", "suspects: {}"]
    assert cases.read_bytes() == text(1, ["  expect:", *(f"    {line}" for line in added)])


def test_an_expectation_shared_through_an_alias_is_not_rewritten(cases):
    text = entry("&same {cardinality: 1}") + "- observe: {a: 1}\n  expect: *same\n"
    cases.write_text(text)
    done = call("regress", ".", "--update")
    assert (done.returncode, cases.read_text()) == (2, text)
    assert "cannot update" in done.stderr


def test_half_an_answer_is_not_made_an_expectation(cases):
    cases.write_text(text := entry("{cardinality: 7}"))
    done = call("regress", ".", "--update", "--time-limit=1e-9")
    assert (done.returncode, cases.read_text()) == (3, text)


def test_junit_and_a_broken_device_among_good_ones(cases, tmp_path):
    cases.write_text(
        entry("{cardinality: 1}") + entry("{cardinality: 3}", '"<b>\\e"') + "- {a: 1}\n"
    )
    (tmp_path / "a_broken.dev").write_text("device {")
    (tmp_path / "a_broken.yml").write_text("a: 1\n")
    (tmp_path / "stray.yaml").write_text("a: 1\n")
    done = call("regress", ".", "--junit", "out.xml")
    assert done.returncode == 2
    assert "a_broken.dev:1" in done.stderr
    assert "stray.yaml: no device" in done.stderr
    assert "\x1b" not in done.stdout
    root = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors", "skipped")] == list("4111")
    assert root.find(".//failure/..").get("name") == "<b>\\x1b"


def test_a_folder_with_nothing_to_run_is_an_error(tmp_path):
    assert call("regress", tmp_path).returncode == 2
    assert call("regress", tmp_path / "absent").returncode == 2
