"""Weights as logarithms in fixed point, so that a product is exact and never underflows."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from diagnose.engine.theory import priors
from diagnose.model.device import Device
from diagnose.model.encoding import Encoding

Score: TypeAlias = int
"""The natural logarithm of a weight, times `_ONE`."""

_ONE = 2**60
_LOG_TWO = round(math.log(2) * _ONE)


class Fault(NamedTuple):
    component: int
    mode: int
    score: Score
    """Of its prior over that of `ok`."""


def faults_of(device: Device, encoding: Encoding) -> dict[int, Fault]:
    """Every fault under its literal, in the device's order."""
    scores = {}
    for behaviour in {part.behaviour for part in device.components}:
        ok, *modes = priors(behaviour)
        scores[behaviour] = [round(math.log(prior / ok) * _ONE) for prior in modes]
    return {
        literal: Fault(index, mode, scores[part.behaviour][mode])
        for index, part in enumerate(device.components)
        for mode, literal in enumerate(encoding.modes(index))
    }


def score_of_count(count: int) -> Score:
    bits = count.bit_length() - 1
    return bits * _LOG_TWO + round(math.log(count / (1 << bits)) * _ONE)


def score_of_sum(scores: Sequence[Score]) -> Score:
    most = max(scores)
    return most + round(math.log(math.fsum(shares(scores, most))) * _ONE)


def share(score: Score, total: Score) -> float:
    return math.exp(min(score - total, 0) / _ONE)


def shares(scores: Iterable[Score], total: Score) -> list[float]:
    return [share(score, total) for score in scores]
