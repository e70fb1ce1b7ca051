"""Times `coverage` and `generate` under stuck-at-pins: `python -m benchmarks.coverage`.

The counts are held to testability.tsv, in the folder that DIAGNOSE_DATA names, and the generated
tests to a simulator that shares no code with the package. Exits 1 on a wrong answer or a missed
target.
"""

import argparse
import csv
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import TypeVar

import diagnose
from benchmarks import data
from benchmarks.stuck_faults import Circuit

MOST_SECONDS = 10
MOST_RATIO = 0.75
TETRAMAX = 62_673, 64_062
"""Detected, and all faults, as the header of b15's patterns states."""

_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def simulated(circuit: Circuit, found: diagnose.TestSet) -> tuple[set[str], set[frozenset[str]]]:
    """The faults that the tests miss, and the groups of the others."""
    values = circuit.run(found.tests)
    for number, test in enumerate(found.tests):
        assert all(int(test[net]) == values[net] >> number & 1 for net in circuit.outputs)
    alike = defaultdict(set)
    for fault in circuit.faults:
        alike[frozenset(circuit.errors(fault).items())].add(fault)
    return alike.pop(frozenset(), set()), set(map(frozenset, alike.values()))


def run(name: str, wanted: dict[str, int]) -> tuple[int, bool]:
    path = data.path(f"{name}.sys")
    device, circuit = diagnose.load(path, fault_model="stuck-at-pins"), Circuit(path)
    found, covering = timed(lambda: diagnose.coverage(device))
    detect, detecting = timed(lambda: diagnose.generate(device))
    isolate, isolating = timed(lambda: diagnose.generate(device, goal="isolate"))
    counts = {"faults": found.faults, "undetectable": len(found.undetected)}
    counts["groups"] = len(found.groups)
    classes = set(found.undetected), set(map(frozenset, found.groups))
    is_right = (
        found.status == detect.status == isolate.status == "solved"
        and all(wanted.get(key, count) == count for key, count in counts.items())
        and simulated(circuit, detect)[0] == classes[0]
        and simulated(circuit, isolate) == classes
        and diagnose.coverage(device, isolate.tests).groups == found.groups
    )
    greedy = wanted.get("greedy_tests")
    is_met = max(covering, detecting) < MOST_SECONDS and len(detect.tests) <= (
        greedy or sys.maxsize
    )
    print(
        f"{name:8}{found.faults:7}{len(found.undetected):14}{len(found.groups):8}{covering:7.2f}"
        f"{len(detect.tests):8}{greedy or '':8}{detecting:7.2f}{len(isolate.tests):9}"
        f"{isolating:7.2f}  {'WRONG' if not is_right else 'met' if is_met else 'MISSED'}",
        flush=True,
    )
    return len(detect.tests), is_right and is_met


def scan_chip() -> bool:
    folder = data.path("").parent / "chips" / "scan"

    def work() -> tuple[diagnose.Device, diagnose.Coverage]:
        device = diagnose.load(
            folder / "b15_2ig.v.gz",
            libraries=[folder / "cells.lib"],
            fault_model="stuck-at-pins",
            scan=True,
        )
        patterns = diagnose.read_cases(folder / "b15_2ig.sa_nf.stil.gz", device)
        return device, diagnose.coverage(device, patterns)

    (device, found), seconds = timed(work)
    pins = Counter(fault.rpartition("=")[2].partition("stuck")[0] for fault in found.undetected)
    shifting, idle = pins["SI_"] + pins["SE_"], pins["QN_"]
    detected, faults = found.detected.faults, found.faults
    print(f"\n{device.name}, {found.tests} patterns: {seconds:.2f} s, with reading the files")
    for label, (part, whole) in {
        "TetraMAX": TETRAMAX,
        "coverage": (detected, faults),
        "with scan pins, without idle QN": (detected + shifting, faults - idle),
    }.items():
        print(f"  {label:32}{part:7,} of {whole:,}  {part / whole:.2%}")
    print(f"  Undetected: {shifting:,} on the scan pins SI and SE, {idle:,} on QN outputs,")
    others = len(found.undetected) - shifting - idle - pins["RSTB_"]
    print(f"  {pins['RSTB_']:,} on resets, {others:,} others")
    return found.status == "solved" and seconds < MOST_SECONDS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="*", default=[*data.CIRCUITS, "b15"])
    names = parser.parse_args().circuits
    with data.path("testability.tsv").open() as file:
        rows = {row.pop("circuit"): row for row in csv.DictReader(file, delimiter="\t")}
    table = {name: {key: int(n) for key, n in row.items() if n} for name, row in rows.items()}
    print("circuit  faults  undetectable  groups      s  detect  greedy      s  isolate      s")
    results = {name: run(name, table.get(name, {})) for name in names if name != "b15"}
    is_met = all(is_met for _, is_met in results.values())
    if table.keys() <= results.keys():
        ours = sum(results[name][0] for name in table)
        greedy = sum(row["greedy_tests"] for row in table.values())
        print(f"{ours} tests where the greedy choice takes {greedy}: {ours / greedy:.0%}")
        is_met &= ours <= MOST_RATIO * greedy
    return 0 if ("b15" not in names or scan_chip()) and is_met else 1


if __name__ == "__main__":
    sys.exit(main())
