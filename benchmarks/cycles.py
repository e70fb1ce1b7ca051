"""Makes a sequential unit with one stuck gate, in plain Python, so that the true cause is known."""

from graphlib import TopologicalSorter
from random import Random

from benchmarks.defects import respond
from diagnose.model.case import Case, Tests
from diagnose.model.device import Device

_TRIED = 63


def stuck_unit(device: Device, cycles: int, random: Random) -> tuple[str, int, Case]:
    """The gate, its level, and random cycles that show it, from a first state of zeros.

    A net's value has a bit for the healthy unit, and one for each of the faults that are tried.
    """
    flip_flops = [part for part in device.components if part.behaviour.delayed]
    drivers = {part.pins[-1]: part for part in device.parts() if not part.behaviour.delayed}
    order = TopologicalSorter({net: part.inputs for net, part in drivers.items()}).static_order()
    gates = [drivers[net] for net in order if net in drivers]
    inputs, outputs = (device.ports.with_role(role).tolist() for role in ("input", "output"))
    while True:
        tried = random.sample([gate for gate in gates if gate.behaviour.faults], _TRIED)
        faults = {gate.pins[-1]: (2 << n, random.randrange(2)) for n, gate in enumerate(tried)}
        state, rows = dict.fromkeys((part.pins[-1] for part in flip_flops), 0), []
        for cycle in range(cycles):
            nets = {-1: 0, -2: -1} | state | {net: -random.randrange(2) for net in inputs}
            for gate in gates:
                value = respond(gate, [nets[net] for net in gate.inputs])
                if fault := faults.get(gate.pins[-1]):
                    value = value | fault[0] if fault[1] else value & ~fault[0]
                nets[gate.pins[-1]] = value
            rows.append({net: nets[net] for net in (*inputs, *outputs, *(() if cycle else state))})
            state = {part.pins[-1]: nets[part.pins[0]] for part in flip_flops}
        for gate in tried:
            bit, level = faults[gate.pins[-1]]
            if any(bool(value & bit) != value & 1 for row in rows for value in row.values()):
                tests = [{net: int(bool(value & bit)) for net, value in r.items()} for r in rows]
                return gate.name, level, Case("1", Tests.of(tests))
