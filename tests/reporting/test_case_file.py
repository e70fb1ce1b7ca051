import diagnose
from diagnose.reporting.saved.case_file import save_case
from tests.support.circuits import load_text


def test_saved_readings_hold_no_formula(tmp_path):
    device = load_text(tmp_path, "m.bench", "INPUT(+a)\nOUTPUT(y)\ny = NOT(+a)\n")
    case = diagnose.make_case(device, {"+a": 1, "y": 1}, name="=1+1")
    save_case(str(path := tmp_path / "unit.csv"), device, case)
    assert path.read_text() == "case,'+a,y\n'=1+1,1,1\n"
    assert [each.tests for each in diagnose.read_cases(path, device)] == [case.tests]
