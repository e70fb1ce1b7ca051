"""Shows that compiling is linear at a bounded width: `python -m benchmarks.growth [--size N]`.

Each family is compiled at one size and at ten times that, and its count is checked against a
recurrence. Linear growth gives ratios near 10, and quadratic near 100. Exits 1 on a missed target.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.compilers import timed
from benchmarks.processes import verdict
from diagnose.limits import NO_LIMITS
from diagnose.logic import BDD, CNF, DDNNF, compile_cnf, fbdd2ddnnf
from diagnose.logic.compilers import Compiler

MOST_GROWTH = 16
Job = tuple[Callable[[], DDNNF], int]
"""The work to time, and the count that it must give."""


def implications(atoms: int) -> tuple[CNF, int]:
    """1 → 2, 2 → 3, …: width 1."""
    return CNF([-atom, atom + 1] for atom in range(1, atoms)), atoms + 1


def parity(atoms: int) -> tuple[CNF, int]:
    """Each odd atom is the exclusive or of the two before it: width 2."""
    signs = (1, 1, -1), (1, -1, 1), (-1, 1, 1), (-1, -1, -1)
    starts = range(1, atoms - 1, 2)
    clauses = ([a * x, b * (x + 1), c * (x + 2)] for x in starts for a, b, c in signs)
    return CNF(clauses), 2 ** (len(starts) + 1)


def band(atoms: int) -> tuple[CNF, int]:
    """No five atoms in a row are all false: width 4."""
    by_run = [1, 0, 0, 0, 0]
    for _ in range(atoms):
        by_run = [sum(by_run), *by_run[:-1]]
    return CNF(range(start, start + 5) for start in range(1, atoms - 3)), sum(by_run)


def compiling(family: Callable[[int], tuple[CNF, int]], compiler: Compiler, atoms: int) -> Job:
    cnf, count = family(atoms)
    return partial(compile_cnf, cnf, compiler, limits=NO_LIMITS), count


def converting(is_ordered: bool, atoms: int) -> Job:
    """Odd parity. The free diagram tests the atoms in opposite orders on its two sides."""

    def odd(order: range) -> tuple[BDD | bool, BDD | bool]:
        pair: tuple[BDD | bool, BDD | bool] = False, True
        for atom in order:
            pair = BDD(atom, *pair), BDD(atom, *pair[::-1])
        return pair

    low, high = odd(range(1, atoms))
    root = BDD(atoms, low, high if is_ordered else odd(range(atoms - 1, 0, -1))[1])
    return partial(fbdd2ddnnf, root, limits=NO_LIMITS), 2 ** (atoms - 1)


def families() -> Iterator[tuple[str, Callable[[int], Job]]]:
    for family in implications, parity, band:
        yield f"{family.__name__}, search", partial(compiling, family, "search")
        yield f"{family.__name__}, dtree", partial(compiling, family, "dtree")
    yield "ordered BDD", partial(converting, True)
    yield "free BDD", partial(converting, False)


def measure(job: Job) -> tuple[float, int]:
    seconds, graph = timed(job[0])
    assert graph.count(limits=NO_LIMITS) == job[1]
    return seconds, graph.size


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.growth", description=__doc__)
    parser.add_argument("--size", type=int, default=1000, help="in atoms (default: 1000)")
    size = max(10, parser.parse_args().size)
    print(
        f"{f'{size} and {10 * size} atoms':<24}  seconds      then  ratio    edges      then  ratio"
    )
    met = []
    for name, job in families():
        (seconds, edges), (more_seconds, more_edges) = measure(job(size)), measure(job(10 * size))
        ratios = more_seconds / seconds, more_edges / edges
        met.append(max(ratios) <= MOST_GROWTH)
        print(
            f"{name:<24}{seconds:>9.4f}{more_seconds:>10.4f}{ratios[0]:>7.1f}"
            f"{edges:>9,}{more_edges:>10,}{ratios[1]:>7.1f}{verdict(met[-1])}",
            flush=True,
        )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
