"""The weighted passes, against sums over every model."""

import math
import random
from itertools import product

import pytest

from diagnose import kernel
from diagnose.errors import InputError

LIMITS = 60.0, 1000.0


def random_theory(rng):
    atoms = rng.randint(1, 7)
    clauses = [
        [rng.choice((-1, 1)) * rng.randint(1, atoms) for _ in range(rng.randint(1, 3))]
        for _ in range(rng.randint(0, 6))
    ]
    assignments = product(*((atom, -atom) for atom in range(1, atoms + 1)))
    models = [model for model in assignments if all({*model} & {*c} for c in clauses)]
    graph = kernel.compile([x for clause in clauses for x in (*clause, 0)], atoms, *LIMITS)
    return graph, models, [sign * atom for atom in range(1, atoms + 1) for sign in (1, -1)]


def test_integers_of_any_size_and_sign():
    rng = random.Random(0)
    for _ in range(60):
        graph, models, literals = random_theory(rng)
        sizes = {x: rng.choice((0, 2, 63, 64, 65, 128, 3100, 7000)) for x in literals[1:]}
        weights = {
            x: rng.choice((1, 1, -1)) * rng.choice((rng.getrandbits(n), 2**n - 1, 2**n))
            for x, n in sizes.items()
        }
        value, derivatives = graph.weigh(weights, *LIMITS)
        assert value == sum(math.prod(weights.get(x, 1) for x in model) for model in models)
        assert graph.weigh(weights, *LIMITS, differentiate=False) == (value, {})
        for literal in rng.sample(literals, 2):
            having = [{*model} - {literal} for model in models if literal in model]
            expected = sum(math.prod(weights.get(x, 1) for x in rest) for rest in having)
            assert derivatives.get(literal, 0) == expected


@pytest.mark.parametrize("shift", [0, -5000, 777])
def test_marginals_of_a_mixture_far_outside_the_range_of_doubles(shift):
    rng = random.Random(shift)
    for _ in range(60):
        graph, models, literals = random_theory(rng)
        rows = [{x: rng.uniform(-9, 9) for x in (0, *literals)} for _ in range(rng.randint(1, 3))]
        weights = [sum(math.exp(sum(row[x] for x in (0, *m))) for row in rows) for m in models]
        logs = [log + shift for row in rows for log in row.values()]
        total, marginals = graph.marginals(literals, logs, *LIMITS)
        if not models:
            assert (total, marginals) == (-math.inf, {})
            continue
        assert total == pytest.approx(math.log(sum(weights)) + shift * (len(models[0]) + 1))
        for literal in literals:
            having = sum(w for w, model in zip(weights, models, strict=True) if literal in model)
            assert marginals.get(literal, 0) == pytest.approx(having / sum(weights), rel=1e-9)


def test_bad_weights_are_refused():
    graph = kernel.compile([], 1, *LIMITS)
    for literals, logs in ([1], [0]), ([1], [0, math.nan]), ([1, 1], [0, 0, 0]), ([1], [0, "a"]):
        with pytest.raises(InputError):
            graph.marginals(literals, logs, *LIMITS)
    with pytest.raises(InputError):
        graph.weigh({1: 0.5}, *LIMITS)
