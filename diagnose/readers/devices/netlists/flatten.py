"""Stamps a netlist and its instances out into one flat device, in time linear in its size."""

import re
from collections.abc import Container, Iterator, Mapping

from diagnose.errors import Location, Problem
from diagnose.model.device import Device, Part, Parts, Port, Ports
from diagnose.model.types import BOOLEAN
from diagnose.readers.devices.netlists.netlist import Instance, Netlist
from diagnose.readers.syntax.quoting import counted, listed, mistake, quoted

_BIT = re.compile(r"(.+)\[(0|[1-9][0-9]{0,8})\]")


def flatten(top: Netlist) -> Device:
    """The device of a finished netlist, with its inputs first and its outputs next."""
    if not top.nets:
        raise mistake(f"{quoted(top.name)} has no ports and no gates", top.location)
    flat = _Flat()
    names = list(top.nets)
    outer = {net: index for index, net in enumerate({**top.inputs, **top.outputs})}
    for net, index in outer.items():
        flat.ports.append(Port(names[net], BOOLEAN, "input" if net in top.inputs else "output"))
        flat.index[names[net]] = index
    pending = [("", Instance("", top, outer, top.location))]
    while pending:
        pending += reversed(flat.stamp(*pending.pop()))
    ports = flat.ports
    return Device(
        top.name,
        Ports.of(ports),
        Parts.of(flat.components.values()),
        Parts.of(flat.constraints),
        {name: port for name, port in flat.index.items() if ports[port].name != name},
        {**dict(_numbered_buses(flat.index)), **flat.buses},
        (*flat.undriven({outer[net]: at for net, at in top.outputs.items()}), *flat.odd_clocks()),
    )


class _Flat:
    def __init__(self) -> None:
        self.ports: list[Port] = []
        self.index: dict[str, int] = {}
        self.components: dict[str, Part] = {}
        self.constraints: list[Part] = []
        self.buses: dict[str, tuple[int, ...]] = {}
        self.clocks: dict[tuple[int, str], Location] = {}
        self._clashes = 1

    def stamp(self, prefix: str, instance: Instance) -> list[tuple[str, Instance]]:
        """Add an instance that is bound to ports, and return those inside it."""
        netlist = instance.netlist
        # A pin of ~0 or ~1 indexes from the end, and so stays itself.
        ports = [*self._name_ports(prefix, instance), ~1, ~0]
        port_of = ports.__getitem__
        alone = netlist.is_cell and not netlist.instances
        alone = alone and sum(bool(gate.behaviour.faults) for gate in netlist.gates) == 1
        for local, behaviour, pins, location in netlist.gates:
            name = prefix + local
            if netlist.is_cell and prefix:
                location = instance.location
            if not behaviour.faults:
                self.constraints.append(Part(name, behaviour, tuple(map(port_of, pins)), location))
                continue
            if alone and prefix:
                name = prefix[:-1]
            if name in self.components:
                name = self._unused(name, self.components)
            self.components[name] = Part(name, behaviour, tuple(map(port_of, pins)), location)
        for name, nets in netlist.buses.items():
            if min(bus := tuple(map(port_of, nets))) >= 0:
                self.buses.setdefault(prefix + name, bus)
        for net, trigger, location in netlist.clocks:
            self.clocks.setdefault(
                (ports[net], trigger), location if location.line else instance.location
            )
        return [
            (f"{prefix}{name}.", Instance(name, inner, {n: ports[o] for n, o in bound.items()}, at))
            for name, inner, bound, at in netlist.instances
        ]

    def _name_ports(self, prefix: str, instance: Instance) -> Iterator[int]:
        bindings, index = instance.bindings, self.index
        for local, net in instance.netlist.nets.items():
            name = prefix + local
            if (port := bindings.get(net)) is None:
                if name in index:
                    name = self._unused(name, index)
                port = index[name] = len(self.ports)
                self.ports.append(Port(name))
            elif port >= 0:
                index.setdefault(name, port)
            yield port

    def _unused(self, name: str, taken: Container[str]) -> str:
        """Names may hold dots themselves, so two flattened ones can be alike."""
        while True:
            self._clashes += 1
            if (other := f"{name}~{self._clashes}") not in taken:
                return other

    def _parts(self) -> list[Part]:
        return [*self.components.values(), *self.constraints]

    def undriven(self, outputs: Mapping[int, Location]) -> Iterator[Problem]:
        parts = self._parts()
        driven = {part.pins[-1] for part in parts}
        loose = {i for i, port in enumerate(self.ports) if port.role != "input"} - driven
        if not loose:
            return
        places: dict[int, Location | None] = {}
        for part in parts:
            for pin in loose.intersection(part.pins):
                places.setdefault(pin, part.location)
        places |= {port: at for port, at in outputs.items() if port in loose and port not in places}
        if places:
            names = listed([self.ports[port].name for port in places], 3)
            cause = (
                f"nothing drives {counted(len(places), 'net')}, which may carry any value: {names}"
            )
            yield Problem(cause, next(iter(places.values())))

    def odd_clocks(self) -> Iterator[Problem]:
        """A test is one tick of every flip-flop, which is true only of a single free clock."""
        if not self.clocks:
            return
        copies = {
            part.pins[1]: part.pins[0]
            for part in self._parts()
            if len(part.pins) == 2 and part.behaviour.kind in ("buf", "wiring")
        }
        sources = set()
        for (port, trigger), location in self.clocks.items():
            for _ in range(100):
                port = copies.get(port, port)
            sources.add((port, trigger))
            free = port >= 0 and self.ports[port].role == "input"
            if len(sources) > 1 or not free or trigger not in ("rising", "falling"):
                cause = "not every flip-flop acts on the same edge of one input"
                yield Problem(cause, location, "all are taken to tick once between two tests")
                return


def _numbered_buses(index: Mapping[str, int]) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Nets named `a[0]`, `a[1]`, ... with none missing make a bus `a`."""
    groups: dict[str, dict[int, int]] = {}
    for name, port in index.items():
        if name[-1] == "]" and (bit := _BIT.fullmatch(name)):
            groups.setdefault(bit[1], {})[int(bit[2])] = port
    for name, bits in groups.items():
        if name not in index and max(bits) == len(bits) - 1:
            yield name, tuple(bits[position] for position in range(len(bits)))
