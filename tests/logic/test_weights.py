"""Weighted counts against brute force and Ganak, and each way that files spell weights."""

import csv
import json
import math
from fractions import Fraction

import pytest

from diagnose import load_theory
from diagnose.errors import InputError
from diagnose.logic import CNF, compile_cnf
from tests.support import truth_tables as truth
from tests.support.commands import call


def some_weights(random, atoms):
    choices = 0, 1, -2, Fraction(1, 3), Fraction(7, 10), Fraction(-5, 8), 10**25
    literals = [each for atom in range(1, atoms + 1) for each in (atom, -atom)]
    return {literal: random.choice(choices) for literal in literals if random.random() < 0.8}


def weight_of(models, weights):
    return sum(math.prod(weights.get(literal, 1) for literal in model) for model in models)


@pytest.mark.parametrize("compiler", ["search", "dtree"])
def test_projected_weights_and_marginals(compiler):
    for random, clauses, atoms in truth.small_theories(150, most_atoms=6):
        every = range(1, atoms + 1)
        shown = random.choice([every, truth.some_atoms(random, every)])
        weights, assumed = some_weights(random, atoms), truth.some_literals(random, shown, 1)
        graph = compile_cnf(CNF(clauses, atoms, shown=shown, weights=weights), compiler)
        models = truth.having(truth.projected(truth.models_of(clauses, atoms), shown), assumed)
        total, passes = weight_of(models, weights), graph.weigh(assumed=assumed)
        assert graph.weighted_count(assumed=assumed) == passes.weight == total
        for literal in [each for atom in shown for each in (atom, -atom)] if total else ():
            joint = weight_of(truth.having(models, [literal]), weights)
            assert passes.marginal(literal) * total == joint


def test_long_weights_give_the_same_marginals():
    for random, clauses, atoms in truth.small_theories(60, most_atoms=6):
        literals = [each for atom in range(1, atoms + 1) for each in (atom, -atom)]
        weights = {
            each: random.choice([0, 1, 1, 1]) * random.getrandbits(2000) for each in literals
        }
        models, passes = (
            truth.models_of(clauses, atoms),
            compile_cnf(CNF(clauses, atoms)).weigh(weights),
        )
        for atom, share in passes.marginals().items() if passes.weight else ():
            exact = Fraction(
                weight_of(truth.having(models, [atom]), weights), weight_of(models, weights)
            )
            assert (passes.marginal(atom), share) == (exact, pytest.approx(float(exact), rel=1e-10))


def test_a_written_graph_counts_the_same_when_read_back(tmp_path):
    def answer(*arguments):
        fields = json.loads(call("count", *arguments, "--format=json").stdout)
        return [fields.get(key) for key in ("count", "weight", "marginals", "assert")]

    source, graph = tmp_path / "theory.cnf", tmp_path / "graph.nnf"
    for random, clauses, atoms in truth.small_theories(40, most_atoms=6):
        weights = random.choice([None, some_weights(random, atoms)])
        shown = truth.some_atoms(random, range(1, atoms + 1))
        text = "".join(CNF(clauses, atoms, shown=shown, weights=weights).lines())
        source.write_text(text + random.choice(["", "c MUST MULTIPLY BY 12\n"]))
        options = random.choice([[], ["--minimize=all"], ["--compiler=dtree"]])
        assert call("compile", source, *options, "-o", graph).returncode == 0
        assert answer(graph) == answer(source, *options)


def test_the_weights_of_an_earlier_save_do_not_stay(tmp_path):
    for weights in {1: 2, -1: 3}, None:
        compile_cnf(CNF([[1, 2]], weights=weights)).save(tmp_path / "graph.nnf")
        assert load_theory(tmp_path / "graph.nnf").weights == weights


@pytest.mark.parametrize(
    ("lines", "weight"),
    [
        ("p cnf 2 1\nw 1 0.3\nw 2 -1", "1.3"),
        ("p cnf 2 1\nw\t1\t0.3", "0.65"),
        ("p cnf 2 1\nw 1 0.3\nw -1 2", "2.6"),
        ("p wcnf 2 1\nw 1 0.4 0", "1.8"),
        ("p cnf 2 1\nc p weight 1 3e-1 0", "1.3"),
        ("p cnf 2 1\nc p weight 1 4 0", "9"),
        ("p cnf 2 1\nc p weight 1 -1.5 0\nc p weight -1 1/8", "-2.875"),
        ("c weights 0.1 0.9 0.5 0.5\np cnf 2 1", "0.55"),
        ("c t wmc\np cnf 2 1", "3"),
        ("p cnf 2 1\nc MUST MULTIPLY BY 1/9 0", "0." + "3" * 50),
        ("p cnf 2 1\nc p weight 1 0 0\nc p weight -1 0 0", "0"),
    ],
)
def test_spellings_of_weights(tmp_path, lines, weight):
    (path := tmp_path / "theory.cnf").write_text(lines + "\n1 2 0\n")
    answer = json.loads(call("count", path, "--format=json").stdout)
    assert (answer["count"], answer["weight"]) == ("3", weight)
    assert (answer["marginals"] is None) == (weight == "0")
    again = CNF.parse(load_theory(path).lines(), warn=pytest.fail)
    assert compile_cnf(again).weighted_count() == Fraction(answer["weight_fraction"])
    assert "weight: " in call("count", path).stdout


def test_a_weight_below_every_float(tmp_path):
    weights = dict.fromkeys(range(1, 11), "1e-100")
    CNF([[atom] for atom in weights], weights=weights).save(path := tmp_path / "tiny.cnf")
    assert "weight: 1e-1000\n" in call("count", path).stdout
    rows = list(csv.reader(call("count", path, "--format=csv").stdout.splitlines()))
    assert ["weight", "", "", "", "0." + "0" * 999 + "1"] in rows
    assert ["marginal", "3", "", "1", "1.0"] in rows


def test_a_multiplier_is_for_the_files_own_projection():
    cnf = CNF.parse("p cnf 2 1\n1 2 0\nc MUST MULTIPLY BY 2**3")
    graph = compile_cnf(cnf)
    assert (graph.count(), graph.differentiate().assertion(1), graph.weigh().weight) == (24, 16, 24)
    assert compile_cnf(cnf.show([1])).count() == graph.project([1]).determinize().count() == 2


@pytest.mark.parametrize(
    "line",
    [
        "c MUST MULTIPLY BY 6^9000",
        "c p weight 1 1e-2000 0",
        f"w 1 3/{2**6000}",
        "w 1 1e2000",
        "c MUST MULTIPLY BY 0 0",
    ],
    ids=lambda line: line[:24],
)
def test_the_longest_numbers_are_read_back(line):
    cnf = CNF.parse(f"p cnf 1 0\n{line}")
    assert CNF.parse(cnf.lines()) == cnf


def test_feature_names_hold_spaces(tmp_path):
    (path := tmp_path / "car.cnf").write_text("c 1 Base\nc 2 Heated seats\nc 3$ x\np cnf 3 0\n")
    answer = json.loads(
        call("count", path, "--assume=-Heated seats,Base x", "--format=json").stdout
    )
    assert (answer["entailed"], answer["names"]["2"]) == ([1, -2, 3], "Heated seats")
    assert not CNF.parse("c 2 clauses follow\np cnf 3 0").names


@pytest.mark.parametrize(
    "weights", [[1], {3: 1}, {1: None}, {1: math.inf}, {1: 10**5000}], ids=lambda _: ""
)
def test_bad_weights(weights):
    with pytest.raises(InputError):
        compile_cnf(CNF([[1, 2]])).weigh(weights)


@pytest.mark.parametrize("name", ["grid-50-10-1", "mc2024_track4_049"])
def test_against_ganak(public_data, name):
    cnf = load_theory(public_data / "counting" / f"{name}.cnf")
    peer = pytest.importorskip("pyganak").WeightedCounter()
    peer.new_vars(len(cnf.atoms))
    peer.add_clauses(cnf.clauses)
    graph = compile_cnf(cnf)
    peer.set_sampling_set(list(graph.atoms))
    for literal, weight in graph.weights.items():
        peer.set_lit_weight(literal, float(weight))
    assert float(graph.weighted_count()) == pytest.approx(peer.count(), rel=1e-9, abs=0)
