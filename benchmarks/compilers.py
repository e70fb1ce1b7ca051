"""Compiles whole devices beside d4: `python -m benchmarks.compilers [NAME ...]`.

Both get the same clauses and must count the same models. The target is at most twice d4's time and
twice its edges. d4 writes literals on its arcs, so an arc and each literal on it count as an edge
each, as they would in our graph; its graph is not smooth, and ours is. The 74xxx circuits need
DIAGNOSE_DATA. Exits 1 on a missed target.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from array import array
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

from benchmarks import data
from benchmarks.d4 import compile_with_d4
from benchmarks.processes import ROOT, verdict
from diagnose import kernel
from diagnose.model.device import Device
from diagnose.model.encoding import Encoding
from diagnose.readers.devices.loading import load

MOST_RATIO = 2
RIPPLE = ROOT / "devices" / "ripple.dev"
Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    """The least processor time of up to five runs, and the result."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


def parity_tree(inputs: int) -> Device:
    lines = [f"INPUT(n{net})" for net in range(inputs, 2 * inputs)] + ["OUTPUT(n1)"]
    lines += [f"n{net} = XOR(n{2 * net}, n{2 * net + 1})" for net in range(1, inputs)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "parity.bench")).write_text("\n".join(lines))
        return load(path)


def devices() -> Iterator[tuple[str, Callable[[], Device]]]:
    if os.environ.get("DIAGNOSE_DATA"):
        for name in "74182", "74283", "74181":
            yield name, partial(load, data.path(f"{name}.sys"))
    for bits in 8, 64, 512:
        yield f"adder{bits}", partial(load, RIPPLE, params={"N": bits})
    for inputs in 16, 256, 2048:
        yield f"parity{inputs}", partial(parity_tree, inputs)


def d4_edges(text: str) -> int:
    """An arc's line is its two ends, its literals, and 0."""
    return sum(len(line.split()) - 2 for line in text.splitlines() if line[:1].isdigit())


def compare(name: str, device: Device) -> bool:
    encoding = Encoding(device)
    clauses, atoms = list(encoding.clauses()), encoding.atoms

    def compile_clauses() -> kernel.Graph:
        flat = array("i", (literal for clause in clauses for literal in (*clause, 0)))
        return kernel.compile(flat, atoms, math.inf, math.inf)

    seconds, graph = timed(compile_clauses)
    peer_seconds, peer = timed(partial(compile_with_d4, clauses, atoms))
    assert graph.count((), math.inf, math.inf) == int(peer.count([])), f"{name}: the counts differ"
    peer_edges = d4_edges(peer.getNNFString())
    ratios = seconds / peer_seconds, graph.edges / peer_edges
    met = max(ratios) <= MOST_RATIO
    print(
        f"{name:<12}{atoms:>7}{seconds:>10.4f}{peer_seconds:>10.4f}{ratios[0]:>7.2f}"
        f"{graph.edges:>11,}{peer_edges:>11,}{ratios[1]:>7.2f}{verdict(met)}",
        flush=True,
    )
    return met


def main() -> int:
    known = dict(devices())
    parser = argparse.ArgumentParser("python -m benchmarks.compilers", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no device {unknown[0]}; choose from {', '.join(known)}")
    sys.set_int_max_str_digits(0)
    print("device        atoms   seconds        d4  ratio      edges         d4  ratio")
    met = [compare(name, known[name]()) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
