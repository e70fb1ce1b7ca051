"""Readings as meters, testers and simulators write them."""

import pytest

from diagnose import InputError, make_case
from diagnose.readers.cases.observations import extend, parse_settings
from tests.support.cases import METERS, read_text, shown
from tests.support.circuits import load_text

NAMES = """
type Mode = na | h | z
device names {
  input a, bus[4], left_light, time, healthy
  input mode: Mode
  output y
  g: buf(a) -> y
}
"""


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    return load_text(tmp_path_factory.mktemp("names"), "names.dev", NAMES)


def readings(device, observation):
    return shown(device, make_case(device, observation))[1][0]


@pytest.mark.parametrize(
    ("value", "label"),
    [("24.3", "normal"), (24.3, "normal"), ("+2.43E+01", "normal"), ("-0.02", "none"),
     ("−3", "none"), ("7,5", "low"), (".5", "none"), ("3.88E-04", "none"), (6, "low"),
     (22, "normal"), ("21.5", "low|normal"), ("5", "none|low"), ("1,234.5", "normal"),
     ("1.234,5", "normal"), ("LOW", "low"), ("NaN", None), ("N/A", None), ("-", None)],
)  # fmt: skip
def test_a_measured_number_means_its_band(value, label):
    assert readings(METERS, {"source": value}).get("source") == label


@pytest.mark.parametrize(
    ("value", "label"),
    [(-4, "-4"), ("'-4", "-4"), ("+7", "7"), ("1.2e3", "1200"), (300.0, "300"), ("0x1F", "31"),
     ("8'd200", "200"), ("2.000", "2")],
)  # fmt: skip
def test_whole_numbers(value, label):
    assert readings(METERS, {"level": value}) == {"level": label}


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ({"source": 2500}, r"in no band of 'source'\n.*none \(\.\. 6\), low \(5 \.\. 22\)"),
        ({"source": "inf"}, "is not a value"),
        ({"source": "24 mV"}, "write the number alone"),
        ({"source": "1,234"}, "could be 1.234 or 1234"),
        ({"level": "1.000"}, "could be 1 or 1000"),
        ({"level": 2.5}, "whole numbers from -4 to 1500"),
        ({"level": -5}, "whole numbers from -4 to 1500"),
    ],
)
def test_wrong_numbers(observation, message):
    with pytest.raises(InputError, match=message):
        make_case(METERS, observation)


def test_a_second_reading_narrows_an_overlap():
    case = make_case(METERS, [{"source": 21.7}, {"source": 5.5}, {}])
    assert shown(METERS, extend(METERS, case, {"source": 21.8}))[1] == [
        {"source": "low|normal"},
        {"source": "low"},
        {"source": "low|normal"},
    ]
    bad = extend(METERS, case, {"source": "normal"})
    assert "'source@2' is read as normal and as none or low" in bad.problem.cause


def test_a_decimal_comma_in_settings():
    assert parse_settings("load=24,3,closed=1,22=0") == {"load": "24,3", "closed": "1", "22": "0"}


@pytest.mark.parametrize(
    ("name", "value", "bits"),
    [("bus", "4'b1x0z", "1-0-"), ("bus", "4'hA", "1010"), ("bus", "'d5", "0101"),
     ("bus", "4'sd3", "0011"), ("bus", "4'bx", "----"), ("bus", "4'bz1", "---1"),
     ("bus", "2'b1", "0001"), ("bus", "8'h0_F", "1111"), ("bus", "3'o6", "0110"),
     ("bus", "HLXZ", "10--"), ("bus[3:0]", "1100", "1100"), ("bus[0:3]", "1100", "0011"),
     ("bus [2:1]", 2, "-10-"), ("bus[3:3]", "H", "1---"), ("bus[0]", "1'b0", "---0")],
)  # fmt: skip
def test_literals_and_ranges(device, name, value, bits):
    test = readings(device, {name: value})
    assert "".join(test.get(f"bus[{bit}]", "-") for bit in (3, 2, 1, 0)) == bits


@pytest.mark.parametrize(
    "observation",
    [{"bus": "5'h1F"}, {"bus": "2'hF"}, {"bus": "4'b102"}, {"bus": "4'd16"}, {"bus": "4'dF"},
     {"bus": "0'b0"}, {"a": "2'b10"}, {"bus[4:0]": 0}, {"bus[999999999:0]": 0}, {"-a": 1}],
)  # fmt: skip
def test_wrong_literals_and_ranges(device, observation):
    with pytest.raises(InputError):
        make_case(device, observation)


def test_a_label_comes_before_a_new_spelling(device):
    tests = [{"mode": value} for value in ("na", "NA", "H", "Z", "n/a")]
    labels = [test.get("mode") for test in shown(device, make_case(device, tests))[1]]
    assert labels == ["na", "na", "h", "z", None]


def test_a_port_comes_before_a_new_heading(device, tmp_path):
    cases, warnings = read_text(tmp_path / "t.csv", "time,healthy,Left Light\n1,0,H\n", device)
    assert (cases, warnings) == ([("1", [{"left_light": "1", "time": "1", "healthy": "0"}])], [])
