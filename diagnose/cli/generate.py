"""`diagnose generate`."""

from collections.abc import Mapping, Sequence
from typing import Literal

import click

from diagnose.atomic import atomic_write
from diagnose.cli import console, options
from diagnose.cli.device_source import DeviceSource, device_options
from diagnose.cli.outputs import check_output
from diagnose.cli.probe import read_prices
from diagnose.errors import InputError, Location, Problem
from diagnose.limits import Limits
from diagnose.reporting.answers import Format
from diagnose.reporting.tables.document import csv_lines

_OTHER_FORMATS = ".tsv", ".xlsx", ".yaml", ".yml", ".json", ".obs", ".stil", ".vcd", ".fst", ".gz"

reachable_option = click.option(
    "--reachable", metavar="FILE", help="A port a line. These are read, as well as the outputs."
)


@click.command()
@device_options
@click.option(
    "--goal",
    type=click.Choice(["detect", "isolate"]),
    default="detect",
    help="Detect every fault that can be (the default), or also tell them apart.",
)
@reachable_option
@click.option("-o", "--output", metavar="FILE.csv", help="Save the tests, as observations.")
@options.format_option
@click.option("--all", "show_all", is_flag=True, help="Name every undetectable fault.")
@options.limit_options
def command(
    source: DeviceSource,
    goal: Literal["detect", "isolate"],
    reachable: str | None,
    output: str | None,
    output_format: Format,
    show_all: bool,
    limits: Limits,
) -> int:
    """Make few tests that detect every fault.

    Each is a row of inputs, with the outputs of a healthy unit.

    \b
    diagnose generate full_adder.dev --fault-model stuck-at-pins -o tests.csv
    """
    from diagnose.engine.testability.examiner import read_ports
    from diagnose.engine.testability.generate import generate
    from diagnose.reporting.printers.coverage import generated_text

    if output is not None:
        if output.lower().endswith(_OTHER_FORMATS):
            raise InputError(Problem("tests are saved as CSV", Location(output), "name it .csv"))
        check_output(output, *source.files, reachable)
    device = source.load(limits)
    ports = read_ports(device, read_prices(device, None, reachable, limits))
    found = generate(device, ports, goal, limits)
    if output is not None:
        save_tests(output, found.tests, found.ports)
    console.write(generated_text(found, output_format, output, show_all))
    if found.message and output_format == "csv":
        console.warn(Problem(f"the tests are not complete: {found.message}"))
    return console.exit_status([found.status])


def save_tests(path: str, tests: Sequence[Mapping[str, str]], ports: Sequence[str]) -> None:
    from diagnose.reporting.printers.coverage import table_of_tests

    table = table_of_tests(tests, ports)
    with atomic_write(path) as file:
        file.write(csv_lines([table.header, *table.rows]))
