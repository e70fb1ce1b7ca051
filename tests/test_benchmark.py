"""A sample of the standard benchmark. `python -m benchmarks.standard` runs all of it."""

import pytest

import diagnose
from benchmarks import data


@pytest.mark.parametrize("name", data.CIRCUITS)
def test_a_sample_agrees_in_every_column(public_data, name):
    known = data.expected()
    device, cases = data.circuit(name)
    cases = [case for case in cases if (name, case.name) in known]
    sample = cases[:: len(cases) // 6]
    for prediction in diagnose.predict_many(device, sample):
        assert data.figures(prediction) == known[name, prediction.case]


def test_more_diagnoses_than_could_be_listed(public_data):
    device = diagnose.load(data.path("c7552.sys"))
    (case,) = diagnose.read_cases(data.path("c7552.obs"), device, only=["1401"])
    prediction = diagnose.predict(device, case)
    assert (prediction.cardinality, prediction.diagnoses) == (21, 324_450_000)


def test_the_peers_agree(public_data):
    pytest.importorskip("py_d4")
    from benchmarks.peers import compile_after_rc2, list_with_rc2

    device, cases = data.circuit("c432", every=100)
    for case in cases:
        prediction = diagnose.predict(device, case)
        answer = prediction.cardinality, prediction.diagnoses
        assert compile_after_rc2(device, case) == list_with_rc2(device, case) == answer
