"""What to do about a prediction: how its faults combine, and what to measure next."""

from typing import NamedTuple

from diagnose.engine.explain import Group, groups_of
from diagnose.engine.prediction import Prediction
from diagnose.engine.probe import Probe, probes_of
from diagnose.engine.ranking.solutions import diagnoses_of
from diagnose.engine.solve import Solution, solve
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
    cut_short: str | None = None
    """The limit that was reached."""


def advise(device: Device, case: Case, prediction: Prediction, limits: Limits) -> Advice:
    """It goes on from the prediction's solution, under what is left of that one's budget."""
    if not prediction.suspects or (details := prediction.details) is None:
        return Advice()
    solution, groups = details.solution, None
    try:
        if solution is None and prediction.seconds < _MOST_SECONDS:
            solution = solve(device, case, limits.start())
        if not isinstance(solution, Solution):
            return Advice()
        groups = groups_of(device, diagnoses_of(solution), solution.budget)
        return Advice(groups, probes_of(solution, tests=details.values.tests)[0])
    except LimitError as reached:
        return Advice(groups, cut_short=str(reached))
