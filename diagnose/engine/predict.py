"""The main job: the value of every port, assuming as few faults as explain a case."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from diagnose.engine import healthy
from diagnose.engine.circuit import circuit_of
from diagnose.engine.compiled import Compiled, proven_values
from diagnose.engine.conflict import find_conflict
from diagnose.engine.naming import named_suspects, port_names
from diagnose.engine.prediction import Details, PortValues, Prediction, Share, Shares, ValuesOf
from diagnose.engine.ranking.likelier import likelier
from diagnose.engine.ranking.solutions import telling, telling_tests
from diagnose.engine.ranking.weights import fault_names
from diagnose.engine.solve import CutShortError, Route, Solution, UnsuitedError, is_simulated, solve
from diagnose.engine.theory import theory_of
from diagnose.engine.whole import is_plain, stacked, whole_of
from diagnose.errors import LimitError
from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget
from diagnose.model.case import BadCase, Case, Tests
from diagnose.model.columns import Indices
from diagnose.model.device import Device
from diagnose.readers.cases.frames import Records

_CASES_AT_ONCE = 256
_ROWS_AT_ONCE = 1024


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
    return next(_predict_chunk(device, [case], limits, _Wanted(ports, details, detailed, route)))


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
    wanted = _Wanted(ports, details, detailed, route)
    if isinstance(cases, Records) and _takes_whole(device, len(cases.names), limits, wanted):
        yield from _predict_table(device, cases, limits, wanted)
        return
    waiting = iter(cases)
    while chunk := list(islice(waiting, _CASES_AT_ONCE)):
        yield from _predict_chunk(device, chunk, limits, wanted)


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
        _, labels, failing = healthy.compare(device, case, budget, wanted.detailed)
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


def _predict_alone(
    device: Device, case: Case | BadCase, limits: Bounds, wanted: _Wanted
) -> Prediction:
    if isinstance(case, BadCase):
        return Prediction(device.name, case.name, "error", message=str(case.problem))
    # This is done once for a device, and belongs to reading it rather than to its first case.
    if not is_simulated(device, case) or circuit_of(device) is None:
        theory_of(device)
    return _prediction(device, case, limits.start(), wanted)


def _takes_whole(device: Device, cases: int, limits: Bounds, wanted: _Wanted) -> bool:
    is_forced = wanted.route == "whole"
    is_suited = cases and wanted.is_all_or_none and not wanted.details
    is_suited = is_suited and (is_forced or wanted.route is None)
    with suppress(LimitError):
        if is_suited and whole_of(device).pays(device, cases, limits.start(), is_forced=is_forced):
            return True
    if is_forced:
        raise UnsuitedError("the device does not compile whole, or the case is no plain test")
    return False


def _by_whole(
    device: Device, names: Sequence[str], tests: Tests, limits: Bounds, wanted: _Wanted
) -> list[Prediction | None]:
    with suppress(LimitError):
        return whole_of(device).predict(device, names, tests, wanted.ports is None, limits.start())
    return [None] * len(names)


def _predict_chunk(
    device: Device, cases: Sequence[Case | BadCase], limits: Bounds, wanted: _Wanted
) -> Iterator[Prediction]:
    plain = [case for case in cases if isinstance(case, Case) and is_plain(case)]
    found: list[Prediction | None] = []
    if _takes_whole(device, len(plain), limits, wanted):
        for names, tests in stacked(plain):
            found += _by_whole(device, names, tests, limits, wanted)
    answers = iter(found)
    for case in cases:
        answer = next(answers, None) if is_plain(case) else None
        yield answer or _predict_alone(device, case, limits, wanted)


def _predict_table(
    device: Device, table: Records, limits: Bounds, wanted: _Wanted
) -> Iterator[Prediction]:
    for start in range(0, len(table.names), _ROWS_AT_ONCE):
        names = table.names[start : start + _ROWS_AT_ONCE]
        rows = range(start, start + len(names))
        found = _by_whole(device, names, table.tests.take(rows), limits, wanted)
        for row, name, answer in zip(rows, names, found, strict=True):
            if answer is None or row in table.others:
                case = table.others.get(row) or Case(name, table.tests.take([row]))
                answer = _predict_alone(device, case, limits, wanted)
            yield answer
