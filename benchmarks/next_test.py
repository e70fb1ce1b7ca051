"""Counts the tests that `probe --test` takes to find a fault: `python -m benchmarks.next_test`.

A unit has one stuck pin, and starts with one failing test. More tests are applied until only the
fault's ambiguity group is left: those that `probe --test` proposes, or random ones. The circuits
are in the folder that DIAGNOSE_DATA names. Exits 1 on a wrong answer or a missed target.
"""

import argparse
import sys
import time
from collections.abc import Mapping
from functools import reduce
from operator import or_
from random import Random
from statistics import mean, median

import diagnose
from benchmarks import data
from benchmarks.stuck_faults import Circuit

CIRCUITS = "c432", "c880", "c1908"
MOST_RATIO = 0.5
RANDOM_TESTS = 2048
"""Random testing is charged no more than these, even if they leave it short of the group."""


def applied(circuit: Circuit, fault: str, inputs: Mapping[str, str]) -> dict[str, str]:
    values, errors = circuit.run([inputs]), circuit.errors(fault)
    return {**inputs, **{net: str(values[net] ^ (net in errors)) for net in circuit.outputs}}


def suspects(device: diagnose.Device, tests: list[dict[str, str]]) -> set[str]:
    found = diagnose.explain(device, tests, limit=0).diagnoses
    return {f"{part}={mode}" for each in found for part, mode in each.faults.items()}


def at_random(circuit: Circuit, fault: str, rivals: set[str]) -> int:
    """How many of the tests that were run it takes to rule out all the rivals."""
    own, needed = circuit.errors(fault), 0
    for other in map(circuit.errors, rivals):
        differs = reduce(or_, (own.get(net, 0) ^ other.get(net, 0) for net in own | other), 0)
        needed = max(needed, (differs & -differs).bit_length() or RANDOM_TESTS)
    return needed


def run(name: str, units: int) -> bool:
    path, random = data.path(f"{name}.sys"), Random(0)
    device = diagnose.load(path, fault_model="stuck-at-pins")
    groups = {fault: set(group) for group in diagnose.coverage(device).groups for fault in group}
    bench, first, later = Circuit(path), Circuit(path), Circuit(path)
    inputs = [{net: random.choice("01") for net in bench.inputs} for _ in range(2 * RANDOM_TESTS)]
    first.run(inputs[:RANDOM_TESTS])
    later.run(inputs[RANDOM_TESTS:])
    proposed: list[int] = []
    drawn, wrong, seconds = [], 0, 0.0
    while len(proposed) < units:
        if not (
            failing := reduce(or_, first.errors(fault := random.choice(bench.faults)).values(), 0)
        ):
            continue
        tests = [applied(bench, fault, inputs[failing.bit_length() - 1])]
        drawn.append(at_random(later, fault, suspects(device, tests) - groups[fault]))
        started = time.perf_counter()
        while test := diagnose.probe_test(device, tests).test:
            tests.append(applied(bench, fault, test.inputs))
        seconds += time.perf_counter() - started
        proposed.append(len(tests) - 1)
        wrong += suspects(device, tests) != groups[fault]
    ratio = sum(proposed) / (sum(drawn) or 1)
    verdict = f"{wrong} WRONG" if wrong else "met" if ratio <= MOST_RATIO else "MISSED"
    figures = "".join(f"{mean(each):8.1f}{median(each):8.1f}" for each in (proposed, drawn))
    each = 1000 * seconds / (sum(proposed) + units)
    print(f"{name:8}{units:6}{figures}{ratio:7.3f}{each:11.0f}  {verdict}", flush=True)
    return verdict == "met"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="*", default=CIRCUITS)
    parser.add_argument("--units", type=int, default=50, help="for each circuit")
    arguments = parser.parse_args()
    print("Further tests until only the fault's group is left:")
    print("                  probe --test          random")
    print("circuit  units    mean  median    mean  median  ratio  ms a test")
    results = [run(name, arguments.units) for name in arguments.circuits]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
