"""The header of a table of tests: which row it is, and which port each column holds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from diagnose.errors import InputError, Location, Problem
from diagnose.readers.cases.observations import split_test
from diagnose.readers.cases.request import Request
from diagnose.readers.cases.vocabulary import Signal, Vocabulary, vocabulary_of
from diagnose.readers.syntax.quoting import counted, listed, mistake, placed, quoted

SEARCHED_ROWS = 100
"""How far down the header may stand."""

_MOST_SKIPPED = 1000
_EVERYDAY_HEADINGS = re.compile(
    "(batch|board|by|comment|date|day|id|index|lot|name|no|note|nr|number|operator|remark|result"
    "|row|run|serial|site|sn|status|step|temp|test|time|unit|user)s?"
)
_ANNOTATION = re.compile(r"[\s(\[{/:]|_(?:meas|obs|read|val|act)")


class Row(NamedTuple):
    line: int
    cells: Sequence[str]
    problem: str | None = None
    """Why the row could not be cut into cells."""


class Column(NamedTuple):
    position: int
    signal: Signal
    test: int | None
    """From a heading such as `sum@2`."""


class Header(NamedTuple):
    headings: list[str]
    """Without the empty ones at the end."""
    columns: list[Column]
    case: int | None
    """The position of the `case` column."""
    unnamed: list[int]
    width: int


def port_count(vocabulary: Vocabulary, row: Row) -> int:
    """How many different ports the row names."""
    cells = {cell.strip() for cell in row.cells}
    return sum(split_test(vocabulary, cell)[0] in vocabulary for cell in cells if cell)


def find_header(vocabulary: Vocabulary, rows: Sequence[Row]) -> int | None:
    """The index of the first row that names over half as many ports as any row does."""
    counts = [port_count(vocabulary, row) for row in rows]
    most = max(counts, default=0)
    return next((index for index, count in enumerate(counts) if 2 * count > most), None)


def no_header(request: Request, rows: Sequence[Row]) -> InputError:
    file, device = request.file, request.device
    filled = [row for row in rows if row.problem or any(map(str.strip, row.cells))]
    if not filled:
        return file.error("the file has no cases")
    if broken := next((row for row in filled if row.problem), None):
        return file.error(str(broken.problem), line=broken.line)
    row = max(filled, key=lambda row: len(row.cells))
    found = listed([cell.strip() for cell in row.cells if cell.strip()])
    outer = [port.name for port in device.ports if port.role != "wire"]
    cause = f"no header names a port of {device.name}; this row has {found}"
    return file.error(cause, f"the device has {listed(outer, 12)}" if outer else None, row.line)


def read_header(request: Request, row: Row) -> Header:
    vocabulary, where = vocabulary_of(request.device), Location(request.file.name, row.line)
    headings = [cell.strip() for cell in row.cells]
    while not headings[-1]:
        headings.pop()
    columns, cases, skipped = [], [], []
    for position, heading in enumerate(headings):
        name, test = split_test(vocabulary, heading)
        if heading.casefold() == "case" and heading not in request.device.port_index:
            cases.append(position)
            continue
        try:
            signal = vocabulary.find(name) or _marked(vocabulary, name, position)
        except InputError as error:
            raise InputError(placed(error, where)) from None
        if signal:
            columns.append(Column(position, signal, test))
        elif heading:
            skipped.append(name)
    if len(cases) > 1:
        raise mistake("there are two 'case' columns", where)
    if not columns:
        raise no_header(request, [row])
    if skipped:
        _refuse_near_misses(vocabulary, skipped, columns, bool(cases), where)
        names = "names" if len(skipped) == 1 else "name"
        cause = f"skipped {counted(len(skipped), 'column')} that {names} no port: {listed(skipped)}"
        request.warn(Problem(cause, where))
    unnamed = [position for position, heading in enumerate(headings) if not heading]
    return Header(headings, columns, cases[0] if cases else None, unnamed, len(row.cells))


def _marked(vocabulary: Vocabulary, heading: str, position: int) -> Signal | None:
    """A header may be written as a comment, and a quote may guard a name against a spreadsheet."""
    marked = heading.startswith("'") or (position == 0 and heading.startswith("#"))
    return vocabulary.find(heading[1:]) if marked else None


def _refuse_near_misses(
    vocabulary: Vocabulary, skipped: list[str], columns: list[Column], named: bool, where: Location
) -> None:
    if len(skipped) > _MOST_SKIPPED:
        cause = f"more columns name no port than the limit of {_MOST_SKIPPED:,}: {listed(skipped)}"
        raise mistake(cause, where, "is this the right device?")
    taken = {port for column in columns for port in column.signal.ports}
    problems = []
    for heading in skipped:
        meant = _meant(vocabulary, heading, taken)
        if not named and re.fullmatch(
            r"cases|caes|csae|case[\W_]*(id|no|name)\W*", heading.lower()
        ):
            meant = "case"
        if meant:
            cause = f"the column {quoted(heading)} names no port of {vocabulary.device_name}"
            hint = f"did you mean {quoted(meant)}? If not, start its heading with '#' to skip it"
            problems.append(Problem(cause, where, hint))
    if problems:
        raise InputError(*problems[:10])


def _meant(vocabulary: Vocabulary, heading: str, taken: set[int]) -> str | None:
    """The port that the heading is nearly the name of. Few would give one port two columns."""
    if heading.startswith("#") or _EVERYDAY_HEADINGS.fullmatch(heading.casefold().strip(".")):
        return None
    candidates = list(vocabulary.slips(heading))
    annotations = [match.start() for match in _ANNOTATION.finditer(heading, 1, 200)]
    candidates += (heading[:end] for end in annotations if heading[:end] in vocabulary)
    candidates += vocabulary.alike(heading)
    for candidate in candidates:
        for name in vocabulary.spellings(candidate):
            if not taken.issuperset(vocabulary.signal(name).ports):
                return name
    return vocabulary.sibling(heading)
