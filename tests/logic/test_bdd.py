from random import Random

import pytest

from diagnose.errors import InputError
from diagnose.logic import BDD, fbdd2ddnnf
from tests.support import truth_tables as truth

ATOMS = range(1, 6)


def evaluate(node, model):
    while isinstance(node, BDD):
        node = node.high if node.atom in model else node.low
    return node


def is_free(node, tested=()):
    if isinstance(node, bool):
        return True
    below = (*tested, node.atom)
    return node.atom not in tested and is_free(node.low, below) and is_free(node.high, below)


def test_free_diagrams_are_converted_and_others_refused():
    free = 0
    for random in map(Random, range(600)):
        nodes = [False, True]
        for _ in range(random.randint(0, 7)):
            nodes.append(BDD(random.choice(ATOMS), *random.choices(nodes, k=2)))
        if not is_free(root := nodes[-1]):
            with pytest.raises(InputError, match="twice on a path"):
                fbdd2ddnnf(root)
            continue
        free += 1
        graph = fbdd2ddnnf(root, ATOMS)
        models = [model for model in truth.assignments(ATOMS) if evaluate(root, model)]
        assert sorted(graph.models()) == sorted(models)
        assert {"decomposable", "deterministic"} <= truth.properties(list(graph.nodes()), ATOMS)
        assert graph.size <= 6 * (len(nodes) - 2)
    assert 200 < free < 550


def test_a_second_test_is_refused_even_if_it_leads_nowhere():
    with pytest.raises(InputError, match="tests atom 1 twice"):
        fbdd2ddnnf(BDD(1, BDD(2, BDD(1, False, False), True), True))


@pytest.fixture(params=["dd.autoref", "dd.cudd"])
def manager(request):
    return pytest.importorskip(request.param).BDD()


def test_functions_of_dd_and_their_complements(manager):
    manager.declare(*[f"x{atom}" for atom in range(1, 8)])
    for _, clauses, _ in truth.small_theories(60):
        function = manager.true
        for clause in clauses:
            literals = [f"{'~' * (literal < 0)}x{abs(literal)}" for literal in clause]
            function &= manager.add_expr(" | ".join(["FALSE", *literals]))
        models = truth.models_of(clauses, 7)
        assert set(fbdd2ddnnf(function).models()) == models
        assert set(fbdd2ddnnf(~function).models()) == set(truth.assignments(range(1, 8))) - models


def test_parity_reaches_each_node_by_both_kinds_of_edge(manager):
    names = [f"x{index}" for index in range(100)]
    manager.declare(*names, "unused")
    function = manager.false
    for name in reversed(names):
        function = manager.apply("xor", manager.var(name), function)
    graph = fbdd2ddnnf(function)
    assert list(graph.names.values()) == [*names, "unused"]
    assert graph.count() == 2**100
    assert graph.differentiate(range(1, 100)).entails(-100)
    assert graph.size <= 12 * len(names)


def test_a_zero_suppressed_diagram_is_not_taken_for_a_bdd():
    manager = pytest.importorskip("dd.cudd_zdd").ZDD()
    manager.declare("x")
    with pytest.raises(InputError, match="expected a BDD"):
        fbdd2ddnnf(manager.var("x"))
