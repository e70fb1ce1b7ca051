"""One module of gates and instances over named nets, as every netlist format builds it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from diagnose.errors import Location
from diagnose.limits import ceilings
from diagnose.model import gates
from diagnose.model.behaviour import Behaviour
from diagnose.model.expression import FALSE, TRUE, Is
from diagnose.readers.syntax.quoting import counted, mistake, quoted


class Gate(NamedTuple):
    name: str
    behaviour: Behaviour
    """Without fault modes, it is wiring."""
    pins: Sequence[int]
    """For each input a net or `~value`, then the net that it drives."""
    location: Location


class Instance(NamedTuple):
    name: str
    netlist: "Netlist"
    bindings: Mapping[int, int]
    """For each connected net of `netlist`, a net of the parent or `~value`."""
    location: Location


class Size(NamedTuple):
    """What a netlist comes to when it is flattened."""

    parts: int = 0
    ports: int = 0
    connections: int = 0
    characters: int = 0
    depth: int = 0


class Netlist:
    """Nets are numbered as they are first named. It refuses to drive one twice."""

    def __init__(self, name: str, location: Location, *, is_cell: bool = False) -> None:
        self.name = name
        self.location = location
        self.is_cell = is_cell
        """Whether it comes from a library, where a lone gate takes the name of the instance."""
        self.nets: dict[str, int] = {}
        self.inputs: dict[int, Location] = {}
        self.outputs: dict[int, Location] = {}
        self.buses: dict[str, Sequence[int]] = {}
        self.gates: list[Gate] = []
        self.instances: list[Instance] = []
        self.clocks: list[tuple[int, str, Location]] = []
        """Each flip-flop's clock net, and the edge or level that it acts on."""
        self.drivers: dict[int, Location] = {}
        self.size = Size()
        self._named: dict[str, Location] = {}

    def net(self, name: str) -> int:
        return self.nets.setdefault(name, len(self.nets))

    def name_of(self, net: int) -> str:
        """For messages: it takes time in the number of nets."""
        return list(self.nets)[net]

    def add_input(self, net: int, location: Location) -> None:
        if net in self.drivers:
            raise self._driven_input(net, self.drivers[net])
        self.inputs.setdefault(net, location)

    def add_output(self, net: int, location: Location) -> None:
        self.outputs.setdefault(net, location)

    def add_gate(
        self, name: str, behaviour: Behaviour, pins: Sequence[int], location: Location
    ) -> None:
        self._drive(pins[-1], location)
        self.gates.append(Gate(name, behaviour, pins, location))
        if len(self.gates) > ceilings.COMPONENTS:
            self.check(Size(parts=len(self.gates)), location)

    def add_wire(self, name: str, source: int, net: int, location: Location) -> None:
        """Drive `net`, called `name`, from another or from `~value`, in a way that cannot fail."""
        if source >= 0:
            self.add_gate(name, gates.wiring(Is(0), 1), (source, net), location)
        else:
            self.add_gate(name, gates.wiring(TRUE if ~source else FALSE, 0), (net,), location)

    def add_instance(self, instance: Instance) -> None:
        inner = instance.netlist
        for net, outer in instance.bindings.items():
            if net in inner.drivers:
                self._drive(outer, instance.location)
        self.instances.append(instance)

    def claim(self, name: str, location: Location) -> None:
        """Reserve a name that the file gives to a gate or an instance."""
        if name in self._named:
            hint = f"the first is on line {self._named[name].line}"
            raise mistake(f"there are two parts named {quoted(name)}", location, hint)
        self._named[name] = location

    def finish(self) -> "Netlist":
        """Measure it against the ceilings, before any memory goes on flattening it."""
        parts, ports, depth = len(self.gates), len(self.nets), 0
        connections = ports + sum(len(gate.pins) for gate in self.gates)
        characters = sum(map(len, self.nets)) + sum(len(gate.name) for gate in self.gates)
        for name, inner, bindings, _ in self.instances:
            size = inner.size
            parts += size.parts + 1
            ports += size.ports - len(bindings)
            connections += size.connections
            characters += size.characters + (size.parts + size.ports) * (len(name) + 1)
            depth = max(depth, size.depth + 1)
        self.size = Size(parts, ports, connections, characters, depth)
        self.check(self.size, self.location)
        return self

    def check(self, size: Size, location: Location) -> None:
        bounds = (
            (size.parts, ceilings.COMPONENTS, "component"),
            (size.ports, ceilings.PORTS, "port"),
            (size.connections, ceilings.EXPANSION, "connection"),
            (size.characters, ceilings.FILE_BYTES, "character"),
            (size.depth, ceilings.NESTING, "level"),
        )
        for amount, ceiling, noun in bounds:
            if amount > ceiling:
                limit = f"the limit of {counted(ceiling, noun)}"
                raise mistake(f"{quoted(self.name)} expands past {limit}", location)

    def _drive(self, net: int, location: Location) -> None:
        if net < 0:
            raise mistake("an output is connected to a constant", location)
        if net in self.drivers:
            hint = f"it is also driven on line {self.drivers[net].line}"
            raise mistake(f"{quoted(self.name_of(net))} is driven twice", location, hint)
        if net in self.inputs:
            raise self._driven_input(net, location)
        self.drivers[net] = location

    def _driven_input(self, net: int, location: Location) -> Exception:
        cause = f"{quoted(self.name_of(net))} is an input, so it cannot be driven"
        return mistake(cause, location)


def built_in_gate(
    kind: str, inputs: int, fault_model: gates.FaultModel, location: Location
) -> Behaviour:
    """One of `gates.GATE_INPUTS`, if it can take so many inputs."""
    wanted = gates.GATE_INPUTS[kind]
    if inputs != (wanted or inputs) or not inputs:
        takes = counted(wanted, "input") if wanted else "at least 1 input"
        raise mistake(f"'{kind}' takes {takes}, not {inputs}", location)
    return gates.gate(kind, inputs, fault_model)
