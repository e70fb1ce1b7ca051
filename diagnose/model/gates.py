"""The behaviours of plain gates, flip-flops and wiring, for every reader to share."""

from dataclasses import replace
from functools import lru_cache

from diagnose.model.behaviour import (
    DEFAULT_PRIOR as DEFAULT_PRIOR,
    Behaviour,
    FaultModel as FaultModel,
)
from diagnose.model.cells import gate_cell
from diagnose.model.expression import And, Expression, IfThenElse, Is, Not, Or, Xor, iff
from diagnose.model.lowering import behaviour_of
from diagnose.model.types import BOOLEAN, Type

GATE_INPUTS: dict[str, int | None] = {
    **dict.fromkeys(("and", "or", "nand", "nor", "xor", "xnor")),
    "not": 1,
    "buf": 1,
    "mux": 3,
    "dff": 1,
}
"""How many inputs each built-in gate takes; None for one or more."""


@lru_cache(maxsize=1024)
def gate(kind: str, inputs: int, fault_model: FaultModel) -> Behaviour:
    """The built-in gate of this kind, one of `GATE_INPUTS`."""
    if kind == "dff":
        return flip_flop(None, fault_model)
    pins = tuple(Is(pin) for pin in range(inputs))
    function: Expression
    match kind:
        case "mux":
            function = IfThenElse(pins[0], pins[2], pins[1])
        case "xor" | "xnor":
            function = Xor(pins)
        case "or" | "nor":
            function = Or(pins)
        case _:
            function = And(pins)
    if kind in ("nand", "nor", "xnor", "not"):
        function = Not(function)
    return function_gate(kind, function, inputs, fault_model)


@lru_cache(maxsize=4096)
def function_gate(
    kind: str, function: Expression, inputs: int, fault_model: FaultModel
) -> Behaviour:
    """A gate that computes any function of its inputs, such as a look-up table."""
    return behaviour_of(gate_cell(kind, function, inputs), fault_model)


@lru_cache(maxsize=8)
def flip_flop(initial: int | None, fault_model: FaultModel) -> Behaviour:
    buffer = function_gate("dff", Is(0), 1, fault_model)
    return replace(buffer, function=None, delayed=True, initial=initial)


def delay(type_: Type, initial: int | None) -> Behaviour:
    """A memory that cannot fail: its output is what its input was in the test before."""
    values = range(1, 2) if len(type_.labels) == 2 else range(len(type_.labels))
    ok = And(tuple(iff(Is(1, value), Is(0, value)) for value in values))
    return Behaviour("delay", (type_, type_), 1, ok, delayed=True, initial=initial)


@lru_cache(maxsize=64)
def wiring(function: Expression, inputs: int) -> Behaviour:
    """A driver that cannot fail: `wiring(Is(0), 1)` copies a net, `wiring(TRUE, 0)` ties one."""
    pins = (BOOLEAN,) * (inputs + 1)
    return Behaviour("wiring", pins, inputs, iff(Is(inputs), function), function=function)
