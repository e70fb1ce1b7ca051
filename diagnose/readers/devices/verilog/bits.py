"""The value of one bit of an expression, and the gate that computes it."""

import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from diagnose.errors import InputError
from diagnose.limits import ceilings
from diagnose.model import gates
from diagnose.model.behaviour import Behaviour
from diagnose.model.expression import FALSE, TRUE, And, Expression, IfThenElse, Is, Not, Or, Xor

ZERO, ONE = ~0, ~1
UNKNOWN = ~2
"""`x` or `z`."""

Connective: TypeAlias = Literal["not", "and", "or", "xor", "mux"]


class Operation(NamedTuple):
    kind: Connective
    operands: Sequence["Bit"]
    """Those of `mux` are the select, the value if it is 0, and the value if it is 1."""
    size: int
    """As a tree, in which a shared operand counts each time."""
    depth: int
    floats: bool = False
    """Whether it is a choice with `x` or `z` among its values."""


Bit: TypeAlias = int | Operation
"""An integer is a net of the module, or one of the three constants."""


class Constant(NamedTuple):
    bits: tuple[int, ...]
    """Least significant first, as in every list of bits."""
    signed: bool
    fills: bool = False
    """Whether its last bit fills any width, as those of `'bx` and `'1` do."""

    def __hash__(self) -> int:
        # Python gives -1 and -2 one hash, and so would give one to all constants of a width.
        return hash(bytes(~bit for bit in self.bits))


_BASED = re.compile(r"([0-9]*)'(s?)([bodh])(.*)")
_DIGIT_BITS = {"b": 1, "o": 3, "h": 4}
_INVERSES = {"and": "nand", "or": "nor", "xor": "xnor"}
_UNSIZED = 32


def combine(kind: Connective, operands: Sequence[Bit]) -> Bit:
    """Only an operation on nothing but constants is worked out: any other can fail."""
    size, depth, constant, floats = 1, 0, True, False
    for position, operand in enumerate(operands):
        if may_float(operand):
            floats = True
            if kind != "mux" or not position:
                raise InputError("x or z can be a value of '? :', but no other operator takes it")
        if isinstance(operand, Operation):
            size, depth, constant = size + operand.size, max(depth, operand.depth), False
        else:
            size, constant = size + 1, constant and operand < 0
    if depth >= ceilings.NESTING:
        raise InputError(f"operators nest deeper than the limit of {ceilings.NESTING}")
    if not constant:
        return Operation(kind, operands, size, depth + 1, floats)
    if kind == "mux":
        return operands[2 if operands[0] == ONE else 1]
    ones = operands.count(ONE)
    holds = {"not": not ones, "and": ones == len(operands), "or": ones > 0, "xor": ones % 2 == 1}
    return ONE if holds[kind] else ZERO


def may_float(bit: Bit) -> bool:
    return bit.floats if isinstance(bit, Operation) else bit == UNKNOWN


def folded(kind: Connective, *operands: Bit) -> Bit:
    """Like `combine`, but without the operands that constants make needless."""
    if kind == "mux":
        select, low, high = operands
        if select in (ZERO, ONE) or (isinstance(low, int) and low == high):
            return high if select == ONE else low
        inverse = folded("not", select)
        for this, other, if_this, if_other in (
            (low, high, inverse, select),
            (high, low, select, inverse),
        ):
            if this in (ZERO, ONE) and not may_float(other):
                return (
                    folded("or", if_this, other) if this == ONE else folded("and", if_other, other)
                )
    elif kind == "not" and isinstance(inner := operands[0], Operation) and inner.kind == "not":
        return inner.operands[0]
    elif kind in ("and", "or"):
        decides, idle = (ZERO, ONE) if kind == "and" else (ONE, ZERO)
        if decides in operands:
            return decides
        operands = tuple(operand for operand in operands if operand != idle) or (idle,)
        if len(operands) == 1:
            return operands[0]
    return combine(kind, operands)


def substituted(bit: Bit, value_of: Callable[[int], Bit]) -> Bit:
    if isinstance(bit, int):
        return value_of(bit) if bit >= 0 else bit
    return folded(bit.kind, *[substituted(operand, value_of) for operand in bit.operands])


def driven(bit: Bit) -> tuple[Bit, Bit]:
    """When a bit is neither `x` nor `z`, and its value then."""
    if isinstance(bit, int) or not bit.floats:
        return (ZERO, ZERO) if bit == UNKNOWN else (ONE, bit)
    select = bit.operands[0]
    return chosen(select, driven(bit.operands[1]), driven(bit.operands[2]))


def chosen(select: Bit, low: tuple[Bit, Bit], high: tuple[Bit, Bit]) -> tuple[Bit, Bit]:
    """One of two pairs, each of a condition and the value that holds under it."""
    when = folded("mux", select, low[0], high[0])
    if ZERO in (low[0], high[0]):
        return when, high[1] if low[0] == ZERO else low[1]
    return when, folded("mux", select, low[1], high[1])


def gate_of(
    operation: Operation, fault_model: gates.FaultModel, name: str = "assign"
) -> tuple[Behaviour, list[int]]:
    """A built-in gate if it is one, or else a gate of the kind `name`; and its inputs."""
    kind: str = operation.kind
    operands = operation.operands
    if kind == "not" and isinstance(inner := operands[0], Operation) and inner.kind in _INVERSES:
        kind, operands = _INVERSES[inner.kind], inner.operands
    nets = [operand for operand in operands if isinstance(operand, int)]
    if len(nets) == len(operands):
        return gates.gate(kind, len(nets), fault_model), nets
    pins: dict[int, int] = {}
    function = expression_of(operation, pins)
    return gates.function_gate(name, function, len(pins), fault_model), list(pins)


def expression_of(bit: Bit, pins: dict[int, int]) -> Expression:
    """Each net is the pin that `pins` gives it, to which new ones are added."""
    if isinstance(bit, int):
        return Is(pins.setdefault(bit, len(pins))) if bit >= 0 else TRUE if bit == ONE else FALSE
    operands = tuple([expression_of(operand, pins) for operand in bit.operands])
    match bit.kind:
        case "not":
            return Not(operands[0])
        case "mux":
            return IfThenElse(operands[0], operands[2], operands[1])
        case "and":
            return And(operands)
    return Or(operands) if bit.kind == "or" else Xor(operands)


def resized(bits: Sequence[Bit], width: int, signed: bool) -> list[Bit]:
    return [*bits[:width], *[bits[-1] if signed and bits else ZERO] * (width - len(bits))]


def bits_of(number: int, width: int) -> tuple[int, ...]:
    """In two's complement."""
    digits = f"{number % (1 << width):0{width}b}"
    return tuple(ONE if digit == "1" else ZERO for digit in reversed(digits))


def integer(number: int) -> Constant:
    return Constant(bits_of(number, max(_UNSIZED, number.bit_length() + 1)), signed=True)


def literal(written: str) -> Constant:
    """A number such as `12`, `4'b10x1` or `'1`."""
    text = "".join(written.lower().replace("_", "").split())
    if not (based := _BASED.fullmatch(text)):
        if text[0] != "'":
            return integer(_decimal(text))
        return Constant(({"0": ZERO, "1": ONE}.get(text[1], UNKNOWN),), False, fills=True)
    size, signed, base, digits = based.groups()
    check_width(max(_decimal(size or "0"), len(digits)))
    if not digits or (size and not _decimal(size)):
        raise InputError("a number needs at least one digit, and at least one bit")
    bits: list[int] = []
    if base == "d" and digits not in ("x", "z"):
        number = _decimal(digits)
        bits += bits_of(number, number.bit_length() or 1)
    else:
        each = _DIGIT_BITS.get(base, 1)
        for digit in reversed(digits):
            if digit not in "xz" and int(digit, 16) >> each:
                raise InputError(f"'{digit}' is not a digit in base {1 << each}")
            bits += [UNKNOWN] * each if digit in "xz" else bits_of(int(digit, 16), each)
    width, unknown = _decimal(size) if size else max(_UNSIZED, len(bits)), bits[-1] == UNKNOWN
    bits += [UNKNOWN if unknown else ZERO] * (width - len(bits))
    return Constant(tuple(bits[:width]), bool(signed), fills=unknown and not size)


def check_width(width: int) -> int:
    if width > ceilings.VECTOR_BITS:
        raise InputError(f"this is wider than the limit of {ceilings.VECTOR_BITS:,} bits")
    return width


def _decimal(digits: str) -> int:
    if not digits.isdigit():
        raise InputError("a decimal number has only the digits 0 to 9")
    if len(digits := digits.lstrip("0") or "0") > ceilings.INTEGER_BITS // 3:
        raise InputError(f"the number is past the limit of {ceilings.INTEGER_BITS} bits")
    return int(digits)
