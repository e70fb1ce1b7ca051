"""Reads a kernel's solution in a device's own terms: its ports, components and labels."""

from diagnose import kernel
from diagnose.engine.prediction import Share
from diagnose.model.case import reported_name
from diagnose.model.device import BOOLEAN, Device
from diagnose.model.encoding import TRUE_ATOM, Encoding

_DIGITS = bytes.maketrans(bytes((kernel.FALSE, kernel.TRUE, kernel.OPEN)), b"01?")

Shares = dict[str, dict[str, Share]]


class Names:
    """Results list ports and components in the device's order, test by test."""

    def __init__(self, device: Device, encoding: Encoding, is_weighted: bool) -> None:
        self._atoms = encoding.atoms
        self._is_weighted = is_weighted
        self._ports = [port.name for port in device.ports]
        self._types = [port.type for port in device.ports]
        self._values = encoding.ports
        self._is_boolean = all(type_.labels == BOOLEAN.labels for type_ in self._types)
        self._labels: dict[int, tuple[str, str | None, str]] = {}
        """For a port's atom: the port, its label if the atom is false, and if it is true."""
        for port, values in zip(device.ports, encoding.ports, strict=True):
            labels = port.type.labels
            if len(values) == 2:
                self._labels[values[1]] = port.name, labels[0], labels[1]
            else:
                self._labels |= {a: (port.name, None, labels[i]) for i, a in enumerate(values)}
        self._faults: dict[int, tuple[str, str]] = {}
        """For a mode's literal: the component and the mode."""
        usual = bytearray([kernel.OPEN]) * encoding.atoms
        for index, part in enumerate(device.components):
            for literal, mode in zip(encoding.modes(index), part.behaviour.faults, strict=True):
                self._faults[literal] = part.name, mode.name
                usual[abs(literal) - 1] = literal < 0
        self._healthy = int.from_bytes(usual.replace(b"\2", b"\0"), "little")
        self._is_fault = int.from_bytes(bytes(value != kernel.OPEN for value in usual), "little")

    def certain(self, values: bytes) -> dict[str, str]:
        tests = len(values) // self._atoms
        certain: dict[str, str] = {}
        for test in range(tests):
            start = test * self._atoms
            names = self._ports
            if tests > 1:
                suffix = reported_name("", test, tests)
                names = [name + suffix for name in names]
            if self._is_boolean:
                first = start + TRUE_ATOM
                digits = values[first : first + len(names)].translate(_DIGITS).decode()
                certain.update(zip(names, digits, strict=True))
                place = -1
                while (place := digits.find("?", place + 1)) >= 0:
                    del certain[names[place]]
                continue
            for name, type_, literals in zip(names, self._types, self._values, strict=True):
                for label, literal in zip(type_.labels, literals, strict=True):
                    if values[start + abs(literal) - 1] == (literal > 0):
                        certain[name] = label
        return certain

    def shares(self, solution: kernel.Solution, values: bytes) -> tuple[Shares, Shares]:
        """The suspects, and the uncertain ports."""
        total, tests = solution.models, len(values) // self._atoms
        faults = [(literal, Share(total, 1.0)) for literal in self._sure_faults(values)]
        is_sorted = not faults
        uncertain: Shares = {}
        for atom, models, if_true, if_false in solution.shares:
            if not self._is_weighted:
                if_true, if_false = models / total, (total - models) / total
            test, local = divmod(atom - 1, self._atoms)
            if (labels := self._labels.get(local + 1)) is not None:
                name, false, true = labels
                if tests > 1:
                    name = reported_name(name, test, tests)
                share = Share(models, if_true)
                if false is None:
                    uncertain.setdefault(name, {})[true] = share
                else:
                    uncertain[name] = {false: Share(total - models, if_false), true: share}
            elif -atom in self._faults:
                faults.append((-atom, Share(total - models, if_false)))
            elif atom in self._faults:
                faults.append((atom, Share(models, if_true)))
        if not is_sorted:
            faults.sort(key=lambda fault: abs(fault[0]))
        suspects: Shares = {}
        for literal, share in faults:
            component, mode = self._faults[literal]
            suspects.setdefault(component, {})[mode] = share
        return suspects, uncertain

    def _sure_faults(self, values: bytes) -> list[int]:
        """Compares all the atoms with a healthy unit's at once, a byte to an atom."""
        found = int.from_bytes(values[: self._atoms], "little")
        sure = (found ^ self._healthy) & ~(found >> 1) & self._is_fault
        flags = sure.to_bytes(self._atoms, "little") if sure else b""
        literals, place = [], -1
        while (place := flags.find(1, place + 1)) >= 0:
            literals.append(place + 1 if values[place] else -place - 1)
        return literals
