"""Writes a theory's file, and the file of names beside a graph.

Other tools' readers of c2d's format take no comments, so a graph's names go in a second file. That
one states the graph's checksum, in case only one of the two is replaced.
"""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from diagnose.atomic import atomic_write
from diagnose.limits import Budget
from diagnose.logic.formats.scanner import Scanner, name_lines

FilePath: TypeAlias = str | os.PathLike[str]


def names_path(path: FilePath) -> str:
    return f"{os.fspath(path)}.names"


def write(path: FilePath, lines: Iterable[str], names: Mapping[int, str], budget: Budget) -> None:
    """If there are `names`, they go beside the file."""
    with atomic_write(path) as file:

        def written() -> Iterator[str]:
            for line in lines:
                file.write(line)
                yield line

        stated = checksum(written(), budget)
        file.flush()
        if names and (os.path.isfile(path) or not os.path.exists(path)):
            with atomic_write(names_path(path)) as beside:
                beside.writelines([*name_lines(names), f"graph {stated}\n"])


def checksum(lines: Iterable[str], budget: Budget) -> str:
    """CRC-32 of the lines, less the white space at their ends."""
    value = 0
    for line in lines:
        budget.spend(1 + len(line) // 8)
        value = zlib.crc32(line.strip().encode(), value)
    return f"{value:08x}"


def read_names(scanner: Scanner, graph_lines: Iterable[str]) -> Mapping[int, str]:
    """The names in a file of names, or none if it was written for another graph."""
    if list(scanner) == [["graph", checksum(graph_lines, scanner.budget)]]:
        return scanner.names
    scanner.warn("these names are for another graph, and are ignored")
    return {}
