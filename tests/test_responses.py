"""What `response` says of a mode, against its truth table."""

import math
from itertools import product

import pytest

from diagnose.model.behaviour import Behaviour
from diagnose.model.expression import And, IfThenElse, Is, Not, Or, operands_of
from diagnose.model.gates import gate
from diagnose.model.habits import habits, reference
from diagnose.model.responses import response
from diagnose.model.types import BOOLEAN
from tests.support import differential


def holds(expression, values):
    if isinstance(expression, Is):
        return values[expression.pin] == expression.value
    below = [holds(operand, values) for operand in operands_of(expression)]
    if isinstance(expression, IfThenElse):
        return below[1] if below[0] else below[2]
    rule = {And: all, Or: any, Not: lambda b: not b[0]}
    return rule.get(type(expression), lambda b: sum(b) % 2 == 1)(below)


def check(behaviour, mode):
    found = response(behaviour, mode)
    constraint = behaviour.ok if mode is None else behaviour.faults[mode].constraint
    ranges = [range(len(type_.labels)) for type_ in behaviour.pins]
    for inputs in product(*ranges[: behaviour.inputs]):
        rows = [inputs + outputs for outputs in product(*ranges[behaviour.inputs :])]
        allowed = [row for row in rows if holds(constraint, row)]
        if not allowed:
            assert not found.is_total
            continue
        numbers = (
            n for c in found.choices for n, when in c.settings.items() if holds(when, inputs)
        )
        assert math.prod(numbers) == len(allowed)
        for row, (pin, function) in product(allowed, found.functions.items()):
            assert [holds(when, inputs) for when in function] == [
                v == row[pin] for v in ranges[pin]
            ]


def test_random_behaviours():
    for seed in range(150):
        for part in differential.draw(seed)[0].parts():
            for mode in None, *range(len(part.behaviour.faults)):
                check(part.behaviour, mode)


def test_in_one_test_the_habits_give_both_values_an_equal_chance():
    nand = gate("nand", 3, "weak")
    for inputs in product((0, 1), repeat=3):
        chances = (
            habit.weight * habit.chance(holds(reference(nand, 3, habit.stuck), inputs), 1)
            for habit in habits(nand, 3)
        )
        assert sum(chances) == pytest.approx(0.5)


def test_a_reference_is_low_where_ok_allows_nothing_however_that_is_written():
    for ok in And((Is(1), Not(Is(0)))), Or((And((Is(0, 0), Is(1))),)):
        followed = reference(Behaviour("partial", (BOOLEAN, BOOLEAN), 1, ok), 1)
        assert [holds(followed, [level]) for level in (0, 1)] == [True, False]
