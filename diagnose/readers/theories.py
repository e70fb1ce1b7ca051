"""Loads a DIMACS or .nnf file."""

import os
import re
from typing import Literal

from diagnose.limits import DEFAULT_LIMITS, Bounds, Budget, started
from diagnose.logic import CNF, DDNNF
from diagnose.logic.formats.files import names_path, read_beside
from diagnose.logic.formats.scanner import Scanner
from diagnose.readers.syntax.text import FilePath, InputFile, Warn, ignore

_Kind = Literal["cnf", "nnf"]
SUFFIXES: dict[str, _Kind] = {".cnf": "cnf", ".dimacs": "cnf", ".nnf": "nnf", ".ddnnf": "nnf"}
_SIGN = re.compile(r"\s*(?:(?P<cnf>p\s+\w*cnf\b)|nnf\s+\d|[oatf]\s+\d+\s+0\s*$)")


def load_theory(
    path: FilePath,
    atoms: int | None = None,
    *,
    warn: Warn = ignore,
    limits: Bounds = DEFAULT_LIMITS,
) -> CNF | DDNNF:
    """Read a DIMACS file as a `CNF`, or c2d's or d4's .nnf as a `DDNNF`.

    The format is told by content, or else by the name's ending, and a graph is checked. `atoms` is
    how many there are, which d4's files do not state. `warn` is called with what is odd but can be
    read. Raises `InputError` for a bad file, and `LimitError` past `limits`.

    >>> from diagnose import load_theory
    >>> from diagnose.logic import CNF
    >>> CNF([[1, -2], [2, 3]]).save("theory.cnf")
    >>> load_theory("theory.cnf")
    <CNF: 3 atoms, 2 clauses>
    """
    return read_theory(InputFile(path), atoms, warn, limits)


def read_theory(file: InputFile, atoms: int | None, warn: Warn, limits: Bounds) -> CNF | DDNNF:
    budget = started(limits)
    kind = theory_kind(file, budget)
    if kind is None:
        hint = "a theory is a DIMACS or .nnf file; 'diagnose compile' makes one of a device"
        raise file.error("this is not a theory" if file.size else "the file is empty", hint)
    if kind == "cnf":
        return CNF.parse(file.lines(), atoms, file=file.name, warn=warn, limits=budget)
    beside = None
    if os.path.isfile(path := names_path(file.path)):
        beside = read_beside(Scanner(InputFile(path).lines(), path, budget, warn), file.lines())
    return DDNNF.parse(
        file.lines(),
        atoms,
        names=beside.names if beside else None,
        weights=beside.weights if beside else None,
        file=file.name,
        warn=warn,
        limits=budget,
    )


def theory_kind(file: InputFile, budget: Budget) -> _Kind | None:
    for line in file.lines():
        budget.spend()
        if sign := _SIGN.match(line):
            return "cnf" if sign["cnf"] else "nnf"
        if line.lstrip()[:1] not in ("", "c"):
            break
    return SUFFIXES.get(file.suffix)
