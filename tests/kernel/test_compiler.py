"""The compiler and the passes over its graphs, against truth tables."""

import math
from random import Random

from diagnose import kernel, load
from diagnose.model.encoding import Encoding
from tests.support import truth_tables as truth
from tests.support.kernel_graphs import UNLIMITED, compiled, count, nodes_of


def assert_is_smooth_ddnnf(graph, models, atoms):
    nodes = nodes_of(graph)
    assert truth.properties(nodes, atoms) == truth.ALL_PROPERTIES
    assert truth.node_models(nodes, atoms)[-1] == models
    assert count(graph) == len(models)


def test_the_graph_is_a_smooth_ddnnf_of_the_clauses():
    for _, clauses, atoms in truth.small_theories(300):
        models = truth.models_of(clauses, atoms)
        assert_is_smooth_ddnnf(compiled(clauses, atoms), models, range(1, atoms + 1))


def test_projection_is_exact():
    for random, clauses, atoms in truth.small_theories(400, most_atoms=9):
        shown = sorted(truth.some_atoms(random, range(1, atoms + 1), 5))
        models = truth.projected(truth.models_of(clauses, atoms), shown)
        assert_is_smooth_ddnnf(compiled(clauses, atoms, shown), models, shown)


def test_derivatives_are_the_counts_with_the_atom_set_anew():
    for random, clauses, atoms in truth.small_theories(300):
        models = truth.models_of(clauses, atoms)
        assumed = truth.some_literals(random, range(1, atoms + 1))
        value, derivatives = compiled(clauses, atoms).differentiate(assumed, *UNLIMITED)
        assert value == len(truth.having(models, assumed))
        for literal in (*range(-atoms, 0), *range(1, atoms + 1)):
            others = [other for other in assumed if abs(other) != abs(literal)]
            assert derivatives.get(literal, 0) == len(truth.having(models, [*others, literal]))


def test_minimization_conjoins_the_evidence_first():
    for random, clauses, atoms in truth.small_theories(300):
        every = range(1, atoms + 1)
        assumed, costly = truth.some_literals(random, every), truth.some_literals(random, every, 7)
        models = truth.having(truth.models_of(clauses, atoms), assumed)
        cardinality, graph = compiled(clauses, atoms).minimize(costly, assumed, *UNLIMITED)
        least, cheapest = truth.cheapest(models, costly)
        assert cardinality == least
        assert_is_smooth_ddnnf(graph, cheapest, every)


def test_sets_of_members_are_counted_once_each():
    for random, clauses, atoms in truth.small_theories(300):
        members = truth.some_literals(random, range(1, atoms + 1), 5)
        sets = {frozenset(members) & set(model) for model in truth.models_of(clauses, atoms)}
        assert count(compiled(clauses, atoms).project_to_sets(members, *UNLIMITED)) == len(sets)


def test_learned_clauses_do_not_cross_between_components():
    """Parts that are hard enough to learn from, and are apart only once the hub atoms are set."""
    hubs, size = 2, 9
    for seed in range(12):
        random = Random(seed)
        parts = [truth.random_clauses(random, hubs + size, 34, [3]) for _ in range(3)]
        clauses = [
            [each + (abs(each) > hubs) * index * size * (1 if each > 0 else -1) for each in clause]
            for index, part in enumerate(parts)
            for clause in part
        ]
        graph = compiled(clauses, hubs + size * len(parts))
        tables = [truth.models_of(part, hubs + size) for part in parts]
        for hub in truth.assignments(range(1, hubs + 1)):
            assert count(graph, hub) == math.prod(len(truth.having(t, hub)) for t in tables)
        mentions = []
        for node in nodes_of(graph):
            below = [{abs(node)}] if isinstance(node, int) else [mentions[c] for c in node[1]]
            mentions.append(set().union(*below))
            if not isinstance(node, int) and node[0] == "and":
                assert len(mentions[-1]) == sum(map(len, below))


def test_counts_are_exact_on_both_sides_of_a_word():
    for atoms in (31, 32, 33, 63, 64, 65, 127, 128, 129, 3000):
        value, derivatives = compiled([[1, 2]], atoms).differentiate([-1], *UNLIMITED)
        quarter = 2 ** (atoms - 2)
        assert value == quarter
        assert [derivatives[each] for each in (1, -1, 2, -2)] == [2 * quarter, quarter, quarter, 0]
        assert derivatives[atoms] == quarter // 2


def test_one_very_long_clause():
    for length in (255, 256, 257, 65_537):
        graph = compiled([range(1, length + 1)], length)
        assert graph.edges < 20 * length
        assert count(graph, range(-length, -60)) == 2**60 - 1
    assert count(compiled([range(1, 3001), [-1, -2]], 3000)) == 3 * 2**2998 - 1


def test_depth_is_no_obstacle():
    depth = 300_000
    kinds, labels = [kernel.LEAF] + [kernel.AND] * depth, [1] + [0] * depth
    graph = kernel.Graph(kinds, labels, [0, *range(depth + 1)], range(depth))
    assert graph.differentiate((), *UNLIMITED) == (1, {1: 1})
    assert graph.minimize([1], (), *UNLIMITED)[0] == 1
    assert count(graph.project_to_sets([1], *UNLIMITED)) == 1
    assert count(compiled(truth.chain(5000), 5000)) == 5001


def test_smoothness_does_not_cost_an_edge_for_each_free_atom():
    """Whichever of the shared atoms is the first true one, it frees all the rest."""
    shared = range(3, 1003)
    graph = compiled([[1, *shared], [2, *shared]], 1002)
    assert count(graph) == 4 * (2**1000 - 1) + 1
    assert graph.edges < 100 * len(shared)


def test_a_small_narrow_circuit_is_compiled_along_its_decomposition(public_data):
    """Branching on the busiest atoms gives 3,795 edges, and d4 gives 1,575."""
    encoding = Encoding(load(public_data / "benchmark" / "74182.sys"))
    assert compiled(list(encoding.clauses()), encoding.atoms).edges < 2 * 1575
