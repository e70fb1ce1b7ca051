"""Type-checks constraints, and turns them into expressions over a definition's ports."""

from typing import NamedTuple, TypeAlias

from diagnose.errors import Problem
from diagnose.model.expression import (
    FALSE,
    TRUE,
    And,
    Expression,
    IfThenElse,
    Is,
    Not,
    Or,
    Xor,
    iff,
    joined,
)
from diagnose.model.types import BOOLEAN, Type
from diagnose.readers.devices.language.scope import Scope
from diagnose.readers.devices.language.terms import BIT, TERMS, Term, bind, fit, misfit, read_term
from diagnose.readers.syntax.trees import Node

_CHAINS = "conjunction", "disjunction", "parity"
_RELATIONS = "equal", "unequal", "membership"


class _Formula(NamedTuple):
    node: Node
    expression: Expression


class _Choice(NamedTuple):
    """An `if`, whose branches take their type from whatever it is compared with."""

    node: Node
    condition: Expression
    weight: int
    """The size of the condition, which is paid for again each time that it is repeated."""
    then: "_Value"
    otherwise: "_Value"


_Value: TypeAlias = Term | _Formula | _Choice


def read_constraint(scope: Scope, node: Node) -> Expression:
    reader = _Reader(scope)
    expression = reader.truth(reader.value(node))
    if node.kind in ("conjunction", "disjunction") and node not in scope.progress.warnings:
        _warn_of_binding(scope, node)
    return expression


def _warn_of_binding(scope: Scope, node: Node) -> None:
    """`y == a and b` is legal, and nearly always written for `y == (a and b)`."""
    first = node
    operands: list[Node] = []
    while first.kind in _CHAINS and first.start == first.children[0].start:
        operands += first.children[1:]
        first = first.children[0]
    if first.kind != "equal" or first.start != first.children[0].start:
        return
    left, right = first.children
    if left.kind not in TERMS or any(other.kind in _RELATIONS for other in operands):
        return
    signal, source = read_term(scope, left).signal, scope.source
    if signal and signal.role != "input" and signal.type == BOOLEAN and not signal.shape:
        rest = source.quote(Node("", "", (), right.start, node.end))[1:-1]
        cause = f"'==' binds tighter than 'and' and 'or', so it covers only {source.quote(first)}"
        hint = f"write {source.quote(left)[1:-1]} == ({rest}), or else bracket the comparison"
        scope.progress.warnings[node] = Problem(cause, source.locate(first), hint)


def negate(operand: Expression) -> Expression:
    return operand.operand if isinstance(operand, Not) else Not(operand)


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.size = 0
        """Of all that has been built, were nothing shared."""

    def value(self, node: Node) -> _Value:
        self.size += 1
        if node.kind in TERMS:
            return read_term(self.scope, node)
        before = self.size
        first = self.value(node.children[0])
        weight = self.size - before
        rest = list(map(self.value, node.children[1:]))
        if node.kind == "conditional":
            return _Choice(node, self.truth(first), weight, *rest)
        if node.kind == "membership":
            self._repeat(weight * (len(rest) - 1), node)
            return _Formula(node, Or(tuple(self._equal(first, member) for member in rest)))
        return _Formula(node, self._apply(node.kind, [first, *rest]))

    def truth(self, value: _Value) -> Expression:
        if isinstance(value, _Formula):
            return value.expression
        if isinstance(value, _Choice):
            return IfThenElse(value.condition, self.truth(value.then), self.truth(value.otherwise))
        (pin,) = bind(self.scope, value, BIT, "a condition")
        return Is(pin) if pin >= 0 else TRUE if ~pin else FALSE

    def _apply(self, operator: str, values: list[_Value]) -> Expression:
        if operator in ("equal", "unequal"):
            equal = self._equal(values[0], values[1])
            return equal if operator == "equal" else negate(equal)
        operands = tuple(map(self.truth, values))
        match operator:
            case "negated":
                return negate(operands[0])
            case "conjunction":
                return And(operands)
            case "disjunction":
                return Or(operands)
            case "implication":
                return Or((*map(negate, operands[:-1]), operands[-1]))
            case "equivalence" if len(operands) % 2 == 0:
                return Not(Xor(operands))
        return Xor(operands)

    def _equal(self, left: _Value, right: _Value) -> Expression:
        plain = isinstance(left, Term) and isinstance(right, Term)
        if not plain and (self._is_boolean(left) or self._is_boolean(right)):
            return iff(self.truth(left), self.truth(right))
        return self._equal_branches(left, right)

    def _equal_branches(self, left: _Value, right: _Value) -> Expression:
        if isinstance(left, Term) and isinstance(right, Term):
            return self._equal_terms(left, right)
        choice, other = (right, left) if isinstance(right, _Choice) else (left, right)
        assert isinstance(choice, _Choice)
        self._repeat(choice.weight, choice.node)
        then = self._equal_branches(other, choice.then)
        return IfThenElse(choice.condition, then, self._equal_branches(other, choice.otherwise))

    def _is_boolean(self, value: _Value) -> bool:
        """Whether it can be nothing else. A comparison with such a value repeats no condition."""
        if isinstance(value, _Choice):
            return self._is_boolean(value.then) or self._is_boolean(value.otherwise)
        if isinstance(value, _Formula):
            return True
        signal = value.signal
        if signal is None or value.label in self.scope.module.labels:
            return False
        return signal.type == BOOLEAN and signal.size == 1

    def _equal_terms(self, left: Term, right: Term) -> Expression:
        for port, other in (left, right), (right, left):
            if port.signal and (pins := fit(self.scope, other, port.signal)) is not None:
                signal = port.signal
                self._repeat(signal.size * 2 * len(signal.type.labels), port.node)
                pairs = zip(signal.ports, pins, strict=True)
                return joined(And, [_same(signal.type, first, second) for first, second in pairs])
        for port, other in (left, right), (right, left):
            if port.signal:
                raise misfit(self.scope, other, port.signal, self.scope.source.quote(port.node))
        return TRUE if self._constant(left) == self._constant(right) else FALSE

    def _constant(self, term: Term) -> str | None:
        if term.number is None and term.label not in self.scope.module.labels:
            raise self.scope.unknown(term.node)
        return {"true": "1", "false": "0"}.get(term.node.text, term.label)

    def _repeat(self, size: int, node: Node) -> None:
        self.size += size
        self.scope.spend(size, node)


def _same(type_: Type, port: int, pin: int) -> Expression:
    if pin < 0:
        return Is(port, ~pin)
    if type_ == BOOLEAN:
        return iff(Is(port), Is(pin))
    return Or(tuple(And((Is(port, v), Is(pin, v))) for v in range(len(type_.labels))))
