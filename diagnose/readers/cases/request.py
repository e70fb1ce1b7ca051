"""What every reader of cases is asked for."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from diagnose.errors import InputError, Location
from diagnose.model.case import BadCase, Case, Readings, Tests
from diagnose.model.device import Device
from diagnose.readers.cases.known_health import merged
from diagnose.readers.cases.observations import check_tests
from diagnose.readers.syntax.quoting import listed, placed
from diagnose.readers.syntax.text import InputFile, Warn

_MOST_REMEMBERED = 7


class Selection:
    """The names of the cases that are wanted, or None for all; and which have not come yet."""

    def __init__(self, only: Iterable[str] | None) -> None:
        given = [only] if isinstance(only, str | int) else only
        if not isinstance(given, Iterable | None):
            raise InputError(f"`only` must be a list of names, not {type(given).__name__}")
        self.names = None if given is None else dict.fromkeys(str(n).strip() for n in given)
        self._missing = dict(self.names or {})
        self._others: dict[str, None] = {}

    def takes(self, name: str) -> bool:
        if self.names is None:
            return True
        if name in self.names:
            self._missing.pop(name, None)
            return True
        if len(self._others) < _MOST_REMEMBERED:
            self._others[name] = None
        return False

    @property
    def complete(self) -> bool:
        """Whether the rest of the file can be left unread."""
        return self.names is not None and not self._missing

    def check(self, file: InputFile) -> None:
        if self._missing:
            more = ", ..." if len(self._others) == _MOST_REMEMBERED else ""
            hint = (
                f"it has {listed(self._others, _MOST_REMEMBERED)}{more}" if self._others else None
            )
            raise file.error(f"the file has no case {listed(self._missing)}", hint)


class Request(NamedTuple):
    file: InputFile
    device: Device
    wanted: Selection
    same_unit: bool
    warn: Warn


def join(
    device: Device, name: str, records: Iterable[Case | BadCase], location: Location
) -> Case | BadCase | None:
    """One case with the tests of all the records, bad if any is; None if there are none."""
    tests: list[Readings] = []
    unit = Case(name, Tests.of(()))
    for record in records:
        if isinstance(record, BadCase):
            return record._replace(name=name)
        tests += record.tests
        try:
            check_tests(device, len(tests))
            if record.healthy or record.faulty:
                unit = merged(device, unit, record)
        except InputError as error:
            return BadCase(name, placed(error, location))
    return replace(unit, tests=Tests.of(tests)) if tests else None
