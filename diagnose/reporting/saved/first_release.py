"""What it takes to go on with results that version 0.1 saved.

Its digests spelled out the classes of that version, so their layout is restated here.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from diagnose.errors import Location, Problem
from diagnose.model.behaviour import Behaviour
from diagnose.model.device import ROLES, Device
from diagnose.model.expression import renumbered
from diagnose.model.responses import response
from diagnose.reporting.saved import fingerprint

_LAYOUTS = {
    "Behaviour": ("kind", "pins", "inputs", "ok", "faults", "function", "delayed", "initial"),
    "Type": ("name", "labels"),
    "Mode": ("name", "prior", "constraint"),
}
_CASE_SOURCE = "file", "settings", "only", "same_unit", "healthy", "faulty"
_PRINTER = "output_format", "show_all"


def device_digest(device: Device) -> str:
    ports = device.ports
    types = [f"Type(name={each.name!a}, labels={each.labels!a})" for each in ports.types]
    spelled = ", ".join(
        f"Port(name={name!a}, type={types[kind]}, role={ROLES[role]!a})"
        for name, kind, role in zip(ports.names, ports.kinds, ports.roles, strict=True)
    )
    digest = hashlib.sha256(f"({device.name!a}, ({spelled}{',' * (len(ports) == 1)}))".encode())
    known: dict[int, tuple[str, object]] = {}
    for name, behaviour, pins, _ in device.parts():
        if behaviour.kind == "always" and behaviour.inputs < len(pins):
            behaviour, pins = _as_relation(behaviour, pins)
        if id(behaviour) not in known:
            fingerprint.tree_digest(behaviour, _parts, known)
        digest.update(ascii((name, known[id(behaviour)][0], pins)).encode())
    return digest.hexdigest()


def _as_relation(behaviour: Behaviour, pins: Sequence[int]) -> tuple[Behaviour, tuple[int, ...]]:
    """An `always` line that now drives a bus had no outputs, and its pins in the order of use."""
    order: dict[int, int] = {}
    ok = renumbered(order, behaviour.ok)
    types = tuple(behaviour.pins[pin] for pin in order)
    return Behaviour("always", types, len(types), ok), tuple(pins[pin] for pin in order)


def _parts(node: object) -> Sequence[object]:
    if layout := _LAYOUTS.get(type(node).__name__):
        return [getattr(node, name) for name in layout]
    if is_dataclass(node):
        return [getattr(node, field.name) for field in fields(node)]
    return node if isinstance(node, tuple) else ()


def options_digest(case_source: object, printer: object) -> str | None:
    """None if an option is in use that the version did not have."""
    spelled = []
    for record, layout in (case_source, _CASE_SOURCE), (printer, _PRINTER):
        if fingerprint.changed_fields(record).keys() - layout:
            return None
        values = ", ".join(f"{name}={getattr(record, name)!a}" for name in layout)
        spelled.append(f"{type(record).__name__}({values})")
    return hashlib.sha256(f"({', '.join(spelled)})".encode()).hexdigest()


def weighed_otherwise(device: Device, result: Mapping[str, Any]) -> bool:
    """Whether this saved JSON object could have other probabilities today.

    That version weighed a model by its priors alone. Today's further factor is 1 for a mode that
    settles its outputs, and is the same in every model for plain gates in a single test.
    """
    if "likelier" in result or result.get("models") in (None, "1"):
        return False
    kinds = device.components.behaviours
    modes = [[response(kind, mode) for mode in (None, *range(len(kind.faults)))] for kind in kinds]
    if all(each.is_function for responses in modes for each in responses):
        return False
    is_plain = all(
        kind.function and r[1].is_free and not r[2:] for kind, r in zip(kinds, modes, strict=True)
    )
    port = next(iter(result.get("certain") or result.get("uncertain") or ()), None)
    return not (is_plain and port in device.port_index)


def weights_warning(path: str) -> Problem:
    return Problem(
        "version 0.1 saved results here, and their probabilities could differ from today's",
        Location(path),
        "their counts and suspects still hold; to renew the probabilities, solve the cases again",
    )
