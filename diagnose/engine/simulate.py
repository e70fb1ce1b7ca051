"""What a unit shows when its faults are given: a prediction with nothing left to diagnose."""

from collections.abc import Mapping
from dataclasses import replace

from diagnose.engine.predict import predict
from diagnose.engine.prediction import Prediction
from diagnose.limits import DEFAULT_LIMITS, Bounds
from diagnose.model.case import Case
from diagnose.model.columns import Indices
from diagnose.model.device import Device


def simulate(
    device: Device,
    case: Case,
    faults: Mapping[int, int | None],
    limits: Bounds = DEFAULT_LIMITS,
    *,
    ports: Indices | None = None,
    details: bool = False,
    detailed: Indices | None = None,
) -> Prediction:
    """`faults` maps a component to its mode, or to None for any. All others are healthy."""
    unit = replace(case, healthy=frozenset(), faulty=faults).suspecting(device, ())
    return predict(device, unit, limits, ports=ports, details=details, detailed=detailed)
