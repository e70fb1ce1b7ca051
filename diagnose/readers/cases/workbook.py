"""Reads the sheet of an .xlsx workbook that has a header of the device's ports."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, BinaryIO

import openpyxl

from diagnose.errors import DiagnoseError, Location, Problem
from diagnose.limits import ceilings
from diagnose.model.case import BadCase, Case
from diagnose.readers.cases.header import SEARCHED_ROWS, Row, port_count
from diagnose.readers.cases.request import Request
from diagnose.readers.cases.table import read_table
from diagnose.readers.cases.values import EXACT_DIGITS
from diagnose.readers.cases.vocabulary import vocabulary_of
from diagnose.readers.syntax.quoting import listed, quoted
from diagnose.readers.syntax.text import InputFile

_LAST_ROW = 1 << 20
"""Of a sheet, by the format's own rules."""
_FORMULA = re.compile(rb"</(?:\w+:)?f>\s*+(?:<(?:\w+:)?v\s*+/>|<(?:\w+:)?v></|</)")

# It warns of each feature that it would not keep on saving, and the library never prints.
warnings.filterwarnings(
    "ignore", module=r"openpyxl\.(reader|styles\.stylesheet|worksheet\._reader)"
)


def read_workbook(request: Request) -> Iterator[Case | BadCase]:
    file = request.file
    with file.open() as stream:
        with _reading(file):
            unsaved = _inspect(file, stream)
            book = _load(stream, values=True)
            formulas = _load(stream, values=False) if unsaved else None
        with closing(book):
            title = _choose_sheet(request, book)
            sheets = [each[title] for each in (book, formulas) if each]
            yield from read_table(request, lambda _: _rows(file, *sheets), ragged=True)


def _load(stream: BinaryIO, values: bool) -> Any:
    return openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)


def _inspect(file: InputFile, stream: BinaryIO) -> bool:
    """Refuse what would unpack past the ceilings. True if a formula may lack its value."""
    unsaved = False
    with zipfile.ZipFile(stream) as archive:
        # `zipfile` gives no more of a member than its entry states.
        file.check_unpacked(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            raise file.error("this archive is not an .xlsx workbook", "save it as .xlsx or CSV")
        for member in archive.infolist():
            with archive.open(member) as part:
                tail = b""
                while block := part.read(1 << 20):
                    text = (tail + block).replace(b"\0", b"")
                    if b"<!ENTITY" in text:
                        raise file.error("the workbook defines XML entities, which it must not")
                    unsaved = unsaved or bool(_FORMULA.search(text))
                    tail = text[-64:]
    return unsaved


def _choose_sheet(request: Request, book: Any) -> str:
    file, vocabulary = request.file, vocabulary_of(request.device)
    counts = {}
    for sheet in [s for s in book.worksheets if s.sheet_state == "visible"] or book.worksheets:
        rows = islice(_rows(file, sheet), SEARCHED_ROWS)
        counts[str(sheet.title)] = max((port_count(vocabulary, row) for row in rows), default=0)
    if not counts:
        raise file.error("the workbook has no sheets")
    most = max(counts.values())
    first, *others = [title for title, count in counts.items() if 2 * count > most] or [*counts][:1]
    if others:
        cause = f"only the sheet {quoted(first)} is read, not {listed(others)}"
        request.warn(Problem(cause, Location(file.name), "save each sheet as a file of its own"))
    return first


def _rows(file: InputFile, sheet: Any, formulas: Any = None) -> Iterator[Row]:
    with _reading(file):
        # Some writers state a size that is too small.
        for each in filter(None, (sheet, formulas)):
            each.reset_dimensions()
        written = formulas.iter_rows(values_only=True) if formulas else None
        cells = 0
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells += len(row)
            if number > _LAST_ROW or cells > ceilings.CELLS:
                limit = f"{_LAST_ROW:,} rows or {ceilings.CELLS:,} cells"
                raise file.error(f"the sheet is past the limit of {limit}")
            texts = ["" if cell.value is None else _as_shown(cell) for cell in row]
            for at, source in enumerate(next(written) if written else ()):
                if source is not None and row[at].value is None and row[at].data_type != "str":
                    texts[at] = "a formula saved without its value"
            if any(texts):
                yield Row(number, texts)


def _as_shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if abs(value) >= 10**EXACT_DIGITS:
        # The sheet has rounded it, so it must not pass for a whole number.
        return f"{value:.{EXACT_DIGITS - 1}E}"
    if value != int(value):
        return str(value)
    padded = re.fullmatch("0+", cell.number_format or "")
    return str(int(value)).zfill(len(padded[0]) if padded else 0)


@contextmanager
def _reading(file: InputFile) -> Iterator[None]:
    """A damaged workbook can make the libraries raise almost anything."""
    try:
        yield
    except (DiagnoseError, MemoryError):
        raise
    except Exception as error:
        raise file.error("the workbook is damaged", "save it again, or as CSV") from error
