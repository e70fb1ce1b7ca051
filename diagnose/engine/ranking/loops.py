"""How far a weight can exceed its prior, which takes a loop with several solutions."""

import math
from weakref import WeakKeyDictionary

from diagnose.engine.circuit import circuit_of
from diagnose.model.device import Device

_solutions: WeakKeyDictionary[Device, float] = WeakKeyDictionary()


def most_likelihood(device: Device, tests: int) -> float:
    """A bound on the logarithm of any diagnosis's likelihood. Without loops it is 0.

    Once each port that closes a loop is given a value, the rest has chances that add up to 1.
    """
    if device not in _solutions:
        cut = _feedback(device) if circuit_of(device) is None else ()
        _solutions[device] = math.fsum(math.log(device.ports.sizes[port]) for port in cut)
    return max(1, tests) * _solutions[device]


def _feedback(device: Device) -> set[int]:
    """The ports at which a depth-first walk against the flow meets its own path."""
    parts = (part for part in device.parts() if not part.behaviour.delayed)
    sources = {port: part.inputs for part in parts for port in part.outputs}
    found, on_path = set[int](), set[int]()
    pending = [(port, False) for port in sources]
    while pending:
        port, is_done = pending.pop()
        if is_done:
            on_path.remove(port)
        elif port in on_path:
            found.add(port)
        elif port in sources:
            on_path.add(port)
            pending += (port, True), *((source, False) for source in sources.pop(port))
    return found
