"""What to do about a prediction: how its faults combine, and what to measure next."""

from contextlib import suppress
from typing import NamedTuple

from diagnose.engine.explain import Group, groups_of
from diagnose.engine.prediction import Prediction
from diagnose.engine.probe import Probe, probes_of
from diagnose.engine.ranking.solutions import diagnoses_of
from diagnose.engine.solve import solve
from diagnose.errors import LimitError
from diagnose.limits import Limits
from diagnose.model.case import Case
from diagnose.model.device import Device

_MOST_SECONDS = 2.0
"""For solving again a case whose result was saved."""


class Advice(NamedTuple):
    """What was not worked out is None."""

    groups: tuple[Group, ...] | None = None
    probes: tuple[Probe, ...] | None = None


def advise(device: Device, case: Case, prediction: Prediction, limits: Limits) -> Advice:
    """It goes on from the prediction's solution, under what is left of that one's budget."""
    advice, solution = Advice(), prediction.details and prediction.details.solution
    with suppress(LimitError):
        if prediction.suspects and not solution and prediction.seconds < _MOST_SECONDS:
            solution = solve(device, case, limits.start())
        if prediction.suspects and solution:
            advice = Advice(groups_of(device, diagnoses_of(solution), solution.budget))
            tests = prediction.details.values.tests if prediction.details else None
            advice = advice._replace(probes=probes_of(solution, tests=tests)[0])
    return advice
