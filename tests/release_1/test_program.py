"""A program written against the whole public API of release 0.1.0. It must keep working as is."""

import math
from pathlib import Path

import pytest

import diagnose
from diagnose import InputError, LimitError, Limits, logic

BROKEN = {"a": 1, "b": 1, "cin": 0, "sum": 0, "cout": 0}
LIMITS = Limits(seconds=30, megabytes=2048)


@pytest.fixture
def adder():
    return diagnose.load("full_adder.dev")


@pytest.fixture
def chain():
    return logic.CNF([[-1, 2], [-2, 3], [-3, 4]], atoms=4, shown=None, names={1: "first"})


def heading(result):
    return result.device, result.case, result.status, result.cardinality, result.message


def test_load():
    ripple = diagnose.load(
        Path("ripple.dev"), fault_model="stuck-at", top="Ripple", params={"N": 2}, libraries=()
    )
    assert isinstance(ripple, diagnose.Device)
    assert (ripple.name, len(ripple.components), tuple(ripple.warnings)) == ("Ripple", 10, ())
    assert ripple.components[0].name == "fa[0].x1" and ripple.ports[-1].name
    assert [port.name for port in ripple.ports[:2]] == ["a[0]", "a[1]"]
    cells = diagnose.load(path="uses_cell.v", libraries=["cell.v"])
    assert [component.name for component in cells.components] == ["u1.g1", "u1.g2"]


def test_read_cases(adder):
    warnings = []
    good, bad = diagnose.read_cases("log.csv", adder, warn=warnings.append)
    assert isinstance(good, diagnose.Case) and (good.name, len(good.tests)) == ("u1", 2)
    assert isinstance(bad, diagnose.BadCase) and bad.name == "u2"
    assert "log.csv:5" in str(bad.problem) and "date" in str(warnings[0])
    assert diagnose.predict(adder, bad).status == "error"
    assert [c.name for c in diagnose.read_cases("units.obs", adder, only=["2"])] == ["2"]
    (unit,) = diagnose.read_cases(path="units.csv", device=adder, same_unit=True)
    assert diagnose.predict(adder, unit).cardinality == 2


def test_predict(adder):
    result = diagnose.predict(device=adder, case=BROKEN, limits=LIMITS)
    assert isinstance(result, diagnose.Prediction)
    assert heading(result) == ("FullAdder", "1", "solved", 1, None)
    assert (result.diagnoses, result.models, result.conflict) == (2, 2, None)
    assert list(result.suspects) == ["a1", "o1"] and result.seconds >= 0
    models, probability = result.suspects["a1"]["unknown"]
    assert (models, probability) == (1, pytest.approx(0.5))
    assert result.certain == {
        **{port: str(value) for port, value in BROKEN.items()},
        "p": "0",
        "t": "0",
    }
    assert result.uncertain["g"]["1"] == diagnose.Share(models=1, probability=0.5)
    with pytest.raises(AttributeError):
        result.cardinality = 0
    tests = [BROKEN, {"a": True, "b": "off", "cin": "1", "sum": "x"}]
    assert diagnose.predict(adder, tests).certain["sum@2"] == "0"


def test_predict_many(adder):
    cases = iter([BROKEN, {"count": 1}, {**BROKEN, "cout": 1}])
    results = diagnose.predict_many(device=adder, cases=cases, limits=LIMITS)
    assert [(each.case, each.status, each.cardinality) for each in results] == [
        ("1", "solved", 1),
        ("2", "error", None),
        ("3", "solved", 0),
    ]


def test_conflict():
    feed = diagnose.load("fuel_feed.dev")
    for ask in diagnose.predict, diagnose.explain, diagnose.probe:
        result = ask(feed, {"supply": 1, "power": 0, "main": "normal"})
        assert result.status == "inconsistent"
        assert sorted(result.conflict) == ["main=normal", "power=0"]


def test_make_case(adder):
    case = diagnose.make_case(device=adder, observation=BROKEN, name="u7", healthy=["o1"])
    assert case.name == "u7"
    only = diagnose.Diagnosis(faults={"a1": "unknown"}, probability=1.0)
    assert diagnose.explain(adder, case).diagnoses == (only,)
    for faulty in ["x1"], ["x1=unknown"], {"x1": None}, {"x1": "unknown"}:
        assert (
            diagnose.predict(adder, diagnose.make_case(adder, {}, faulty=faulty)).cardinality == 1
        )


def test_explain(adder):
    found = diagnose.explain(device=adder, case=BROKEN, kind="minimum", limit=0, limits=LIMITS)
    assert isinstance(found, diagnose.Explanation)
    assert heading(found) == ("FullAdder", "1", "solved", 1, None)
    assert (found.kind, found.complete, found.count, found.share_of) == ("minimum", True, 2, "all")
    assert sorted(name for faults, _ in found.diagnoses for name in faults) == ["a1", "o1"]
    faults = ("a1", "unknown"), ("o1", "unknown")
    assert found.groups == (diagnose.Group(faults=faults, size=1, combinations=2),)
    assert len(diagnose.explain(adder, BROKEN, kind="subset-minimal").diagnoses) == 2
    assert len(diagnose.explain(adder, BROKEN, kind="probable", limit=3).diagnoses) == 3


def test_probe(adder):
    found = diagnose.probe(
        device=adder, case=BROKEN, costs={"g": 2}, default_cost=math.inf, limits=LIMITS
    )
    assert isinstance(found, diagnose.Probing)
    assert heading(found) == ("FullAdder", "1", "solved", 1, None)
    assert (found.diagnoses, found.exact, found.conflict) == (2, True, None)
    assert found.probes == (diagnose.Probe(port="g", bits=1, cost=2, values={"0": 0.5, "1": 0.5}),)


def test_doubt(adder):
    found = diagnose.doubt(device=adder, case=BROKEN, limits=LIMITS)
    assert isinstance(found, diagnose.Doubts)
    assert heading(found) == ("FullAdder", "1", "solved", 1, None)
    assert found.readings == (
        diagnose.Doubt(port="cout", value="0", cardinality=0, instead=("1",)),
    )


def test_simulate():
    feed = diagnose.load("fuel_feed.dev")
    inputs = {"supply": 1, "open_left": 1, "open_right": 1}
    for faults in ["pump=worn"], {"pump": "worn"}:
        result = diagnose.simulate(device=feed, case=inputs, faults=faults, limits=LIMITS)
        assert (result.certain["main"], result.certain["left_lit"]) == ("low", "0")
    assert set(diagnose.simulate(feed, inputs, faults=["pump"]).uncertain["main"]) == {
        "none",
        "low",
    }


def test_errors(adder):
    assert issubclass(InputError, diagnose.DiagnoseError)
    assert issubclass(LimitError, diagnose.DiagnoseError)
    with pytest.raises(InputError, match="count") as caught:
        diagnose.predict(adder, {"count": 1})
    assert len(caught.value.problems) == 1
    with pytest.raises(LimitError):
        logic.compile_cnf(logic.CNF([], 10_000_000), limits=Limits(60, 100))
    assert (Limits().seconds, Limits().megabytes) == (60, 4096)


def test_stored_theories():
    cnf, graph = diagnose.load_theory("adder.cnf"), diagnose.load_theory(Path("adder.nnf"))
    assert isinstance(cnf, logic.CNF) and isinstance(graph, logic.DDNNF)
    assert cnf.names == graph.names and graph.names[12] == "ok_a1"
    assert (graph.count(), graph.count([12])) == (2, 1)
    warnings = []
    d4 = diagnose.load_theory(path="d4.nnf", atoms=5, warn=warnings.append, limits=LIMITS)
    assert (d4.count(), warnings) == (14, [])


def test_cnf(chain):
    assert (chain.clauses[0], len(chain.atoms), chain.shown) == ((-1, 2), 4, None)
    chain.save("saved.cnf")
    assert diagnose.load_theory("saved.cnf").clauses == chain.clauses
    assert logic.CNF.parse("\n".join(chain.lines())).names == {1: "first"}
    assert logic.compile_cnf(chain.conjoin([2])).count() == 2
    assert logic.compile_cnf(cnf=chain.show([1, 4]), compiler="dtree", limits=LIMITS).count() == 3


def test_graphs(chain):
    graph = logic.compile_cnf(chain)
    assert (graph.count(), graph.count([2], limits=LIMITS)) == (5, 2)
    assert list(graph.atoms) == [1, 2, 3, 4] and graph.size > 0
    assert graph.is_decomposable() and graph.is_deterministic() and graph.smooth().is_smooth()
    assert graph.is_satisfiable([1]) and not graph.is_satisfiable([1, -4])
    assert sorted(graph.conjoin([2]).models()) == [(-1, 2, 3, 4), (1, 2, 3, 4)]
    assert sorted(graph.condition([2]).models()) == [(-1, 3, 4), (1, 3, 4)]
    assert graph.conjoin([-3]).minimum_cardinality() == 3
    assert graph.minimize([3]).count() == 3
    projected = graph.project([1, 4])
    assert isinstance(projected, logic.DNNF) and projected.determinize().count() == 3
    drawn = list(graph.sample(3, seed=1))
    assert len(drawn) == 3 and set(drawn) <= set(graph.models())
    graph.save("saved.nnf")
    assert diagnose.load_theory("saved.nnf").names == {1: "first"}
    assert logic.DDNNF.parse("\n".join(graph.lines())).count() == 5
    assert logic.DDNNF(graph.nodes(), atoms=5, names=None, limits=LIMITS).count() == 10


def test_graphs_made_by_hand():
    nodes = [1, 2, 3, ("and", [0, 1]), ("or", [3, 2])]
    assert not logic.NNF(nodes).is_deterministic()
    assert logic.DNNF(nodes).determinize().count() == 5
    with pytest.raises(InputError):
        logic.DDNNF(nodes)


def test_counting_graph(chain):
    counts = logic.compile_cnf(chain).differentiate([2])
    assert isinstance(counts, logic.CountingGraph) and counts.count == 2
    assert (counts.assertion(1), counts.retraction(2), counts.flipping(2)) == (1, 5, 3)
    assert (counts.derivative(-2), counts.entails(4), counts.entailed()) == (3, True, (2, 3, 4))


def test_the_papers_compilers(chain):
    dtree = logic.Dtree(chain, order=[1, 2, 3, 4], limits=LIMITS)
    assert (dtree.width, logic.cnf2ddnnf(dtree, limits=LIMITS).count()) == (1, 5)
    assert sum(not node.children for node in dtree.nodes) == 3
    assert all(hasattr(dtree.nodes[0], name) for name in ("clause", "context", "cutset"))
    both = logic.BDD(atom=1, low=False, high=logic.BDD(2, False, True))
    assert (both.atom, both.low, both.high.high) == (1, False, True)
    assert logic.fbdd2ddnnf(root=both, atoms=3, limits=LIMITS).count() == 2


def test_truth_maintenance():
    garden = logic.TruthMaintenanceSystem(
        {"rain wets": ["-rain", "wet"]},
        fixed=[["-storm", "rain"]],
        atoms=["cold"],
        compiler="search",
        limits=LIMITS,
    )
    garden.assume("storm")
    assert garden.entails("wet") and garden.count() == 2
    assert set(garden.entailed()) == {"storm", "rain", "wet"}
    garden.assume("~wet")
    assert not garden.is_consistent() and set(garden.assumed) == {"storm", "-wet"}
    assert logic.Repair(action="retract_clause", target="rain wets") in garden.repairs()
    garden.retract_clause("rain wets")
    assert garden.is_consistent() and not garden.asserted
    garden.assert_clause("rain wets")
    garden.flip_clause("rain wets")
    garden.retract("storm")
    assert garden.entails("rain")
    garden.flip("-wet")
    assert not garden.is_consistent()


def test_revision(chain):
    lamp = logic.TruthMaintenanceSystem({}, fixed=[["-fuse", "-bulb", "lit"]])
    lamp.assume("-lit")
    expected = logic.Revision(cardinality=1, entailed=("-lit",), doubtful=("fuse", "bulb"), count=2)
    assert lamp.revise(["fuse", "bulb"]) == expected
    graph = logic.compile_cnf(chain)
    revised = logic.revise(theory=graph, defaults=[1, 3], evidence=[-2], limits=LIMITS)
    assert (revised.cardinality, revised.doubtful, revised.count) == (1, (1,), 1)
