"""`diagnose check`."""

import click

from diagnose.cli import console, options
from diagnose.cli.console import Exit
from diagnose.cli.device_source import DeviceSource, device_options
from diagnose.engine.check import check
from diagnose.limits import Limits
from diagnose.model.device import Remark
from diagnose.reporting.answers import Format
from diagnose.reporting.printers.check import render_check


@click.command()
@device_options
@options.format_option
@options.limit_options
def command(source: DeviceSource, output_format: Format, limits: Limits) -> Exit:
    """Give a device's size, and look for mistakes in it.

    Warns of ports that nothing drives or reads, components that no output depends on, modes that
    can never hold, healthy modes that leave an output open, a healthy device that contradicts
    itself, gaps between bands, results that can leave their type, and a prev that nothing settles.
    The exit status is 1 if there is a warning.

    \b
    diagnose check fuel_feed.dev
    """
    device = source.load(limits, warn=False)
    for problem in device.warnings:
        if isinstance(problem, Remark):
            console.warn(problem)
    result = check(device, limits)
    console.write(render_check(result, output_format))
    if result.cut_short:
        return Exit.LIMIT
    return Exit.FOUND_SOMETHING if result.flaws else Exit.ANSWERED
