"""Shows the other targets for `predict`: `python -m benchmarks.workloads [--every N]`.

They are start-up, batches on a device that compiles whole, readings left out, and stuck-at faults.
Exits 1 on a missed target.
"""

import argparse
import random
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

import diagnose
from benchmarks import data
from benchmarks.processes import FULL_ADDER, best_of, verdict
from diagnose.model.case import Tests

LIMITS = diagnose.Limits(seconds=10, megabytes=1024)
BATCH = 100_000
Finding = tuple[str, bool]


def start_up() -> Iterator[Finding]:
    seconds = best_of(5, *FULL_ADDER).seconds
    yield f"full adder, whole process: {seconds:.2f} s", seconds < 0.3
    files = str(data.path("c7552.sys")), str(data.path("c7552.obs"))
    usage = best_of(5, "predict", *files, "--case", "1401")
    assert "324,450,000" in usage.output
    yield f"c7552 case 1401, whole process: {usage.seconds:.2f} s", usage.seconds < 1


def batches() -> Iterator[Finding]:
    known = data.expected()
    for name in "74182", "74283", "74181":
        device, cases = data.circuit(name)
        ports = device.ports
        rows = [{ports[port].name: value for port, value in c.tests[0].items()} for c in cases]
        counts = [known.get((name, case.name), {}).get("diagnoses") for case in cases]
        array = np.resize([list(row.values()) for row in rows], (BATCH, len(rows[0])))
        for what, given, wanted, least in (
            ("mappings, all ports", islice(cycle(rows), BATCH), {}, 0),
            ("an array, no ports", array, {"columns": list(rows[0]), "ports": "none"}, 50_000),
        ):
            started = time.perf_counter()
            predictions = diagnose.predict_many(device, given, **wanted)  # type: ignore[arg-type]
            for prediction, count in zip(predictions, cycle(counts)):
                assert prediction.suspects is not None and count in (None, prediction.diagnoses)
            rate = BATCH / (time.perf_counter() - started)
            yield f"{name}, {BATCH:,} cases as {what}: {rate:,.0f} a second", rate >= least


def without_some_readings(device: diagnose.Device, case: diagnose.Case) -> diagnose.Case:
    rng, readings = random.Random(case.name), dict(case.tests[0])
    inputs = [port for port in readings if device.ports[port].role == "input"]
    outputs = [port for port in readings if device.ports[port].role != "input"]
    for port in rng.sample(inputs, min(8, len(inputs))) + rng.sample(outputs, len(outputs) // 4):
        del readings[port]
    return replace(case, tests=Tests.of((readings,)))


def unobserved(every: int) -> Iterator[Finding]:
    solved, total, slowest = 0, 0, 0.0
    for name in data.CIRCUITS:
        device, cases = data.circuit(name, every)
        partial = [without_some_readings(device, case) for case in cases]
        for prediction in diagnose.predict_many(device, partial, limits=LIMITS):
            total += 1
            solved += prediction.status == "solved"
            slowest = max(slowest, prediction.seconds)
            if prediction.cardinality is None:
                yield f"{name} case {prediction.case} has no cardinality", False
    text = f"8 inputs and a quarter of the outputs unobserved: {solved} of {total} solved"
    yield f"{text}, the slowest in {slowest:.1f} s", solved >= 0.95 * total


def stuck_at(every: int) -> Iterator[Finding]:
    """In one test a faulty gate is stuck at its wrong value, so the counts must be equal."""
    totals = [0.0, 0.0]
    worst = 0.0, ""
    for name in data.CIRCUITS:
        seconds, answers = [], []
        for device, cases in data.circuit(name, every), data.circuit(name, every, "stuck-at"):
            started = time.perf_counter()
            predictions = diagnose.predict_many(device, cases, limits=LIMITS)
            answers.append([data.figures(prediction) for prediction in predictions])
            seconds.append(time.perf_counter() - started)
        assert answers[0] == answers[1], name
        totals = [total + more for total, more in zip(totals, seconds, strict=True)]
        worst = max(worst, (seconds[1] / seconds[0], name))
    text = f"stuck-at against weak: {totals[1] / totals[0]:.2f} times in all"
    yield f"{text}, at most {worst[0]:.2f} ({worst[1]})", worst[0] <= 3


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.workloads", description=__doc__)
    parser.add_argument("--every", type=int, default=20, metavar="N", help="take every Nth case")
    every = parser.parse_args().every
    missed = False
    for findings in start_up(), batches(), unobserved(every), stuck_at(every):
        for text, is_met in findings:
            print(text + verdict(is_met), flush=True)
            missed |= not is_met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
