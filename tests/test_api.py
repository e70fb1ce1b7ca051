import math
import pickle

import pytest

import diagnose
from diagnose.resources import shipped

BROKEN = {"a": 1, "b": 1, "cin": 0, "sum": 0, "cout": 0}
CASES = shipped("devices") / "full_adder.yaml"


@pytest.fixture(scope="module")
def adder():
    return diagnose.load(shipped("devices") / "full_adder.dev")


def test_every_public_name_exists():
    assert all(getattr(diagnose, name) for name in diagnose.__all__)
    assert set(diagnose.__all__) == set(diagnose.api.__all__) <= set(dir(diagnose))


def test_a_prediction_is_plain_data(adder):
    prediction = diagnose.predict(adder, BROKEN)
    assert prediction.suspects == {gate: {"unknown": (1, 0.5)} for gate in ("a1", "o1")}
    assert pickle.loads(pickle.dumps(prediction)) == prediction


def test_a_bad_observation_costs_only_its_place(adder):
    first, bad, last = diagnose.predict_many(adder, [BROKEN, {"carry": 1}, {}])
    assert (first.cardinality, last.cardinality, last.case) == (1, 0, "3")
    assert bad.status == "error" and "'carry'" in bad.message


def test_known_parts_costs_and_faults_go_by_name(adder):
    case = diagnose.make_case(adder, BROKEN, name="unit 7", healthy=["o1"])
    assert [d.faults for d in diagnose.explain(adder, case).diagnoses] == [{"a1": "unknown"}]
    assert diagnose.probe(adder, BROKEN, costs={"g": 4}).probes[0][:3] == ("g", 1, 4)
    assert diagnose.probe(adder, BROKEN, default_cost=math.inf).probes == ()
    assert "cout" in diagnose.simulate(adder, {"a": 1, "b": 1}, faults=["a1"]).uncertain
    assert "cout" in [reading.port for reading in diagnose.doubt(adder, BROKEN).readings]


@pytest.mark.parametrize(
    "call",
    [
        lambda adder: diagnose.predict("full_adder.dev", BROKEN),
        lambda adder: diagnose.predict(adder, None),
        lambda adder: diagnose.predict(adder, "a=1"),
        lambda adder: diagnose.predict(adder, {"a": 2}),
        lambda adder: diagnose.predict(adder, BROKEN, limits=10),
        lambda adder: diagnose.predict(adder, diagnose.Case("1", ({99: 0},))),
        lambda adder: diagnose.predict_many(adder, BROKEN),
        lambda adder: diagnose.explain(adder, BROKEN, kind="all"),
        lambda adder: diagnose.probe(adder, BROKEN, costs={"g": -1}),
        lambda adder: diagnose.simulate(adder, BROKEN, faults=["a9"]),
        lambda adder: diagnose.make_case(adder, BROKEN, healthy=["a1"], faulty=["a1"]),
        lambda adder: diagnose.make_case(adder, BROKEN, healthy=None),
        lambda adder: diagnose.simulate(adder, BROKEN, faults=5),
        lambda adder: diagnose.predict(adder, diagnose.Case("1", (BROKEN,))),
        lambda adder: diagnose.predict(adder, diagnose.Case("1", BROKEN)),
        lambda adder: diagnose.load(CASES.with_suffix(".dev"), libraries=None),
        lambda adder: diagnose.read_cases(CASES, "full_adder.dev"),
        lambda adder: diagnose.read_cases(CASES, adder, only=1.0),
        lambda adder: diagnose.read_cases(CASES, adder, warn=None),
        lambda adder: diagnose.Limits(seconds=math.nan),
    ],
)
def test_misuse_raises_our_own_error(adder, call):
    with pytest.raises(diagnose.InputError):
        call(adder)


def test_a_limit_too_large_for_a_float_is_no_limit(adder):
    assert diagnose.predict(adder, BROKEN, limits=diagnose.Limits(10**400)).status == "solved"
