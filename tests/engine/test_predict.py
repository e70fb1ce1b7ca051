"""Both routes, and every reduction on them, against the definitions run by brute force."""

import random

import pytest

from diagnose.engine.predict import predict, predict_cases
from tests.support.brute_force import assert_agrees
from tests.support.random_devices import describe, random_case, random_circuit, random_device


def check(device, case):
    for route in "narrow", "whole":
        try:
            assert_agrees(predict(device, case, route=route), device, case)
        except Exception as error:
            error.add_note(f"by the {route} route:\n{describe(device, case)}")
            raise


@pytest.mark.parametrize("seed", range(4))
def test_random_devices(seed):
    rng = random.Random(seed)
    for _ in range(60):
        device = random_device(rng)
        check(device, random_case(rng, device))


@pytest.mark.parametrize("tests", [1, 3])
@pytest.mark.parametrize("fault_model", ["weak", "stuck-at"])
def test_cones_of_plain_gates(fault_model, tests):
    rng = random.Random(tests)
    for _ in range(60):
        device = random_circuit(rng, size=6, fault_model=fault_model)
        for _ in range(2):
            check(device, random_case(rng, device, tests=tests))


def test_cases_that_share_a_pass_do_not_mix():
    rng = random.Random(0)
    for _ in range(10):
        device = random_device(rng)
        cases = [random_case(rng, device) for _ in range(40)]
        for case, prediction in zip(cases, predict_cases(device, cases), strict=True):
            assert_agrees(prediction, device, case)
