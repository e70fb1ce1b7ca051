"""Boolean expressions over the pins of a behaviour, which are numbered from 0."""

from dataclasses import dataclass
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
