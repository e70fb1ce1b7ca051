"""`always` lines, as parts that cannot fail.

One that only defines an undriven Boolean port becomes wiring, which means the same, and lets the
engine treat the port as a function of others.
"""

from collections.abc import Container, Iterator

from diagnose.model import gates
from diagnose.model.behaviour import Behaviour
from diagnose.model.device import Part
from diagnose.model.expression import (
    FALSE,
    TRUE,
    And,
    Expression,
    Is,
    Not,
    Xor,
    renumbered,
)
from diagnose.model.types import BOOLEAN, Type
from diagnose.readers.devices.language.expressions import negate, read_constraint
from diagnose.readers.devices.language.templates import Template
from diagnose.readers.syntax.trees import Node

_LONGEST_SHARED = 200
"""In characters. Sharing compares expressions, which recurses too deeply on a long one."""


class Constraints:
    """Adds the `always` lines of one template, once all else that drives its ports is known."""

    def __init__(self, template: Template, driven: Container[int]) -> None:
        self.template = template
        self.inputs = sum(signal.size for signal in template.inputs.values())
        self.driven = driven
        self.defined: set[int] = set()
        self.behaviours: dict[tuple[Expression, tuple[Type, ...]], Behaviour] = {}

    def add(self, statement: Node) -> None:
        scope = self.template.scope
        whole = read_constraint(scope, statement.children[0])
        location = scope.source.locate(statement)
        shared = statement.end - statement.start <= _LONGEST_SHARED
        for expression in whole.operands if isinstance(whole, And) else [whole]:
            part = self._as_wiring(expression, shared) or self._as_constraint(expression, shared)
            self.template.constraints.append(Part(f"always:{location.line}", *part, location))

    def _as_wiring(
        self, expression: Expression, shared: bool
    ) -> tuple[Behaviour, tuple[int, ...]] | None:
        for port, value in _definitions(expression):
            if port < self.inputs or port in self.driven or port in self.defined:
                continue
            pins: dict[int, int] = {}
            function = renumbered(pins, value)
            if port not in pins and all(self.template.type_of(p) == BOOLEAN for p in (*pins, port)):
                self.defined.add(port)
                wiring = gates.wiring if shared else gates.wiring.__wrapped__
                return wiring(function, len(pins)), (*pins, port)
        return None

    def _as_constraint(
        self, expression: Expression, shared: bool
    ) -> tuple[Behaviour, tuple[int, ...]]:
        pins: dict[int, int] = {}
        ok = renumbered(pins, expression)
        types = tuple(map(self.template.type_of, pins))
        behaviour = Behaviour("always", types, len(types), ok)
        if shared:
            behaviour = self.behaviours.setdefault((ok, types), behaviour)
        return behaviour, tuple(pins)


def _definitions(expression: Expression) -> Iterator[tuple[int, Expression]]:
    """Each way to read the expression as `port == value`, supposing the port to be Boolean."""
    positive = not isinstance(expression, Not)
    match expression if positive else negate(expression):
        case Is(port, value):
            yield port, TRUE if bool(value) == positive else FALSE
        case Xor((left, right)):
            for one, other in (left, right), (right, left):
                if isinstance(one, Is):
                    yield one.pin, negate(other) if bool(one.value) == positive else other
