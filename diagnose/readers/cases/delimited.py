"""Reads CSV and TSV, with whichever separator makes a header of the device's ports."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from diagnose.model.case import BadCase, Case
from diagnose.readers.cases.header import SEARCHED_ROWS, Row, port_count
from diagnose.readers.cases.request import Request
from diagnose.readers.cases.table import read_table
from diagnose.readers.cases.vocabulary import vocabulary_of
from diagnose.readers.syntax.text import Warn

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n?', re.IGNORECASE)
_SPACE_AFTER_QUOTE = re.compile(r'" +(?=[,;\t|]|$)')
_LONGEST_QUOTED = 100
"""Lines that one quoted cell may span."""


def read_delimited(request: Request) -> Iterator[Case | BadCase]:
    first = list(islice(request.file.lines(), SEARCHED_ROWS))
    declared = _DECLARATION.fullmatch(first[0]) if first else None
    separator = declared[1] if declared else _separator(request, first)

    def open_rows(warn: Warn) -> Iterator[Row]:
        return islice(_rows(request.file.lines(warn), separator), bool(declared), None)

    return read_table(request, open_rows)


def _separator(request: Request, lines: list[str]) -> str:
    vocabulary = vocabulary_of(request.device)

    def fit(separator: str) -> tuple[int, int]:
        rows = [row for row in _rows(lines, separator) if not row.problem]
        return max(((port_count(vocabulary, row), len(row.cells)) for row in rows), default=(0, 0))

    text = "".join(lines)
    present = [separator for separator in _SEPARATORS if separator in text]
    best = present[0] if len(present) == 1 else max(present, key=fit, default=",")
    # A lone column has no separator, though `1,0` may look as if it had.
    if any(line.strip() in vocabulary for line in lines[:1]) and fit(best)[0] <= 1:
        return "\t"
    return " " if not present and fit(" ")[0] > 1 else best


def _rows(text: Iterable[str], separator: str) -> Iterator[Row]:
    """Rows as RFC 4180 has them, except that a stray quote spoils only its own line."""
    lines = enumerate(text, 1)
    ahead: deque[tuple[int, str]] = deque()
    while numbered := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered
        if '"' not in line or (line.startswith("#") and line.count('"') % 2):
            cells = line.rstrip("\n").split(None if separator == " " else separator)
            # NumPy writes its header as `# a b`, and the mark is no column.
            if separator == " " and cells[:1] == ["#"]:
                cells[:2] = ["".join(cells[:2])]
            yield Row(number, cells)
            continue
        spanned = 0

        def continued(first: str = line) -> Iterator[str]:
            nonlocal spanned
            yield _SPACE_AFTER_QUOTE.sub('"', first) if '" ' in first else first
            while spanned < _LONGEST_QUOTED:
                if spanned == len(ahead):
                    ahead.extend(islice(lines, 1))
                if spanned == len(ahead):
                    return
                spanned += 1
                yield ahead[spanned - 1][1]

        try:
            cells = next(
                csv.reader(continued(), delimiter=separator, skipinitialspace=True, strict=True)
            )
        except (csv.Error, ValueError) as error:
            yield _with_loose_quotes(number, line, separator, "limit" in str(error))
        else:
            for _ in range(spanned):
                ahead.popleft()
            yield Row(number, cells)


def _with_loose_quotes(number: int, line: str, separator: str, too_long: bool) -> Row:
    cells = line.rstrip("\n").split(separator)
    if too_long:
        return Row(number, cells, f"a cell is longer than the limit of {csv.field_size_limit():,}")
    if any(cell.count('"') % 2 for cell in cells):
        return Row(number, cells, "a quote is never closed")
    return Row(number, cells)
