"""A command's device, and the options that say how to read it."""

from collections.abc import Sequence
from typing import NamedTuple

import click

from diagnose.cli import console
from diagnose.cli.options import Decorator, bundle, items, repeatable
from diagnose.errors import InputError
from diagnose.limits import Limits
from diagnose.limits.watchdog import reading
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


def _parameters(settings: Sequence[str]) -> dict[str, int]:
    parameters = {}
    for setting in items(settings):
        name, _, value = setting.partition("=")
        try:
            parameters[name.strip()] = int(value)
        except ValueError:
            raise InputError(f"--param takes NAME=N with a whole number, not '{setting}'") from None
    return parameters


MODEL_OPTIONS: dict[str, Decorator] = {
    "fault_model": click.option(
        "--fault-model",
        type=click.Choice(["weak", "stuck-at"]),
        default="weak",
        help="How a plain gate fails: in any way (weak, the default), or stuck at 0 or 1.",
    ),
    "params": repeatable("--param", "params", "NAME=N", "Set a parameter of the top device."),
    "top": click.option("--top", metavar="NAME", help="The device or module of the file to use."),
    "libraries": repeatable("--library", "libraries", "FILE", "A netlist that defines cells."),
}

device_options = bundle(
    "source", DeviceSource, path=click.argument("path", metavar="DEVICE"), **MODEL_OPTIONS
)
"""DEVICE and how to read it, as `source: DeviceSource`."""
