"""What it takes to go on with results that version 0.1 saved.

Its digests spelled out the classes of that version, so their layout is restated here.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from diagnose.errors import Location, Problem
from diagnose.model.device import ROLES, Device
from diagnose.model.expression import TRUE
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
        if id(behaviour) not in known:
            fingerprint.tree_digest(behaviour, _parts, known)
        digest.update(ascii((name, known[id(behaviour)][0], pins)).encode())
    return digest.hexdigest()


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

    That version weighed a model by its priors alone. Today's further factor is the same in every
    model of a circuit of plain gates, unless one is free to do anything in several tests.
    """
    if "likelier" in result or result.get("models") in (None, "1"):
        return False
    if any(each.function is None and not each.delayed for each in device.components.behaviours):
        return True
    modes = (mode for each in device.components.behaviours for mode in each.faults)
    port = next(iter(result.get("certain") or result.get("uncertain") or ()), None)
    several_tests = port not in device.port_index
    return several_tests and any(mode.constraint == TRUE for mode in modes)


def weights_warning(path: str) -> Problem:
    return Problem(
        "version 0.1 saved results here, and their probabilities could differ from today's",
        Location(path),
        "their counts and suspects still hold; to renew the probabilities, solve the cases again",
    )
