"""Theories too large for a truth table."""

import os
from random import Random

import pytest

from tests.support import truth_tables as truth
from tests.support.kernel_graphs import UNLIMITED, compiled, count

if "asan" in os.environ.get("LD_PRELOAD", ""):
    pytest.skip("d4 is not built for the sanitizers", allow_module_level=True)
d4 = pytest.importorskip("benchmarks.d4")

THEORIES = {
    "sparse": (truth.random_clauses(Random(1), 70, 75, [2, 3]), 70),
    "middling": (truth.random_clauses(Random(2), 36, 80, [3]), 36),
    "dense": (truth.random_clauses(Random(4), 70, 280, [3]), 70),
    "long": (truth.random_clauses(Random(4), 22, 90, [4, 9]), 22),
    "grid": truth.grid(6, 20),
    "pigeons": truth.pigeons(5, 6),
    "too many pigeons": truth.pigeons(7, 6),
}


@pytest.mark.parametrize("name", THEORIES)
def test_counts_and_derivatives(name):
    clauses, atoms = THEORIES[name]
    graph, peer = compiled(clauses, atoms), d4.compile_with_d4(clauses, atoms)
    assert count(graph) == d4.count_with_d4(clauses, atoms)
    derivatives = graph.differentiate([1], *UNLIMITED)[1]
    for literal in (2, -3, atoms // 2, -atoms):
        assert derivatives.get(literal, 0) == int(peer.count([1, literal]))
