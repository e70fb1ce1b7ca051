"""Counts published theories beside d4: `python -m benchmarks.counting [--whole] [NAME ...]`.

The files are those of counting/ under DIAGNOSE_DATA. Each side reads a file and counts it in a
process of its own, which reports its processor time without start-up, and each count must be the
listed one. The targets are 20 s for each file, and no more time in all than d4. So that the run is
short, d4 is stopped after 5 s and charged only those; `--whole` gives it 120 s. Exits 1 on a miss.
"""

import argparse
import csv
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks import data
from benchmarks.d4 import count_file_with_d4
from benchmarks.processes import verdict
from diagnose import load_theory
from diagnose.logic import CNF, compile_cnf

MOST_SECONDS = 20


def load(path: Path) -> CNF:
    theory = load_theory(path)
    assert isinstance(theory, CNF)
    return theory


def count_file(path: Path) -> int:
    return compile_cnf(load(path)).count()


def _report(counter: Callable[[Path], int], path: Path, pipe: Connection) -> None:
    started = time.process_time()
    count = counter(path)
    pipe.send((time.process_time() - started, count))


def timed(counter: Callable[[Path], int], path: Path, expected: int, most: float) -> float | None:
    """None if it was stopped."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=_report, args=(counter, path, theirs))
    with theirs:
        process.start()
    try:
        if not ours.poll(most):
            return None
        seconds, count = ours.recv()
    finally:
        process.kill()
        process.join()
    assert count == expected, f"{path.name}: {counter.__name__} gives another count"
    return float(seconds)


def plain_copy(path: Path, folder: str) -> Path:
    """d4 takes neither Cachet's weights, nor `c ind`, nor an atom twice in a clause."""
    cnf, copy = load(path), Path(folder, path.name)
    distinct = map(dict.fromkeys, cnf.clauses)
    clauses = [clause for clause in distinct if not any(-each in clause for each in clause)]
    CNF(clauses, len(cnf.atoms), shown=cnf.shown).save(copy)
    return copy


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.counting", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the start of a file's name")
    parser.add_argument("--whole", action="store_true", help="let d4 finish")
    arguments = parser.parse_args()
    folder, patience = data.path("").parent / "counting", 120 if arguments.whole else 5
    with (folder / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t")
        counts = {row["file"]: int(row["unweighted_count"]) for row in rows}
    total, peer_total, met, more = 0.0, 0.0, True, ""
    print(f"{'file':<24}{'seconds':>9}{'d4':>9}")
    for name, count in counts.items():
        if not name.startswith(tuple(arguments.names) or ""):
            continue
        seconds = timed(count_file, folder / name, count, MOST_SECONDS)
        with tempfile.TemporaryDirectory() as scratch:
            peer = timed(count_file_with_d4, plain_copy(folder / name, scratch), count, patience)
        total, peer_total = total + (seconds or MOST_SECONDS), peer_total + (peer or patience)
        met, more = met and seconds is not None, more if peer else ">"
        ours = f"{seconds:.2f}" if seconds else f">{MOST_SECONDS}"
        theirs = f"{peer:.2f}" if peer else f">{patience}"
        print(f"{name:<24}{ours:>9}{theirs:>9}{verdict(seconds is not None)}", flush=True)
    met = met and total <= peer_total
    print(f"{'in all':<24}{total:>9.2f}{f'{more}{peer_total:.2f}':>9}{verdict(met)}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
