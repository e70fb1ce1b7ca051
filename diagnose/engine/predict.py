"""The main job: the value of every port, assuming as few faults as explain a case.

`solve` follows the paper, and `Compiled` has its steps in the names of the logic library:

    remainder = narrow(device, case, budget)     # condition the CNF on the readings
    graph = remainder.compile_minimized()        # compile to d-DNNF, and Σ-minimize
    counts = graph.differentiate()               # count, and take each partial derivative

Where simulation can list the diagnoses, `Listed` gives the same sums without a graph. This module
turns either into a `Prediction`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from diagnose.engine import healthy
from diagnose.engine.circuit import circuit_of
from diagnose.engine.compiled import Compiled, proven_values
from diagnose.engine.conflict import find_conflict
from diagnose.engine.listed import Listed
from diagnose.engine.naming import named_suspects, port_names
from diagnose.engine.prediction import Details, PortValues, Prediction, Share, Shares, ValuesOf
from diagnose.engine.ranking.likelier import likelier
from diagnose.engine.ranking.solutions import telling, telling_tests
from diagnose.engine.ranking.weights import fault_names
from diagnose.engine.solve import CutShortError, Route, Solution, is_simulated, solve
from diagnose.engine.theory import theory_of
from diagnose.engine.whole import Batch
from diagnose.errors import LimitError
from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget
from diagnose.model.case import BadCase, Case
from diagnose.model.columns import Indices
from diagnose.model.device import Device


class _Wanted(NamedTuple):
    ports: Indices | None
    details: bool
    detailed: Indices | None
    route: Route

    @property
    def is_all_or_none(self) -> bool:
        return self.ports is None or not len(self.ports)


def predict(
    device: Device,
    case: Case | BadCase,
    limits: Bounds = DEFAULT_LIMITS,
    *,
    ports: Indices | None = None,
    details: bool = False,
    detailed: Indices | None = None,
    route: Route = None,
) -> Prediction:
    """A limit or a bad record shows in the status.

    `certain` and `uncertain` cover `ports`, by default all. With `details`, the prediction has what
    a table needs: of the `detailed` ports in every test, or by default of all in a few.
    """
    return next(_predictions(device, [case], limits, _Wanted(ports, details, detailed, route)))


def predict_cases(
    device: Device,
    cases: Iterable[Case | BadCase],
    limits: Bounds = DEFAULT_LIMITS,
    *,
    ports: Indices | None = None,
    details: bool = False,
    detailed: Indices | None = None,
    route: Route = None,
) -> Iterator[Prediction]:
    """As `predict`, for each case in order."""
    return _predictions(device, cases, limits, _Wanted(ports, details, detailed, route))


def _predictions(
    device: Device, cases: Iterable[Case | BadCase], limits: Bounds, wanted: _Wanted
) -> Iterator[Prediction]:
    def alone(case: Case | BadCase) -> Prediction:
        if isinstance(case, BadCase):
            return Prediction(device.name, case.name, "error", message=str(case.problem))
        # This is done once for a device, and belongs to reading it rather than to its first case.
        if not is_simulated(device, case) or circuit_of(device) is None:
            theory_of(device)
        return _prediction(device, case, limits.start(), wanted)

    if wanted.route == "whole" or (
        not wanted.route and wanted.is_all_or_none and not wanted.details
    ):
        batch = Batch(device, limits, wanted.ports is None, wanted.route == "whole", alone)
        return batch.predict(cases)
    return map(alone, cases)


def _prediction(device: Device, case: Case, budget: Budget, wanted: _Wanted) -> Prediction:
    known = Prediction(device.name, case.name, "limit")
    try:
        if (solution := solve(device, case, budget, wanted.route)) is None:
            return _inconsistent(device, case, budget)
        known = replace(known, cardinality=solution.cardinality)
        weighed = telling(solution)
        values = partial(_port_values, solution, weighed)
        counts = solution.cardinality, solution.count, solution.models
        solved = partial(
            Prediction, device.name, case.name, "solved", *counts, estimated=weighed.estimated
        )
        if isinstance(solution, Compiled) and len(case.tests) < 2 and wanted.is_all_or_none:
            known = solved(*solution.named(wanted.ports is None))
        else:
            known = solved(_suspects(solution, weighed))
            known = _with_ports(known, device, case, values, wanted.ports)
        details = _details(device, case, values, budget, wanted, solution)
        return replace(known, likelier=likelier(weighed), details=details, seconds=budget.elapsed)
    except LimitError as reached:
        if isinstance(reached, CutShortError):
            proven = partial(proven_values, reached.remainder)
            known = replace(
                _with_ports(known, device, case, proven, wanted.ports),
                cardinality=reached.remainder.cardinality,
                details=_details(device, case, proven, budget, wanted, None),
            )
        return replace(known, status="limit", message=str(reached), seconds=budget.elapsed)


def _suspects(solution: Solution, weighed: Solution) -> Shares:
    suspects = solution.suspects()
    if weighed is not solution:
        chances = weighed.suspects()
        suspects = {f: Share(s.models, chances[f].probability) for f, s in suspects.items()}
    return named_suspects(solution.device, suspects)


def _inconsistent(device: Device, case: Case, budget: Budget) -> Prediction:
    try:
        conflict = find_conflict(device, case, budget)
    except LimitError as reached:
        cause = f"no faults explain the case, but {reached} before its conflict was found"
        raise LimitError(cause) from None
    return Prediction(
        device.name, case.name, "inconsistent", conflict=conflict, seconds=budget.elapsed
    )


def _port_values(
    solution: Solution, weighed: Solution, tests: Sequence[int], ports: Indices
) -> PortValues:
    """The counts of the whole case, with the probabilities that it has without its blank tests."""
    values = solution.port_values(tests, ports)
    if weighed is solution:
        return values
    places = {test: i for i, test in enumerate(telling_tests(solution.device, solution.case))}
    chances = weighed.port_values([places[test] for test in tests if test in places], ports).shares
    counts = values.shares
    assert counts and chances

    def shares(test: int, port: int) -> dict[str, Share]:
        if test not in places:
            return counts(test, port)
        others = chances(places[test], port)
        return {k: Share(s.models, others[k].probability) for k, s in counts(test, port).items()}

    return values._replace(shares=shares)


def _with_ports(
    known: Prediction, device: Device, case: Case, values_of: ValuesOf, ports: Indices | None
) -> Prediction:
    if ports is not None and not len(ports):
        return replace(known, uncertain=None if known.suspects is None else {})
    names, tests = port_names(device), len(case.tests) or 1
    values = values_of(range(tests), names.visible if ports is None else ports)
    certain, uncertain = names.named(values, tests)
    return replace(known, certain=certain, uncertain=uncertain)


def _details(
    device: Device,
    case: Case,
    values_of: ValuesOf,
    budget: Budget,
    wanted: _Wanted,
    solution: Solution | None,
) -> Details | None:
    if not wanted.details:
        return None
    labels = failing = None
    with suppress(LimitError):
        unit = solution.unit if isinstance(solution, Listed) else None
        _, labels, failing = healthy.compare(device, case, budget, wanted.detailed, unit)
    tests, ports = healthy.cells_to_show(device, case, failing, wanted.detailed)
    values = (
        values_of(tests, ports)
        if len(ports)
        else PortValues(tests, ports, np.empty((len(tests), 0), np.int32))
    )
    return Details(values, labels, failing, _alike(solution) if solution else (), solution)


def _alike(solution: Solution) -> tuple[tuple[tuple[str, str], ...], ...]:
    """In one test, that would be nearly all suspects."""
    groups = defaultdict(list)
    with suppress(LimitError):
        for fault, role in solution.roles().items() if len(solution.case.tests) > 1 else ():
            groups[role].append(fault_names(solution.device, fault))
    return tuple(tuple(group) for group in groups.values() if len(group) > 1)
