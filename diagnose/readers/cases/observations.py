"""Cases from readings given by name: Python mappings, and the text of `--set`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from diagnose.errors import InputError, Location, Problem
from diagnose.limits import ceilings
from diagnose.model.case import BadCase, Case, Readings, Tests, reported_name
from diagnose.model.device import Device
from diagnose.readers.cases.vocabulary import Vocabulary, vocabulary_of
from diagnose.readers.syntax.quoting import mistake, quoted

Observation: TypeAlias = Mapping[str, object] | Iterable[Mapping[str, object]]

Settings: TypeAlias = dict[int | None, dict[int, int]]
"""Readings by the index of their test. Those under None hold in every test."""

_IN_TEST = re.compile(r"(.+)@\s*+([1-9][0-9]{0,17})\s*+")


def make_case(device: Device, observation: Observation, name: str = "1") -> Case:
    """A case from one mapping of port names to values, or from a list with one for each test."""
    vocabulary = vocabulary_of(device)
    if isinstance(observation, Mapping):
        if (readings := _plain_readings(vocabulary, observation)) is not None:
            return Case(name, Tests.of((readings,)))
        return case_of(device, _settings(vocabulary, observation), name)
    if isinstance(observation, str | bytes) or not isinstance(observation, Iterable):
        raise _wrong_shape(observation)
    tests = []
    for test in observation:
        if not isinstance(test, Mapping):
            raise _wrong_shape(test)
        if (readings := _plain_readings(vocabulary, test)) is None:
            readings = {}
            for port, value in test.items():
                vocabulary.signal(_name(port)).read(value, readings)
        tests.append(readings)
        check_tests(device, len(tests))
    return Case(name, Tests.of(tuple(tests) or ({},)))


def parse_settings(text: str) -> dict[str, str]:
    """The readings in a text such as `a=1,b=0,sum@2=1`, for `make_case` or `extend`."""
    readings: dict[str, str] = {}
    where = Location("--set")
    for item in filter(None, map(str.strip, text.split(","))):
        name, equals, value = map(str.strip, item.partition("="))
        if not equals or not name or "=" in value:
            hint = "write readings with commas between them, as in a=1,b=0"
            raise mistake(f"{quoted(item)} is not of the form PORT=VALUE", where, hint)
        if readings.setdefault(name, value) != value:
            raise mistake(f"{quoted(name)} is given twice", where)
    return readings


def extend(device: Device, case: Case | BadCase, readings: Mapping[str, object]) -> Case | BadCase:
    """The case with more readings, or a bad case if they contradict it.

    A reading holds in every test, unless its name picks one as `sum@2` does. One that is wrong
    whatever the case raises `InputError`.
    """
    settings = _settings(vocabulary_of(device), readings)
    if isinstance(case, BadCase) or not settings:
        return case
    try:
        return _extended(device, case, settings)
    except InputError as error:
        return BadCase(case.name, Problem(f"case {case.name}: {error}"))


def add_setting(vocabulary: Vocabulary, settings: Settings, name: str, value: object) -> None:
    """Add one reading, whose name may end in `@` and the number of a test."""
    name, test = split_test(vocabulary, name)
    vocabulary.signal(name).read(value, settings.setdefault(test, {}))


def split_test(vocabulary: Vocabulary, name: str) -> tuple[str, int | None]:
    """`sum@2` as the name `sum` and the index of the second test."""
    if "@" in name and name not in vocabulary and (suffixed := _IN_TEST.fullmatch(name)):
        return suffixed[1], int(suffixed[2]) - 1
    return name, None


def case_of(device: Device, settings: Settings, name: str = "1") -> Case:
    """The case that has just these readings."""
    return _extended(device, Case(name, Tests.of(({},))), settings)


def check_tests(device: Device, tests: int) -> None:
    if tests > 1 and tests * max(1, len(device.ports)) > ceilings.PORTS:
        limit = f"the limit of {ceilings.PORTS:,} ports over all tests"
        raise mistake(f"{tests:,} tests of one unit are past {limit}")


def _plain_readings(vocabulary: Vocabulary, test: Mapping[Any, Any]) -> Readings | None:
    """The short way, for names and spellings that are already in the tables."""
    known, readings = vocabulary.known, {}
    try:
        for name, value in test.items():
            port, labels = known[name]
            readings[port] = labels[value]
    except (KeyError, TypeError):
        return None
    return readings if len(readings) == len(test) else None


def _settings(vocabulary: Vocabulary, test: Mapping[str, object]) -> Settings:
    settings: Settings = {}
    for name, value in test.items():
        add_setting(vocabulary, settings, _name(name), value)
    return settings


def _extended(device: Device, case: Case, settings: Settings) -> Case:
    count = max([len(case.tests), *(test + 1 for test in settings if test is not None)])
    check_tests(device, count)
    tests = [dict(test) for test in case.tests] + [{} for _ in range(count - len(case.tests))]
    for index, test in enumerate(tests):
        for added in settings.get(None, {}), settings.get(index, {}):
            for port, label in added.items():
                if test.setdefault(port, label) != label:
                    name, (_, labels), _ = device.ports[port]
                    shown = quoted(reported_name(name, index, count))
                    raise mistake(f"{shown} is read as {labels[test[port]]} and as {labels[label]}")
    return replace(case, tests=Tests.of(tests))


def _name(key: object) -> str:
    """Many netlists number their nets."""
    if isinstance(key, str) or (isinstance(key, int) and key.bit_length() <= 64):
        return str(key)
    raise mistake(f"a port's name must be text, not {type(key).__name__}")


def _wrong_shape(given: object) -> InputError:
    wanted = "a mapping of port names to values, or a list of such mappings"
    return mistake(f"an observation is {wanted}, not {type(given).__name__}")
