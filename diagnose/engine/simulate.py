"""What a unit shows when its faults are given: a prediction with nothing left to diagnose."""

from collections.abc import Mapping
from dataclasses import replace

from diagnose import kernel
from diagnose.engine.predict import predict
from diagnose.engine.prediction import Prediction
from diagnose.engine.theory import theory_of
from diagnose.limits import DEFAULT_LIMITS, Limits
from diagnose.model.case import Case, Tests
from diagnose.model.device import Device


def simulate(
    device: Device, case: Case, faults: Mapping[int, int | None], limits: Limits = DEFAULT_LIMITS
) -> Prediction:
    """`faults` maps a component to its mode, or to None for any. All others are healthy."""
    return predict(device, _with_faults(device, case, faults), limits)


def healthy_values(
    device: Device, case: Case, limits: Limits = DEFAULT_LIMITS
) -> Mapping[str, str]:
    """The ports that the case's input readings settle in a healthy unit, as far as time allows."""
    theory = theory_of(device)
    healthy = _with_faults(device, inputs_of(device, case), {})
    solution = theory.narrow(healthy, limits.start(), kernel.Goal.VALUES)
    return theory.read(solution, case)[1] if solution.is_consistent else {}


def inputs_of(device: Device, case: Case) -> Case:
    """The case without its readings of outputs and wires."""
    tests = (
        {port: value for port, value in test.items() if device.ports[port].role == "input"}
        for test in case.tests
    )
    return replace(case, tests=Tests.of(tests))


def _with_faults(device: Device, case: Case, faults: Mapping[int, int | None]) -> Case:
    others = frozenset(range(len(device.components))).difference(faults)
    return replace(case, healthy=others, faulty=faults)
