import dataclasses
import doctest
import inspect
import itertools
import math
import pickle
import re

import pytest

import diagnose
import diagnose.logic
from diagnose.resources import shipped

BROKEN = {"a": 1, "b": 1, "cin": 0, "sum": 0, "cout": 0}
CASES = shipped("devices") / "full_adder.yaml"


@pytest.fixture(scope="module")
def adder():
    return diagnose.load(shipped("devices") / "full_adder.dev")


def test_every_public_name_exists():
    assert all(getattr(diagnose, name) for name in diagnose.__all__)
    assert set(diagnose.__all__) <= set(dir(diagnose))


def test_type_checkers_see_the_same_names():
    assert sorted(re.findall(r"\w+ as (\w+)", inspect.getsource(diagnose))) == diagnose.__all__


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (diagnose, diagnose.logic)
    for name in module.__all__
}


@pytest.mark.parametrize("name", ["diagnose", *PUBLIC])
def test_docstrings(name, tmp_path, monkeypatch):
    (tmp_path / "devices").symlink_to(shipped("devices"))
    monkeypatch.chdir(tmp_path)
    public, report = PUBLIC.get(name, diagnose), []
    names = {"diagnose": diagnose} | {name.rpartition(".")[2]: v for name, v in PUBLIC.items()}
    module = inspect.getmodule(public) or diagnose
    finder = doctest.DocTestFinder(recurse=public is not diagnose)
    tests = finder.find(public, name, module, globs=vars(module) | names)
    assert not inspect.isfunction(public) or tests[0].examples, "it needs an example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    assert not sum(runner.run(test, out=report.append).failed for test in tests), "".join(report)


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
        lambda adder: diagnose.predict(adder, BROKEN, ports=["carry"]),
        lambda adder: diagnose.predict(adder, BROKEN, ports=None),
        lambda adder: diagnose.predict(adder, BROKEN).to_frame("wires"),
        lambda adder: diagnose.predict_many(adder, [BROKEN], ports=[1]),
        lambda adder: diagnose.Limits(seconds=math.nan),
    ],
)
def test_misuse_raises_our_own_error(adder, call):
    with pytest.raises(diagnose.InputError):
        call(adder)


def test_a_limit_too_large_for_a_float_is_no_limit(adder):
    assert diagnose.predict(adder, BROKEN, limits=diagnose.Limits(10**400)).status == "solved"


@pytest.mark.parametrize("ask", ["predict", "explain", "probe", "doubt", "simulate"])
def test_a_case_of_another_device_is_refused(adder, ask):
    case = diagnose.make_case(diagnose.load(shipped("devices") / "inverters.dev"), {"a": 1})
    with pytest.raises(diagnose.InputError, match="another device"):
        getattr(diagnose, ask)(adder, case)
    assert next(diagnose.predict_many(adder, [case])).status == "error"


def test_a_case_serves_its_device_under_another_fault_model(adder):
    stuck = diagnose.load(shipped("devices") / "full_adder.dev", fault_model="stuck-at")
    assert diagnose.predict(stuck, diagnose.make_case(adder, BROKEN)).diagnoses == 2


def spoil(value):
    """Empties all that can be emptied."""
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, dict | list | tuple):
        for inner in list(value.values() if isinstance(value, dict) else value):
            spoil(inner)
        getattr(value, "clear", list)()


@pytest.mark.parametrize(
    "ask",
    [
        lambda adder: diagnose.predict(adder, BROKEN),
        lambda adder: diagnose.predict(adder, [BROKEN, BROKEN]),
        lambda adder: diagnose.explain(adder, BROKEN),
        lambda adder: diagnose.probe(adder, BROKEN),
    ],
)
def test_changing_a_result_changes_no_later_answer(adder, ask):
    before = dataclasses.asdict(result := ask(adder)) | {"seconds": 0}
    spoil(result)
    assert dataclasses.asdict(ask(adder)) | {"seconds": 0} == before


@pytest.mark.parametrize("ports", ["all", "none"])
def test_the_results_of_a_batch_share_nothing(adder, ports):
    for result in diagnose.predict_many(adder, [BROKEN] * 600, ports=ports):
        assert result.suspects["a1"] == {"unknown": (1, 0.5)}
        assert ports == "none" or (result.certain["p"], len(result.uncertain["g"])) == ("0", 2)
        spoil(result)


def test_a_fleet_with_repeated_readings_is_answered_as_each_unit_alone():
    feed = diagnose.load(shipped("devices") / "fuel_feed.dev")
    ports = "supply", "open_left", "open_right", "left_lit", "right_lit"
    fleet = [dict(zip(ports, bits, strict=True)) for bits in itertools.product((0, 1), repeat=5)]
    fleet += [{"main": flow} for flow in ("none", "low", "normal")] + [{"left": "low"}, {}]
    cases = [diagnose.make_case(feed, each, name=f"unit {n}") for n, each in enumerate(fleet * 3)]
    for case, result in zip(cases, diagnose.predict_many(feed, cases), strict=True):
        alone = dataclasses.asdict(diagnose.predict(feed, case))
        assert dataclasses.asdict(result) | {"seconds": 0} == alone | {"seconds": 0}
        spoil(result)


def test_ports_are_chosen_and_nothing_else_changes(adder):
    whole = diagnose.predict(adder, BROKEN)
    for ports, names in ("none", []), ("outputs", ["sum", "cout"]), (["g", "a"], ["a", "g"]):
        some = diagnose.predict(adder, BROKEN, ports=ports)
        assert [*some.certain, *some.uncertain] == names
        assert (some.models, some.suspects) == (whole.models, whole.suspects)


def test_a_bus_is_looked_up_by_its_name():
    ripple = diagnose.load(shipped("devices") / "ripple.dev", params={"N": 4})
    tests = [{"a": 5, "b": 1, "cin": 0}, {"a": 2, "b": 0}]
    one, both = diagnose.predict(ripple, tests[0]), diagnose.predict(ripple, tests)
    assert one.certain["s"] == one.certain.get("s") == both.certain["s@1"] == "0b0110"
    assert pickle.loads(pickle.dumps(one)).certain["s"] == "0b0110"
    assert "s" in one.certain and "s" not in list(one.certain) and "s@2" not in both.certain
    assert both.uncertain["s@2"] == {"s[0]@2": both.uncertain["s[0]@2"]}
    with pytest.raises(KeyError):
        one.certain["z"]


def test_results_are_brief_in_print_and_whole_in_a_frame():
    ripple = diagnose.load(shipped("devices") / "ripple.dev", params={"N": 64})
    case = {"a": 0, "b": 0, "cin": 0, "s": int("01" * 32, 2)}
    result = diagnose.predict(ripple, case)
    others = diagnose.explain(ripple, case), diagnose.probe(ripple, case)
    assert all(len(repr(each)) < 350 for each in (result, *others))
    frame = result.to_frame()
    assert frame.probability.sum() == pytest.approx(result.cardinality)
    assert frame.models[0] == result.suspects[frame.component[0]]["unknown"].models > 2**64
    assert result.to_frame("ports").port.nunique() == len(ripple.ports)
    assert [len(each.to_frame()) for each in others] == [20, len(others[1].probes)]


def test_a_notebook_shows_names_as_text(adder):
    case = diagnose.make_case(adder, BROKEN, name="<img src=x>")
    result = diagnose.predict(adder, case)
    assert "<svg" in result._repr_html_()
    assert "<svg" in diagnose.predict(adder, case, ports="none")._repr_html_()
    for each in result, pickle.loads(pickle.dumps(result)), diagnose.explain(adder, case):
        assert "&lt;img" in each._repr_html_() and "<img" not in each._repr_html_()


def test_plans_and_events_are_results_too(adder):
    feed = diagnose.load(shipped("devices") / "fuel_feed.dev")
    dark = {"supply": 1, "open_left": 1, "open_right": 1, "left_lit": 0, "right_lit": 0}
    covered, tests, tree = (
        diagnose.coverage(feed),
        diagnose.generate(feed),
        diagnose.probe_tree(feed, dark),
    )
    [*_, event], proposal = diagnose.track(feed, [dark]), diagnose.probe_test(adder, BROKEN)
    assert len(covered.to_frame()) == covered.faults
    assert diagnose.predict(feed, tests.to_frame()).cardinality == 0
    assert tree.to_frame().probability.sum() == pytest.approx(1)
    assert list(event.to_frame().component) == ["fuse", "pump", "pump"]
    for result in covered, tests, tree, event, proposal:
        assert len(repr(result)) < 200 and "<h2>" in result._repr_html_()
        assert pickle.loads(pickle.dumps(result)) == result
