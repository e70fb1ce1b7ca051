"""The parameters, ports and nets of a module, under one set of parameter values."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

from diagnose.errors import InputError
from diagnose.readers.devices.verilog.bits import Constant, check_width, resized
from diagnose.readers.devices.verilog.expressions import REFERENCES, Allowance, Evaluator, Vector
from diagnose.readers.devices.verilog.modules import Module, name_of
from diagnose.readers.syntax.quoting import placed, quoted
from diagnose.readers.syntax.trees import Node

Overrides: TypeAlias = Mapping[str, Constant | None]
"""None stands for a real number or a string."""

NET_TYPES = frozenset(("tri0", "tri1", "trireg", "wand", "wor", "triand", "trior"))

_DIRECTIONS = frozenset(("input", "output", "inout"))
_BARE = re.compile(r"\\\S+|(?:[^\W\d]|\$)[\w$]*")


class Declarator(NamedTuple):
    """One name of a declaration, with all that is said of it."""

    token: Node
    qualifiers: frozenset[str]
    range: Node | None
    value: Node | None

    @property
    def is_parameter(self) -> bool:
        return not self.qualifiers.isdisjoint(("parameter", "localparam", "specparam"))


class Port(NamedTuple):
    name: str
    """Empty for one that can be connected only by position."""
    nets: Node | None


def declarators(module: Module) -> Iterator[Declarator]:
    """Those of the module's head and body, in order."""
    for item in module.items("parameters", "ports", "declaration"):
        yield from _declarators(module, item)


def _declarators(module: Module, item: Node) -> Iterator[Declarator]:
    qualifiers = frozenset(["parameter"] if item.kind == "parameters" else [])
    bounds = None
    for node in item.children:
        if node.kind == "head":
            words, *rest = node.children
            qualifiers = frozenset(word.text for word in words.children)
            if item.kind == "parameters" and "localparam" not in qualifiers:
                qualifiers |= {"parameter"}
            bounds = rest[0] if rest and rest[0].kind == "range" else None
        elif node.kind == "declarator" and qualifiers:
            token, *rest = node.children
            if rest and rest[0].kind == "range":
                raise module.beyond_gates(node, "an array is not supported, only a vector")
            yield Declarator(token, qualifiers, bounds, rest[0] if rest else None)


class Scope(Evaluator):
    def __init__(self, module: Module, overrides: Overrides, allowance: Allowance) -> None:
        super().__init__(module, allowance)
        self.driven: list[Declarator] = []
        """Nets whose declaration also gives their value."""
        self.initial: list[Declarator] = []
        """Registers whose declaration gives their first value."""
        self.directions: dict[str, tuple[str, Node]] = {}
        self.net_types: dict[str, str] = {}
        """Of the nets that are more than a plain wire."""
        declared = list(declarators(module))
        for declarator in declared:
            if declarator.is_parameter:
                self._add_parameter(declarator, overrides)
        for declarator in declared:
            if not declarator.is_parameter:
                self._add_net(declarator)
        self._add_plain_wires()
        if module.nettype != "none":
            self._add_implicit_nets()
        self._tell_names_apart()
        self.ports = self._ports()

    def bounds(self, node: Node) -> tuple[int, int]:
        left, right = map(self.integer, node.children)
        try:
            check_width(abs(left - right) + 1)
        except InputError as error:
            raise InputError(placed(error, self.module.locate(node))) from None
        return left, right

    def _add_parameter(self, declarator: Declarator, overrides: Overrides) -> None:
        token, qualifiers, written, value = declarator
        name = name_of(token)
        if name in self.names or name in self.unusable:
            raise self.module.error(token, f"{quoted(name)} is declared twice")
        if value is None:
            raise self.module.error(token, f"the parameter {quoted(name)} needs a value")
        try:
            bounds = (
                self.bounds(written) if written else (31, 0) if "integer" in qualifiers else None
            )
            width = Vector(name, bounds).width if bounds else None
            constant = overrides[name] if name in overrides else self.constant(value, width)
            if constant is None or "real" in qualifiers:
                raise self.module.error(token, f"{quoted(name)} is not a whole number")
        except InputError as error:
            self.unusable[name] = error
            return
        bits = resized(constant.bits, width or len(constant.bits), constant.signed)
        signed = bool(qualifiers & {"signed", "integer"}) or (constant.signed and not bounds)
        fixed = [bit for bit in bits if isinstance(bit, int)]
        self.names[name] = Vector(name, bounds or (len(bits) - 1, 0), signed, fixed)

    def _add_net(self, declarator: Declarator) -> None:
        token, qualifiers, written, value = declarator
        name, error = name_of(token), self.module.error
        if qualifiers & {"integer", "real"}:
            cause = f"{quoted(name)} is a variable of behavioural code"
            raise self.module.beyond_gates(token, f"{cause}, and only gates and registers are read")
        vector = Vector(name, self.bounds(written) if written else None, "signed" in qualifiers)
        earlier = self.names.setdefault(name, vector)
        if earlier.value is not None or name in self.unusable:
            raise error(token, f"{quoted(name)} is already a parameter")
        if earlier.bounds != vector.bounds:
            raise error(token, f"{quoted(name)} is declared twice, with different ranges")
        if vector.signed:
            self.names[name] = vector
        for direction in sorted(qualifiers & _DIRECTIONS):
            first, _ = self.directions.setdefault(name, (direction, token))
            if first != direction:
                raise error(token, f"{quoted(name)} is declared both {first} and {direction}")
        for net_type in sorted(qualifiers & NET_TYPES):
            self.net_types[name] = net_type
        if value and qualifiers & {"reg", "logic"}:
            self.initial.append(declarator)
        elif value or qualifiers & {"supply0", "supply1"}:
            self.driven.append(declarator)

    def _add_plain_wires(self) -> None:
        names, unusable = self.names, self.unusable
        for plain in self.module.plain:
            for term in plain.terms if plain.kind == "wire" else ():
                name = term.removeprefix("\\")
                if name in unusable or names.setdefault(name, Vector(name)).bounds:
                    # The long way gives the message.
                    word = re.compile(rf"(?<![^\s,]){re.escape(term)}(?![\w$])")
                    found = word.search(self.module.text, plain.start)
                    token = Node("NAME", term, (), *(found.span() if found else plain[-2:]))
                    self._add_net(Declarator(token, frozenset(["wire"]), None, None))

    def _add_implicit_nets(self) -> None:
        """A bare name that is assigned to or connected declares itself, as one bit."""
        terms: set[str] = set()
        for plain in self.module.plain:
            if plain.kind != "wire":
                terms.update(plain.terms[:1] if plain.kind == "assign" else plain.terms)
        pending: list[Node] = []
        for item in self.module.items("assign", "delayed"):
            pending += (node.children[0] for node in item.children if node.kind == "assignment")
        for item in self.module.items("instances"):
            for node in item.children:
                if node.kind == "instance":
                    pending += node.children[-1].children
        while pending:
            node = pending.pop()
            if node.kind in ("named", "concatenation"):
                pending += node.children[node.kind == "named" :]
            elif node.kind == "NAME":
                terms.add(node.text)
        for term in sorted(filter(_BARE.fullmatch, terms - self.names.keys())):
            if (name := term.removeprefix("\\")) not in self.names and name not in self.unusable:
                self.names[name] = Vector(name)
                if self.module.nettype in NET_TYPES:
                    self.net_types[name] = self.module.nettype

    def _tell_names_apart(self) -> None:
        """The escaped name `\\a[0] ` is not bit 0 of a vector `a`, so then it keeps its mark."""
        for name, vector in self.names.items():
            if name[-1] == "]" and not vector.bounds:
                namesake = self.names.get(name.rpartition("[")[0])
                if namesake and namesake.bounds:
                    self.names[name] = vector._replace(name=f"\\{name}")

    def _ports(self) -> list[Port]:
        (header,) = self.module.items("ports")
        nodes = [node for node in header.children if node.kind != "head"]
        if nodes and nodes[-1].kind == "open":
            nodes.pop()
        ports = [_port(node) for node in nodes]
        pending, listed = [port.nets for port in reversed(ports) if port.nets], {}
        while pending:
            node = pending.pop()
            if node.kind == "concatenation":
                pending += reversed(node.children)
            elif node.kind in REFERENCES:
                token = node.children[0] if node.children else node
                listed[name_of(token)] = token
            else:
                raise self.module.error(node, "a port is made of nets, without operators")
        for name, (_, token) in self.directions.items():
            if name not in listed:
                cause = f"{quoted(name)} is not in the module's list of ports"
                raise self.module.error(token, cause)
        for name, token in listed.items():
            if name not in self.directions:
                cause = f"the port {quoted(name)} is declared neither input nor output"
                raise self.module.error(token, cause)
        self.directions = {name: self.directions[name] for name in listed}
        return ports


def _port(node: Node) -> Port:
    if node.kind == "named":
        return Port(name_of(node.children[0]), node.children[1] if node.children[1:] else None)
    if node.kind != "declarator":
        return Port("", None if node.kind == "open" else node)
    token, *rest = node.children
    if rest and rest[0].kind == "range":
        return Port("", Node("part", "", [token, *rest[0].children], node.start, node.end))
    return Port(name_of(token), token)
