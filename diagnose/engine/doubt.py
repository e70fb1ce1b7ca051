"""The readings that, if they were wrong, would let fewer faults explain a case."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from diagnose import kernel
from diagnose.engine.prediction import Status
from diagnose.engine.theory import solve
from diagnose.errors import LimitError
from diagnose.limits import DEFAULT_LIMITS, Budget, Limits
from diagnose.model.case import BadCase, Case, Readings, Tests, reported_name
from diagnose.model.device import Device


class Doubt(NamedTuple):
    port: str
    value: str
    """What was read."""
    cardinality: int
    """Without this reading."""
    instead: tuple[str, ...]
    """The values of the port that need only so many faults."""


@dataclass(frozen=True, slots=True)
class Doubts:
    device: str
    case: str
    status: Status
    cardinality: int | None = None
    """With all the readings."""
    readings: tuple[Doubt, ...] = ()
    """Fewest faults first. Incomplete under status `limit`."""
    message: str | None = None


def doubt(device: Device, case: Case | BadCase, limits: Limits = DEFAULT_LIMITS) -> Doubts:
    """Each reading whose removal lowers the cardinality, or makes the case consistent."""
    if isinstance(case, BadCase):
        return Doubts(device.name, case.name, "error", message=str(case.problem))
    result, budget = Doubts(device.name, case.name, "solved"), limits.start()
    found: list[Doubt] = []
    try:
        least = _cardinality(device, case, {}, budget)
        if math.isinf(least):
            result = replace(result, status="inconsistent")
        else:
            result = replace(result, cardinality=int(least))
        if least > len(case.faulty):
            for test in _decisive_tests(device, case, least, budget):
                found += _doubts(device, case, test, least, budget)
    except LimitError as reached:
        result = replace(result, status="limit", message=str(reached))
    return replace(result, readings=tuple(sorted(found, key=lambda each: each.cardinality)))


def _decisive_tests(device: Device, case: Case, least: float, budget: Budget) -> Iterator[int]:
    """If as many faults are needed without some tests, no reading of theirs is in doubt."""
    spans = [range(len(case.tests))] if case.tests else []
    while spans:
        span = spans.pop()
        if _cardinality(device, case, {test: {} for test in span}, budget) == least:
            continue
        if len(span) == 1:
            yield span[0]
        else:
            spans += span[len(span) // 2 :], span[: len(span) // 2]


def _doubts(device: Device, case: Case, test: int, least: float, budget: Budget) -> Iterator[Doubt]:
    readings = case.tests[test]
    for port, value in sorted(readings.items()):
        others = {other: label for other, label in readings.items() if other != port}
        if (lower := _cardinality(device, case, {test: others}, budget)) == least:
            continue
        name, labels = device.ports[port].name, device.ports[port].type.labels
        instead = [label for label in range(len(labels)) if label != value]
        if len(instead) > 1:
            instead = [
                label
                for label in instead
                if _cardinality(device, case, {test: {**others, port: label}}, budget) == lower
            ]
        name = reported_name(name, test, len(case.tests))
        yield Doubt(name, labels[value], int(lower), tuple(labels[label] for label in instead))


def _cardinality(device: Device, case: Case, changed: dict[int, Readings], budget: Budget) -> float:
    """With some tests replaced. Infinite if no faults explain them."""
    tests = [changed.get(test, readings) for test, readings in enumerate(case.tests)]
    if not device.sequential:
        # A test with no readings rules out nothing that another test allows.
        tests = [readings for readings in tests if readings] or [{}]
    solution = solve(device, replace(case, tests=Tests.of(tests)), budget, kernel.Goal.CARDINALITY)
    return math.inf if solution.cardinality is None else solution.cardinality
