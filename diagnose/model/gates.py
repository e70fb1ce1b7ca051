"""The behaviours of plain gates, flip-flops and wiring, for every reader to share."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Literal, TypeAlias

from diagnose.errors import InputError, Problem
from diagnose.limits import ceilings
from diagnose.model.behaviour import Behaviour, Mode
from diagnose.model.expression import TRUE, And, Expression, IfThenElse, Is, Not, Or, Xor, iff
from diagnose.model.substitution import constant, nodes, replacing, substituted
from diagnose.model.types import BOOLEAN, Type

FaultModel: TypeAlias = Literal["weak", "stuck-at", "stuck-at-pins"]

DEFAULT_PRIOR = 0.01
"""Shared evenly by the fault modes of a component that state no prior."""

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
    faults: dict[str, Expression] = {f"stuck_at_{v}": Is(inputs, v) for v in (0, 1)}
    if fault_model == "stuck-at-pins":
        check_pin_faults(kind, inputs, [function])
        for pin, value in product(range(inputs), (0, 1)):
            [stuck] = substituted([function], replacing({pin: constant(value)}.get))
            faults[f"in{pin + 1}_stuck_at_{value}"] = iff(Is(inputs), stuck)
    modes = equally_likely({"unknown": TRUE} if fault_model == "weak" else faults)
    return replace(wiring(function, inputs), kind=kind, faults=modes)


def equally_likely(faults: Mapping[str, Expression]) -> tuple[Mode, ...]:
    return tuple(Mode(name, DEFAULT_PRIOR / len(faults), rule) for name, rule in faults.items())


def check_pin_faults(kind: str, pins: int, logic: Iterable[Expression]) -> None:
    """Each stuck pin takes two copies of a part's logic, at some twenty steps a node."""
    if 40 * pins * sum(1 for _ in nodes(logic)) > ceilings.EXPANSION:
        cause = f"'{kind[:60]}' is too large for a fault mode at each of its {pins:,} pins"
        raise InputError(Problem(cause, hint="use --fault-model stuck-at"))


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
