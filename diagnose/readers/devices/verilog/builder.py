"""Turns the ports and statements of one module into its netlist."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TypeAlias

from diagnose.errors import InputError
from diagnose.model.gates import FaultModel
from diagnose.readers.devices.netlists.netlist import Size
from diagnose.readers.devices.supplies import supply_level
from diagnose.readers.devices.verilog.bits import ONE, ZERO
from diagnose.readers.devices.verilog.declarations import Port, Scope
from diagnose.readers.devices.verilog.drivers import Drivers
from diagnose.readers.devices.verilog.instances import Definition, Instances, Pin
from diagnose.readers.devices.verilog.lookups import Lookups
from diagnose.readers.devices.verilog.modules import name_of
from diagnose.readers.devices.verilog.plain import Plain
from diagnose.readers.devices.verilog.primitives import GATES, PRIMITIVES, Primitives
from diagnose.readers.devices.verilog.procedures import Procedures
from diagnose.readers.devices.verilog.tables import Table
from diagnose.readers.syntax.quoting import placed
from diagnose.readers.syntax.text import Warn
from diagnose.readers.syntax.trees import Node

Find: TypeAlias = Callable[[str, Node | Plain], Definition | Table]
"""What an instance of the kind with this name is made from, when that is not built in."""


class Builder:
    def __init__(self, scope: Scope, fault_model: FaultModel, find: Find, warn: Warn) -> None:
        self.scope = scope
        self.module = scope.module
        self.netlist = scope.netlist
        self.find = find
        self.drivers = Drivers(scope, fault_model)
        self.instances = Instances(self.drivers, warn)
        self.primitives = Primitives(self.drivers)
        self.procedures = Procedures(self.drivers)
        self.lookups = Lookups(self.instances)

    def build(self) -> list[Pin]:
        """Fill the netlist, all but finishing it, and give its ports."""
        scope, netlist, module = self.scope, self.netlist, self.module
        netlist.check(self._size(), netlist.location)
        statement: Node | Plain = module.tree.children[0]
        # A cell's power becomes a net only if its logic turns out to read it.
        late = {name for name in scope.names if self._is_power(name)} if netlist.is_cell else set()
        try:
            for name in scope.directions:
                if name not in late:
                    self._declare(name)
            self._add_net_types()
            for statement, qualifiers, _, value in scope.driven:
                if value or name_of(statement) not in late:
                    self._assign(statement, value or (ONE if "supply1" in qualifiers else ZERO))
            self.procedures.read_initial_values()
            statements: list[Node | Plain] = [
                *module.plain,
                *module.items("assign", "instances", "always"),
            ]
            for statement in sorted(statements, key=attrgetter("start")):
                if isinstance(statement, Node):
                    self._add(statement)
                elif statement.kind != "wire":
                    self._add_plain(statement)
            for statement in module.items("delayed"):
                self._add_delayed(*statement.children[0].children)
            self.procedures.tie_unassigned()
            supplies = self._add_supplies(late)
            pins = [self._pin(port, supplies) for port in scope.ports]
        except InputError as error:
            raise InputError(placed(error, module.line_of(statement))) from None
        self._add_buses(pins)
        return pins

    def _size(self) -> Size:
        """Vectors and arrays can make a short module huge, so it is measured before it is built."""
        scope = self.scope
        parts = sum(scope.shape(declarator.token)[0] for declarator in scope.driven)
        for statement in self.module.items("assign", "instances"):
            for node in statement.children:
                if node.kind == "assignment":
                    parts += scope.shape(node.children[0])[0]
                elif node.kind == "instance" and len(node.children) == 3:
                    left, right = scope.bounds(node.children[1])
                    parts += abs(left - right) + 1
        vectors = {name: v for name, v in scope.names.items() if v.bounds and v.value is None}
        for plain in self.module.plain if vectors else ():
            if plain.kind == "assign" and (
                vector := vectors.get(plain.terms[0].removeprefix("\\"))
            ):
                parts += vector.width
        return Size(parts, len(scope.names) + sum(v.width - 1 for v in vectors.values()))

    def _is_power(self, name: str) -> bool:
        direction, _ = self.scope.directions.get(name, ("", None))
        plain = not self.scope.names[name].bounds and direction != "output"
        return plain and supply_level(name) is not None

    def _nets(self, name: str) -> list[int]:
        vector = self.scope.names[name]
        self.scope.allowance.spend(vector.width)
        return self.scope.nets(vector, range(vector.width))

    def _declare(self, name: str) -> None:
        direction, token = self.scope.directions[name]
        location = self.module.line_of(token)
        for net in self._nets(name):
            if direction != "inout":
                declare = (
                    self.netlist.add_input if direction == "input" else self.netlist.add_output
                )
                declare(net, location)

    def _add_net_types(self) -> None:
        for name, net_type in self.scope.net_types.items():
            for net in self._nets(name):
                if net_type in ("tri0", "tri1"):
                    self.netlist.add_pull(net, int(net_type[-1]), self.module.location)
                elif net_type != "trireg":
                    self.netlist.wired[net] = "or" if net_type.endswith("or") else "and"

    def _assign(self, target: Node, value: Node | int) -> None:
        nets, location = self.drivers.targets(target), self.module.line_of(target)
        bits = (
            self.scope.value(value, len(nets)) if isinstance(value, Node) else [value] * len(nets)
        )
        self.drivers.charge(bits)
        for net, bit in zip(nets, bits, strict=True):
            self.drivers.drive(net, bit, location)

    def _add_delayed(self, target: Node, signal: Node) -> None:
        """A timing check's delayed net is its signal, unless the cell drives it by itself."""
        if not any(net in self.netlist.drivers for net in self.drivers.targets(target)):
            self._assign(target, signal)

    def _add_plain(self, plain: Plain) -> None:
        kind = plain.kind
        try:
            if kind in GATES:
                return self.lookups.add_gate(plain, self.module.place_of(plain))
            if kind == "assign":
                return self.lookups.add_assignment(plain, self.module.place_of(plain))
            if kind not in PRIMITIVES and isinstance(cell := self.find(kind, plain), Definition):
                return self.lookups.add_instance(cell, plain, self.module.line_of(plain))
        except KeyError:
            pass
        return self._add(self.module.parsed(plain), plain)

    def _add(self, statement: Node, plain: Plain | None = None) -> None:
        if statement.kind == "always":
            self.procedures.add_always(statement)
        for node in statement.children:
            if node.kind == "assignment":
                self._assign(*node.children)
            elif node.kind == "instance":
                self._add_instance(statement.children[0].text, node, plain or node)

    def _add_instance(self, kind: str, instance: Node, written: Node | Plain) -> None:
        *label, connections = instance.children
        cell = None if kind in PRIMITIVES else self.find(kind, written)
        names, location = self._instance_names(label), self.module.line_of(instance)
        for name in filter(None, names):
            self.netlist.claim(name, location)
        if cell is None:
            self.primitives.add(kind, names, connections.children, location)
        elif isinstance(cell, Table):
            self.primitives.add_table(cell, names, connections.children, location)
        else:
            self.instances.add(cell, names, connections.children, location)

    def _instance_names(self, label: list[Node]) -> list[str]:
        """An array of instances has several, of which the first takes the lowest bits."""
        if len(label) < 2:
            return [name_of(label[0]) if label else ""]
        left, right = self.scope.bounds(label[1])
        step = 1 if left >= right else -1
        self.scope.allowance.spend(8 * abs(left - right))
        return [f"{name_of(label[0])}[{index}]" for index in range(right, left + step, step)]

    def _add_supplies(self, late: set[str]) -> dict[str, int]:
        """Give a level to each net that goes to a power pin and has no driver."""
        scope, netlist = self.scope, self.netlist
        levels = {name: supply_level(name) or 0 for name in sorted(late)}
        levels |= {term.removeprefix("\\"): v for term, v in self.instances.supplies.items()}
        for token, qualifiers, _, value in scope.driven:
            if not value and name_of(token) in late:
                levels[name_of(token)] = int("supply1" in qualifiers)
        for name, level in levels.items():
            if (net := netlist.nets.get(name)) is None:
                continue
            if name in scope.directions and name in late:
                self._declare(name)
            if net in netlist.drivers:
                continue
            if name in scope.directions:
                netlist.defaults[net] = level
            else:
                self.drivers.drive(net, ~level, netlist.location)
        return levels

    def _pin(self, port: Port, supplies: dict[str, int]) -> Pin:
        scope, netlist = self.scope, self.netlist
        inner = name_of(port.nets) if port.nets else ""
        if not port.nets or (inner in supplies and inner in scope.names and self._idle(inner)):
            return Pin(port.name, (), supply=supplies.get(inner))
        nets = self.drivers.targets(port.nets)
        for net in nets:
            if net not in netlist.inputs and net not in netlist.outputs:
                declare = netlist.add_output if net in netlist.drivers else netlist.add_input
                declare(net, self.module.line_of(port.nets))
        is_output = any(net in netlist.outputs for net in nets)
        supply = None if is_output else supplies.get(inner)
        return Pin(port.name, nets, is_output, scope.shape(port.nets)[1], supply)

    def _idle(self, name: str) -> bool:
        return self.scope.names[name].bit_name(0) not in self.netlist.nets

    def _add_buses(self, pins: Sequence[Pin]) -> None:
        nets = self.netlist.nets
        for vector in self.scope.names.values():
            if vector.bounds and all(vector.bit_name(at) in nets for at in range(vector.width)):
                self.netlist.buses[vector.name] = self.scope.nets(vector, range(vector.width))
        for pin in pins:
            if pin.name and pin.nets and pin.name not in self.scope.names:
                self.netlist.buses[pin.name] = pin.nets
