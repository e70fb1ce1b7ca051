"""How a Boolean output behaves over several tests, in a mode that allows anything.

A broken output is seldom a fair coin. It is stuck, or follows a stuck input, or errs now and then,
and keeps to that habit in every test. Each habit comes with its opposite at the same weight, so
that in any one test both values have an equal chance. The table is fixed, and fitted to no circuit.
"""

from functools import lru_cache
from typing import NamedTuple

from diagnose.model.behaviour import Behaviour
from diagnose.model.expression import FALSE, TRUE, Expression
from diagnose.model.responses import response, substituted, support


class Habit(NamedTuple):
    """The output follows a reference, from which it strays by chance."""

    weight: float
    strays: tuple[float, float]
    """The chance of the other value, where the reference is 0 and where it is 1."""
    stuck: tuple[int, int] | None = None
    """The reference is the healthy function; if this is given, with that pin at that level."""

    def chance(self, reference: int, output: int) -> float:
        return self.strays[reference] if output != reference else 1 - self.strays[reference]


MOST_INPUTS = 16
"""An output that depends on more inputs has no habit of a stuck one."""

_RATES = 0.05, 0.25, 0.6
_STUCK_INPUT = 0.2
_OF_THE_OUTPUT = (
    Habit(0.12, (0, 1)),
    *(Habit(0.02, strays) for rate in _RATES for strays in ((rate, 0), (0, rate))),
    *(Habit(0.015, (rate, rate)) for rate in (*_RATES, 1)),
)


@lru_cache(maxsize=4096)
def habits(behaviour: Behaviour, output: int) -> tuple[Habit, ...]:
    """Those of the Boolean output with this pin number. Their weights add up to 1."""
    pins = support(reference(behaviour, output))
    pins = [pin for pin in pins if len(behaviour.pins[pin].labels) == 2]
    half = list(_OF_THE_OUTPUT)
    if len(pins) <= MOST_INPUTS:
        stuck = [(pin, level) for pin in pins for level in (0, 1)]
        half += [Habit(_STUCK_INPUT / len(stuck), (0, 0), each) for each in stuck]
    total = 2 * sum(habit.weight for habit in half)
    return tuple(
        Habit(weight / total, strays, stuck)
        for weight, (if_0, if_1), stuck in half
        for strays in ((if_0, if_1), (1 - if_0, 1 - if_1))
    )


def reference(
    behaviour: Behaviour, output: int, stuck: tuple[int, int] | None = None
) -> Expression:
    """The inputs for which a habit's reference is 1. It is always 0 if `ok` is no function."""
    function = response(behaviour).functions.get(output)
    if function is None or stuck is None:
        return FALSE if function is None else function[1]
    pin, level = stuck
    return substituted(function[1], {pin: (FALSE, TRUE) if level else (TRUE, FALSE)})
