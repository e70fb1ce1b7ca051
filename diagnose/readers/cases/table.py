"""Gathers the rows of a table into cases, holding only the units that are not yet complete."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from diagnose.errors import Location, Problem
from diagnose.limits import ceilings
from diagnose.model.case import BadCase, Case
from diagnose.readers.cases.header import Row
from diagnose.readers.cases.request import Request, join
from diagnose.readers.cases.rows import Record, Rows
from diagnose.readers.syntax.text import Warn, ignore

_LARGEST_FILTER = 1 << 24


def read_table(
    request: Request, open_rows: Callable[[Warn], Iterator[Row]], *, ragged: bool = False
) -> Iterator[Case | BadCase]:
    rows = Rows(request, open_rows(request.warn), ragged)
    wanted, where = request.wanted, Location(request.file.name)
    if rows.layout.header.case is not None:
        if request.same_unit:
            request.warn(Problem("the 'case' column says which rows are one unit", where))
        survey = Rows(request._replace(warn=ignore), open_rows(ignore), ragged)
        yield from _units(request, rows, _last_lines(survey, request.file.size))
    elif request.same_unit:
        if wanted.takes("1"):
            tests = (rows.case("1", record) for record in rows)
            if unit := join(request.device, "1", tests, where):
                yield unit
    else:
        for number, record in enumerate(rows, 1):
            if wanted.takes(name := str(number)):
                yield rows.case(name, record)
                if wanted.complete:
                    return


def _last_lines(records: Iterable[Record], size: int) -> dict[str | None, int]:
    """The last line of each unit whose rows are scattered, and of a few others.

    A Bloom filter stands in for the names already seen, so that memory does not grow with them.
    """
    seen = bytearray(min(size + 64, _LARGEST_FILTER))
    last = {}
    for name, run in groupby(records, lambda record: record.name):
        bits, code = divmod(hash(name), len(seen))
        mask = 1 << (bits & 7) | 1 << (bits >> 3 & 7) | 1 << (bits >> 6 & 7)
        if seen[code] & mask == mask:
            last[name] = max(record.row.line for record in run)
        seen[code] |= mask
    return last


def _units(request: Request, rows: Rows, last: dict[str | None, int]) -> Iterator[Case | BadCase]:
    """Each unit as soon as it and all that started before it are complete."""
    file, device, wanted, _, _ = request
    pending: OrderedDict[str, list[Case | BadCase]] = OrderedDict()
    line = 0
    for name, run in groupby(rows, lambda record: record.name):
        if not name:
            for line in (record.row.line for record in run if wanted.names is None):
                hint = "write the unit's name in each of its rows"
                problem = Problem("the 'case' cell is empty", Location(file.name, line), hint)
                pending[f"\n{line}"] = [BadCase(f"line {line}", problem)]
        elif wanted.takes(name):
            tests = pending.setdefault(name, [])
            for record in run:
                line = record.row.line
                if len(tests) * len(device.ports) <= 2 * ceilings.PORTS:  # Past it, `join` refuses.
                    tests.append(rows.case(name, record))
        while pending and last.get(next(iter(pending)), 0) <= line:
            yield from _joined(request, pending.popitem(last=False)[1])
        if wanted.complete and not pending:
            return
    for tests in pending.values():
        yield from _joined(request, tests)


def _joined(request: Request, tests: list[Case | BadCase]) -> Iterator[Case | BadCase]:
    if len(tests) == 1:
        yield tests[0]
    elif unit := join(request.device, tests[0].name, tests, Location(request.file.name)):
        yield unit
