"""Adds to a case what is already known of its components."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from diagnose.errors import InputError, Problem, did_you_mean
from diagnose.model.case import BadCase, Case
from diagnose.model.device import Device
from diagnose.readers.wording import listed, mistake, quoted


def with_knowledge(
    device: Device,
    case: Case,
    healthy: Iterable[str] = (),
    faulty: Iterable[str] | Mapping[str, str | None] = (),
) -> Case:
    """The case with these components known to be good, and these, as `NAME[=MODE]`, bad."""
    names = [healthy] if isinstance(healthy, str) else healthy
    good = frozenset(find_component(device, name) for name in names)
    return _merged(device, case, good, parse_faults(device, faulty))


def add_knowledge(device: Device, case: Case | BadCase, known: Case) -> Case | BadCase:
    """The case with what `known` says of components, or a bad case if they disagree."""
    if isinstance(case, BadCase):
        return case
    try:
        return _merged(device, case, known.healthy, known.faulty)
    except InputError as error:
        return BadCase(case.name, Problem(f"case {case.name}: {error}"))


def _merged(
    device: Device, case: Case, healthy: frozenset[int], faulty: Mapping[int, int | None]
) -> Case:
    good, bad = case.healthy | healthy, dict(case.faulty)
    for component, mode in faulty.items():
        _add_fault(device, bad, component, mode)
    if both := good & bad.keys():
        name = quoted(device.components[min(both)].name)
        raise mistake(f"{name} cannot be both healthy and faulty")
    return replace(case, healthy=good, faulty=bad)


def parse_faults(
    device: Device, faults: Iterable[str] | Mapping[str, str | None]
) -> dict[int, int | None]:
    """Each component's index, to that of its mode or None, from `NAME[=MODE]` or a mapping."""
    pairs: list[tuple[str, str | None]]
    if not isinstance(faults, Mapping):
        texts = [faults] if isinstance(faults, str) else map(str, faults)
        pairs = [(t, None) if t in device.component_index else t.partition("=")[::2] for t in texts]
    else:
        pairs = list(faults.items())
    found: dict[int, int | None] = {}
    for name, mode in pairs:
        component = find_component(device, name)
        _add_fault(device, found, component, _mode(device, component, mode) if mode else None)
    return found


def find_component(device: Device, written: str) -> int:
    name, index = str(written).strip(), device.component_index
    if name in index:
        return index[name]
    fitting = [known for known in index if known.casefold() == name.casefold()]
    if len(fitting) == 1:
        return index[fitting[0]]
    inside = [known for known in index if known.startswith(f"{name}.")]
    hint = f"name those inside it: {listed(inside)}" if inside else did_you_mean(name[:100], index)
    raise mistake(f"{device.name} has no component {quoted(name)}", hint=hint)


def _mode(device: Device, component: int, written: str) -> int:
    part, name = device.components[component], str(written).strip()
    modes = [mode.name for mode in part.behaviour.faults]
    if name not in modes:
        cause = f"{quoted(part.name)} has no fault mode {quoted(name)}"
        raise mistake(cause, hint=f"it has {listed(modes, 12)}")
    return modes.index(name)


def _add_fault(
    device: Device, faults: dict[int, int | None], component: int, mode: int | None
) -> None:
    if faults.get(component) is None:
        faults[component] = mode
    elif mode not in (None, faults[component]):
        raise mistake(f"{quoted(device.components[component].name)} is given two fault modes")
