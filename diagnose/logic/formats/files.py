"""Writes a theory's file, and the file of names beside a graph.

Other tools' readers of c2d's format take no comments, so a graph's names and weights go in a
second file. That one states the graph's checksum, in case only one of the two is replaced.
"""

import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from diagnose.atomic import atomic_write
from diagnose.limits import Budget
from diagnose.logic.formats.remarks import Remarks
from diagnose.logic.formats.scanner import Scanner

FilePath: TypeAlias = str | os.PathLike[str]


def names_path(path: FilePath) -> str:
    return f"{os.fspath(path)}.names"


def write(
    path: FilePath, lines: Iterable[str], budget: Budget, remarks: Sequence[str] = ()
) -> None:
    """If there are `remarks`, they go beside the file."""
    with atomic_write(path) as file:

        def written() -> Iterator[str]:
            for line in lines:
                file.write(line)
                yield line

        stated = checksum(written(), budget)
        file.flush()
        # The same graph may have been saved with weights before, which must not pass for its own.
        is_due = remarks or _last_line(names_path(path)) == f"graph {stated}".encode()
        if is_due and (os.path.isfile(path) or not os.path.exists(path)):
            with atomic_write(names_path(path)) as beside:
                beside.writelines([*remarks, f"graph {stated}\n"])


def checksum(lines: Iterable[str], budget: Budget) -> str:
    """CRC-32 of the lines, less the white space at their ends."""
    value = 0
    for line in lines:
        budget.spend(1 + len(line) // 8)
        value = zlib.crc32(line.strip().encode(), value)
    return f"{value:08x}"


def read_beside(scanner: Scanner, graph_lines: Iterable[str]) -> Remarks | None:
    """What a file of names says, or nothing if it was written for another graph."""
    remarks = Remarks(scanner)
    if list(remarks.others()) == [["graph", checksum(graph_lines, scanner.budget)]]:
        remarks.finish()
        return remarks
    scanner.warn("these names are for another graph, and are ignored")
    return None


def _last_line(path: str) -> bytes:
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 32))
            return file.read().strip().rpartition(b"\n")[2]
    return b""
