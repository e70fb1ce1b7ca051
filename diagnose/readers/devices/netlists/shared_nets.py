"""Nets that have several drivers, a three-state driver or a pull.

Each driver gets hidden ports of its own, and one constraint settles the net from those. A net that
is released takes its pull's value, or any. Drivers that disagree give any value.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from diagnose.errors import Problem
from diagnose.model.behaviour import SHARED_NET, Behaviour
from diagnose.model.cells import Cell
from diagnose.model.expression import TRUE, Expression, Is, iff
from diagnose.model.substitution import all_of, any_of, constant, negated
from diagnose.model.types import BOOLEAN
from diagnose.readers.devices.netlists.circuit import Circuit
from diagnose.readers.devices.netlists.netlist import COPY, inputs_of, tie
from diagnose.readers.syntax.quoting import counted, listed


def shared_nets(circuit: Circuit) -> dict[int, list[tuple[int, int]]]:
    """Each such net's drivers: a part's row, and which of its outputs it is."""
    rows, places = circuit.outputs
    driven = circuit.pins[places]
    drivers = np.bincount(driven, minlength=len(circuit.roles))
    is_shared = drivers > 1
    is_shared[[*circuit.pulls]] = True
    three_state = (
        isinstance(kind, Cell) and any(output.enable is not None for output in kind.outputs)
        for kind in circuit.table
    )
    for row in circuit.rows_of(three_state):
        for at, net in enumerate(circuit.pins_of(row)[inputs_of(circuit.kind(row)) :]):
            is_shared[net] |= _can_release(circuit, row, at)
    found: dict[int, list[tuple[int, int]]] = {n: [] for n in np.flatnonzero(is_shared).tolist()}
    chosen = is_shared[driven]
    for row, place in zip(rows[chosen].tolist(), places[chosen].tolist(), strict=True):
        at = place - circuit.starts.item(row) - inputs_of(circuit.kind(row))
        found[circuit.pins.item(place)].append((row, at))
    return found


def _can_release(circuit: Circuit, row: int, output: int) -> bool:
    kind = circuit.kind(row)
    return isinstance(kind, Cell) and kind.outputs[output].enable is not None


def resolve(circuit: Circuit) -> dict[int, int]:
    """Settle the shared nets. Gives the port of each three-state output's enable, by its own."""
    nets = shared_nets(circuit)
    if not nets:
        return {}
    copies = {
        net: source
        for source, net in map(circuit.pins_of, circuit.rows_of(k is COPY for k in circuit.table))
        if net not in nets
    }
    enables: dict[int, int] = {}
    for net, drivers in nets.items():
        for row, at in drivers:
            name = f"{circuit.port_names[net]}~{circuit.names[row]}"
            own = circuit.pins[_place(circuit, row, at)] = circuit.add_port(name)
            if _can_release(circuit, row, at):
                enables[own] = circuit.add_port(f"{name}.enable")

    def driving(row: int, at: int) -> list[int]:
        """The ports of which one holds while this driver drives. `assign` passes a release on."""
        found, pending, seen = [], [(row, at)], set()
        while pending:
            row, at = pending.pop()
            if circuit.kind(row) is not COPY:
                found.append(enables.get(circuit.pins.item(_place(circuit, row, at)), ~1))
                continue
            source = circuit.pins_of(row)[0]
            while source in copies and source not in seen:
                seen.add(source)
                source = copies[source]
            if source not in nets or source in circuit.pulls:
                found.append(~1)
            elif source not in seen:
                seen.add(source)
                pending += nets[source]
        return [~1] if ~1 in found else found

    contested = {}
    for net, drivers in nets.items():
        pulls = circuit.pulls.get(net, ())
        pull = min(pulls) if len(pulls) == 1 else None
        if not drivers:
            _pull(circuit, net, pull)
            continue
        values = [circuit.pins.item(_place(circuit, *driver)) for driver in drivers]
        conditions = [driving(*driver) for driver in drivers]
        shape = tuple(None if ports == [~1] else len(ports) for ports in conditions)
        pins = [*values, *(port for ports in conditions for port in ports if port >= 0), net]
        circuit.rewire(drivers[0][0], _net(shape, pull, circuit.wired.get(net)), pins, adds=True)
        if shape.count(None) > 1 and net not in circuit.wired:
            contested[circuit.port_names[net]] = circuit.locations[drivers[1][0]]
    if contested:
        cause = (
            f"several parts always drive {counted(len(contested), 'net')}: {listed(contested, 3)}"
        )
        hint = "where they disagree, the net may carry any value"
        circuit.warnings.append(Problem(cause, next(iter(contested.values())), hint))
    return enables


def _place(circuit: Circuit, row: int, output: int) -> int:
    return circuit.starts.item(row) + inputs_of(circuit.kind(row)) + output


def _pull(circuit: Circuit, net: int, value: int | None) -> None:
    """A net with nothing on it but its pull. Whoever tests an input can overcome that."""
    if value is not None and circuit.role(net) == "input":
        circuit.defaults.setdefault(net, value)
    elif value is not None:
        circuit.rewire(-1, tie(value), [net], adds=True)


@lru_cache(maxsize=256)
def _net(shape: tuple[int | None, ...], pull: int | None, wired: str | None) -> Behaviour:
    """Its pins are each driver's value, then the enables that `shape` counts, and then the net."""
    enables, pins = list(_enables(shape)), len(shape) + sum(filter(None, shape))
    low, high = (
        any_of(*(all_of(enable, Is(pin, value)) for pin, enable in enumerate(enables)))
        for value in (0, 1)
    )
    if wired:
        low, high = (
            (low, all_of(high, negated(low)))
            if wired == "and"
            else (all_of(low, negated(high)), high)
        )
    function = None
    if (wired or len(shape) == 1) and (pull is not None or None in shape):
        function = negated(low) if pull else high
        ok = iff(Is(pins), function)
    else:
        released = negated(any_of(*enables))
        may_be = (
            any_of(side, all_of(released, constant(pull != 1 - value)))
            for value, side in enumerate((low, high))
        )
        ok = any_of(*(all_of(Is(pins, value), allowed) for value, allowed in enumerate(may_be)))
    return Behaviour(SHARED_NET, (BOOLEAN,) * (pins + 1), pins, ok, function=function)


def _enables(shape: tuple[int | None, ...]) -> Iterator[Expression]:
    pin = len(shape)
    for ports in shape:
        yield TRUE if ports is None else any_of(*map(Is, range(pin, pin := pin + ports)))
