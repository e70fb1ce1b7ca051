"""A cell: a part described by what it computes and stores, as a library gives it.

Its expressions number its inputs from 0, and then the bit that each of its registers stores.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from diagnose.model.expression import FALSE, Expression, Is, Not


class Output(NamedTuple):
    name: str
    function: Expression | None
    """None if it may have any value. It sees a stored bit as clear, preset and enable leave it."""
    enable: Expression | None = None
    """A three-state output drives its net only while this holds."""


class Register(NamedTuple):
    """A flip-flop, or with `enable` a latch. With neither that nor `clock`, it always ticks."""

    data: Expression
    clock: Expression | None = None
    """The flip-flop takes in `data` when this rises."""
    enable: Expression | None = None
    """The latch passes `data` while this holds."""
    clear: Expression = FALSE
    """It acts at once, without the clock, and overrides `preset`."""
    preset: Expression = FALSE
    initial: int | None = None
    name: str = ""
    """Tells it from the cell's other registers."""


@dataclass(frozen=True, eq=False)
class Cell:
    """Instances share one. Its pins are its inputs and then its outputs."""

    kind: str
    inputs: tuple[str, ...]
    outputs: tuple[Output, ...]
    registers: tuple[Register, ...] = ()
    clock_pins: tuple[int, ...] = ()
    """Of a clock gate, the inputs that take the clock."""


@cache
def d_flip_flop(rising: bool = True, initial: int | None = None) -> Cell:
    """The built-in `dff`, with a clock as its second pin."""
    register = Register(Is(0), Is(1) if rising else Not(Is(1)), initial=initial)
    return Cell("dff", ("in1", "clock"), (Output("out", Is(2)),), (register,))
