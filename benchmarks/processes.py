"""Runs `diagnose` as a user would, and measures the whole process."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
FULL_ADDER = "predict", str(ROOT / "devices/full_adder.dev"), "--set", "a=1,b=1,cin=0,sum=0,cout=0"

# A process starts with its parent's peak of memory, so a small parent stands in for the benchmark.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ)
_, status, usage = os.wait4(child, 0)
figures = time.perf_counter() - started, usage.ru_maxrss, os.waitstatus_to_exitcode(status)
print("", *figures, file=sys.stderr)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident memory of the largest process."""
    output: str
    errors: str
    status: int


def run(*arguments: str, command: Sequence[str] = (sys.executable, "-m", "diagnose")) -> Usage:
    launch = sys.executable, "-S", "-c", _LAUNCHER, *command, *arguments
    # A file, since reading a pipe would take a core from the command.
    with tempfile.TemporaryFile() as results:
        done = subprocess.run(launch, stdout=results, stderr=subprocess.PIPE, cwd=ROOT, check=True)
        results.seek(0)
        output = results.read().decode()
    errors, seconds, peak, status = done.stderr.decode().rsplit(" ", 3)
    kilobytes = int(peak) / (1024 if sys.platform == "darwin" else 1)
    return Usage(float(seconds), kilobytes / 1024, output, errors, int(status))


def best_of(runs: int, *arguments: str) -> Usage:
    return min(run(*arguments) for _ in range(runs))


def verdict(is_met: bool) -> str:
    return "" if is_met else "  MISSED"
