"""What was observed on one unit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from diagnose.errors import Problem

Readings: TypeAlias = Mapping[int, int]
"""One test: the index of each observed port, to the index of its label."""


@dataclass(frozen=True, slots=True)
class Case:
    """One or more tests of one unit, which share its faults. It belongs to one device."""

    name: str
    tests: tuple[Readings, ...]
    healthy: frozenset[int] = frozenset()
    """Components known to be good."""
    faulty: Mapping[int, int | None] = field(default_factory=dict)
    """Components known to be bad, to the index of the fault mode where that is known too."""
    expect: Mapping[str, Any] | None = None
    """Fields of the result that a regression suite expects, shaped as in the JSON."""


class BadCase(NamedTuple):
    """A record that could not be read. It keeps its place, so that the batch goes on."""

    name: str
    problem: Problem


def reported_name(port: str, test: int, tests: int) -> str:
    """The name of a port in the test with this index, in a case of so many tests."""
    return port if tests == 1 else f"{port}@{test + 1}"
