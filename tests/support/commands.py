"""Runs the command line as a user does."""

import io
import json
import os
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import diagnose
from diagnose.cli.dispatch import dispatch

ROOT = Path(__file__).parents[2]
DEVICES = ROOT / "devices"
COMMAND = [sys.executable, "-P", "-m", "diagnose"]
# The package that the tests import, whether it is the checkout or an installed one.
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"},
    "PYTHONPATH": os.pathsep.join([str(Path(diagnose.__file__).parents[1]), str(ROOT)]),
    "PYTHONIOENCODING": "utf-8",
}


def call(*arguments):
    """Like `run`, but in this process, which is quicker."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        status = dispatch(list(map(str, arguments)))
    return subprocess.CompletedProcess(arguments, status, output.getvalue(), errors.getvalue())


def run(*arguments, **options):
    """A finished process of its own, with its `stdout`, `stderr` and `returncode`."""
    with start(*arguments, **options) as process:
        try:
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert "Traceback" not in (errors or ""), errors
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def start(*arguments, **options):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    defaults = {"env": ENVIRONMENT, "encoding": "utf-8", **streams}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **{**defaults, **options})


def json_lines(text):
    """The objects of JSON output, less the time that each took."""
    objects = [json.loads(line) for line in text.splitlines()]
    return [{key: value for key, value in row.items() if key != "seconds"} for row in objects]


def shell_environment(folder):
    """An environment in which a shell finds `diagnose`, through a script put in `folder`."""
    folder.mkdir()
    script = folder / "diagnose"
    script.write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    script.chmod(0o755)
    path = [str(folder), str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    return {**ENVIRONMENT, "PATH": os.pathsep.join(path), "COLUMNS": "80"}
