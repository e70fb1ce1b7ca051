"""Turns the assignments and instances of one module into its netlist."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from diagnose.errors import InputError, Location, Problem, did_you_mean
from diagnose.model.gates import FaultModel
from diagnose.readers.devices.netlists.netlist import Instance, Netlist, Size, built_in_gate
from diagnose.readers.devices.verilog.bits import (
    ONE,
    UNKNOWN,
    ZERO,
    Bit,
    Operation,
    combine,
    gate_of,
)
from diagnose.readers.devices.verilog.declarations import Scope
from diagnose.readers.devices.verilog.expressions import REFERENCES
from diagnose.readers.devices.verilog.modules import name_of
from diagnose.readers.syntax.quoting import counted, listed, placed, quoted
from diagnose.readers.syntax.text import Warn
from diagnose.readers.syntax.trees import Node

PRIMITIVES = frozenset(("and", "or", "xor", "nand", "nor", "xnor", "not", "buf"))


class Pin(NamedTuple):
    """A port, as an instance sees it."""

    name: str
    nets: Sequence[int]
    is_output: bool
    signed: bool = False


class Cell(NamedTuple):
    """What can be instantiated."""

    netlist: Netlist
    pins: Sequence[Pin]
    by_name: dict[str, Pin]


def cell_of(netlist: Netlist, pins: Sequence[Pin]) -> Cell:
    return Cell(netlist, pins, {pin.name: pin for pin in pins})


class Builder:
    def __init__(self, scope: Scope, fault_model: FaultModel, warn: Warn) -> None:
        self.scope = scope
        self.module = scope.module
        self.netlist = scope.netlist
        self.fault_model = fault_model
        self.warn = warn
        self._names: list[str] = []

    def build(self, cell_for: Callable[[Node], Cell]) -> Cell:
        """`cell_for` gives what a statement instantiates, when that is not a primitive."""
        scope, netlist, node = self.scope, self.netlist, self.module.tree.children[0]
        netlist.check(self._size(), netlist.location)
        try:
            ports = [(port, self._declare(*port)) for port in scope.ports]
            for node, qualifiers, _, value in scope.driven:
                self._assign(node, value or (ONE if "supply1" in qualifiers else ZERO))
            for node in self.module.tree.children:
                if node.kind == "assign":
                    for assignment in node.children:
                        if assignment.kind == "assignment":
                            self._assign(*assignment.children)
                elif node.kind == "instances":
                    self._instances(node, cell_for)
        except InputError as error:
            raise InputError(placed(error, self.module.line_of(node))) from None
        pins = []
        for (name, direction, token), nets in ports:
            drives = direction != "input" and any(net in netlist.drivers for net in nets)
            for net in nets if direction == "inout" else ():
                declare = netlist.add_output if net in netlist.drivers else netlist.add_input
                declare(net, self.module.line_of(token))
            pins.append(Pin(name, nets, drives or direction == "output", scope.names[name].signed))
        self._add_buses()
        return cell_of(netlist.finish(), pins)

    def _size(self) -> Size:
        """Vectors and arrays can make a short module huge, so it is measured before it is built."""
        scope = self.scope
        parts = sum(scope.shape(declarator.token)[0] for declarator in scope.driven)
        for statement in (*self.module.items("assign"), *self.module.items("instances")):
            for node in statement.children:
                if node.kind == "assignment":
                    parts += scope.shape(node.children[0])[0]
                elif node.kind == "instance" and len(node.children) == 3:
                    left, right = scope.bounds(node.children[1])
                    parts += abs(left - right) + 1
        return Size(parts, sum(v.width for v in scope.names.values() if v.value is None))

    def _declare(self, name: str, direction: str, token: Node) -> list[int]:
        vector, location = self.scope.names[name], self.module.line_of(token)
        self.scope.allowance.spend(vector.width)
        nets = self.scope.nets(vector, range(vector.width))
        declare = self.netlist.add_input if direction == "input" else self.netlist.add_output
        for net in nets if direction != "inout" else ():
            declare(net, location)
        return nets

    def _add_buses(self) -> None:
        nets = self.netlist.nets
        for vector in self.scope.names.values():
            positions = range(vector.width)
            if vector.bounds and all(vector.bit_name(at) in nets for at in positions):
                self.netlist.buses[vector.name] = self.scope.nets(vector, positions)

    def _name(self, net: int) -> str:
        """Nets are only ever added, so the new ones are the last."""
        nets = self.netlist.nets
        if net >= len(self._names):
            newest = zip(range(len(nets) - len(self._names)), reversed(nets), strict=False)
            self._names += reversed([name for _, name in newest])
        return self._names[net]

    def _targets(self, node: Node) -> list[int]:
        bits, pending = self.scope.value(node), [node]
        while pending and pending[-1].kind in (*REFERENCES, "concatenation"):
            last = pending.pop()
            pending += last.children if last.kind == "concatenation" else ()
        nets = [bit for bit in bits if isinstance(bit, int) and bit >= 0]
        if pending or len(nets) < len(bits):
            cause = f"{self.module.quote(node)} is not a net, so it cannot be driven"
            raise self.module.error(node, cause)
        return nets

    def _assign(self, target: Node, value: Node | int) -> None:
        nets, location = self._targets(target), self.module.line_of(target)
        bits = (
            self.scope.value(value, len(nets)) if isinstance(value, Node) else [value] * len(nets)
        )
        self._charge(bits)
        for net, bit in zip(nets, bits, strict=True):
            self._drive(net, bit, location)

    def _charge(self, bits: Sequence[Bit]) -> None:
        self.scope.allowance.spend(sum(bit.size for bit in bits if isinstance(bit, Operation)))

    def _drive(self, net: int, bit: Bit, location: Location) -> None:
        if isinstance(bit, Operation):
            behaviour, inputs = gate_of(bit, self.fault_model)
            self.netlist.add_gate(self._name(net), behaviour, [*inputs, net], location)
        elif bit != UNKNOWN:
            self.netlist.add_wire(self._name(net), bit, net, location)

    def _instances(self, statement: Node, cell_for: Callable[[Node], Cell]) -> None:
        kind = statement.children[0].text
        cell = None if kind in PRIMITIVES else cell_for(statement)
        for instance in statement.children:
            if instance.kind != "instance":
                continue
            *label, connections = instance.children
            names, location = self._instance_names(label), self.module.line_of(instance)
            for name in filter(None, names):
                self.netlist.claim(name, location)
            if cell is None:
                self._primitives(kind, names, connections.children, location)
            else:
                self._cells(cell, names, connections.children, location)

    def _instance_names(self, label: list[Node]) -> list[str]:
        """An array of instances has several, of which the first takes the lowest bits."""
        if len(label) < 2:
            return [name_of(label[0]) if label else ""]
        left, right = self.scope.bounds(label[1])
        step = 1 if left >= right else -1
        self.scope.allowance.spend(8 * abs(left - right))
        return [f"{name_of(label[0])}[{index}]" for index in range(right, left + step, step)]

    def _primitives(
        self, kind: str, names: list[str], terminals: Sequence[Node], location: Location
    ) -> None:
        outputs = max(1, len(terminals) - 1) if kind in ("buf", "not") else 1
        behaviour = built_in_gate(kind, len(terminals) - outputs, self.fault_model, location)
        columns = [
            self._terminal(node, len(names), position < outputs)
            for position, node in enumerate(terminals)
        ]
        for name, bits in zip(names, zip(*columns, strict=True), strict=True):
            first, *others = nets = [bit for bit in bits if isinstance(bit, int)]
            gate, inputs = behaviour, nets[outputs:]
            if len(nets) < len(bits):
                gate, inputs = gate_of(_primitive(kind, bits[outputs:]), self.fault_model, kind)
            self.netlist.add_gate(name or self._name(first), gate, [*inputs, first], location)
            for net in others[: outputs - 1]:
                self._drive(net, first, location)

    def _terminal(self, node: Node, copies: int, is_output: bool) -> Sequence[Bit]:
        """A bit for each gate of an array."""
        vector = self.scope.names.get(node.text) if copies == 1 else None
        if vector and not vector.bounds and node.kind == "NAME":  # Nearly every pin of a netlist.
            return (self.netlist.net(vector.name),)
        if node.kind in ("named", "implied", "open"):
            cause = "a primitive takes its output and then its inputs, by position, with none empty"
            raise self.module.error(node, cause)
        bits: Sequence[Bit] = self._targets(node) if is_output else self.scope.value(node)
        if node.kind == "NUMBER" and "'" not in node.text:
            bits = bits[:1]
        if len(bits) not in (1, copies):
            cause = f"{self.module.quote(node)} has {len(bits)} bits, but a gate's pin takes one"
            raise self.module.error(node, cause, "use an array of gates, such as g[3:0]")
        if UNKNOWN in bits:
            raise self.module.error(node, "a gate cannot take x or z")
        bits = [*bits] * (copies // len(bits))
        self.scope.allowance.spend(copies)
        self._charge(bits)
        return bits

    def _cells(
        self, cell: Cell, names: list[str], connections: Sequence[Node], location: Location
    ) -> None:
        bindings: list[dict[int, int]] = [{} for _ in names]
        for pin, node in self._connected(cell, connections):
            width = len(pin.nets)
            self.scope.allowance.spend(width * len(names))
            bits = self._connection(pin, node, len(names), location)
            for copy, (name, bound) in enumerate(zip(names, bindings, strict=True)):
                share = bits[copy * width : (copy + 1) * width] if len(bits) > width else bits
                self._charge(share)
                for position, (net, bit) in enumerate(zip(pin.nets, share, strict=False)):
                    if isinstance(bit, Operation):
                        label = f"{name}.{pin.name}" + (f"[{position}]" if width > 1 else "")
                        bound[net] = self._new_net(label)
                        self._drive(bound[net], bit, location)
                    elif bit != UNKNOWN:
                        bound[net] = bit
        for name, bound in zip(names, bindings, strict=True):
            driven = (o for net, o in bound.items() if net in cell.netlist.drivers and o >= 0)
            name = name or next(map(self._name, driven), cell.netlist.name)
            self.netlist.add_instance(Instance(name, cell.netlist, bound, location))

    def _new_net(self, name: str) -> int:
        while name in self.netlist.nets or name in self.scope.names:
            name += f"~{len(self.netlist.nets)}"
        return self.netlist.net(name)

    def _connection(self, pin: Pin, node: Node, copies: int, location: Location) -> Sequence[Bit]:
        """The bits for one instance or for all of an array, padded or cut as an assignment is."""
        width, (given, _) = len(pin.nets), self.scope.shape(node)
        if given not in (width, width * copies) and node.kind != "NUMBER":
            cause = (
                f"{self.module.quote(node)} has {counted(given, 'bit')},"
                f" but the port {quoted(pin.name)} has {width}"
            )
            if copies > 1:
                raise self.module.error(node, cause)
            self.warn(Problem(cause, location, "they are joined at their least significant bits"))
        if not pin.is_output:
            return self.scope.value(node, given if given == width * copies else width)
        nets = self._targets(node)
        for net in nets[width * copies :]:
            self._drive(net, nets[width - 1] if pin.signed else ZERO, location)
        return nets[: width * copies]

    def _connected(self, cell: Cell, connections: Sequence[Node]) -> Iterator[tuple[Pin, Node]]:
        error, kind = self.module.error, quoted(cell.netlist.name)
        by_name = connections[0].kind in ("named", "implied")
        seen = set()
        for position, node in enumerate(connections):
            if node.kind == "open":
                continue
            if (node.kind in ("named", "implied")) != by_name:
                raise error(node, "connect the ports either all by name or all by position")
            if not by_name:
                if position >= len(cell.pins):
                    raise error(node, f"{kind} has only {counted(len(cell.pins), 'port')}")
                pin = cell.pins[position]
            elif (name := name_of(node.children[0])) in cell.by_name:
                pin = cell.by_name[name]
            else:
                hint = did_you_mean(name[:100], cell.by_name) or f"it has {listed(cell.by_name)}"
                raise error(node.children[0], f"{kind} has no port {quoted(name)}", hint)
            if pin.name in seen:
                raise error(node, f"{quoted(pin.name)} is connected twice")
            seen.add(pin.name)
            if node.kind != "named" or len(node.children) > 1:
                yield pin, node.children[-1] if by_name else node


def _primitive(kind: str, inputs: Sequence[Bit]) -> Operation:
    """A gate with an operator among its inputs, all of which is one component."""
    bit = combine("xor" if kind[0] == "x" else "or" if kind.endswith("or") else "and", inputs)
    if kind in ("nand", "nor", "xnor", "not"):
        bit = combine("not", (bit,))
    assert isinstance(bit, Operation)
    return bit
