"""Limits, threads and callers' mistakes, in every operation."""

from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from diagnose import logic
from diagnose.errors import InputError, LimitError
from diagnose.limits import Limits
from diagnose.logic import BDD, CNF, DDNNF, NNF, Dtree, TruthMaintenanceSystem, compile_cnf
from tests.support import truth_tables as truth

CHAIN = CNF(truth.chain(600))
GRAPH = compile_cnf(CHAIN)
SMALL = compile_cnf(CNF([[1, 2]]))
DIAGRAM = False
for atom in range(1, 600):
    DIAGRAM = BDD(atom, DIAGRAM, True)

OPERATIONS = {
    "search": lambda **limits: compile_cnf(CHAIN, **limits),
    "Dtree": lambda **limits: Dtree(CHAIN, **limits),
    "cnf2ddnnf": lambda **limits: logic.cnf2ddnnf(Dtree(CHAIN), **limits),
    "fbdd2ddnnf": lambda **limits: logic.fbdd2ddnnf(DIAGRAM, **limits),
    "DIMACS": lambda **limits: CNF.parse(CHAIN.lines(), **limits),
    "c2d": lambda **limits: NNF.parse(GRAPH.lines(), **limits),
    "nodes": lambda **limits: NNF(GRAPH.nodes(), **limits),
    "smooth": lambda **limits: logic.fbdd2ddnnf(DIAGRAM).smooth(**limits),
    "condition": lambda **limits: GRAPH.condition([1], **limits),
    "conjoin": lambda **limits: GRAPH.conjoin([1], **limits),
    "project": lambda **limits: GRAPH.project([1], **limits),
    "determinize": lambda **limits: GRAPH.project(range(2, 600)).determinize(**limits),
    "revise": lambda **limits: logic.revise(GRAPH, [1], **limits),
    **{
        name: getattr(GRAPH, name)
        for name in (
            *("is_decomposable", "is_smooth", "is_deterministic", "is_satisfiable", "count"),
            *("differentiate", "minimize", "minimum_cardinality", "models", "sample"),
        )
    },
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation_keeps_its_limits(name):
    with pytest.raises(LimitError, match="time"):
        OPERATIONS[name](limits=Limits(seconds=1e-9))
    with pytest.raises(LimitError, match="memory"):
        OPERATIONS[name](limits=Limits(megabytes=0.005))
    with pytest.raises(InputError, match="must be a Limits"):
        OPERATIONS[name](limits=60)


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation_runs_under_its_callers_budget(name):
    spent = Limits(seconds=1e-9).start()
    with pytest.raises(LimitError, match="time"):
        OPERATIONS[name](limits=spent)


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_a_hard_theory_reaches_the_limit_on_the_way(compiler):
    with pytest.raises(LimitError, match="time"):
        compile_cnf(CNF(*truth.pigeons(14, 13)), compiler, limits=Limits(seconds=0.3))


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_many_free_atoms_reach_the_memory_limit(compiler):
    with pytest.raises(LimitError, match="memory"):
        compile_cnf(CNF([], 20_000_000), compiler, limits=Limits(megabytes=5))


def test_threads_share_a_graph_that_is_not_yet_smooth():
    graph = logic.fbdd2ddnnf(DIAGRAM)

    def work(seed):
        cnf = CNF(truth.random_clauses(Random(seed), 12, 20, [3]))
        return graph.count([-seed]), compile_cnf(cnf, "dtree").count() - compile_cnf(cnf).count()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(1, 9))) == {(2**598 - 1, 0)}


CALLS = [
    lambda x: CNF(x),
    lambda x: CNF([x]),
    lambda x: CNF([[1]], x),
    lambda x: CNF([[1]], shown=x),
    lambda x: CNF([[1]], names=x),
    lambda x: CNF.parse(x),
    lambda x: CNF.parse("p cnf 1 0", x),
    lambda x: CNF.parse("p cnf 1 1\n1", warn=x),
    lambda x: DDNNF(x),
    lambda x: DDNNF([1, ("and", x)]),
    lambda x: DDNNF([1], x),
    lambda x: DDNNF.parse(x),
    lambda x: DDNNF.parse("t 1 0", names=x),
    lambda x: Dtree(x),
    lambda x: Dtree(CNF([[1]]), x),
    lambda x: compile_cnf(x),
    lambda x: compile_cnf(CNF([]), x),
    lambda x: logic.cnf2ddnnf(x),
    lambda x: logic.fbdd2ddnnf(x),
    lambda x: logic.fbdd2ddnnf(BDD(x, True, False)),
    lambda x: logic.fbdd2ddnnf(BDD(1, x, False)),
    lambda x: logic.fbdd2ddnnf(BDD(1, True, False), x),
    lambda x: logic.revise(x, []),
    lambda x: logic.revise(SMALL, x, x),
    lambda x: SMALL.sample(seed=x),
    lambda x: TruthMaintenanceSystem(x),
    lambda x: TruthMaintenanceSystem({"c": x}, fixed=x),
    lambda x: TruthMaintenanceSystem({}).assume(x),
    lambda x: TruthMaintenanceSystem({}).retract_clause(x),
    lambda x: TruthMaintenanceSystem({}).revise(x),
    *(getattr(SMALL, name) for name in ("count", "condition", "conjoin", "project", "minimize")),
    *(getattr(SMALL.differentiate([1]), name) for name in ("assertion", "retraction", "entails")),
]


@pytest.mark.parametrize(
    "wrong",
    [1.5, "x", b"1", [0], [None], [[[]]], [True], {1.5: 2}, [10**5000], [("or",)], object()],
    ids=lambda value: type(value).__name__,
)
def test_a_mistake_raises_nothing_but_input_error(wrong):
    refused = 0
    for call in CALLS:
        try:
            call(wrong)
        except InputError:
            refused += 1
    assert refused >= len(CALLS) - 3


def test_mistakes_in_literals_are_named():
    with pytest.raises(InputError, match="no atom 3"):
        SMALL.count([-3])
    with pytest.raises(InputError, match="both 1 and -1"):
        SMALL.condition([1, -1])
    with pytest.raises(InputError, match="-1 is a negative literal"):
        SMALL.minimize([-1])
    with pytest.raises(InputError, match="2 is not assumed"):
        SMALL.differentiate([1]).retraction(2)
