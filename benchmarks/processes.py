"""Runs `diagnose` as a user would, and measures the whole process."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
FULL_ADDER = "predict", str(ROOT / "devices/full_adder.dev"), "--set", "a=1,b=1,cin=0,sum=0,cout=0"

# A process starts with its parent's peak of memory, so a small parent stands in for the benchmark.
_LAUNCHER = """
import os, sys, time
quiet = [(os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)]
started = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
usage = os.wait4(child, 0)[2]
print(time.perf_counter() - started, usage.ru_maxrss, file=sys.stderr)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of resident memory."""
    output: str


def run(*arguments: str, command: Sequence[str] = (sys.executable, "-m", "diagnose")) -> Usage:
    launch = sys.executable, "-S", "-c", _LAUNCHER, *command, *arguments
    done = subprocess.run(launch, capture_output=True, cwd=ROOT, check=True)
    seconds, kilobytes = map(float, done.stderr.split())
    return Usage(seconds, kilobytes / 1024, done.stdout.decode())


def best_of(runs: int, *arguments: str) -> Usage:
    return min(run(*arguments) for _ in range(runs))


def verdict(is_met: bool) -> str:
    return "" if is_met else "  MISSED"
