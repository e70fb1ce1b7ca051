"""Where a command's device and cases come from, as its arguments name them."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diagnose.cli import console
from diagnose.errors import InputError, Location, Problem
from diagnose.limits import Limits
from diagnose.limits.watchdog import reading
from diagnose.model.case import BadCase, Case
from diagnose.model.device import Device
from diagnose.model.gates import FaultModel


class DeviceSource(NamedTuple):
    path: str
    fault_model: FaultModel = "weak"
    params: Sequence[str] = ()
    top: str | None = None
    libraries: Sequence[str] = ()

    @property
    def files(self) -> tuple[str, ...]:
        return self.path, *self.libraries

    def load(self, limits: Limits, *, warn: bool = True) -> Device:
        from diagnose.readers.devices.loading import load

        with reading(self.path, limits):
            device = load(
                self.path,
                fault_model=self.fault_model,
                top=self.top,
                params=_parameters(self.params),
                libraries=self.libraries,
            )
        for problem in device.warnings if warn else ():
            console.warn(problem)
        return device


class CaseSource(NamedTuple):
    file: str | None = None
    settings: Sequence[str] = ()
    only: Sequence[str] = ()
    same_unit: bool = False
    healthy: Sequence[str] = ()
    faulty: Sequence[str] = ()

    @property
    def given(self) -> bool:
        return self.file is not None or bool(self.settings)

    @property
    def names(self) -> list[str] | None:
        """The cases that `--case` asks for; None for all."""
        names = _items(self.only)
        if self.only and not names:
            raise InputError("--case needs the name of a case")
        return names or None

    def cases(self, device: Device) -> Iterator[Case | BadCase]:
        """The file's cases, read as they are needed; without a file, the one of `--set`."""
        if not self.healthy and not self.faulty:
            return self._readings(device)
        from diagnose.readers.cases.known_health import add_knowledge, with_knowledge

        known = with_knowledge(device, Case("", ()), self.healthy, self.faulty)
        return (add_knowledge(device, case, known) for case in self._readings(device))

    def _readings(self, device: Device) -> Iterator[Case | BadCase]:
        from diagnose.readers.cases.observations import extend, make_case, parse_settings

        settings = parse_settings(",".join(self.settings))
        if self.file is None:
            if self.names not in (None, ["1"]):
                raise InputError("--case picks from a file of observations, and none is given")
            return iter([make_case(device, settings)])
        from diagnose.readers.cases.loading import read_cases

        cases = read_cases(
            self.file, device, only=self.names, same_unit=self.same_unit, warn=console.warn
        )
        return (extend(device, case, settings) for case in cases) if settings else cases

    def estimate(self) -> int | None:
        """About how many cases there are, for a progress bar."""
        from diagnose.readers.cases.loading import estimate_cases

        if self.file is None:
            return 1
        return estimate_cases(self.file, only=self.names, same_unit=self.same_unit)


def check_output(output: str, *inputs: str | None) -> None:
    """Refuse to write over a file that the command reads."""
    for path in filter(None, inputs):
        if os.path.isfile(output) and os.path.exists(path) and os.path.samefile(output, path):
            cause = "this is an input of the command, and would be overwritten"
            raise InputError(Problem(cause, Location(output), "give -o another name"))


def _items(lists: Sequence[str]) -> list[str]:
    return [item.strip() for text in lists for item in text.split(",") if item.strip()]


def _parameters(settings: Sequence[str]) -> dict[str, int]:
    parameters = {}
    for setting in _items(settings):
        name, _, value = setting.partition("=")
        try:
            parameters[name.strip()] = int(value)
        except ValueError:
            raise InputError(f"--param takes NAME=N with a whole number, not '{setting}'") from None
    return parameters
