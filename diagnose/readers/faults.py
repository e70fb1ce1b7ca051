"""Components as the command line names them: `component` or `component=mode`."""

from collections.abc import Iterable

from diagnose.errors import InputError, Problem, did_you_mean
from diagnose.model.case import Case
from diagnose.model.device import Device, Part


def parse_faults(device: Device, texts: Iterable[str]) -> dict[int, int | None]:
    """Each component's index, to the index of its mode or None for any."""
    faults: dict[int, int | None] = {}
    for text in texts:
        # A netlist's names may hold commas and equals signs.
        head, _, tail = text.rpartition("=")
        whole = text in device.component_index or (
            head in device.component_index and "," not in tail
        )
        for item in [text] if whole and text.count("=") < 2 else text.split(","):
            name, mode = item.strip(), None
            if name not in device.component_index and "=" in name:
                name, mode = (word.strip() for word in name.rsplit("=", 1))
            index = _component(device, name)
            chosen = None if mode is None else _mode(device.components[index], mode)
            if faults.setdefault(index, chosen) != chosen:
                raise InputError(f"{name} is given two faults, but has one mode at a time")
    return faults


def parse_knowledge(device: Device, healthy: Iterable[str], faulty: Iterable[str]) -> Case:
    """A case with no tests, that knows these components to be good and these to be bad."""
    good, bad = parse_faults(device, healthy), parse_faults(device, faulty)
    for index, mode in good.items():
        name = device.components[index].name
        if mode is not None:
            raise InputError(f"{name} is given as healthy, so it takes no fault mode")
        if index in bad:
            raise InputError(f"{name} cannot be both healthy and faulty")
    return Case("", (), frozenset(good), bad)


def _component(device: Device, name: str) -> int:
    if name in device.component_index:
        return device.component_index[name]
    hint = None
    if inside := [other for other in device.component_index if other.startswith(name + ".")]:
        hint = f"name a component inside it, such as '{inside[0]}'"
    elif name in device.port_index:
        drivers = (part for part in device.components if device.port_index[name] in part.outputs)
        hint = next((f"it is a port, which '{part.name}' drives" for part in drivers), None)
    hint = hint or did_you_mean(name, device.component_index)
    raise InputError(Problem(f"{device.name} has no component '{name}'", hint=hint))


def _mode(part: Part, name: str) -> int:
    modes = [mode.name for mode in part.behaviour.faults]
    if name in modes:
        return modes.index(name)
    hint = did_you_mean(name, modes) or f"its fault modes: {', '.join(modes)}"
    if name.startswith("stuck") and modes == ["unknown"]:
        hint = "--fault-model stuck-at gives gates the modes stuck_at_0 and stuck_at_1"
    raise InputError(Problem(f"{part.name} has no fault mode '{name}'", hint=hint))
