"""Checks the files that a command is to write."""

import os

from diagnose.atomic import check_writable
from diagnose.errors import InputError, Location, Problem


def check_output(output: str, *inputs: str | None) -> None:
    """Refuse, before any work, a file that cannot be written or that the command reads."""
    check_writable(output)
    for path in filter(None, inputs):
        if os.path.isfile(output) and os.path.exists(path) and os.path.samefile(output, path):
            cause = "this is an input of the command, and would be overwritten"
            raise InputError(Problem(cause, Location(output), "give -o another name"))
