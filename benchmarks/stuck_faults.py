"""A plain simulator of stuck pins in the standard circuits, to check the product against.

It reads the `.sys` file by itself, and shares no code with the package. A net's value is an
integer with a bit for each test.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from operator import and_, or_, xor
from pathlib import Path

_OPERATIONS = {"and": and_, "nand": and_, "or": or_, "nor": or_, "xor": xor}


class Circuit:
    def __init__(self, path: Path) -> None:
        text = "".join(path.read_text().split())
        self.inputs, outputs, *gates = (row.split(",") for row in re.findall(r"\[([^][]*)\]", text))
        drivers = {net: (name, kind.rstrip("0123456789"), ins) for kind, name, net, *ins in gates}
        order = TopologicalSorter({net: gate[2] for net, gate in drivers.items()}).static_order()
        self.gates = [(net, *drivers[net]) for net in order if net in drivers]
        self.outputs = [net for net in outputs if net in drivers]
        self.faults = [
            f"{name}={pin}stuck_at_{value}"
            for _, name, _, ins in self.gates
            for pin in ("", *(f"in{number + 1}_" for number in range(len(ins))))
            for value in (0, 1)
        ]
        self._places = {name: place for place, (_, name, _, _) in enumerate(self.gates)}
        self._readers = defaultdict(set)
        for place, (*_, ins) in enumerate(self.gates):
            for net in ins:
                self._readers[net].add(place)

    def run(self, tests: Sequence[Mapping[str, str]]) -> dict[str, int]:
        """Every net of a healthy unit. The calls of `errors` that follow are about these tests."""
        self._all = (1 << len(tests)) - 1
        self._values = {n: int("".join(t[n] for t in reversed(tests)), 2) for n in self.inputs}
        self._flips: dict[int, dict[str, int]] = {}
        for net, _, kind, ins in self.gates:
            self._values[net] = self._gate(kind, [self._values[each] for each in ins])
        return self._values

    def errors(self, fault: str) -> dict[str, int]:
        """Each output that the fault changes, and the tests in which it does."""
        name, mode = fault.split("=")
        net, _, kind, ins = self.gates[place := self._places[name]]
        value, seen = self._all * int(mode[-1]), [self._values[each] for each in ins]
        if mode.startswith("in"):
            seen[int(mode[2:].partition("_")[0]) - 1] = value
            value = self._gate(kind, seen)
        if place not in self._flips:
            self._flips[place] = self._flipped(net)
        active = value ^ self._values[net]
        return {net: tests & active for net, tests in self._flips[place].items() if tests & active}

    def _gate(self, kind: str, inputs: list[int]) -> int:
        value: int = reduce(_OPERATIONS.get(kind, and_), inputs)
        return value ^ self._all if kind in ("nand", "nor", "inverter") else value

    def _flipped(self, first: str) -> dict[str, int]:
        values = {**self._values, first: self._values[first] ^ self._all}
        waiting, queued = sorted(self._readers[first]), set(self._readers[first])
        while waiting:
            net, _, kind, ins = self.gates[heappop(waiting)]
            if (value := self._gate(kind, [values[each] for each in ins])) != values[net]:
                values[net] = value
                for reader in self._readers[net] - queued:
                    heappush(waiting, reader)
                queued |= self._readers[net]
        return {
            n: values[n] ^ self._values[n] for n in self.outputs if values[n] != self._values[n]
        }
