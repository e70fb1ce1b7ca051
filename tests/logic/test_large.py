"""Theories too large for truth tables: the compilers, d4 and closed forms hold each other."""

from random import Random

import pytest

from benchmarks.d4 import compile_with_d4, count_with_d4
from diagnose.logic import BDD, CNF, DDNNF, Dtree, compile_cnf, fbdd2ddnnf
from tests.support import truth_tables as truth

THEORIES = {
    "random": (truth.random_clauses(Random(1), 45, 45, [2, 3]), 45),
    "dense": (truth.random_clauses(Random(2), 18, 60, [3]), 18),
    "grid": truth.grid(4, 25),
    "pigeons": truth.pigeons(4, 5),
    "no model": truth.pigeons(5, 4),
}


@pytest.mark.parametrize("name", THEORIES)
def test_both_compilers_and_d4_agree(name):
    clauses, atoms = THEORIES[name]
    cnf = CNF(clauses, atoms)
    peer = DDNNF.parse(compile_with_d4(clauses, atoms).getNNFString(), atoms)
    graphs = [compile_cnf(cnf, "search"), compile_cnf(cnf, "dtree"), peer]
    expected, shown = count_with_d4(clauses, atoms), range(1, atoms + 1, 3)
    projected = compile_cnf(cnf.show(shown)).count()
    answers = []
    for graph in graphs:
        assert graph.count() == DDNNF.parse(graph.lines()).count() == expected
        assert graph.project(shown).determinize().count() == projected
        counts, minimized = graph.differentiate([-2]), graph.minimize()
        answers.append([minimized.count(), *map(counts.assertion, cnf.atoms)])
    assert answers[0] == answers[1] == answers[2]


def test_min_fill_finds_known_widths():
    star = [[1, leaf] for leaf in range(2, 2000)]
    cycle = [*truth.chain(50), [50, 1]]
    widths = [Dtree(CNF(clauses)).width for clauses in (star, cycle, truth.grid(3, 30)[0])]
    assert widths == [1, 2, 3]


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_nothing_recurses_on_a_chain(compiler):
    atoms = 1500
    graph = DDNNF.parse(compile_cnf(CNF(truth.chain(atoms)), compiler).lines())
    assert graph.count() == atoms + 1
    assert graph.condition([-1]).count() == atoms
    assert graph.project(range(1, atoms, 2)).determinize().count() == atoms // 2 + 1
    assert len(next(graph.models())) == len(graph.sample()[0]) == atoms


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_one_very_long_clause(compiler):
    assert compile_cnf(CNF([range(1, 3001)]), compiler).count() == 2**3000 - 1


def test_smoothing_a_decision_list_is_far_from_quadratic():
    atoms, diagram = 3000, False
    for atom in range(atoms, 0, -1):
        diagram = BDD(atom, diagram, True)
    smooth = fbdd2ddnnf(diagram).smooth()
    assert smooth.count() == 2**atoms - 1
    assert smooth.size < 20 * atoms


def test_a_vast_tree_of_constants_is_not_walked():
    doubling = [("and", [node, node]) for node in range(80)]
    graph = DDNNF([("and", []), *doubling, 1, ("and", [80, 81])])
    assert list(graph.models()) == graph.sample() == [(1,)]
