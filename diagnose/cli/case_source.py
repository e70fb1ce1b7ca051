"""A command's cases, and the options that say how to read them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import click

from diagnose.cli import console
from diagnose.cli.options import Decorator, bundle, items, repeatable
from diagnose.errors import InputError
from diagnose.model.case import BadCase, Case, Tests
from diagnose.model.device import Device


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
        names = items(self.only)
        if self.only and not names:
            raise InputError("--case needs the name of a case")
        return names or None

    def cases(self, device: Device) -> Iterator[Case | BadCase]:
        """The file's cases, read as they are needed; without a file, the one of `--set`."""
        if not self.healthy and not self.faulty:
            return self._readings(device)
        from diagnose.readers.cases.known_health import add_knowledge, with_knowledge

        known = with_knowledge(device, Case("", Tests.of(())), self.healthy, self.faulty)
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


_READING_OPTIONS: dict[str, Decorator] = {
    "file": click.argument("file", metavar="[OBSERVATIONS]", required=False),
    "settings": repeatable(
        "--set", "settings", "PORT=VALUE,...", "Readings: one case, or added to each of a file."
    ),
    "only": repeatable("--case", "only", "NAME,...", "Only these cases of the file."),
    "same_unit": click.option(
        "--same-unit", is_flag=True, help="The rows of the file are tests of one unit."
    ),
}

reading_options = bundle("observations", CaseSource, **_READING_OPTIONS)
"""[OBSERVATIONS] and what adds to them, as `observations: CaseSource`."""

case_options = bundle(
    "observations",
    CaseSource,
    **_READING_OPTIONS,
    healthy=repeatable("--healthy", "healthy", "NAME,...", "Components known to be good."),
    faulty=repeatable("--faulty", "faulty", "NAME[=MODE],...", "Components known to be bad."),
)
"""The same, with what is known of the components."""
