"""Which readings fail in which tests, for a unit with many tests."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diagnose.reporting.tables.findings import Findings, failing_tests
from diagnose.reporting.tables.numbers import counted

_MOST_PORTS = 16
_MOST_COLUMNS = 200
_MOST_LISTED = 3
_SHADES = 3


class Strip(NamedTuple):
    """One row of the map."""

    port: int | None
    name: str
    failures: int
    first: str
    """The first tests in which it fails."""
    paths: list[tuple[float, str]]
    """Each opacity, with the SVG path of its columns."""


class FailureMap(NamedTuple):
    columns: int
    strips: list[Strip]
    remark: str


def failure_map(findings: Findings) -> FailureMap | None:
    failing, tests = findings.failing, findings.tests
    if failing is None or tests < 2 or not len(anywhere := failing_tests(failing)):
        return None
    step = -(-tests // _MOST_COLUMNS)
    ports = findings.failing_ports
    strips = [_strip(None, "any port", anywhere, step)] if len(ports) > 1 else []
    for port, _ in ports[:_MOST_PORTS]:
        name = findings.device.ports.names[port]
        strips.append(_strip(port, name, failing_tests(failing.only([port])), step))
    remark = f"Tests 1 to {tests:,} run from left to right"
    remark += f", {step:,} to a column; darker is more failures." if step > 1 else "."
    if len(ports) > _MOST_PORTS:
        remark += f" Not shown: {counted(len(ports) - _MOST_PORTS, 'more port')}."
    return FailureMap(-(-tests // step), strips, remark)


def _strip(port: int | None, name: str, tests: NDArray[np.integer], step: int) -> Strip:
    shades = -(-np.bincount(tests // step) * _SHADES // step)
    paths = [
        (
            (shade + 1) / (_SHADES + 1),
            "".join(f"M{x}.5 0v1" for x in np.flatnonzero(shades == shade)),
        )
        for shade in np.unique(shades[shades > 0]).tolist()
    ]
    first = ", ".join(str(test + 1) for test in tests[:_MOST_LISTED].tolist())
    return Strip(port, name, len(tests), first + ", …" * (len(tests) > _MOST_LISTED), paths)
