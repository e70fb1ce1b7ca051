"""Runs a gate-level device with nothing broken, on many inputs at once: one in each bit."""

from functools import reduce
from graphlib import TopologicalSorter
from operator import and_, or_, xor

from diagnose.errors import InputError
from diagnose.model.expression import And, IfThenElse, Is, Not, Or
from diagnose.readers.devices.loading import load


def load_text(folder, name, text, **options):
    (folder / name).write_text(text, encoding="utf-8")
    return load(folder / name, **options)


def refusal(folder, name, text, **options):
    """The message, without the folder's name."""
    try:
        load_text(folder, name, text, **options)
    except InputError as error:
        return str(error).replace(f"{folder}/", "")
    raise AssertionError("the file was read")


def run(device, tests):
    """For each test's inputs, every named port's value. A flip-flop starts at 0 unless it says."""
    drivers = {part.pins[-1]: part for part in (*device.components, *device.constraints)}
    needs = {port: () if p.behaviour.delayed else p.inputs for port, p in drivers.items()}
    order = [port for port in TopologicalSorter(needs).static_order() if port in drivers]
    before = None
    for inputs in tests:
        values = {~0: 0, ~1: -1} | dict.fromkeys(range(len(device.ports)), 0)
        values |= {device.port_index[name]: value for name, value in inputs.items()}
        for port in order:
            _, behaviour, pins, _ = drivers[port]
            if behaviour.delayed:
                values[port] = before[pins[0]] if before else -(behaviour.initial or 0)
            else:
                values[port] = _evaluate(behaviour.function, [values[pin] for pin in pins])
        yield {name: values[port] for name, port in device.port_index.items()}
        before = values


def names(device, role):
    return [port.name for port in device.ports if port.role == role]


def outputs(device, **inputs):
    """The number on each output or output bus, for one on each input or input bus."""
    bits = {}
    for name, number in inputs.items():
        for position, port in enumerate(device.buses.get(name) or [device.port_index[name]]):
            bits[device.ports[port].name] = number >> position & 1
    (values,) = run(device, [bits])
    found = {name: values[name] & 1 for name in names(device, "output")}
    for bus, ports in device.buses.items():
        members = [device.ports[port].name for port in ports]
        if "." not in bus and all(name in found for name in members):
            found[bus] = sum(found.pop(name) << at for at, name in enumerate(members))
    return found


def _evaluate(expression, pins):
    match expression:
        case Is(pin, value):
            return pins[pin] if value else ~pins[pin]
        case Not(operand):
            return ~_evaluate(operand, pins)
        case IfThenElse(condition, then, otherwise):
            select = _evaluate(condition, pins)
            return select & _evaluate(then, pins) | ~select & _evaluate(otherwise, pins)
    operator, start = {And: (and_, -1), Or: (or_, 0)}.get(type(expression), (xor, 0))
    return reduce(operator, (_evaluate(operand, pins) for operand in expression.operands), start)
