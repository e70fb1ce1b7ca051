"""The public functions: they take names and Python values, and check them for the engine."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from diagnose.engine import doubt as doubting
from diagnose.engine import explain as explaining
from diagnose.engine import predict as predicting
from diagnose.engine import probe as probing
from diagnose.engine import simulate as simulating
from diagnose.engine.doubt import Doubt, Doubts
from diagnose.engine.explain import Diagnosis, Explanation, Group, Kind
from diagnose.engine.prediction import Prediction, Share
from diagnose.engine.probe import Probe, Probing
from diagnose.errors import DiagnoseError, InputError, LimitError
from diagnose.limits import DEFAULT_LIMITS, Limits
from diagnose.model.case import BadCase, Case
from diagnose.model.device import Device, check_device
from diagnose.readers.cases import observations
from diagnose.readers.cases.costs import make_costs
from diagnose.readers.cases.known_health import Faults, parse_faults, with_knowledge
from diagnose.readers.cases.loading import read_cases
from diagnose.readers.cases.observations import Observation
from diagnose.readers.devices.loading import load
from diagnose.readers.theories import load_theory

__all__ = [
    "BadCase",
    "Case",
    "Device",
    "DiagnoseError",
    "Diagnosis",
    "Doubt",
    "Doubts",
    "Explanation",
    "Group",
    "InputError",
    "LimitError",
    "Limits",
    "Prediction",
    "Probe",
    "Probing",
    "Share",
    "doubt",
    "explain",
    "load",
    "load_theory",
    "make_case",
    "predict",
    "predict_many",
    "probe",
    "read_cases",
    "simulate",
]

Evidence: TypeAlias = Observation | Case | BadCase
"""Port names to values; a list of those, one for each test of a unit; or a case of the device."""


def make_case(
    device: Device,
    observation: Observation,
    *,
    name: str = "1",
    healthy: Iterable[str] = (),
    faulty: Faults = (),
) -> Case:
    """A case with a name, or with components that are known to be good or bad."""
    check_device(device)
    case = observations.make_case(device, observation, str(name))
    return with_knowledge(device, case, healthy, faulty)


def predict(device: Device, case: Evidence, *, limits: Limits = DEFAULT_LIMITS) -> Prediction:
    """The fewest faults that explain the case, how suspect each component is, and every port."""
    return predicting.predict(device, _case(device, case, limits), limits)


def predict_many(
    device: Device, cases: Iterable[Evidence], *, limits: Limits = DEFAULT_LIMITS
) -> Iterator[Prediction]:
    """A prediction for each case, in order; far quicker than one by one on a small device.

    Observations are named 1, 2, …. A bad one gets status `error`, and the others go on.
    """
    _check(device, limits)
    if isinstance(cases, str | Mapping) or not isinstance(cases, Iterable):
        raise InputError("expected a list of cases; `predict` takes a single one")

    def checked() -> Iterator[Case | BadCase]:
        for number, case in enumerate(cases, 1):
            try:
                yield _case(device, case, limits, str(number))
            except InputError as error:
                yield BadCase(
                    case.name if isinstance(case, Case) else str(number), error.problems[0]
                )

    return predicting.predict_cases(device, checked(), limits)


def explain(
    device: Device,
    case: Evidence,
    *,
    kind: Kind = "minimum",
    limit: int = explaining.DEFAULT_LIMIT,
    limits: Limits = DEFAULT_LIMITS,
) -> Explanation:
    """Up to `limit` diagnoses of one kind, likeliest first; all of them for 0."""
    return explaining.explain(device, _case(device, case, limits), limits, kind=kind, limit=limit)


def probe(
    device: Device,
    case: Evidence,
    *,
    costs: Mapping[str, float] | None = None,
    default_cost: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
) -> Probing:
    """The ports to measure next, most information for the cost first.

    A port whose cost is `math.inf` is out of reach.
    """
    checked = _case(device, case, limits)
    prices = make_costs(device, {} if costs is None else costs, default=default_cost)
    return probing.probe(device, checked, limits, costs=prices)


def doubt(device: Device, case: Evidence, *, limits: Limits = DEFAULT_LIMITS) -> Doubts:
    """Each reading without which fewer faults would do."""
    return doubting.doubt(device, _case(device, case, limits), limits)


def simulate(
    device: Device, case: Evidence, *, faults: Faults = (), limits: Limits = DEFAULT_LIMITS
) -> Prediction:
    """What the ports carry in a unit that has just these faults."""
    checked = _case(device, case, limits)
    if isinstance(checked, BadCase):
        return predicting.predict(device, checked, limits)
    return simulating.simulate(device, checked, parse_faults(device, faults), limits)


def _check(device: Device, limits: Limits) -> None:
    check_device(device)
    if not isinstance(limits, Limits):
        raise InputError(f"`limits` must be a `Limits`, not {type(limits).__name__}")


def _case(device: Device, case: Evidence, limits: Limits, name: str = "1") -> Case | BadCase:
    _check(device, limits)
    if isinstance(case, BadCase):
        return case
    if not isinstance(case, Case):
        return observations.make_case(device, case, name)
    ports = device.ports
    try:
        for test in case.tests:
            for port, value in test.items():
                ports[port].type.labels[value]
        for component, mode in (*dict.fromkeys(case.healthy).items(), *case.faulty.items()):
            device.components[component].behaviour.faults[mode or 0]
    except (IndexError, TypeError, AttributeError):
        raise InputError(f"case {case.name} was not made for {device.name}") from None
    return case
