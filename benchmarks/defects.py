"""Makes broken units of a combinational circuit, so that the true cause is known.

    python -m benchmarks.defects NETLIST -o units.csv [--tests 64] [--units 20] [--faults 1]

A net's values are one integer with a bit for each test. Only the netlist's reader is the tool's.
"""

import argparse
import csv
import importlib
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from graphlib import TopologicalSorter
from heapq import heapify, heappop, heappush
from operator import and_, or_, xor
from random import Random
from types import ModuleType
from typing import NamedTuple

import numpy as np

import diagnose
from diagnose.model import gates
from diagnose.model.case import Case, Tests
from diagnose.model.device import Device, Part
from diagnose.model.expression import And, Expression, IfThenElse, Is, Not, Or

COMMON = "stuck", "pin", "kind", "flaky", "bridge"
"""A stuck output, a stuck input, the wrong gate, an error in a quarter of the tests, and a short
to an input of the circuit."""
UNUSUAL = "slow", "floating", "row", "miswired", "rare"
"""An output that misses its rising or falling edges, an input that reads noise, one wrong row of
the truth table, an input on the wrong net, and an error in one test of 32."""
DEFECTS = COMMON + UNUSUAL

_Response = Callable[[Sequence[int]], int]


class Unit(NamedTuple):
    broken: dict[str, str]
    """Each broken gate's defect."""
    readings: dict[str, int]
    """Of the inputs and outputs."""
    tests: int

    def rows(self) -> "np.ndarray[tuple[int, ...], np.dtype[np.int8]]":
        """One for each test, with a column for each reading."""
        size = (self.tests + 7) // 8
        packed = b"".join(value.to_bytes(size, "little") for value in self.readings.values())
        planes = np.frombuffer(packed, np.uint8).reshape(-1, size)
        return np.unpackbits(planes, axis=1, count=self.tests, bitorder="little").T.astype(np.int8)

    def case(self, device: Device, name: str = "1") -> Case:
        ports = [device.port_index[port] for port in self.readings]
        return Case(name, Tests.from_labels(ports, self.rows()))


class Injector:
    def __init__(self, device: Device) -> None:
        drivers = {part.pins[-1]: part for part in device.parts() if part.outputs}
        order = TopologicalSorter({net: part.inputs for net, part in drivers.items()})
        self._gates = [drivers[net] for net in order.static_order() if net in drivers]
        self._breakable = [
            at for at, gate in enumerate(self._gates) if gate.behaviour.faults and gate.inputs
        ]
        self._readers = defaultdict(list)
        for at, gate in enumerate(self._gates):
            for net in gate.inputs:
                self._readers[net].append(at)
        self._names = device.ports.names
        self._inputs = device.ports.with_role("input").tolist()
        self._outputs = [n for n in device.ports.with_role("output").tolist() if n in drivers]

    def unit(self, tests: int, defects: Sequence[str], random: Random) -> Unit:
        """Random tests of a unit with a gate for each defect. Each alone would fail some test."""
        # The constants 0 and 1 are the pins -1 and -2. A negative integer has 1 in all high bits.
        healthy = {-1: 0, -2: -1} | {net: random.getrandbits(tests) for net in self._inputs}
        for gate in self._gates:
            healthy[gate.pins[-1]] = respond(gate, [healthy[net] for net in gate.inputs])
        every = (1 << tests) - 1
        responses: dict[int, _Response] = {}
        broken: dict[str, str] = {}
        while len(broken) < len(defects):
            at, defect = random.choice(self._breakable), defects[len(broken)]
            response = self._defect(defect, at, healthy, tests, random)
            changed = self._changes(healthy, {at: response}, every)
            if at not in responses and not changed.keys().isdisjoint(self._outputs):
                responses[at], broken[self._gates[at].name] = response, defect
        values = healthy | self._changes(healthy, responses, every)
        read = *self._inputs, *self._outputs
        return Unit(broken, {self._names[net]: values[net] & every for net in read}, tests)

    def _changes(
        self, healthy: Mapping[int, int], responses: Mapping[int, _Response], every: int
    ) -> dict[int, int]:
        changed: dict[int, int] = {}
        pending, queued = list(responses), set(responses)
        heapify(pending)
        while pending:
            gate = self._gates[at := heappop(pending)]
            inputs = [changed.get(net, healthy[net]) for net in gate.inputs]
            value = responses[at](inputs) if at in responses else respond(gate, inputs)
            if (value ^ healthy[gate.pins[-1]]) & every:
                changed[gate.pins[-1]] = value
                for reader in self._readers[gate.pins[-1]]:
                    if reader not in queued:
                        queued.add(reader)
                        heappush(pending, reader)
        return changed

    def _defect(
        self, defect: str, at: int, healthy: Mapping[int, int], tests: int, random: Random
    ) -> _Response:
        gate = self._gates[at]
        pin, level = random.randrange(len(gate.inputs)), -random.randrange(2)

        def noise(halvings: int) -> int:
            return reduce(and_, (random.getrandbits(tests) for _ in range(halvings)))

        def reading(value: int) -> _Response:
            return lambda inputs: respond(gate, [*inputs[:pin], value, *inputs[pin + 1 :]])

        def pulled(value: int, towards: int) -> int:
            return value | towards if level else value & towards

        match defect:
            case "stuck":
                return lambda _: level
            case "pin":
                return reading(level)
            case "floating":
                return reading(noise(1))
            case "miswired":
                earlier = [self._gates[random.randrange(at)].pins[-1]] if at else self._inputs
                return reading(healthy[random.choice(earlier)])
            case "kind":
                kind = random.choice(("and", "nand", "or", "nor", "xor", "xnor"))
                other = gate._replace(behaviour=gates.gate(kind, len(gate.inputs), "weak"))
                return lambda inputs: respond(other, inputs)
            case "flaky" | "rare":
                errors = noise(2 if defect == "flaky" else 5)
                return lambda inputs: respond(gate, inputs) ^ errors
            case "bridge":
                neighbour = healthy[random.choice(self._inputs)]
                return lambda inputs: pulled(respond(gate, inputs), neighbour)
            case "slow":
                return lambda inputs: pulled(now := respond(gate, inputs), now << 1 | now & 1)
            case "row":
                row = [-random.randrange(2) for _ in gate.inputs]
                return lambda inputs: respond(gate, inputs) ^ reduce(and_, map(xor, inputs, row))
        raise ValueError(f"there is no defect {defect!r}")


def respond(gate: Part, inputs: Sequence[int]) -> int:
    assert gate.behaviour.function is not None, f"{gate.name} is no combinational gate"
    return _evaluate(gate.behaviour.function, inputs)


def _evaluate(function: Expression, inputs: Sequence[int]) -> int:
    if isinstance(function, Is):
        return inputs[function.pin] if function.value else ~inputs[function.pin]
    if isinstance(function, Not):
        return ~_evaluate(function.operand, inputs)
    if isinstance(function, IfThenElse):
        chosen, then = _evaluate(function.condition, inputs), _evaluate(function.then, inputs)
        return chosen & then | ~chosen & _evaluate(function.otherwise, inputs)
    values = [_evaluate(operand, inputs) for operand in function.operands]
    if isinstance(function, And):
        return reduce(and_, values, -1)
    return reduce(or_ if isinstance(function, Or) else xor, values, 0)


def write_csv(path: str | os.PathLike[str], units: Iterable[Unit]) -> None:
    """A case file, in which the units are numbered from 1."""
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        for number, unit in enumerate(units, 1):
            if number == 1:
                writer.writerow(["case", *unit.readings])
            writer.writerows([number, *row] for row in unit.rows().tolist())


def baseline() -> ModuleType | None:
    """The peer `defects.py` in the folder that DIAGNOSE_BASELINE names, if that is set.

    `peer.single_faults(peer.load(name), unit.readings, unit.tests)` gives each gate's probability.
    """
    if not (folder := os.environ.get("DIAGNOSE_BASELINE")):
        return None
    sys.path.append(folder)
    return importlib.import_module("defects")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.defects", description=__doc__)
    parser.add_argument("netlist")
    parser.add_argument("-o", "--output", required=True)
    for name, default in ("tests", 64), ("units", 20), ("faults", 1), ("seed", 0):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--defects", nargs="+", choices=DEFECTS, default=DEFECTS)
    given = parser.parse_args()
    injector, random = Injector(diagnose.load(given.netlist)), Random(given.seed)
    units = [
        injector.unit(given.tests, random.choices(given.defects, k=given.faults), random)
        for _ in range(given.units)
    ]
    write_csv(given.output, units)
    for number, unit in enumerate(units, 1):
        print(number, *(f"{gate}: {defect}" for gate, defect in unit.broken.items()), sep="\t")


if __name__ == "__main__":
    main()
