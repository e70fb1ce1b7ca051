"""The compiler d4, as a peer. It reserves several GiB of address space, and touches little."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import py_d4


@contextmanager
def _silence() -> Iterator[None]:
    """d4 prints its statistics from C++."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as null:
        os.dup2(null.fileno(), 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _solver(clauses: Iterable[Sequence[int]], atoms: int) -> Any:
    """d4 can abort on a clause that mentions an atom twice."""
    distinct = (dict.fromkeys(clause) for clause in clauses)
    return py_d4.Solver([list(c) for c in distinct if not any(-each in c for each in c)], atoms)


def compile_with_d4(clauses: Iterable[Sequence[int]], atoms: int) -> Any:
    with _silence():
        return _solver(clauses, atoms).compile()


def count_with_d4(clauses: Iterable[Sequence[int]], atoms: int) -> int:
    with _silence():
        return int(_solver(clauses, atoms).count().getResult())


def count_file_with_d4(path: os.PathLike[str]) -> int:
    """A DIMACS file's `c p show` line projects."""
    with _silence():
        return int(py_d4.Solver(os.fspath(path)).count().getResult())
