import pytest

import diagnose
from diagnose.reporting.saved.case_file import save_case
from tests.support.cases import METERS
from tests.support.circuits import load_text
from tests.support.commands import DEVICES


def test_saved_readings_hold_no_formula(tmp_path):
    device = load_text(tmp_path, "m.bench", "INPUT(+a)\nOUTPUT(y)\ny = NOT(+a)\n")
    case = diagnose.make_case(device, {"+a": 1, "y": 1}, name="=1+1")
    save_case(str(path := tmp_path / "unit.csv"), device, case)
    assert path.read_text() == "case,'+a,y\n'=1+1,1,1\n"
    assert [each.tests for each in diagnose.read_cases(path, device)] == [case.tests]


@pytest.mark.parametrize("name", ["unit.csv", "unit.tsv", "unit.yaml"])
def test_a_saved_case_reads_back_the_same(tmp_path, name):
    adder = diagnose.load(DEVICES / "full_adder.dev")
    known = diagnose.make_case(adder, [{"a": 1}, {}], healthy="x1,a1", faulty="o1=unknown")
    numbers = [{"level": -4, "source": 21.7}, {"load": 5.5, "level": 1500}, {"load": 24}] * 100
    for device, case in (adder, known), (METERS, diagnose.make_case(METERS, numbers)):
        save_case(str(tmp_path / name), device, case)
        assert list(diagnose.read_cases(tmp_path / name, device)) == [case]
