"""`diagnose probe`."""

import math
from itertools import islice

import click

from diagnose.batch import Workers
from diagnose.cli import console, options
from diagnose.cli.answers import print_answers
from diagnose.cli.case_source import CaseSource, case_options
from diagnose.cli.device_source import DeviceSource, device_options
from diagnose.cli.outputs import check_output
from diagnose.errors import InputError, Problem
from diagnose.limits import Limits
from diagnose.limits.watchdog import reading
from diagnose.model.case import BadCase, Case
from diagnose.model.costs import Costs
from diagnose.model.device import Device
from diagnose.reporting.answers import Format
from diagnose.reporting.printers.probe import ProbePrinter


@click.command()
@device_options
@case_options
@click.option("--costs", metavar="FILE", help="A port and its cost a line. Others cost 1.")
@click.option("--reachable", metavar="FILE", help="A port a line. No other is proposed.")
@click.option("--interactive", "-i", is_flag=True, help="Ask for one reading after another.")
@click.option(
    "-o",
    "--output",
    "--save",
    metavar="FILE",
    help="Save the results; with --interactive, the readings (default: readings.yaml).",
)
@options.format_option
@options.all_option
@options.limit_options
@options.batch_options
def command(
    source: DeviceSource,
    observations: CaseSource,
    costs: str | None,
    reachable: str | None,
    interactive: bool,
    output: str | None,
    output_format: Format,
    show_all: bool,
    limits: Limits,
    workers: Workers,
) -> int:
    """Rank the ports to measure next.

    The best is the one that is expected to tell most about the diagnosis, for its cost.

    \b
    diagnose probe full_adder.dev --set a=1,b=1,cin=0,sum=0,cout=0 --interactive
    """
    if interactive and output_format != "table":
        raise InputError("--interactive is a dialogue, and takes no --format")
    if output is not None:
        check_output(output, *source.files, observations.file, costs, reachable)
    device = source.load(limits)
    prices = _prices(device, costs, reachable, limits)
    if interactive:
        from diagnose.cli.dialogue import Dialogue

        return Dialogue(device, _one_case(device, observations), limits, prices, output).run()
    printer = ProbePrinter(output_format, prices, show_all)
    return print_answers(device, observations, printer, limits, workers, output)


def _prices(
    device: Device, costs: str | None, reachable: str | None, limits: Limits
) -> Costs | None:
    def read(path: str, only_listed: bool) -> Costs:
        from diagnose.readers.cases.costs import read_costs

        with reading(path, limits):
            return read_costs(path, device, only_listed=only_listed, warn=console.warn)

    prices = None if costs is None else read(costs, False)
    if reachable is None:
        return prices
    reach = read(reachable, True)
    if prices is None:
        return reach
    both = {key: prices.of(*key) for key in (*prices.listed, *reach.listed)}
    return Costs(
        {key: both[key] if reach.of(*key) < math.inf else math.inf for key in both}, math.inf
    )


def _one_case(device: Device, observations: CaseSource) -> Case:
    case, *others = islice(observations.cases(device), 2)
    if others:
        hint = f"pick one, as in --case {case.name}; or join them with --same-unit"
        raise InputError(Problem("--interactive takes one case, and there are several", hint=hint))
    if isinstance(case, BadCase):
        raise InputError(case.problem)
    return case
