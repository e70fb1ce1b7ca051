"""A device made ready for the simulator once, and kept for as long as the device lives."""

from weakref import WeakKeyDictionary

import numpy as np

from diagnose import kernel
from diagnose.limits import Budget
from diagnose.model.case import Tests
from diagnose.model.columns import Indices
from diagnose.model.device import Device
from diagnose.model.programs import kind_of

_circuits: WeakKeyDictionary[Device, kernel.Circuit | None] = WeakKeyDictionary()


def circuit_of(device: Device) -> kernel.Circuit | None:
    """None if the device has a loop, or a healthy part that is no function of its inputs."""
    if device not in _circuits:
        _circuits[device] = build_circuit(device, kernel.widest_vectors())
    return _circuits[device]


def build_circuit(device: Device, vectors: kernel.Vectors) -> kernel.Circuit | None:
    components, constraints = device.components, device.constraints
    kinds = []
    for behaviour in (*components.behaviours, *constraints.behaviours):
        if (kind := kind_of(behaviour)) is None:
            return None
        kinds.append(kind)
    return kernel.build_circuit(
        kinds,
        np.concatenate([components.kinds, constraints.kinds + len(components.behaviours)]),
        len(components),
        np.concatenate([components.pins, constraints.pins]),
        device.ports.sizes,
        vectors,
    )


def unit_of(device: Device, tests: Tests, budget: Budget) -> kernel.Unit | None:
    """The tests, simulated healthy. None if the simulator does not serve them."""
    if (circuit := circuit_of(device)) is None:
        return None
    return circuit.unit(*planes_of(device, tests), *budget.left())


def planes_of(device: Device, tests: Tests) -> tuple[int, Indices, bytes]:
    tests = (tests or Tests.of([{}])).filled(device.defaults)
    return len(tests), tests.ports, tests.planes.tobytes()
