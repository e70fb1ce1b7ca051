"""Runs `diagnose` as a user would, and measures the whole process."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
FULL_ADDER = "predict", str(ROOT / "devices/full_adder.dev"), "--set", "a=1,b=1,cin=0,sum=0,cout=0"


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of resident memory."""
    output: str


def run(*arguments: str, command: Sequence[str] = (sys.executable, "-m", "diagnose")) -> Usage:
    started = time.perf_counter()
    process = subprocess.Popen(
        [*command, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=ROOT
    )
    assert process.stdout
    with process.stdout:
        output = process.stdout.read()
    _, process.returncode, usage = os.wait4(process.pid, 0)
    return Usage(time.perf_counter() - started, usage.ru_maxrss / 1024, output.decode())


def best_of(runs: int, *arguments: str) -> Usage:
    return min(run(*arguments) for _ in range(runs))


def verdict(is_met: bool) -> str:
    return "" if is_met else "  MISSED"
