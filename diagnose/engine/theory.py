"""A device's CNF, made ready for the kernel once, and kept for as long as the device lives."""

from collections.abc import Sequence
from itertools import chain
from weakref import WeakKeyDictionary

from diagnose import kernel
from diagnose.engine.circuit import circuit_of
from diagnose.model.case import Case
from diagnose.model.columns import Indices
from diagnose.model.device import Device
from diagnose.model.encoding import Encoding


class Theory:
    def __init__(self, device: Device) -> None:
        self.encoding = cnf = Encoding(device)
        delays = chain.from_iterable(cnf.delays)
        kinds = *device.components.behaviours, *device.constraints.behaviours
        circuit = circuit_of(device) if all(kind.function for kind in kinds) else None
        self.native = kernel.Theory(cnf.atoms, cnf.literals, cnf.parts, cnf.pins, delays, circuit)

    def evidence(self, case: Case) -> tuple[Indices, Sequence[int]]:
        """The literals read in each test, each list ended by 0, and those known of components."""
        known = self.encoding.known(case) if case.healthy or case.faulty else ()
        return self.encoding.observations(case), known


_theories: WeakKeyDictionary[Device, Theory] = WeakKeyDictionary()


def theory_of(device: Device) -> Theory:
    return _theories.get(device) or _theories.setdefault(device, Theory(device))
