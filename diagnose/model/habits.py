"""How a Boolean output behaves over several tests, in a mode that allows anything.

A broken output is seldom a fair coin. It is stuck, or follows a stuck input, or errs now and then,
and keeps to that habit in every test. Each habit comes with its opposite at the same weight, so
that in any one test both values have an equal chance. The table is fixed, and fitted to no circuit.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from diagnose.model.behaviour import Behaviour
from diagnose.model.expression import FALSE, Expression
from diagnose.model.responses import response
from diagnose.model.substitution import constant, is_constant, replacing, substituted, support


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

# An error that depends on one or two other signals shows in a half or a quarter of the tests.
_RATES = 0.05, 0.25, 0.5
_OF_THE_OUTPUT = (
    Habit(0.12, (0, 1)),
    *(Habit(0.02, strays) for rate in _RATES for strays in ((rate, 0), (0, rate))),
    *(Habit(0.015, (rate, rate)) for rate in (*_RATES, 1)),
)
# An input is stuck, or it is loose. Without the second, its driver would get all the blame.
_OF_THE_INPUTS = Habit(0.2, (0, 0)), Habit(0.04, (0.5, 0)), Habit(0.04, (0, 0.5))


@lru_cache(maxsize=4096)
def habits(behaviour: Behaviour, output: int) -> tuple[Habit, ...]:
    """Those of the Boolean output with this pin number. Their weights add up to 1."""
    pins = sorted(support(reference(behaviour, output)))
    pins = [pin for pin in pins if len(behaviour.pins[pin].labels) == 2]
    places = list(product(pins, (0, 1))) if len(pins) <= MOST_INPUTS else []
    merged: dict[tuple[tuple[float, float], tuple[int, int] | None], float] = defaultdict(float)
    for stuck in None, *places:
        followed = reference(behaviour, output, stuck)
        level = next((level for level in (0, 1) if is_constant(followed, level)), None)
        for weight, (if_0, if_1), _ in _OF_THE_INPUTS if stuck else _OF_THE_OUTPUT:
            for strays in (if_0, if_1), (1 - if_0, 1 - if_1):
                key = strays, stuck
                if level is not None:
                    # To follow a constant is to ignore the inputs, as some other habit does too.
                    high = Habit(weight, strays).chance(level, 1)
                    key = (round(high, 9), round(1 - high, 9)), None
                merged[key] += weight / len(places) if stuck else weight
    total = sum(merged.values())
    return tuple(Habit(weight / total, *key) for key, weight in merged.items())


def reference(
    behaviour: Behaviour, output: int, stuck: tuple[int, int] | None = None
) -> Expression:
    """The inputs for which a habit's reference is 1. It is always 0 if `ok` is no function."""
    function = response(behaviour).functions.get(output)
    if function is None or stuck is None:
        return FALSE if function is None else function[1]
    pin, level = stuck
    return substituted([function[1]], replacing({pin: constant(level)}.get))[0]
