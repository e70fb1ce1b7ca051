"""The parameters, ports and nets of a module, under one set of parameter values."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

from diagnose.errors import InputError
from diagnose.readers.devices.verilog.bits import Constant, check_width, resized
from diagnose.readers.devices.verilog.expressions import Allowance, Evaluator, Vector
from diagnose.readers.devices.verilog.modules import Module, name_of
from diagnose.readers.syntax.quoting import placed, quoted
from diagnose.readers.syntax.trees import Node

Overrides: TypeAlias = Mapping[str, Constant | None]
"""None stands for a real number or a string."""

_DIRECTIONS = frozenset(("input", "output", "inout"))


class Declarator(NamedTuple):
    """One name of a declaration, with all that is said of it."""

    token: Node
    qualifiers: frozenset[str]
    range: Node | None
    value: Node | None

    @property
    def is_parameter(self) -> bool:
        return "parameter" in self.qualifiers or "localparam" in self.qualifiers


class Port(NamedTuple):
    name: str
    direction: str
    token: Node


def declarators(module: Module) -> Iterator[Declarator]:
    """Those of the module's head and body, in order."""
    for item in module.tree.children:
        if item.kind not in ("parameters", "ports", "declaration"):
            continue
        qualifiers = frozenset(["parameter"] if item.kind == "parameters" else [])
        bounds = None
        for node in item.children:
            token, *rest = node.children
            if node.kind == "head":
                qualifiers = frozenset(word.text for word in token.children)
                if item.kind == "parameters" and "localparam" not in qualifiers:
                    qualifiers |= {"parameter"}
                bounds = rest[0] if rest and rest[0].kind == "range" else None
            elif rest and rest[0].kind == "range":
                raise module.beyond_gates(node, "an array is not supported, only a vector")
            elif qualifiers or rest:
                yield Declarator(token, qualifiers, bounds, rest[0] if rest else None)


class Scope(Evaluator):
    def __init__(self, module: Module, overrides: Overrides, allowance: Allowance) -> None:
        super().__init__(module, allowance)
        self.driven: list[Declarator] = []
        """Nets whose declaration also gives their value."""
        self._directions: dict[str, Port] = {}
        declared = list(declarators(module))
        for declarator in declared:
            if declarator.is_parameter:
                self._add_parameter(declarator, overrides)
        for declarator in declared:
            if not declarator.is_parameter:
                self._add_net(declarator)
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
        if qualifiers & {"integer", "real"} or (value and qualifiers & {"reg", "logic"}):
            cause = f"{quoted(name)} is a variable of behavioural code"
            raise self.module.beyond_gates(token, f"{cause}, and only gate-level Verilog is read")
        vector = Vector(name, self.bounds(written) if written else None, "signed" in qualifiers)
        earlier = self.names.setdefault(name, vector)
        if earlier.value is not None or name in self.unusable:
            raise error(token, f"{quoted(name)} is already a parameter")
        if earlier.bounds != vector.bounds:
            raise error(token, f"{quoted(name)} is declared twice, with different ranges")
        if vector.signed:
            self.names[name] = vector
        for direction in sorted(qualifiers & _DIRECTIONS):
            first = self._directions.setdefault(name, Port(name, direction, token)).direction
            if first != direction:
                raise error(token, f"{quoted(name)} is declared both {first} and {direction}")
        if value or qualifiers & {"supply0", "supply1"}:
            self.driven.append(declarator)

    def _add_implicit_nets(self) -> None:
        """A bare name that is assigned to or connected declares itself, as one bit."""
        pending: list[Node] = []
        for item in self.module.items("assign"):
            pending += (node.children[0] for node in item.children if node.kind == "assignment")
        for item in self.module.items("instances"):
            for node in item.children:
                if node.kind == "instance":
                    pending += node.children[-1].children
        while pending:
            node = pending.pop()
            if node.kind in ("named", "concatenation"):
                pending += node.children[node.kind == "named" :]
            elif node.kind == "NAME" and (name := name_of(node)) not in self.unusable:
                self.names.setdefault(name, Vector(name))

    def _tell_names_apart(self) -> None:
        """The escaped name `\\a[0] ` is not bit 0 of a vector `a`, so then it keeps its mark."""
        for name, vector in self.names.items():
            if name[-1] == "]" and not vector.bounds:
                namesake = self.names.get(name.rpartition("[")[0])
                if namesake and namesake.bounds:
                    self.names[name] = vector._replace(name=f"\\{name}")

    def _ports(self) -> list[Port]:
        (header,) = self.module.items("ports")
        tokens = [node.children[0] for node in header.children if node.kind == "declarator"]
        listed = {name_of(token): token for token in tokens}
        for name, port in self._directions.items():
            if name not in listed:
                cause = f"{quoted(name)} is not in the module's list of ports"
                raise self.module.error(port.token, cause)
        for name, token in listed.items():
            if name not in self._directions:
                cause = f"the port {quoted(name)} is declared neither input nor output"
                raise self.module.error(token, cause)
        return [self._directions[name_of(token)] for token in tokens]
