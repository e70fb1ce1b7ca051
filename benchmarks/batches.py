"""Holds batches to their targets: `python -m benchmarks.batches [DEVICE OBSERVATIONS]`.

The default batch is c5315's, from the folder that DIAGNOSE_DATA names. Exits 1 on a missed target.
"""

import argparse
import hashlib
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import processes

PREDICT = sys.executable, "-m", "diagnose", "predict", "--format=json"
ADDER = processes.ROOT / "devices" / "ripple.dev"
LEAST_SPEEDUP = 1.7
MOST_GROWTH = 1.1
MOST_STOP_SECONDS = 1.0


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident memory of the largest process."""
    digest: str
    """Of the results, less the time that each took."""


class Finding(NamedTuple):
    text: str
    met: bool


def predict(*arguments: object) -> Run:
    command = [*PREDICT, *map(str, arguments)]
    usage = processes.run(command=command)
    sys.stderr.write(usage.errors)
    if usage.status:
        sys.exit(f"exit status {usage.status}: {' '.join(command)}")
    digest = hashlib.sha256()
    for line in usage.output.encode().splitlines(keepends=True):
        digest.update(line.rpartition(b'"seconds"')[0] or line)
    return Run(usage.seconds, usage.megabytes, digest.hexdigest())


def memory() -> Iterator[Finding]:
    """Random readings of a 4-bit adder, so that few cases repeat."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{count}.csv") for count in (10_000, 100_000)]
        draw = random.Random(1).randrange
        for path in files:
            with path.open("w") as file:
                file.write("a,b,cin,s,cout\n")
                for _ in range(int(path.stem)):
                    print(*map(draw, (16, 16, 2, 16, 2)), sep=",", file=file)
        for jobs in 1, 2:
            few, many = (predict(ADDER, path, f"--jobs={jobs}").megabytes for path in files)
            text = f"--jobs {jobs}: {few:.1f} MB for 10,000 cases, {many:.1f} MB for 100,000"
            yield Finding(f"{text}; ratio {many / few:.2f}", many / few <= MOST_GROWTH)


def speed(batch: Sequence[str], rounds: int) -> Iterator[Finding]:
    pairs = [(predict(*batch, "--jobs=1"), predict(*batch, "--jobs=2")) for _ in range(rounds)]
    one, two = (statistics.median(pair[side].seconds for pair in pairs) for side in (0, 1))
    text = f"one job {one:.2f} s, two jobs {two:.2f} s (medians of {rounds})"
    yield Finding(f"{text}; ratio {one / two:.2f}", one / two >= LEAST_SPEEDUP)
    dask = on_cluster(batch)
    digests = {dask.digest, *(run.digest for pair in pairs for run in pair)}
    text = f"two Dask workers {dask.seconds:.2f} s; the results of all three ways"
    yield Finding(f"{text} {'agree' if len(digests) == 1 else 'differ'}", len(digests) == 1)


def on_cluster(batch: Sequence[str]) -> Run:
    import distributed

    start: Any = distributed.LocalCluster
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with start(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        return predict(*batch, "--scheduler", cluster.scheduler_address)


def stopping(batch: Sequence[str]) -> Iterator[Finding]:
    """Ctrl-C at moments spread over start-up, reading and solving."""
    delays, clean = [], True
    for moment in 0.15, 0.3, 0.6, 1.2, 2.4:
        for jobs in "--jobs=1", "--jobs=2":
            with subprocess.Popen(
                [*PREDICT, *batch, jobs],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                start_new_session=True,
            ) as process:
                time.sleep(moment)
                if process.poll() is not None:
                    continue
                os.killpg(process.pid, signal.SIGINT)
                sent = time.perf_counter()
                # Workers hold standard error too, so this waits for the last of them.
                errors = process.communicate()[1]
                delays.append(time.perf_counter() - sent)
                clean &= process.returncode == 130 and b"Traceback" not in errors
    slowest = max(delays, default=float("inf"))
    text = f"Ctrl-C, {len(delays)} times: every process gone within {slowest:.2f} s"
    text += "" if clean else ", but not always quietly with status 130"
    yield Finding(text, clean and slowest <= MOST_STOP_SECONDS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("batch", nargs="*", metavar="FILE", help="a device and its observations")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=["memory", "stopping", "speed"])
    arguments = parser.parse_args()
    batch, data = arguments.batch, os.environ.get("DIAGNOSE_DATA")
    if not batch and data:
        batch = [f"{data}/benchmark/c5315.{suffix}" for suffix in ("sys", "obs")]
    if not batch and arguments.only != "memory":
        parser.error("name a device and its observations, or set DIAGNOSE_DATA")
    batch = [os.path.abspath(path) for path in batch]
    parts = {
        "memory": memory(),
        "stopping": stopping(batch),
        "speed": speed(batch, arguments.rounds),
    }
    missed = False
    for name in [arguments.only] if arguments.only else parts:
        for text, met in parts[name]:
            print(f"{name:9}{'met' if met else 'MISSED':7}{text}", flush=True)
            missed |= not met
    return missed


if __name__ == "__main__":
    sys.exit(main())
