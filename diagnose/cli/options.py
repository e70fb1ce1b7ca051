"""The options that commands share. Each decorator hands its command one argument."""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import click

from diagnose.batch import Workers
from diagnose.cli.sources import CaseSource, DeviceSource
from diagnose.limits import DEFAULT_LIMITS, Limits

Callback: TypeAlias = Callable[..., Any]
Decorator: TypeAlias = Callable[[Callback], Callback]


def bundle(name: str, build: Callback, **options: Decorator) -> Decorator:
    """Declare `options`, and pass `build(their values)` to the command as the argument `name`."""

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def bundled(**arguments: Any) -> Any:
            built = build(**{key: arguments.pop(key) for key in options})
            return command(**arguments, **{name: built})

        callback: Callback = bundled
        for option in reversed(options.values()):
            callback = option(callback)
        return callback

    return decorate


def _repeatable(flag: str, name: str, metavar: str, text: str) -> Decorator:
    return click.option(flag, name, multiple=True, metavar=metavar, help=text)


def _limit(flag: str, name: str, metavar: str, text: str) -> Decorator:
    default = getattr(DEFAULT_LIMITS, name)
    text = f"{text} Default {default:g}; 'inf' for none."
    return click.option(flag, name, type=_above_zero, default=default, metavar=metavar, help=text)


def _above_zero(value: str) -> float:
    with suppress(ValueError):
        if (number := float(value)) > 0:
            return number
    raise click.BadParameter(f"'{value}' is not a number above 0")


MODEL_OPTIONS: dict[str, Decorator] = {
    "fault_model": click.option(
        "--fault-model",
        type=click.Choice(["weak", "stuck-at"]),
        default="weak",
        help="How a plain gate fails: in any way (weak, the default), or stuck at 0 or 1.",
    ),
    "params": _repeatable("--param", "params", "NAME=N", "Set a parameter of the top device."),
    "top": click.option("--top", metavar="NAME", help="The device or module of the file to use."),
    "libraries": _repeatable("--library", "libraries", "FILE", "A netlist that defines cells."),
}

device_options = bundle(
    "source", DeviceSource, path=click.argument("path", metavar="DEVICE"), **MODEL_OPTIONS
)
"""DEVICE and how to read it, as `source: DeviceSource`."""

_READING_OPTIONS: dict[str, Decorator] = {
    "file": click.argument("file", metavar="[OBSERVATIONS]", required=False),
    "settings": _repeatable(
        "--set", "settings", "PORT=VALUE,...", "Readings: one case, or added to each of a file."
    ),
    "only": _repeatable("--case", "only", "NAME,...", "Only these cases of the file."),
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
    healthy=_repeatable("--healthy", "healthy", "NAME,...", "Components known to be good."),
    faulty=_repeatable("--faulty", "faulty", "NAME[=MODE],...", "Components known to be bad."),
)
"""The same, with what is known of the components."""

limit_options = bundle(
    "limits",
    Limits,
    seconds=_limit("--time-limit", "seconds", "SECONDS", "For one answer."),
    megabytes=_limit("--memory-limit", "megabytes", "MB", "For one job."),
)
"""As `limits: Limits`."""

batch_options = bundle(
    "workers",
    Workers,
    jobs=click.option(
        "--jobs",
        "-j",
        type=click.IntRange(min=1),
        metavar="N",
        help="Cases to work on at once. Default: one a core, once a batch proves long.",
    ),
    scheduler=click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)
"""As `workers: Workers`."""

all_option: Decorator = click.option(
    "--all", "show_all", is_flag=True, help="Show every suspect and every port."
)
"""As `show_all: bool`."""

format_option: Decorator = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "csv", "markdown"]),
    default="table",
    help="The form of the results. Default: table.",
)
"""As `output_format: Format`."""
