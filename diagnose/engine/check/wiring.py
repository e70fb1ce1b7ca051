"""The flaws that show in what is connected to what, each found in linear time."""

from collections.abc import Iterator

from diagnose.engine.check.flaws import Flaw, some
from diagnose.errors import Problem
from diagnose.model.device import Device, Part


def wiring_flaws(device: Device) -> Iterator[Flaw]:
    parts = device.components + device.constraints
    driven = driven_ports(device)
    used = {pin for part in parts for pin in part.inputs} | _inner_wires(device)
    used.update(device.clocks)
    # A library cell has outputs that a design need not use, such as a flip-flop's inverted one.
    live = used.union(device.ports.with_role("output").tolist())
    for part in device.components:
        if part.behaviour.cell and not live.isdisjoint(part.outputs):
            used.update(part.outputs)
    ports = [(i, port) for i, port in enumerate(device.ports) if port.role != "hidden"]
    if names := [port.name for i, port in ports if port.role != "input" and i not in driven]:
        hint = "such a port can take any value: connect it, or declare it as an input"
        yield Flaw("undriven_port", (*names,), Problem(f"nothing drives {some(names)}", hint=hint))
    if names := [port.name for i, port in ports if port.role != "output" and i not in used]:
        hint = "connect such a port, remove it, or declare it as an output"
        yield Flaw("unused_port", (*names,), Problem(f"nothing reads {some(names)}", hint=hint))
    if hidden := _unobservable(device):
        names = [part.name for part in hidden]
        hint = "a fault there can be found only by probing inside the device"
        problem = Problem(f"no output depends on {some(names)}", hidden[0].location, hint)
        yield Flaw("unobservable_component", (*names,), problem)


def driven_ports(device: Device) -> set[int]:
    return {pin for part in device.parts() for pin in _settled_by(part)}.union(device.defaults)


def _settled_by(part: Part) -> tuple[int, ...]:
    """An `always` line with no direction may be what settles any of its ports."""
    if not part.behaviour.faults:
        return part.outputs or part.pins
    return *part.outputs, *(part.pins[pin] for pin in part.behaviour.inouts)


def is_plain_circuit(device: Device) -> bool:
    """Whether it is only functions, in no loop. It then has a state for any inputs and faults."""
    parts = [part for part in device.components + device.constraints if not part.behaviour.delayed]
    if any(part.behaviour.function is None for part in parts):
        return False
    readers: dict[int, list[int]] = {part.outputs[0]: [] for part in parts}
    waiting = dict.fromkeys(readers, 0)
    for part in parts:
        for pin in part.inputs:
            if pin in readers:
                readers[pin].append(part.outputs[0])
                waiting[part.outputs[0]] += 1
    settled = [port for port, count in waiting.items() if not count]
    for port in settled:
        for reader in readers[port]:
            waiting[reader] -= 1
            if not waiting[reader]:
                settled.append(reader)
    return len(settled) == len(parts)


def _inner_wires(device: Device) -> set[int]:
    """A component's own wires, which only its modes read."""
    return {
        pin
        for part in device.components
        if part.behaviour.function is None
        for pin in part.outputs
        if part.behaviour.kind == device.name or device.ports[pin].name.startswith(part.name + ".")
    }


def _unobservable(device: Device) -> list[Part]:
    parts = device.components + device.constraints
    sources: dict[int, list[int]] = {}
    for index, part in enumerate(parts):
        for pin in _settled_by(part) or part.pins:
            sources.setdefault(pin, []).append(index)
    reached: set[int] = set()
    stack = [index for index, port in enumerate(device.ports) if port.role == "output"]
    while stack:
        for index in sources.pop(stack.pop(), ()):
            if index not in reached:
                reached.add(index)
                stack += (pin for pin in parts[index].pins if pin >= 0)
    return [part for index, part in enumerate(device.components) if index not in reached]
