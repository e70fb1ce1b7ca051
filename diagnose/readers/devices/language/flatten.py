"""Stamps out templates into one flat device, in time linear in its size."""

from collections.abc import Sequence
from typing import NamedTuple

from diagnose.errors import Location
from diagnose.limits import ceilings
from diagnose.model.device import Device, Part, Parts, Port, Ports
from diagnose.readers.devices.language.progress import refuse
from diagnose.readers.devices.language.templates import Instance, Template


def flatten(top: Template) -> Device:
    _check_bulk(top, {})
    flat = _Flat()
    for role in "input", "output":
        for signal in top.scope.with_role(role):
            flat.ports += (Port(name, signal.type, role) for name in signal.names())
    flat.stamp(top, "", list(range(len(flat.ports))), None)
    return Device(
        top.scope.definition.name,
        Ports.of(flat.ports),
        Parts.of(flat.components),
        Parts.of(flat.constraints),
        flat.aliases,
        flat.buses,
        tuple(top.scope.progress.warnings.values()),
        top.settle,
    )


class _Flat:
    def __init__(self) -> None:
        self.ports: list[Port] = []
        self.components: list[Part] = []
        self.constraints: list[Part] = []
        self.aliases: dict[str, int] = {}
        self.buses: dict[str, tuple[int, ...]] = {}

    def stamp(
        self, template: Template, prefix: str, outer: list[int], where: Location | None
    ) -> None:
        """Add one instance, whose inputs and outputs are bound to the `outer` pins."""
        ports = self._name_ports(template, prefix, outer)
        for member in template.members:
            pins = _translate(member.pins, ports)
            if isinstance(member, Instance):
                self.stamp(member.template, f"{prefix}{member.name}.", pins, member.location)
            elif member.name:
                part = Part(prefix + member.name, member.behaviour, tuple(pins), member.location)
                self.components.append(part)
            else:
                name, location = prefix[:-1] or member.behaviour.kind, where or member.location
                self.components.append(Part(name, member.behaviour, tuple(pins), location))
        for name, behaviour, local, location in template.constraints:
            part = Part(prefix + name, behaviour, tuple(_translate(local, ports)), location)
            self.constraints.append(part)

    def _name_ports(self, template: Template, prefix: str, outer: list[int]) -> list[int]:
        if prefix:
            for port, pin in zip(template.ports, outer, strict=False):
                if pin >= 0 and self.ports[pin].role != "hidden":
                    self.aliases[prefix + port.name] = pin
        first = len(self.ports)
        inner = template.ports[len(outer) :]
        self.ports += [Port(prefix + name, type_, role) for name, type_, role in inner]
        ports = [*outer, *range(first, len(self.ports))]
        for name, span in template.buses:
            if min(bus := tuple(ports[span])) >= 0 and self.ports[bus[0]].role != "hidden":
                self.buses[prefix + name] = bus
        return ports


def _translate(pins: Sequence[int], ports: list[int]) -> list[int]:
    return [ports[pin] if pin >= 0 else pin for pin in pins]


class _Bulk(NamedTuple):
    """What a template will add besides parts and ports, which the plan has already bounded."""

    pins: int
    names: int
    characters: int


def _check_bulk(template: Template, known: dict[Template, _Bulk]) -> _Bulk:
    if template in known:
        return known[template]
    scope, parts = template.scope, [*template.members, *template.constraints]
    pins = sum(len(part.pins) for part in parts)
    names = scope.size + len(parts)
    characters = sum(len(part.name) for part in parts)
    characters += sum(s.size * (len(s.name) + 8 * len(s.shape)) for s in scope.signals.values())
    for member in template.members:
        if isinstance(member, Instance):
            inner = _check_bulk(member.template, known)
            pins += inner.pins
            names += inner.names
            characters += inner.characters + inner.names * (len(member.name) + 1)
    name = scope.definition.node.children[0]
    if pins > ceilings.EXPANSION:
        limit = f"the limit of {ceilings.EXPANSION:,}"
        refuse(scope.source, name, f"{name.text} has more connections than {limit}")
    if characters > ceilings.FILE_BYTES:
        limit = f"the limit of {ceilings.FILE_BYTES:,} characters"
        refuse(scope.source, name, f"the flattened names of {name.text} are past {limit}")
    known[template] = _Bulk(pins, names, characters)
    return known[template]
