"""Each operation against truth tables, on graphs from every source."""

from collections import Counter
from itertools import islice
from random import Random

import pytest

from diagnose.errors import InputError
from diagnose.logic import CNF, DDNNF, DNNF, NNF, Dtree, cnf2ddnnf, compile_cnf, revise
from tests.support import truth_tables as truth


def assert_holds(graph, models):
    """It has these models and the properties of its class, and so does what it writes."""
    nodes = list(graph.nodes())
    assert truth.node_models(nodes, graph.atoms)[-1] == models
    needed = {"decomposable", "deterministic"} if isinstance(graph, DDNNF) else {"decomposable"}
    assert needed <= truth.properties(nodes, graph.atoms)
    assert sorted(graph.models()) == sorted(models)
    again = type(graph).parse(graph.lines())
    assert (again.atoms, list(again.nodes())) == (graph.atoms, nodes)
    if isinstance(graph, DDNNF):
        assert graph.count() == again.count() == len(models)


@pytest.fixture(scope="module")
def graphs():
    """`(random, graph, models)`: compiled ones, and others that are seldom smooth."""
    found = [
        (random, compile_cnf(CNF(clauses, atoms), compiler), truth.models_of(clauses, atoms))
        for random, clauses, atoms in truth.small_theories(50, most_atoms=6)
        for compiler in ("search", "dtree")
    ]
    for random in map(Random, range(500)):
        nodes = truth.random_graph(random, 5)
        has = truth.properties(nodes, range(1, 6))
        if "decomposable" in has and not (isinstance(nodes[-1], tuple) and len(nodes[-1][1]) < 2):
            graph = (DDNNF if "deterministic" in has else DNNF)(nodes, 5)
            found.append((random, graph, truth.node_models(nodes, range(1, 6))[-1]))
    assert min(Counter((type(graph), graph.is_smooth()) for _, graph, _ in found).values()) >= 5
    return found


@pytest.fixture(scope="module")
def ddnnfs(graphs):
    return [each for each in graphs if isinstance(each[1], DDNNF)]


def test_the_checks_are_the_definitions():
    for seed in range(700):
        nodes = truth.random_graph(Random(seed), 4)
        graph, has = NNF(nodes, 4), truth.properties(nodes, range(1, 5))
        assert {name for name in truth.ALL_PROPERTIES if getattr(graph, f"is_{name}")()} == has
        for kind, needed in (DNNF, {"decomposable"}), (DDNNF, {"decomposable", "deterministic"}):
            if not needed <= has:
                with pytest.raises(InputError, match=f"not ({'|'.join(needed - has)})"):
                    kind(nodes)


def test_determinism_of_wide_disjunctions_of_terms():
    for random in map(Random, range(120)):
        terms = [[]]
        for _ in range(6):
            term = terms.pop(random.randrange(len(terms)))
            free = [atom for atom in range(1, 8) if atom not in map(abs, term)]
            terms += [[*term, atom := random.choice(free)], [*term, -atom]]
        if random.random() < 0.5:
            random.choice(terms).pop()
        literals = [*range(-7, 0), *range(1, 8)]
        nodes = [*literals, *[("and", list(map(literals.index, term))) for term in terms]]
        nodes.append(("or", range(len(literals), len(nodes))))
        expected = "deterministic" in truth.properties(nodes, range(1, 8))
        assert NNF(nodes).is_deterministic() == expected


def test_smoothing(graphs):
    for _, graph, models in graphs:
        assert_holds(smooth := graph.smooth(), models)
        assert "smooth" in truth.properties(list(smooth.nodes()), graph.atoms)
        mentioned = {abs(node) for node in smooth.nodes() if isinstance(node, int)}
        assert mentioned == set(graph.atoms if models else ())


def test_satisfiability_conjoining_and_conditioning(graphs):
    for random, graph, models in graphs:
        literals = truth.some_literals(random, graph.atoms)
        left = truth.having(models, literals)
        assert graph.is_satisfiable() == bool(models)
        assert graph.is_satisfiable(literals) == bool(left)
        assert_holds(graph.conjoin(literals), left)
        others = set(graph.atoms) - set(map(abs, literals))
        assert_holds(graph.condition(literals), truth.projected(left, others))


def test_projection_can_be_counted_only_once_determinized(graphs):
    for random, graph, models in graphs:
        atoms = truth.some_atoms(random, graph.atoms)
        projection = graph.project(atoms)
        assert type(projection) is DNNF and not hasattr(projection, "count")
        assert_holds(projection, truth.projected(models, atoms))
        assert_holds(projection.determinize(), truth.projected(models, atoms))


def test_minimization(graphs):
    for random, graph, models in graphs:
        sigma = truth.some_atoms(random, graph.atoms) if random.random() < 0.7 else None
        costly = [-atom for atom in (graph.atoms if sigma is None else sigma)]
        least, cheapest = truth.cheapest(models, costly)
        assert graph.minimum_cardinality(sigma) == least
        assert_holds(graph.minimize(sigma), cheapest)


def test_the_counting_graph_even_under_both_literals_of_an_atom(ddnnfs):
    for random, graph, models in ddnnfs:
        assumed = {*truth.some_literals(random, graph.atoms)}
        assumed |= {*truth.some_literals(random, graph.atoms, 1)}
        counts = graph.differentiate(assumed)
        assert counts.count == graph.count(assumed) == len(truth.having(models, assumed))
        for literal in (each for atom in graph.atoms for each in (atom, -atom)):
            assert counts.assertion(literal) == len(truth.having(models, assumed | {literal}))
            is_entailed = not truth.having(models, assumed | {-literal})
            assert counts.entails(literal) == (literal in counts.entailed()) == is_entailed
        for literal in assumed:
            rest = assumed - {literal}
            assert counts.retraction(literal) == len(truth.having(models, rest))
            assert counts.flipping(literal) == len(truth.having(models, rest | {-literal}))


def test_revision(ddnnfs):
    for random, graph, models in ddnnfs:
        defaults = truth.some_literals(random, graph.atoms, 6)
        evidence = truth.some_literals(random, graph.atoms, 2)
        least, kept = truth.cheapest(truth.having(models, evidence), [-d for d in defaults])
        revision = revise(graph, defaults, evidence)
        assert (revision.cardinality, revision.count) == (least, len(kept))
        literals = [each for atom in graph.atoms for each in (atom, -atom)]
        assert list(revision.entailed) == [x for x in literals if truth.having(kept, [x]) == kept]
        assert list(revision.doubtful) == [d for d in defaults if truth.having(kept, [-d])]


def test_samples_are_models(ddnnfs):
    for _, graph, models in ddnnfs:
        if models:
            assert set(graph.sample(5, seed=1)) <= models
            assert graph.sample(3, seed=2) == graph.sample(3, seed=2)
        else:
            with pytest.raises(InputError, match="no model"):
                graph.sample()


def test_samples_are_uniform():
    clauses = [[1, 2, 3, 4], [-1, 2], [-2, 3]]
    drawn = Counter(compile_cnf(CNF(clauses)).sample(7000, seed=0))
    assert set(drawn) == truth.models_of(clauses, 4) and len(drawn) == 7
    # The 0.1% point of χ² with six degrees of freedom.
    assert sum((times - 1000) ** 2 / 1000 for times in drawn.values()) < 22.5


def test_models_come_lazily():
    graph = compile_cnf(CNF([[1, 2]], 200))
    assert len(set(islice(graph.models(), 50))) == 50
    assert len(set(islice(graph.project(range(1, 100)).models(), 5))) == 5


def test_the_dtree_compiler_under_any_order():
    for random, clauses, atoms in truth.small_theories(150):
        order = random.choice([None, truth.some_atoms(random, range(1, atoms + 1))])
        dtree = Dtree(CNF(clauses, atoms), order)
        graph = cnf2ddnnf(dtree)
        assert_holds(graph, truth.models_of(clauses, atoms))
        assert graph.is_smooth()
        leaves = [list(node.clause) for node in dtree.nodes if not node.children]
        assert sorted(leaves) == sorted(clauses)


def test_contexts_and_cutsets_are_as_defined():
    for _, clauses, atoms in truth.small_theories(100):
        nodes, under = Dtree(CNF(clauses, atoms)).nodes, []
        for node in nodes:
            under.append(set(map(abs, node.clause)).union(*[under[c] for c in node.children]))
        above = {len(nodes) - 1: set()}
        for index, node in reversed(list(enumerate(nodes))):
            assert set(node.context) == under[index] & above[index]
            if node.children:
                left, right = node.children
                assert set(node.cutset) == under[left] & under[right] - above[index]
                above[left] = above[right] = above[index] | set(node.cutset)


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_shown_atoms(compiler):
    for random, clauses, atoms in truth.small_theories(100):
        shown = truth.some_atoms(random, range(1, atoms + 1))
        graph = compile_cnf(CNF(clauses, atoms, shown=shown), compiler)
        assert_holds(graph, truth.projected(truth.models_of(clauses, atoms), shown))
