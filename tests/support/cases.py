"""Cases as names and labels, and a device that takes every kind of reading."""

import math

from diagnose import read_cases
from diagnose.model.case import BadCase
from diagnose.model.device import Device, Parts, Port, Ports
from diagnose.model.types import Band, Type, whole_numbers

_BANDS = Band(0, -math.inf, 6), Band(1, 5, 22), Band(2, 21.5, 2000)
VOLTS = Type("Volts", ("none", "low", "normal"), _BANDS)
METERS = Device(
    "meters",
    Ports.of(
        [
            Port("closed", role="input"),
            Port("level", whole_numbers("Level", -4, 1500), "input"),
            Port("source", VOLTS, "output"),
            Port("load", VOLTS, "output"),
        ]
    ),
    Parts.of(()),
)


def shown(device, case):
    """Its name, and its tests or its problem. A reading of several labels is `a|b`."""
    if isinstance(case, BadCase):
        where = case.problem.location
        return case.name, f"{where and where.line}: {case.problem.cause}"
    ports = device.ports
    tests = [
        {ports[port].name: ports[port].type.labels[value] for port, value in test.items()}
        for test in case.tests
    ]
    for (test, port), labels in case.choices.items():
        tests[test][ports[port].name] = "|".join(ports[port].type.labels[n] for n in sorted(labels))
    return case.name, tests


def read_text(path, text, device, **options):
    """The cases of a file with this text, and the causes of its warnings."""
    path.write_text(text)
    warnings = []
    cases = read_cases(path, device, warn=lambda problem: warnings.append(problem.cause), **options)
    return [shown(device, case) for case in cases], warnings
