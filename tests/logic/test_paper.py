"""The worked examples of Darwiche's paper, with its numbers."""

import pytest

from diagnose.logic import BDD, CNF, DDNNF, DNNF, NNF, Dtree, cnf2ddnnf, compile_cnf, fbdd2ddnnf
from tests.support import truth_tables as truth

A, B, C, D = 1, 2, 3, 4
ONE_FALSE = {(-A, B, C, D), (A, -B, C, D), (A, B, -C, D), (A, B, C, -D)}
ODD = ONE_FALSE | {tuple(-literal for literal in model) for model in ONE_FALSE}


def odd_parity_graph():
    """Ten conjunctions. No one atom tells the root's two children apart."""
    nodes = [A, -A, B, -B, C, -C, D, -D]
    for x in 0, 4:
        at = len(nodes)
        nodes += [("and", [x, x + 2]), ("and", [x + 1, x + 3]), ("or", [at, at + 1])]
        nodes += [("and", [x, x + 3]), ("and", [x + 1, x + 2]), ("or", [at + 3, at + 4])]
    return DDNNF([*nodes, ("and", [10, 19]), ("and", [13, 16]), ("or", [20, 21])])


@pytest.fixture(params=["figure", "search", "dtree"])
def parity(request):
    if request.param == "figure":
        return odd_parity_graph()
    even = set(truth.assignments([A, B, C, D])) - ODD
    return compile_cnf(CNF([[-literal for literal in model] for model in even]), request.param)


def test_odd_parity_has_eight_models(parity):
    assert parity.is_decomposable() and parity.is_deterministic() and parity.is_smooth()
    assert parity.count() == 8
    assert set(parity.models()) == ODD
    assert parity.count([A, -B]) == 2
    assert set(parity.conjoin([A, -B]).models()) == {(A, -B, C, D), (A, -B, -C, -D)}


def test_assertion_retraction_and_flipping(parity):
    counts = parity.differentiate([A, -B, C])
    assert counts.count == 1
    assert (counts.assertion(D), counts.assertion(-D)) == (1, 0)
    assert counts.entailed() == (A, -B, C, D)
    for literal in A, -B, C:
        assert (counts.derivative(literal), counts.derivative(-literal)) == (1, 1)
        assert (counts.retraction(literal), counts.flipping(literal)) == (2, 1)


def test_minimization(parity):
    assert parity.minimum_cardinality() == 1
    minimized = parity.minimize([A, B, C, D])
    assert minimized.count() == 4
    assert set(minimized.models()) == ONE_FALSE
    counts = minimized.differentiate([-A])
    assert [counts.assertion(-atom) for atom in (B, C, D)] == [0, 0, 0]
    assert (counts.derivative(-A), counts.derivative(A)) == (1, 3)
    assert (counts.retraction(-A), counts.flipping(-A)) == (4, 3)


def test_the_free_bdd():
    """(x2 ∧ x3) ∨ (x1 ∧ ¬x2 ∧ ¬x3), with x2 first on one side and x3 on the other."""
    low = BDD(2, False, BDD(3, False, True))
    high = BDD(3, BDD(2, True, False), BDD(2, False, True))
    graph = fbdd2ddnnf(BDD(1, low, high))
    assert graph.is_decomposable() and graph.is_deterministic()
    assert set(graph.models()) == {(1, 2, 3), (-1, 2, 3), (1, -2, -3)}
    assert graph.count() == 3


def test_the_chain_of_implications():
    dtree = Dtree(CNF([[-A, B], [-B, C], [-C, D]]))
    assert dtree.width == 1
    assert sorted(node.cutset for node in dtree.nodes if node.children) == [(B,), (C,)]
    graph = cnf2ddnnf(dtree)
    assert graph.count() == 5
    assert graph.differentiate([A]).entailed() == (A, B, C, D)


def test_the_examples_of_the_definitions():
    assert not NNF([A, B, -A, C, ("or", [0, 1]), ("or", [2, 3]), ("and", [4, 5])]).is_decomposable()
    assert not DNNF([A, B, C, ("and", [0, 1]), ("or", [3, 2])]).is_deterministic()
    assert DNNF([A, B, -A, C, ("and", [0, 1]), ("and", [2, 3]), ("or", [4, 5])]).is_deterministic()
    sentence = DNNF([-A, -B, B, C, ("and", [0, 1]), ("and", [2, 3]), ("or", [4, 5])], 4)
    assert list(sentence.condition([B, D]).nodes()) == [C]
    assert list(sentence.condition([-B, D]).nodes()) == [-A]
