import pytest
from hypothesis import given, strategies as st

from diagnose.engine.prediction import Prediction, Share
from diagnose.reporting.json.lines import read_line, to_line
from diagnose.reporting.tables.numbers import decimal, from_decimal, percent, readable


@given(st.integers(0, 10**4000))
def test_decimal_is_str(count):
    assert decimal(count) == str(count)
    assert from_decimal(str(count)) == count


def test_counts_past_the_digits_that_python_prints():
    count = 7 * 10**9000 + 5
    assert decimal(count) == "7" + "0" * 8999 + "5"
    suspects = {"gate": {"unknown": Share(count - 1, 0.25)}}
    prediction = Prediction("D", "1", "solved", 3, count, count, suspects, {"a": "1"}, {})
    assert read_line(to_line(prediction)).prediction == prediction


@pytest.mark.parametrize(
    ("count", "text"),
    [(324_450_000, "324,450,000"), (2**100, "about 1.27e30"), (10**30 - 1, "about 1.00e30")],
)
def test_readable(count, text):
    assert readable(count) == text


def test_rounding_never_makes_a_chance_look_sure_or_impossible():
    shown = [percent(p) for p in (0.0, 1e-9, 0.005, 0.546, 0.995, 1.0)]
    assert shown == ["<1%", "<1%", "<1%", "55%", ">99%", ">99%"]
    assert percent(1.0, sure=True) == "100%"
