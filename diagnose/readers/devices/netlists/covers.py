"""Gates given as tables: the covers of BLIF, and the truth tables of look-up tables."""

from collections.abc import Sequence
from functools import lru_cache

from diagnose.model import gates
from diagnose.model.behaviour import Behaviour
from diagnose.model.expression import FALSE, TRUE, And, Expression, IfThenElse, Is, Not, Or, joined

MOST_LUT_INPUTS = 16
_MOST_RECOGNISED = 10


def cover_gate(
    cubes: Sequence[str], value: bool, inputs: int, fault_model: gates.FaultModel
) -> Behaviour:
    """The gate that gives `value` just where a cube such as `1-0` matches its inputs."""
    if inputs <= _MOST_RECOGNISED:
        columns = _columns(inputs)
        everything, table = (1 << (1 << inputs)) - 1, 0
        for cube in cubes:
            rows = everything
            for column, digit in zip(columns, cube, strict=True):
                if digit != "-":
                    rows &= column if digit == "1" else ~column
            table |= rows
        if kind := _plain_gates(inputs).get(table if value else everything ^ table):
            return gates.gate(kind, inputs, fault_model)
    literals = [{"0": Is(pin, 0), "1": Is(pin, 1)} for pin in range(inputs)]
    terms = [
        joined(And, [literals[pin][digit] for pin, digit in enumerate(cube) if digit != "-"])
        for cube in cubes
    ]
    function = joined(Or, terms)
    return gates.function_gate("table", function if value else Not(function), inputs, fault_model)


@lru_cache(maxsize=1024)
def lut_gate(table: int, inputs: int, fault_model: gates.FaultModel) -> Behaviour:
    """The gate that gives bit `n` of `table` when its inputs spell `n`, the first the lowest."""
    if inputs <= _MOST_RECOGNISED and (kind := _plain_gates(inputs).get(table)):
        return gates.gate(kind, inputs, fault_model)
    return gates.function_gate("lut", _expand(table, inputs), inputs, fault_model)


def _expand(table: int, inputs: int) -> Expression:
    """Shannon's expansion on the last input."""
    if table in (0, (1 << (1 << inputs)) - 1):
        return TRUE if table else FALSE
    pin = inputs - 1
    high, low = (_expand(half, pin) for half in divmod(table, 1 << (1 << pin)))
    if high == low:
        return high
    for value, this, other in (1, high, low), (0, low, high):
        if other == FALSE:
            return Is(pin, value) if this == TRUE else And((Is(pin, value), this))
    for value, this, other in (1, high, low), (0, low, high):
        if this == TRUE:
            return Or((Is(pin, value), other))
    return IfThenElse(Is(pin), high, low)


@lru_cache(maxsize=_MOST_RECOGNISED + 1)
def _columns(inputs: int) -> list[int]:
    """The truth table of each input by itself."""
    rows = range(1 << inputs)
    return [sum(1 << row for row in rows if row >> pin & 1) for pin in range(inputs)]


@lru_cache(maxsize=_MOST_RECOGNISED + 1)
def _plain_gates(inputs: int) -> dict[int, str]:
    """The built-in gates by their truth tables, so that a report can call them by name."""
    if inputs < 2:
        return {0b10: "buf", 0b01: "not"} if inputs else {}
    everything = (1 << (1 << inputs)) - 1
    last = (everything + 1) >> 1
    odd = sum(1 << row for row in range(1 << inputs) if row.bit_count() % 2)
    plain = {last: "and", everything - 1: "or", odd: "xor"}
    return plain | {everything ^ last: "nand", 1: "nor", everything ^ odd: "xnor"}
