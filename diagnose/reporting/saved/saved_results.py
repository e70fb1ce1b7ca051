"""Reads saved predictions back, and joins each to the case that it answers."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import count

from diagnose.engine.prediction import Prediction
from diagnose.errors import InputError, Location, Problem
from diagnose.limits import Limits, ceilings
from diagnose.limits.watchdog import reading
from diagnose.model.case import BadCase, Case, Tests, reported_name
from diagnose.model.device import Device
from diagnose.readers.syntax.text import InputFile, Warn
from diagnose.reporting.json.lines import from_line
from diagnose.reporting.saved import fingerprint, first_release
from diagnose.reporting.saved.results_file import saved_inputs
from diagnose.reporting.tables.findings import Findings
from diagnose.reporting.tables.numbers import counted

_SAME_INPUTS = "give the device, cases and options that made the results"


def saved_findings(
    path: str,
    device: Device,
    cases: Iterable[Case | BadCase] | None,
    only: Collection[str] | None,
    limits: Limits,
    warn: Warn,
) -> Iterator[Findings]:
    """Without `cases`, nothing is marked as measured, and certain inputs give healthy values."""
    inputs = saved_inputs(path)
    digests = fingerprint if inputs and "version" in inputs else first_release
    if inputs and inputs.get("device") != digests.device_digest(device):
        cause = "the device changed since these results were made"
        raise InputError(Problem(cause, Location(path), _SAME_INPUTS))
    pending, unanswered, absent = iter(cases or ()), 0, set(only or ())
    for where, prediction in _predictions(path, device, limits, warn):
        if only is not None and prediction.case not in only:
            continue
        absent.discard(prediction.case)
        tests = _tests(device, prediction, where)
        if cases is None:
            case = _implied_case(device, prediction, tests)
            yield replace(Findings.of(device, case, prediction, limits), readings_known=False)
            continue
        while (found := next(pending, None)) is not None and found.name != prediction.case:
            unanswered += 1
        if found is None or not _answers(device, prediction, found):
            cause = f"this result for case {prediction.case} answers none of the cases given"
            raise InputError(Problem(cause, where, _SAME_INPUTS))
        if isinstance(found, Case):
            yield Findings.of(device, found, prediction, limits)
        else:
            yield Findings(device, prediction)
    if unanswered := max(unanswered + sum(1 for _ in pending), len(absent)):
        cause = f"the report leaves out {counted(unanswered, 'case')} with no result"
        warn(Problem(cause, Location(path)))


class _SavedFile(InputFile):
    def check_size(self, size: int, verb: str = "is") -> None:
        """A batch's results are read as a stream, and may be of any size."""
        if not self.path.is_file():
            super().check_size(size, verb)


def _predictions(
    path: str, device: Device, limits: Limits, warn: Warn
) -> Iterator[tuple[Location, Prediction]]:
    lines = _SavedFile(path).lines(warn)
    warned = False
    for number in count(1):
        with reading(path, limits):
            line = next(lines, None)
        if line is None:
            return
        where = Location(path, number)
        try:
            if line.strip():
                prediction = from_line(line)
                if not warned and (warned := _is_outdated(device, line)):
                    warn(first_release.weights_warning(path))
                yield where, prediction
        except ValueError as error:
            if line.endswith("\n") or number == 1:
                cause = f"this is not a result of 'predict': {error}"
                raise InputError(Problem(cause, where)) from error
            warn(Problem("the last result is unfinished, and is left out", where))


def _is_outdated(device: Device, line: str) -> bool:
    return '"likelier": ' not in line and first_release.weighed_otherwise(device, json.loads(line))


def _tests(device: Device, prediction: Prediction, where: Location) -> int:
    """How many tests the prediction speaks of. Refuses one that is not about this device."""

    def refuse(what: str) -> InputError:
        return InputError(Problem(f"this result is for {what}", where, _SAME_INPUTS))

    if prediction.device != device.name:
        raise refuse(f"{prediction.device}, not {device.name}")
    for name in prediction.suspects or ():
        if name not in device.component_index:
            raise refuse(f"a device with a component '{name}'")
    tests = 1
    certain = ((name, (value,)) for name, value in prediction.certain.items())
    for name, values in (*certain, *(prediction.uncertain or {}).items()):
        port = device.port_index.get(name)
        if port is None:
            base, _, test = name.rpartition("@")
            if (
                test.isdecimal()
                and len(test) < 10
                and int(test) * len(device.ports) <= ceilings.PORTS
            ):
                port, tests = device.port_index.get(base), max(tests, int(test))
        if (
            port is None
            or not values
            or not all(v in device.ports[port].type.labels for v in values)
        ):
            raise refuse(f"a device with another port '{name}'")
    return tests


def _implied_case(device: Device, prediction: Prediction, tests: int) -> Case:
    inputs = [(index, port) for index, port in enumerate(device.ports) if port.role == "input"]
    readings = (
        {
            index: port.type.labels.index(value)
            for index, port in inputs
            if (value := prediction.certain.get(reported_name(port.name, test, tests))) is not None
        }
        for test in range(tests)
    )
    return Case(prediction.case, Tests.of(readings))


def _answers(device: Device, prediction: Prediction, case: Case | BadCase) -> bool:
    """Whether the prediction has each of the case's readings as certain."""
    if isinstance(case, BadCase):
        return prediction.status == "error"
    return prediction.status != "solved" or all(
        prediction.certain.get(reported_name(device.ports[port].name, test, len(case.tests)))
        == device.ports[port].type.labels[value]
        for test, readings in enumerate(case.tests)
        for port, value in readings.items()
    )
