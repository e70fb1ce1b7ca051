"""Results to standard output, everything else to standard error, and the exit status."""

import io
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from enum import IntEnum

import click

from diagnose.atomic import writing
from diagnose.errors import InputError, Problem
from diagnose.limits import waiting
from diagnose.reporting.tables.escaping import printable


class Exit(IntEnum):
    ANSWERED = 0
    FOUND_SOMETHING = 1
    BAD_INPUT = 2
    LIMIT = 3


def exit_status(statuses: Collection[str]) -> Exit:
    """The exit status after answers of these statuses. Bad input outranks a limit."""
    if "error" in statuses:
        return Exit.BAD_INPUT
    return Exit.LIMIT if "limit" in statuses else Exit.ANSWERED


def prepare() -> None:
    for stream in "stdout", "stderr":
        if getattr(sys, stream) is None:
            # The shell closed it, as with `2>&-`.
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: SIM115
    # A name that the terminal's encoding lacks is escaped instead of ending the run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def write(text: str) -> None:
    """Put results, whose users' text is escaped already, on standard output at once."""
    try:
        with writing("standard output"), waiting():
            sys.stdout.write(text)
            sys.stdout.flush()
    except InputError:
        # Python would try the unwritten rest again at exit, and complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def note(text: str) -> None:
    """Put any text on standard error. If that is closed or full, the results still go on."""
    with suppress(OSError), waiting():
        sys.stderr.write("".join(printable(line) + "\n" for line in text.split("\n")))


def warn(problem: Problem) -> None:
    note(f"warning: {problem}")


def error(problem: Problem) -> None:
    note(str(problem) if problem.location else f"error: {problem}")


def usage_error(mistake: click.ClickException) -> None:
    shown = io.StringIO()
    mistake.show(shown)
    note(shown.getvalue().rstrip("\n"))
