"""The checks of a regression run, in each format of `diagnose regress`."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import get_args

from diagnose.reporting.answers import Format
from diagnose.reporting.regression import Check, Outcome
from diagnose.reporting.tables.document import Heading, Table, csv_lines, render
from diagnose.reporting.tables.escaping import printable
from diagnose.reporting.tables.numbers import counted

_COLUMNS = "file", "case", "outcome", "details"


def header(output_format: Format) -> str:
    return csv_lines([_COLUMNS]) if output_format == "csv" else ""


def suite_text(file: str, checks: Sequence[Check], output_format: Format) -> str:
    """Programs get every case; people, only those that need a look."""
    if output_format == "json":
        rows = (dict(zip(_COLUMNS, (file, *check[:3]), strict=True)) for check in checks)
        return "".join(json.dumps(row) + "\n" for row in rows)
    if output_format == "csv":
        return csv_lines((file, c.case, c.outcome, "; ".join(c.details)) for c in checks)
    title = f"{file}: {_tally(checks)}"
    notable = [
        (check.case, check.outcome, line)
        for check in checks
        if check.outcome not in ("passed", "skipped")
        # The rest of an error, with its caret, is on standard error.
        for line in (check.details[:1] if check.outcome == "error" else check.details)
    ]
    if output_format == "markdown":
        return render([Heading(title), Table(_COLUMNS[1:], notable)], "markdown") + "\n"
    lines = title, *(f"  case {case} {outcome}: {line}" for case, outcome, line in notable)
    return "".join(printable(line) + "\n" for line in lines)


def totals(devices: int, checks: Sequence[Check], output_format: Format) -> str:
    if output_format in ("json", "csv"):
        return ""
    return f"{counted(devices, 'device')}, {counted(len(checks), 'case')}: {_tally(checks)}\n"


def _tally(checks: Sequence[Check]) -> str:
    counts = Counter(check.outcome for check in checks)
    words = {"error": "in error", "skipped": "with no expectation"}
    return ", ".join(f"{counts[o]:,} {words.get(o, o)}" for o in get_args(Outcome) if counts[o])
