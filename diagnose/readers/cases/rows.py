"""Turns the rows under a header into records, one test each."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from diagnose.errors import InputError, Location, Problem
from diagnose.model.case import BadCase, Case, Tests
from diagnose.model.types import BOOLEAN
from diagnose.readers.cases.header import (
    SEARCHED_ROWS,
    Header,
    Row,
    find_header,
    no_header,
    port_count,
    read_header,
)
from diagnose.readers.cases.observations import Settings, case_of
from diagnose.readers.cases.request import Request
from diagnose.readers.cases.vocabulary import vocabulary_of
from diagnose.readers.syntax.quoting import counted, mistake, placed, quoted

# Spreadsheets write their errors as #N/A, #DIV/0! and the like, in the user's language.
_COMMENT = re.compile(r"\s*+#(?!(?:N/?[ABDV]|[\w/¡¿]++[!?])\s*+$)")


class Layout(NamedTuple):
    """A header, with the tables that read a row of single ports in one step."""

    header: Header
    plain: list[tuple[int, int, dict[object, int]]] | None
    """For each column its position, its port and the usual spellings of the port's labels."""


class Record(NamedTuple):
    """A row that holds a test. Its cells are read only if its case is wanted."""

    name: str | None
    """What its `case` cell says; None without such a column."""
    row: Row
    layout: Layout


class Rows:
    """One pass over a table. `ragged` says that rows may leave out their last, empty cells."""

    def __init__(self, request: Request, rows: Iterator[Row], ragged: bool) -> None:
        self.request = request
        self.ragged = ragged
        self.vocabulary = vocabulary_of(request.device)
        self._warned: set[str] = set()
        self._numerals: dict[int, set[str]] = {}
        first = list(islice(rows, SEARCHED_ROWS))
        if (at := find_header(self.vocabulary, first)) is None:
            raise no_header(request, first)
        for row in first[:at]:
            if port_count(self.vocabulary, row):
                self._warn_once("this row is above the header, so it is skipped", row)
        self.layout = self._layout(first[at])
        self._rows = chain(first[at + 1 :], rows)

    def __iter__(self) -> Iterator[Record]:
        layout = self.layout
        for row in self._rows:
            header, cells = layout.header, row.cells
            position = header.columns[0].position
            lead = cells[position].strip() if position < len(cells) else ""
            if len(cells) != header.width or (lead != "0" and lead != "1") or self._shifted(row):
                if self._is_header(row, header):
                    headings = [cell.strip() for cell in cells[: len(header.headings) + 1] if cell]
                    if headings != header.headings:
                        layout = self._layout(row, header)
                    continue
                if not row.problem and self._is_remark(row, header):
                    continue
            name = None
            if header.case is not None:
                name = cells[header.case].strip() if header.case < len(cells) else ""
            yield Record(name, row, layout)

    def case(self, name: str, record: Record) -> Case | BadCase:
        _, row, (header, plain) = record
        cells = row.cells
        try:
            if row.problem:
                raise mistake(row.problem)
            if len(cells) != len(header.headings) or header.unnamed:
                cells = self._fitted(row, header)
            if plain:
                try:
                    return Case(
                        name, Tests.of(({port: labels[cells[at]] for at, port, labels in plain},))
                    )
                except KeyError:
                    pass
            settings: Settings = {}
            for position, signal, test in header.columns:
                signal.read(cells[position], settings.setdefault(test, {}))
                if signal.is_bus:
                    self._watch_numerals(position, len(signal.ports), row, signal.name)
            return case_of(self.request.device, settings, name)
        except InputError as error:
            return BadCase(name, placed(error, Location(self.request.file.name, row.line)))

    def _layout(self, row: Row, previous: Header | None = None) -> Layout:
        header = read_header(self.request._replace(warn=self._pass_on), row)
        if previous and (header.case is None) != (previous.case is None):
            cause = "this header and the one before it must both have a 'case' column, or neither"
            raise self.request.file.error(cause, line=row.line)
        self._numerals.clear()
        columns, known = header.columns, self.vocabulary.known
        distinct = len({column.signal.ports for column in columns}) == len(columns)
        if not distinct or any(signal.is_bus or test is not None for _, signal, test in columns):
            return Layout(header, None)
        return Layout(header, [(at, *known[signal.name]) for at, signal, _ in columns])

    def _shifted(self, row: Row) -> bool:
        """Where nets are numbered, a second header can start with 0 or 1 as a test does."""
        return "1" in self.request.device.port_index and len(set(row.cells)) > 3

    def _is_header(self, row: Row, header: Header) -> bool:
        """Logs that were joined end to end have a header at each seam."""
        cells = {cell.strip() for cell in row.cells} - {""}
        names = sum(cell in self.vocabulary for cell in cells - {"0", "1", "x", "X"})
        if not names:
            return cells == set(header.headings) - {""} and not cells <= {"0", "1", "x", "X"}
        labels = {
            label.casefold()
            for column in header.columns
            if column.signal.type != BOOLEAN
            for label in column.signal.type.labels
        }
        values = {"0", "1", "x", "on", "off", "high", "low", "yes", "no", "true", "false", *labels}
        under = [(row.cells[at].strip(), s) for at, s, _ in header.columns if at < len(row.cells)]
        names = sum(
            cell in self.vocabulary
            and cell.casefold() not in values
            and not (signal.is_bus and cell.isdigit())
            for cell, signal in under
        )
        return 2 * names > sum(bool(cell) for cell, _ in under) and not cells & {"0"}

    def _is_remark(self, row: Row, header: Header) -> bool:
        """Whether the row is empty, a comment, or has text only in columns that are skipped."""
        filled = [at for at, cell in enumerate(row.cells) if cell.strip()]
        if not filled:
            return True
        if _COMMENT.match(row.cells[0]) and (
            len(filled) == 1 or (header.columns[0].position == 0 and row.cells[0].strip("# "))
        ):
            return True
        if {header.case, *(column.position for column in header.columns)}.isdisjoint(filled):
            self._warn_once("this row has no readings, so it is skipped", row)
            return True
        return False

    def _fitted(self, row: Row, header: Header) -> list[str]:
        """The row at the header's width. Any doubt that its cells line up is an error."""
        cells, named = list(row.cells), len(header.headings)
        needed = header.columns[-1].position + 1
        extra = any(map(str.strip, cells[header.width :]))
        if not self.ragged and (extra or len(cells) < needed):
            cause = f"the row has {counted(len(cells), 'cell')}, but the header has {named}"
            hint = "put quotes round a cell that holds the separator"
            raise mistake(cause, hint=hint if extra else "write x for what was not observed")
        cells += [""] * (named - len(cells))
        if any(cells[at].strip() for at in (*header.unnamed, *range(named, len(cells)))):
            self._warn_once("a column has no heading, so it is skipped", row)
        return cells

    def _watch_numerals(self, position: int, width: int, row: Row, name: str) -> None:
        """A spreadsheet saves binary 0010 as 10, which then reads as ten."""
        cell = row.cells[position].strip()
        if len(cell) > 1 and not cell.strip("01"):
            seen = self._numerals.setdefault(position, set())
            seen.add("binary" if len(cell) == width else "decimal")
            if len(seen) == 2:
                cause = f"column {quoted(name)} has binary values, and shorter ones read as decimal"
                self._warn_once(cause, row, "if leading zeros were lost, write 0b before each")

    def _warn_once(self, cause: str, row: Row, hint: str | None = None) -> None:
        self._pass_on(Problem(cause, Location(self.request.file.name, row.line), hint))

    def _pass_on(self, problem: Problem) -> None:
        if problem.cause not in self._warned:
            self._warned.add(problem.cause)
            self.request.warn(problem)
