"""Boolean expressions over the pins of a behaviour, which are numbered from 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class Is:
    """The pin carries the label of its type with this index. For a Boolean pin, 1 is true."""

    pin: int
    value: int = 1


@dataclass(frozen=True, slots=True)
class Not:
    operand: "Expression"


@dataclass(frozen=True, slots=True)
class And:
    operands: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class Or:
    operands: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class Xor:
    """An odd number of the operands hold."""

    operands: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class IfThenElse:
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


Expression: TypeAlias = Is | Not | And | Or | Xor | IfThenElse

TRUE = And(())
FALSE = Or(())


def iff(left: Expression, right: Expression) -> Expression:
    return Not(Xor((left, right)))


def operands_of(expression: Expression) -> tuple[Expression, ...]:
    match expression:
        case Is():
            return ()
        case Not(operand):
            return (operand,)
        case IfThenElse(condition, then, otherwise):
            return condition, then, otherwise
    return expression.operands


def joined(connective: type[And] | type[Or], operands: Sequence[Expression]) -> Expression:
    return operands[0] if len(operands) == 1 else connective(tuple(operands))


def renumbered(pins: dict[int, int], expression: Expression) -> Expression:
    """Number the pins from 0 as they appear, noting each one's new number in `pins`."""
    renumber = partial(renumbered, pins)
    match expression:
        case Is(pin, value):
            return Is(pins.setdefault(pin, len(pins)), value)
        case Not(operand):
            return Not(renumbered(pins, operand))
        case IfThenElse(condition, then, otherwise):
            return IfThenElse(*map(renumber, (condition, then, otherwise)))
    return type(expression)(tuple(map(renumber, expression.operands)))
