"""The judge of the other tests, itself held to the plainest enumeration there is."""

import math
import random
from collections import Counter
from itertools import product

import pytest

from diagnose.model.case import Case
from tests.support import brute_force
from tests.support.random_devices import describe, random_case, random_circuit, random_device


def mode_holds(part, body, tests, number):
    def read(test):
        return [tests[test][pin] if pin >= 0 else ~pin for pin in part.pins]

    now, behaviour = read(number), part.behaviour
    if not behaviour.delayed:
        return brute_force.holds(body, now)
    starts = [0, 1] if behaviour.initial is None else [behaviour.initial]
    held = [read(number - 1)[0]] if number else starts
    return any(brute_force.holds(body, [value, now[1]]) for value in held)


def truth_table(device, case):
    """The models of each diagnosis, from every assignment to every port of every test."""
    columns = [
        [[test[i]] if i in test else range(len(p.type.labels)) for i, p in enumerate(device.ports)]
        for test in case.tests
    ]
    if math.prod(len(column) for test in columns for column in test) > 100:
        return None
    models = Counter()
    for tests in product(*(product(*test) for test in columns)):

        def fits(part, body, tests=tests):
            return all(mode_holds(part, body, tests, number) for number in range(len(tests)))

        if all(fits(part, part.behaviour.ok) for part in device.constraints):
            choices = []
            for index, part in enumerate(device.components):
                modes = [
                    (part.name, mode.name)
                    for number, mode in enumerate(part.behaviour.faults)
                    if index not in case.healthy and case.faulty.get(index) in (None, number)
                    if fits(part, mode.constraint)
                ]
                healthy = index not in case.faulty and fits(part, part.behaviour.ok)
                choices.append(modes + [None] * healthy)
            models.update(frozenset(filter(None, modes)) for modes in product(*choices))
    return models


def test_search_agrees_with_a_truth_table():
    compared = Counter()
    for seed in range(400):
        rng = random.Random(seed)
        device = random_device(rng)
        case = random_case(rng, device)
        if (expected := truth_table(device, case)) is not None:
            found = brute_force.explanations(device, case)
            assert {each.faults: each.models for each in found} == expected, describe(device, case)
            for each in found:
                assert all(counts.total() == each.models for counts in each.values.values())
            compared[device.sequential, len(case.tests) > 1] += 1
    assert len(compared) == 4 and compared.total() > 200


def test_the_chances_of_all_readings_add_up_to_one_under_any_diagnosis():
    """So the weights are probabilities: habits, unknown first states and all."""
    for seed in range(12):
        rng = random.Random(seed)
        device = random_circuit(rng, size=2, flip_flops=True)
        roots = set(range(len(device.ports))) - {p for x in device.parts() for p in x.outputs}
        unknown = sum(p.behaviour.delayed and p.behaviour.initial is None for p in device.parts())
        case = Case("1", tuple({port: rng.randrange(2) for port in roots} for _ in range(3)))
        for each in brute_force.explanations(device, case):
            assert each.weight == pytest.approx(each.prior * 2**unknown), describe(device)
