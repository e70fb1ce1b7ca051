"""The readings of an inconsistent case that clash."""

from dataclasses import replace

from diagnose import kernel
from diagnose.engine.theory import solve
from diagnose.limits import Budget
from diagnose.model.case import Case, Tests, reported_name
from diagnose.model.device import Device

Reading = tuple[int, int]
"""A test, and a port that was read in it."""


def only(case: Case, readings: list[Reading]) -> Case:
    tests: list[dict[int, int]] = [{} for _ in case.tests]
    for test, port in readings:
        tests[test][port] = case.tests[test][port]
    return replace(case, tests=Tests.of(tests))


def describe(device: Device, case: Case, reading: Reading) -> str:
    """As `port=value`."""
    test, index = reading
    port = device.ports[index]
    label = port.type.labels[case.tests[test][index]]
    return f"{reported_name(port.name, test, len(case.tests))}={label}"


def find_conflict(device: Device, case: Case, budget: Budget) -> tuple[str, ...]:
    """Readings that no faults explain, none of them needless. Each costs one binary search."""

    def clash(readings: list[Reading]) -> bool:
        solution = solve(device, only(case, readings), budget, kernel.Goal.CONSISTENCY)
        return not solution.is_consistent

    rest = [(test, port) for test, readings in enumerate(case.tests) for port in sorted(readings)]
    needed: list[Reading] = []
    while rest and not clash(needed):
        # The last of the shortest start of the rest that clashes is needed.
        low, high = 0, len(rest)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if clash(needed + rest[:middle]) else (middle, high)
        needed.append(rest[low])
        del rest[low:]
    return tuple(describe(device, case, reading) for reading in reversed(needed))
